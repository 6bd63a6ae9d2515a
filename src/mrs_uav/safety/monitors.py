"""Watches the flight and raises alarms. It decides nothing else."""

from __future__ import annotations

import math
from typing import Iterator

from mrs_uav.config.schema import Config
from mrs_uav.core.geometry import GRAVITY, clamp, norm, tilt_of, wrap
from mrs_uav.core.records import Command, Estimate, Reference, State
from mrs_uav.core.sensors import Imu
from mrs_uav.safety.phases import Alarm
from mrs_uav.safety.proof import Evidence
from mrs_uav.safety.thrust_margin import RESERVE, ThrustMargin

#: Errors are averaged over this long [s], so that noise alone does not end a flight.
_SMOOTHING = 0.2
_GRACE = 1.0
#: Beyond this tilt [rad], a vehicle on the ground lies on its back.
_INVERTED = math.radians(100)
#: It is disarmed after this long [s].
_INVERTED_FOR = 1.0
_WRONG_WAY = math.radians(90)
#: A landing takes this much longer [s] than its height at full speed.
_FLARE = 6.0


class Persistence:
    """True once a condition has held for `duration` seconds."""

    def __init__(self, duration: float) -> None:
        self.duration = duration
        self.held = 0.0

    def __call__(self, condition: bool, dt: float) -> bool:
        self.held = self.held + dt if condition else 0.0
        return self.held >= self.duration


class Monitors:
    """One instance serves one flight."""

    def __init__(self, config: Config) -> None:
        self._config, self._safety = config, config.safety
        self._curve = config.airframe.motor_params
        self._high_thrust = self._curve.force(config.safety.high_throttle)
        self._tilt_error, self._throttle = Persistence(0.5), Persistence(1.0)
        self._inverted, self._flat_battery = Persistence(_INVERTED_FOR), Persistence(3.0)
        self._margin = ThrustMargin(self._curve.force(config.control.max_throttle))
        self.restart()

    def restart(self) -> None:
        """As a phase begins, errors get a moment to settle."""
        self._level_error, self._height_error, self._since_switch = 0j, 0.0, 0.0

    def allow_for_switch(self) -> None:
        """Likewise after a switch of plugin, but switch after switch must not blind the checks."""
        if self._since_switch > 2 * _GRACE:
            self.restart()

    def tracking(
        self, estimate: Estimate, reference: Reference, controller: str, dt: float
    ) -> Iterator[Alarm]:
        state, table = estimate.state, self._safety.control_error
        self._since_switch += dt
        share = min(dt / _SMOOTHING, 1.0)
        x, y, z = (state.position - reference.position).tolist()
        self._level_error += share * (complex(x, y) - self._level_error)
        self._height_error += share * (z - self._height_error)
        if estimate.dispute:
            yield Alarm("sources_disagree", estimate.dispute)
        if self._since_switch < _GRACE:
            return
        row = controller if controller in table else "default"
        error, limits = math.hypot(abs(self._level_error), self._height_error), table[row]
        for event, value, limit, column in (
            ("control_error/failsafe", error, limits.failsafe, "failsafe"),
            ("control_error", error, limits.eland, "eland"),
            ("innovation", estimate.innovation, limits.innovation, "innovation"),
        ):
            if 0.0 < limit < value:
                key = f"control_error/{row}/{column}"
                yield self._alarm(event, f"{value:.2f} m is over {limit:g} m", key)
        for event, angle in (
            ("heading_innovation", estimate.heading_innovation),
            ("heading_error", wrap(state.heading - reference.heading)),
        ):
            if abs(angle) > _WRONG_WAY:
                yield Alarm(event, f"{_spoken(event)} {math.degrees(abs(angle)):.0f}° is over 90°")

    def effort(
        self, state: State, reference: Reference, command: Command, dt: float
    ) -> Iterator[Alarm]:
        safety, tilt = self._safety, tilt_of(state.attitude)
        if tilt > safety.max_tilt:
            yield self._alarm("tilt", over(tilt, safety.max_tilt), "max_tilt")
        miss = _tilt_error(state, command)
        if self._tilt_error(miss > safety.max_tilt_error, dt):
            yield self._alarm("tilt_error", over(miss, safety.max_tilt_error), "max_tilt_error")
        # Throttle that a manoeuvre asks for is no sign of overload.
        x, y, z = reference.acceleration.tolist()
        load = math.hypot(x, y, z + GRAVITY) / GRAVITY
        high = command.throttle >= safety.high_throttle
        high = high and self._curve.force(command.throttle) >= load * self._high_thrust
        if self._throttle(high, dt):
            message = f"{command.throttle:.2f} is over {safety.high_throttle:g} for 1 s"
            yield self._alarm("high_throttle", message, "high_throttle")

    def fading(
        self, state: State, imu: Imu, command: Command, height: float, dt: float
    ) -> Iterator[Alarm]:
        thrust, felt = self._curve.force(command.throttle), imu.specific_force
        if self._margin.update(felt, thrust, norm(state.velocity), dt):
            needed = max(height, 0.0) / self._config.landing.high_speed + _FLARE
            ratios = self._margin.forecast(needed)
            if ratios and ratios[1] < RESERVE:
                now, then = ratios
                message = f"full thrust is {now:.2f} × weight, and fades to {then:.2f}"
                yield Alarm("thrust_margin", f"{message} in the {needed:.0f} s of a landing")

    def endurance(self, charge: float, flight_time: float, dt: float) -> Iterator[Alarm]:
        """`charge` is of the emptiest pack; NaN if unknown."""
        safety = self._safety
        if self._flat_battery(charge < safety.min_battery, dt):
            message = f"{charge:.0%} is under {safety.min_battery:.0%}"
            yield self._alarm("low_battery", message, "min_battery")
        if 0 < safety.max_flight_time < flight_time:
            message = f"{flight_time:.0f} s has reached {safety.max_flight_time:g} s"
            yield self._alarm("flight_time", message, "max_flight_time")

    def upset(self, imu: Imu, supported: bool, evidence: Evidence, dt: float) -> Iterator[Alarm]:
        """On its back in the air, its own thrust is felt along +z. On the ground it is not."""
        tilt = tilt_of(imu.attitude)
        lying = tilt > _INVERTED and supported and imu.attitude[2].dot(imu.specific_force) > 0
        if self._inverted(lying, dt) and evidence.obeyed_during(_INVERTED_FOR):
            yield Alarm("inverted", f"tilt {over(tilt, _INVERTED)} for 1 s")

    def _alarm(self, event: str, finding: str, key: str) -> Alarm:
        return Alarm(event, f"{_spoken(event)} {finding} ({self._config.where(f'safety/{key}')})")


def _spoken(event: str) -> str:
    return event.partition("/")[0].replace("_", " ")


def _tilt_error(state: State, command: Command) -> float:
    """Angle [rad] between the thrust axis and the wanted one; NaN if the controller names none."""
    if command.thrust_axis is None:
        return math.nan
    return math.acos(clamp(float(command.thrust_axis.dot(state.attitude[:, 2])), -1.0, 1.0))


def over(angle: float, limit: float) -> str:
    return f"{math.degrees(angle):.1f}°, over {math.degrees(limit):.0f}°"
