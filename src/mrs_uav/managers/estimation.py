"""The estimation manager: feeds the bank of estimators and publishes the chosen estimate."""

from __future__ import annotations

import functools
from collections import Counter, deque
from typing import Any

from mrs_uav.config.schema import Config
from mrs_uav.core.clock import StepClock
from mrs_uav.core.errors import Refusal, unknown
from mrs_uav.core.geometry import GRAVITY, all_finite
from mrs_uav.core.sensors import Altitude, AutopilotStatus, Imu
from mrs_uav.estimation.arbiter import GROUND_TRUTH
from mrs_uav.estimation.bank import Bank
from mrs_uav.estimation.base import Estimator
from mrs_uav.estimation.sources import Sample
from mrs_uav.managers import plugins, topics
from mrs_uav.managers.base import Bus, Handler, Latest, Manager, Staged
from mrs_uav.managers.messages import EstimationStatus, EstimatorInput, Hypotheses, Input, Status
from mrs_uav.managers.topics import Topic
from mrs_uav.safety.phases import AIRBORNE, DESCENDING, Phase

IMU_STREAM = "imu"
_RATE_TICKS = 11
#: From this share of the weight, the thrust cannot reach it before the next status.
_STANDING_A_WHILE = 0.5
#: Stamps that are closer [s] are simultaneous.
_STAMP_JITTER = 0.025
#: Stamps that are further apart [s] are of two clocks.
_LONGEST_STALL = 0.6


class EstimationManager(Manager):
    name = "estimation_manager"
    every_message = (topics.IMU,)

    def __init__(self, config: Config, uav_name: str, bus: Bus) -> None:
        super().__init__(config, uav_name, bus)
        self.bank = Bank(config, self._build, self.report)
        self._clock = StepClock()
        self._control: Latest[Status] = Latest(self)
        self._streams = (IMU_STREAM, *config.estimation.sources_in_use)
        self._counts: Counter[str] = Counter()
        self._history: deque[tuple[float, float, list[int]]] = deque(maxlen=_RATE_TICKS)
        self._waiting: deque[tuple[str, Sample]] = deque(maxlen=500)
        self._given: deque[Input] = deque(maxlen=2000)
        self._is_spooling = False
        self._locked = False

    def _build(self, name: str) -> Estimator:
        plugin = self.config.estimation.estimators[name].plugin
        estimator: Estimator = plugins.build(self.config, "estimator", plugin, name, self.config)
        return estimator

    def inputs(self) -> list[tuple[Topic[Any], Handler]]:
        sources = [
            (topics.source(self.config, name), functools.partial(self._on_sample, name))
            for name in self._streams[1:]
        ]
        handlers: list[tuple[Topic[Any], Handler]] = [
            *sources,
            (topics.IMU, self._on_imu),
            (topics.ALTITUDE, self._on_altitude),
            (topics.HEARTBEAT, self._on_autopilot),
            (topics.AUTOPILOT, self._on_autopilot),
            (topics.ESTIMATOR_INPUT, self._on_input),
            (topics.STATUS, self._on_status),
        ]
        return [(topic, functools.partial(self._noting, topic, each)) for topic, each in handlers]

    def _noting(self, topic: Topic[Any], handler: Handler, record: Any) -> None:
        # Two sources may share a topic, which is noted once.
        if not (self._given and self._given[-1].record is record):
            self._given.append(Input(topic.name, topic.kind, self.stamp, record))
        handler(record)

    def close(self) -> None:
        self._send_inputs()

    def _send_inputs(self) -> None:
        """Together, since a message for each would cost the recorder a tenth of a core."""
        if self._given:
            self.bus.publish(topics.INPUTS, list(self._given))
            self._given.clear()

    def services(self) -> dict[str, Handler | Staged]:
        return {
            "change_estimator": self._change,
            "reset_estimator": self._reset,
            "toggle_service_callbacks": self._toggle,
        }

    def _on_sample(self, source: str, sample: Sample) -> None:
        self._counts[source] += 1
        self._waiting.append((source, sample))

    def _on_input(self, control: EstimatorInput) -> None:
        if all_finite(control.acceleration):
            self.bank.set_input(control.acceleration)

    def _on_altitude(self, altitude: Altitude) -> None:
        self.bank.receive_altitude(altitude)

    def _on_autopilot(self, status: AutopilotStatus) -> None:
        if status.connected:
            self.read_heartbeat(status)
            self.bank.integrity.height_reference = self.autopilot.height_reference
            # One heartbeat may be wrong, and the control manager weighs that.
            control = self._control.get()
            self.bank.read_arming(status.armed or bool(control and control.phase in AIRBORNE))

    def _on_status(self, status: Status) -> None:
        self._control(status)
        airframe = self.config.airframe
        thrust = airframe.motor_params.force(status.throttle)
        is_weak = thrust < _STANDING_A_WHILE * GRAVITY * airframe.uav_mass
        self._is_spooling &= is_weak and status.phase == Phase.TAKEOFF
        # Without thrust, as after a touchdown, it stands too.
        is_idle = status.phase == Phase.IDLE and status.throttle > 0  # so it is in our hands
        is_cut = is_idle or (status.phase in (*DESCENDING, Phase.STOPPING) and not status.throttle)
        if self._is_spooling or is_cut:
            self.bank.stands_until = self.bank.time + 1.5 * self.period
        self._is_spooling |= status.phase == Phase.IDLE
        self.bank.mass_ratio = status.mass / airframe.uav_mass

    def _on_imu(self, imu: Imu) -> None:
        if not all_finite(imu.attitude.ravel(), imu.body_rate, imu.specific_force):
            return
        self._counts[IMU_STREAM] += 1
        self._release_samples(imu)
        estimate = self.bank.update(imu, self._clock.step(imu.stamp, self.now))
        if estimate:
            self.bus.publish(topics.ESTIMATE, estimate)
            every = Hypotheses(imu, self.bank.hypotheses, estimate, self.bank.active_then)
            self.bus.publish(topics.HYPOTHESES, every)

    def _release_samples(self, imu: Imu) -> None:
        """After a stall, a source's newest sample must wait until the IMU's backlog reaches it."""
        is_backlog = self._waiting and self.stamp - imu.stamp < _LONGEST_STALL
        for _ in range(len(self._waiting)):
            source, sample = self._waiting.popleft()
            if is_backlog and imu.stamp + _STAMP_JITTER < sample.stamp < self.stamp + _STAMP_JITTER:
                self._waiting.append((source, sample))
            else:
                self.bank.receive(source, sample)

    def tick(self) -> None:
        self._send_inputs()
        counts = [self._counts[stream] for stream in self._streams]
        self._history.append((self.now, self.bank.time, counts))
        then, sampled_then, before = self._history[0]
        # By the IMU's stamps while it runs, so that a busy computer does not read as a slow link.
        span = self.bank.time - sampled_then if self.bank.time > sampled_then else self.now - then
        rates = tuple((new - old) / max(span, 1e-3) for new, old in zip(counts, before))
        hypotheses = self.bank.hypotheses
        problems = tuple(h.problem if rates[0] else "no IMU data" for h in hypotheses.values())
        status = EstimationStatus(
            self.stamp,
            self.bank.arbiter.active,
            tuple(hypotheses),
            problems,
            self._streams,
            rates,
            self.bank.trusts_autopilot,
            tuple(self.bank.integrity.findings.statuses()),
        )
        self.bus.publish(topics.ESTIMATION_STATUS, status)

    def _require_running(self, name: str) -> None:
        if self._locked:
            raise Refusal("locked by toggle_service_callbacks")
        if name in self.config.estimation.estimators and name not in self.bank.hypotheses:
            raise Refusal(f"{name} is not running ({self.config.where('estimation/running')})")
        if name not in self.bank.hypotheses:
            raise Refusal(unknown("estimator", name, self.bank.hypotheses))

    def _change(self, name: str) -> str:
        self._require_running(name)
        if name == self.bank.arbiter.active:
            return f"{name} is already active"
        control = self._control.get()
        if control and control.phase in (Phase.TAKEOFF, Phase.ELAND):
            raise Refusal(f"not during {control.phase}")
        if name == GROUND_TRUTH:
            raise Refusal(f"{name} can only be chosen at the start")
        if self.bank.hypotheses[name].problem:
            raise Refusal(f"{name} is not healthy: {self.bank.hypotheses[name].problem}")
        self.bank.switch(name, "asked for by a service call")
        self.tick()
        return f"switched to {name}"

    def _reset(self, name: str) -> str:
        self._require_running(name)
        if name == self.bank.arbiter.active:
            raise Refusal(f"{name} is active: switch to another first")
        self.bank.reset(name)
        return f"{name} restarted"

    def _toggle(self, on: bool) -> str:
        self._locked = not on
        return "services enabled" if on else "services locked"
