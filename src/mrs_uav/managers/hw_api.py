"""The commands and the status of the autopilot, through MAVROS."""

from __future__ import annotations

import functools
import math
from collections import deque
from typing import Any, Iterator

from mrs_uav.config.schema import Config
from mrs_uav.core import mavlink
from mrs_uav.core.errors import NotYet, Refusal
from mrs_uav.core.sensors import AutopilotStatus, StatusText
from mrs_uav.managers import parameters, topics
from mrs_uav.managers.autopilot import ARDUCOPTER, IMU_RATE, Request
from mrs_uav.managers.base import Bus, Handler, Manager, Staged
from mrs_uav.managers.estimation import IMU_STREAM
from mrs_uav.managers.messages import Check, verdict_on
from mrs_uav.managers.preflight import Preflight
from mrs_uav.managers.topics import Topic
from mrs_uav.safety.phases import AIRBORNE, Phase

#: Streams that are too slow are asked for again after this long [s].
_ASK_AGAIN = 3.0
#: A stream has slowed if it is under this share of the best rate that it has had.
_SLOWED = 0.4
_HEARTBEAT_TIMEOUT = 3.0
#: A heartbeat that arrives this soon [s] after an answer may have left before the change.
_HEARTBEAT_TRANSIT = 0.2
#: A warning this recent [s] is given as the reason for a refusal.
_WARNING_LIFETIME = 5.0


class HwApi(Manager):
    """The heartbeat comes once a second, so the status also follows the autopilot's answers."""

    name = "hw_api"

    def __init__(self, config: Config, uav_name: str, bus: Bus) -> None:
        super().__init__(config, uav_name, bus)
        self._preflight = Preflight(self)
        self._status = AutopilotStatus()
        self._heard_at = self._answered_at = self._rates_asked_at = -math.inf
        self._warnings: deque[tuple[float, str]] = deque(maxlen=8)
        self._best_rates: dict[str, float] = {}
        self._station_check: Check | None = None

    def inputs(self) -> list[tuple[Topic[Any], Handler]]:
        return [
            (topics.HEARTBEAT, self._on_heartbeat),
            (topics.STATUS_TEXT, self._on_text),
            *self._preflight.inputs(),
        ]

    def services(self) -> dict[str, Handler | Staged]:
        return {
            "arming": lambda on: self._arm() if on else self._disarm(),
            "offboard": self._offboard,
            "check_parameters": Staged(lambda mend: list(self._check_parameters(mend)), verdict_on),
        }

    def _on_heartbeat(self, status: AutopilotStatus) -> None:
        self._date_answer()
        sent_at = self.when(status.stamp)
        if sent_at >= self._heard_at:
            self._heard_at = sent_at
            if sent_at - self._answered_at > _HEARTBEAT_TRANSIT:
                self._announce(status)

    def _on_text(self, text: StatusText) -> None:
        if text.is_warning:
            if text.text not in self._recent_warnings():
                self.report("autopilot_says", f"{self.autopilot.name}: {text.text}")
            self._warnings.append((self.now, text.text))

    def _recent_warnings(self) -> list[str]:
        recent = (text for at, text in self._warnings if self.now - at < _WARNING_LIFETIME)
        return list(dict.fromkeys(recent))

    def _announce(self, status: AutopilotStatus) -> None:
        self._status = self.read_heartbeat(status._replace(stamp=self.stamp))
        self.bus.publish(topics.AUTOPILOT, self._status)

    def _request(self, request: Request, what: str) -> None:
        result = self.bus.call(request.service, *request.arguments)
        if result == mavlink.FAILED and self.autopilot is ARDUCOPTER:
            result = mavlink.TEMPORARILY_REJECTED  # its reason follows the answer, so ask again
        mavlink.expect_accepted(result, what, "; ".join(self._recent_warnings()))

    def _confirmed(self, **change: Any) -> None:
        self._answered_at = math.inf
        self._announce(self._status._replace(**change))

    def _date_answer(self) -> None:
        """`now` stands still during a call, so only the next reading is surely after its answer."""
        self._answered_at = min(self._answered_at, self.now)

    def tick(self) -> None:
        self._date_answer()
        alive = self.now - self._heard_at < _HEARTBEAT_TIMEOUT
        self._announce(self._status if alive else AutopilotStatus())
        if not alive:
            self._rates_asked_at = -math.inf  # it may have rebooted
        is_slow = self._has_slowed() or self._rates_asked_at == -math.inf
        if self._status.connected and is_slow and self.now - self._rates_asked_at > _ASK_AGAIN:
            self._rates_asked_at = self.now
            for request in self.autopilot.stream_requests():
                self.bus.send(request.service, *request.arguments)

    def _has_slowed(self) -> bool:
        """A ground station that connects to ArduPilot slows every stream but the IMU's."""
        estimation, sources = self._preflight.estimation.get(), self.config.estimation.sources
        if not estimation:
            return False
        is_slow = estimation.rate(IMU_STREAM) < 0.8 * IMU_RATE
        for name, rate in zip(estimation.streams, estimation.rates):
            if name in sources and sources[name].is_from_autopilot:
                self._best_rates[name] = best = max(self._best_rates.get(name, 0.0), rate)
                is_slow |= rate < _SLOWED * best
        return is_slow

    def _arm(self) -> str:
        if self._status.armed:
            return "already armed"
        self._preflight.require(self._status)
        self._require_essential_parameters()
        self._warn_of_station_id()
        control = self._preflight.control.get()
        if way_out := self.autopilot.leave_for_arming(self._status.mode):
            self._request(way_out, f"leaving {self._status.mode}")
        elif self._status.offboard and control and control.phase == Phase.OFF:
            # PX4 disarms back into OFFBOARD, where from 1.14 on it arms only with a stream.
            self.bus.call("control_manager/toggle_output", True)
        self._request(self.autopilot.arm(True), "arming")
        self._confirmed(armed=True)
        return "armed"

    def _disarm(self) -> str:
        control = self._preflight.control.get()
        if not self._status.connected:
            raise Refusal("no heartbeat on mavros/state")
        if control and Phase(control.phase) in AIRBORNE:
            raise Refusal(f"the vehicle is in the air (phase {control.phase}): land first")
        if control and control.phase == Phase.IDLE and self._status.offboard:
            # At idle throttle it believes that it is flying, and would deny a plain disarm.
            return str(self.bus.call("control_manager/arm", False))
        self._request(self.autopilot.arm(False), "disarming")
        self._confirmed(armed=False)
        return "disarmed"

    def _offboard(self) -> str:
        control = self._preflight.control.get()
        if not self._status.armed:
            raise Refusal("not armed: call hw_api/arming first")
        if control is None or control.phase == Phase.OFF:
            raise NotYet("control_manager is not streaming; in the air, use midair_activation")
        if not self.knows_autopilot:
            raise Refusal(f"the mode {self._status.mode} does not tell which autopilot this is")
        self._require_essential_parameters()
        mode = self.autopilot.external_mode
        self._request(self.autopilot.enter_external_mode(), mode)
        self._confirmed(mode=mode)
        return f"in {mode}"

    def _read(self, name: str) -> float | None:
        value: float | None = self.bus.call("mavros/param/get", name)
        return value

    def _require_essential_parameters(self) -> None:
        for rule in parameters.ARDUCOPTER_RULES if self.autopilot is ARDUCOPTER else ():
            if rule.essential:
                value = self._read(rule.parameter)
                if value is None:
                    raise NotYet(f"the parameter {rule.parameter} cannot be read yet")
                if not (check := rule.check(value)).passed:
                    raise Refusal(f"{check.name} is {check.finding}")

    def _warn_of_station_id(self) -> None:
        """It may be the real ground station's on purpose, so it does not stop the arming."""
        if self.autopilot is ARDUCOPTER:
            rule = parameters.station_rule(self._version())
            check = rule.check(self._read(rule.parameter))
            if not check.passed and check != self._station_check:
                self.report("unsafe_parameter", f"{check.name} is {check.finding}")
            self._station_check = check

    def _version(self) -> parameters.Version:
        return mavlink.unpacked_version(self.bus.call("mavros/vehicle_info_get"))

    def _check_parameters(self, mend: bool) -> Iterator[Check]:
        """With `mend`, it sets those that are unsafe. It takes seconds, on the caller's thread."""
        make, status, read = self.autopilot, self._status, functools.lru_cache(None)(self._read)
        if not (status.connected and self.knows_autopilot):
            raise Refusal("the autopilot is not known until its heartbeat comes")
        if mend and status.armed:
            raise Refusal("parameters are not set while the vehicle is armed")
        version = self._version()
        yield parameters.version_check(make, version)
        if all(read(name) is None for name in parameters.LASTING[make]):
            yield Check("parameters", False, "they cannot be read yet; wait a minute")
            return
        for rule in parameters.rules_for(make, version, read):
            value = read(rule.parameter)
            check = rule.check(value)
            if mend and value is not None and not check.passed:
                is_set = self.bus.call("mavros/param/set", rule.parameter, rule.safe(value))
                check = rule.mended(value) if is_set else check
            yield check
        yield from parameters.config_checks(make, version, read, self.config)
