"""The control manager: feeds its parts, steps the flight, and sends out what they decide."""

from __future__ import annotations

import cmath
import functools
import math
from typing import Any

from mrs_uav.config.schema import Config
from mrs_uav.core.clock import StepClock
from mrs_uav.core.errors import Refusal
from mrs_uav.core.frames import UnknownFrame
from mrs_uav.core.geometry import all_finite
from mrs_uav.core.rates import SUPERVISION, Timer
from mrs_uav.core.records import Estimate, PeerPrediction
from mrs_uav.core.sensors import (
    Altitude,
    AutopilotStatus,
    Fix,
    Imu,
    Obstacles,
    Setpoint,
    Sighting,
)
from mrs_uav.managers import topics
from mrs_uav.managers.base import Bus, Handler, Manager, Staged
from mrs_uav.managers.control.authority import Authority
from mrs_uav.managers.control.autopilot_facts import AutopilotFacts
from mrs_uav.managers.control.containment import PluginFailure, describe
from mrs_uav.managers.control.flight import Flight, Outside
from mrs_uav.managers.control.goals import Goals
from mrs_uav.managers.control.localisation import Localisation
from mrs_uav.managers.control.navigation import Navigation
from mrs_uav.managers.control.peers import Peers
from mrs_uav.managers.control.pipeline import Pipeline
from mrs_uav.managers.control.player import Player
from mrs_uav.managers.control.pursuit import Pursuit
from mrs_uav.managers.control.queries import Queries
from mrs_uav.managers.control.settings import Settings
from mrs_uav.managers.control.situation import Situation
from mrs_uav.managers.control.steering import Steering
from mrs_uav.managers.control.target import Target
from mrs_uav.managers.control.telemetry import Telemetry
from mrs_uav.managers.control.trajectories import Trajectories
from mrs_uav.managers.control.ways import Ways
from mrs_uav.managers.messages import EstimationStatus, Sample
from mrs_uav.managers.topics import Topic
from mrs_uav.safety.area import SafetyArea
from mrs_uav.safety.bumper import sectors_of
from mrs_uav.safety.disarming import FRESH, Disarm, Disarming
from mrs_uav.safety.phases import AIRBORNE, Alarm, Phase
from mrs_uav.safety.proof import Evidence

#: After a stall, time is made up in steps of this length [s].
_LONGEST_STEP = 0.1
#: What follows when an exception leaves this phase without a command.
_WITHOUT_COMMAND = {
    Phase.ELAND: "internal_error/again",
    **dict.fromkeys((Phase.FAILSAFE, Phase.IDLE, Phase.STOPPING), "internal_error/last"),
}


class ControlManager(Manager):
    """Steps once for each estimate. When those are late, and in the failsafe, the IMU drives it."""

    name = "control_manager"

    def __init__(self, config: Config, uav_name: str, bus: Bus) -> None:
        super().__init__(config, uav_name, bus)
        self._area = area = SafetyArea(config)
        self._pipeline = pipeline = Pipeline(config, area, self.report)
        self._localisation = Localisation(config, uav_name)
        self._flight = flight = Flight(config, self._localisation, area, pipeline, self._on_row)
        self._steering = Steering(config, flight, pipeline, area, self.report)
        self._facts, self._authority = AutopilotFacts(), Authority()
        self._settings = Settings(
            flight, self._steering, pipeline, area, self._evidence, self.report
        )
        self._target, self._target_refusal = Target(self._localisation.foreign_frames), ""
        ways = Ways(self._steering, pipeline, area)
        pursuit = Pursuit(self, flight, ways, area, self._target)
        self._goals = Goals(self, flight, self._steering, pipeline, area, ways, pursuit)
        self._player = Player(self, flight, self._goals, ways)
        self._navigation = Navigation(self, self._goals, ways, area)
        self._peers = Peers(config, uav_name)
        self._telemetry = Telemetry(config, area, pipeline)
        self._disarming = Disarming()
        self._autopilot_is_trusted, self._outside = True, Outside(math.nan, math.nan, False)
        self._clock, self._supervision = StepClock(), Timer(SUPERVISION)
        self._ticks = 0
        self._samples: list[Sample] = []  #: sent together at each tick, for a tenth of the cost
        self._announced: tuple[Any, ...] = ()

    def inputs(self) -> list[tuple[Topic[Any], Handler]]:
        facts, config, lidar = self._facts, self.config, self.config.safety.bumper.mount
        others = [name for name in config.avoidance.robot_names if name != self.uav_name]
        handlers: list[tuple[Topic[Any], Handler]] = [
            (topics.IMU, self._on_imu),
            (topics.ESTIMATE, self._on_estimate),
            (topics.ESTIMATION_STATUS, self._on_estimation),
            (topics.AUTOPILOT, self._on_hw_api),
            (topics.HEARTBEAT, self._on_heartbeat),
            (topics.LANDED, lambda landed: facts.landed(landed, self.now)),
            (topics.GLOBAL_POSITION, self._on_fix),
            (topics.ALTITUDE, self._on_altitude),
            (topics.BATTERY, lambda battery: facts.battery(battery, self.now)),
            (topics.RC, lambda rc: self._steering.radio.receive(rc, self.now)),
            (topics.RADIO, self._steering.hear_of_radio),
            (topics.PLAN, self._navigation.receive),
            (topics.LANDING_TARGET, self._on_sighting),
            (topics.SECTORS, lambda sectors: self._see("sectors", sectors)),
            (topics.scan(config), lambda scan: self._see("scan", sectors_of(scan, lidar))),
            *((topics.prediction_of(name), self._on_prediction) for name in others),
        ]
        return [(topic, functools.partial(self._alarming, each)) for topic, each in handlers]

    def services(self) -> dict[str, Handler | Staged]:
        steering, area = self._steering, self._area
        commands: dict[str, Handler | Staged] = {
            **self._goals.services(),
            **self._player.services(),
            **Trajectories(self, steering, self._pipeline, area, self._player).services(),
            **self._settings.services(),
            "navigate": self._navigation.navigate,
            "see_target": self._target.see,
            "landoff_tracker/takeoff": self._take_off,
            "activate_midair": self._activate_midair,
            "toggle_output": self._toggle_output,
            "failsafe_escalating": lambda: steering.escalate(self.now, "a service call"),
            "mpc_tracker/collision_avoidance": self._peers.toggle,
        }
        queries = Queries(self.config, steering.situation, area, self._localisation.foreign_frames)
        return {
            **{name: self._guarded(each) for name, each in commands.items()},
            **queries.services(),
        }

    def _evidence(self) -> Evidence:
        return self._facts.evidence(self.now)

    def _take_off(self, height: float) -> str:
        if self._flight.phase is Phase.IDLE:
            self._authority.check_spun_up(self.now, self.autopilot)
        return self._settings.take_off(height)

    def _activate_midair(self) -> str:
        self._flight.activate_midair(self._evidence())
        # PX4 grants OFFBOARD only to a stream that has begun.
        self._step(self._flight.situation().state.stamp)
        return "streaming setpoints"

    def _toggle_output(self, on: bool) -> str:
        if not on:
            self._flight.handle(Alarm("output_off", "asked for by toggle_output"))
            self._authority.allow_idling(False)
        elif self._flight.phase is Phase.OFF:
            self._authority.check_may_idle(self.now, self._evidence())
            self._area.check_place(self._flight.situation().state.position)
            self._authority.allow_idling()
        return "output on" if on else "output off"

    def _guarded(self, command: Handler | Staged) -> Handler | Staged:
        """Contains a plugin that the command breaks, and announces what it changed at once."""
        if isinstance(command, Staged):
            return Staged(command.prepare, self._guard(command.commit))
        return self._guard(command)

    def _guard(self, handler: Handler) -> Handler:
        @functools.wraps(handler)
        def guarded(*arguments: Any) -> Any:
            pipeline = self._pipeline
            try:
                answer = handler(*arguments)
                pipeline.refresh()
            except PluginFailure as failure:
                if failure.plugin in (pipeline.tracker.name, pipeline.controller.name):
                    self._flight.contain(failure)
                raise Refusal(str(failure)) from None
            self._announce_changes(self._steering.situation())
            return answer

        return guarded

    def _alarming(self, work: Handler, *arguments: Any) -> None:
        """No exception may pass unanswered. The flight lands, on what still works."""
        try:
            work(*arguments)
        except PluginFailure as failure:
            self._flight.contain(failure)
        except Exception as error:
            self._flight.handle(Alarm("internal_error", describe(error)))

    def _on_row(self, name: str, message: str, emergency: bool) -> None:
        if self._flight.phase is Phase.OFF:
            self._authority.released()
        self._disarming = Disarming()
        self.report(name, message, emergency)

    def _see(self, sensor: str, obstacles: Obstacles) -> None:
        self._steering.reflexes.see(sensor, obstacles, self.now)
        self.bus.publish(topics.OBSTACLES, obstacles)

    def _on_sighting(self, sighting: Sighting) -> None:
        try:
            self._target.see(sighting)
        except UnknownFrame:  # the host looks for it in TF, which may take time
            self.bus.send(f"{self.name}/see_target", sighting)
        except Refusal as refusal:
            if str(refusal) != self._target_refusal and self._flight.phase in AIRBORNE:
                self._target_refusal = str(refusal)
                self.report("target_ignored", self._target_refusal)

    def _on_prediction(self, prediction: PeerPrediction) -> None:
        self._peers.receive(prediction, self.now, self.stamp)

    def _on_altitude(self, altitude: Altitude) -> None:
        self._localisation.read_barometer(altitude)

    def _on_fix(self, fix: Fix) -> None:
        self._facts.fix(fix.has_fix and math.isfinite(fix.latitude), self.now)

    def _on_estimation(self, status: EstimationStatus) -> None:
        self._autopilot_is_trusted = status.trusts_autopilot
        self._localisation.hear(status.sources)

    def _on_hw_api(self, status: AutopilotStatus) -> None:
        self._facts.hw_api(self.read_heartbeat(status), self.when(status.stamp))
        self._judge_authority(self._evidence())

    def _on_heartbeat(self, status: AutopilotStatus) -> None:
        self._facts.heartbeat(self.read_heartbeat(status), self.when(status.stamp))
        self._judge_authority(self._evidence())

    def _judge_authority(self, evidence: Evidence) -> None:
        alarm = self._authority.judge(self.now, self._flight.phase, evidence, self.autopilot)
        if alarm:
            self._flight.handle(alarm)

    def _on_imu(self, imu: Imu) -> None:
        if not all_finite(imu.attitude.ravel(), imu.body_rate, imu.specific_force):
            return
        alarm = self._localisation.read_imu(imu, self.now)
        if alarm:
            self._flight.handle(alarm)
        if (
            self._localisation.is_carried
            or self._localisation.is_stale
            or self._flight.phase is Phase.FAILSAFE
        ):
            self._step(imu.stamp)

    def _on_estimate(self, estimate: Estimate) -> None:
        state = estimate.state
        if not all_finite(state.position, state.velocity, state.attitude.ravel()):
            return
        driven_by_imu = self._localisation.is_carried or self._flight.phase is Phase.FAILSAFE
        jump = self._localisation.receive(estimate)
        self._area.frames, self._area.estimator = self._localisation.frames, estimate.estimator
        if jump:
            self._steering.reflexes.frame_jumped()
            self._alarming(self._pipeline.shift_frame, jump)
        if estimate.problem:
            self._flight.handle(Alarm("state_invalid", estimate.problem))
        if not driven_by_imu:
            self._step(self._localisation.stamp)

    def _step(self, stamp: float) -> None:
        dt, evidence = self._clock.step(stamp, self.now), self._evidence()
        while dt > _LONGEST_STEP:
            self._alarming(self._flight.let_time_pass, _LONGEST_STEP)
            dt -= _LONGEST_STEP
        for _attempt in ("as it is", "eland", "failsafe"):
            try:
                self._command(evidence, dt)
                break
            except Exception as error:
                event = _WITHOUT_COMMAND.get(self._flight.phase, "internal_error")
                self._alarming(self._flight.handle, Alarm(event, describe(error)))
        now = self._steering.situation()
        if now.estimate:
            self._describe_step(now, now.estimate, stamp, evidence.status.armed)
        self._announce_changes(now)

    def _describe_step(self, now: Situation, estimate: Estimate, stamp: float, armed: bool) -> None:
        telemetry = self._telemetry
        if now.phase in AIRBORNE:
            self.bus.publish(topics.ESTIMATOR_INPUT, telemetry.input(now, estimate, self.stamp))
        if now.tracking:
            self.bus.publish(topics.CONTROL_STEP, telemetry.step(now, estimate))
            self._player.announce_items(now, stamp)
        self._target.remember(estimate.state.stamp, now.frames)
        if self.config.navigation.enabled:
            self._navigation.remember(estimate)
        self._samples.append(telemetry.sample(now, estimate, stamp, self._localisation.imu, armed))

    def _command(self, evidence: Evidence, dt: float) -> None:
        now, flight, facts = self.now, self._flight, self._facts
        if flight.phase is not Phase.FAILSAFE:
            self._localisation.learn()
        if span := self._supervision(dt):
            self._authority.observe(self._localisation.sensed, flight.phase, evidence, span)
            self._settings.slew_gains(span)
            sound = facts.has_fix(now) and self._autopilot_is_trusted
            self._outside = Outside(facts.charge(now), facts.voltage(now), sound)
        self._judge_authority(evidence)
        command = flight.step(evidence, self._outside, dt)
        if command:
            thrust = self.autopilot.thrust(command.throttle, self.config.airframe.motor_params)
            self.bus.publish(topics.SETPOINT, Setpoint(self.stamp, command.body_rate, thrust))
            self._authority.sent(now)
        if flight.phase is Phase.STOPPING:
            self._disarm(self._disarming.update(evidence, self._localisation.support.duration, dt))

    def _disarm(self, kind: Disarm | None) -> None:
        if kind:
            autopilot = self.autopilot
            request = autopilot.force_disarm() if kind is Disarm.FORCED else autopilot.arm(False)
            self.bus.send_within(FRESH, request.service, *request.arguments)

    def close(self) -> None:
        self._send_samples()

    def tick(self) -> None:
        self._ticks += 1
        for work in (self._send_samples, self._steer, self._exchange_predictions, self._announce):
            self._alarming(work)

    def _send_samples(self) -> None:
        samples, self._samples = self._samples, []
        if samples:
            self.bus.publish(topics.SAMPLES, samples)

    def _steer(self) -> None:
        self._steering.update(self.now, self.period)
        self._pipeline.refresh()
        self._goals.keep_in_frame()
        self._target.renew_frames(self._steering.situation())
        self._goals.executive.tick()
        self._navigation.ask()

    def _exchange_predictions(self) -> None:
        if self._ticks % 2 == 0:
            theirs, ours = self._peers.exchange(self._steering.situation(), self.now, self.stamp)
            self._pipeline.know_peers(theirs)
            if ours:
                self.bus.publish(topics.PREDICTION, ours)

    def _announce(self) -> None:
        self._publish_status()
        self.bus.publish(topics.CONSTRAINTS, self._pipeline.context.constraints)

    def _announce_changes(self, now: Situation) -> None:
        """Missions wait on these flags, so they must not lag behind a command's answer."""
        if self._flags(now) != self._announced:
            self._publish_status()

    def _publish_status(self) -> None:
        now = self._steering.situation()
        self._announced = self._flags(now)
        status = self._telemetry.status(
            now,
            self.stamp,
            self._evidence(),
            self._facts.charge(self.now),
            self._peers.enabled,
            self._steering.radio.switches_on(self.now),
        )
        executive, turn = self._goals.executive, cmath.rect(1.0, status.world_pose[3])
        wind = self._localisation.blind.wind * turn
        status = status._replace(
            have_goal=executive.is_busy if executive.activity else status.have_goal,
            task=executive.activity,
            task_failure=executive.failure,
            wind=(wind.real, wind.imag),
            **self._player.progress(now)._asdict(),
        )
        self.bus.publish(topics.STATUS, status)

    def _flags(self, now: Situation) -> tuple[Any, ...]:
        activity = self._goals.executive.activity
        return now.phase, now.goals_locked, now.tracker, now.controller, now.progress[:3], activity
