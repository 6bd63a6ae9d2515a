"""Watches the flight and raises alarms. It decides nothing else."""

from __future__ import annotations

import math
from typing import Iterator

from mrs_uav.config.schema import Config
from mrs_uav.core.geometry import GRAVITY, clamp, tilt_of, wrap
from mrs_uav.core.records import Command, Estimate, Reference, State
from mrs_uav.core.sensors import Battery, Imu
from mrs_uav.safety.phases import Alarm, Phase

#: Errors are averaged over this long [s], so that noise alone does not end a flight.
_SMOOTHING = 0.2
_GRACE = 1.0
_INVERTED = math.radians(100)
_WRONG_WAY = math.radians(90)
_SNAG_TILT = math.radians(6)
LIFTED = 0.3


class Persistence:
    """True once a condition has held for `duration` seconds."""

    def __init__(self, duration: float) -> None:
        self.duration = duration
        self._held = 0.0

    def __call__(self, condition: bool, dt: float) -> bool:
        self._held = self._held + dt if condition else 0.0
        return self._held >= self.duration


class Monitors:
    """One instance serves one flight."""

    def __init__(self, config: Config, start: State) -> None:
        self._config, self._safety = config, config.safety
        self._curve = config.airframe.motor_params
        self._high_thrust = self._curve.force(config.safety.high_throttle)
        self._ground_tilt = tilt_of(start.attitude)
        self._tilt_error, self._throttle = Persistence(0.5), Persistence(1.0)
        self._stalled, self._inverted = Persistence(2.0), Persistence(1.0)
        self._flat_battery = Persistence(3.0)
        self.restart()

    def restart(self) -> None:
        """After a switch of tracker or controller, errors get a moment to settle."""
        self._level_error, self._height_error, self._since_switch = 0j, 0.0, 0.0

    def tracking(
        self, estimate: Estimate, reference: Reference, controller: str, dt: float
    ) -> Iterator[Alarm]:
        state, table = estimate.state, self._safety.control_error
        self._since_switch += dt
        share = min(dt / _SMOOTHING, 1.0)
        x, y, z = (state.position - reference.position).tolist()
        self._level_error += share * (complex(x, y) - self._level_error)
        self._height_error += share * (z - self._height_error)
        if self._since_switch < _GRACE:
            return
        row = controller if controller in table else "default"
        error, limits = math.hypot(abs(self._level_error), self._height_error), table[row]
        for what, value, limit, column in (
            ("control_error", error, limits.failsafe, "failsafe"),
            ("control_error", error, limits.eland, "eland"),
            ("innovation", estimate.innovation, limits.innovation, "innovation"),
        ):
            if 0.0 < limit < value:
                key = f"control_error/{row}/{column}"
                response = Phase.FAILSAFE if column == "failsafe" else Phase.ELAND
                yield self._alarm(what, f"{value:.2f} m is over {limit:g} m", key, response)
        for what, angle in (
            ("heading_error", wrap(state.heading - reference.heading)),
            ("heading_innovation", estimate.heading_innovation),
        ):
            if abs(angle) > _WRONG_WAY:
                message = f"{what.replace('_', ' ')} {math.degrees(abs(angle)):.0f}° is over 90°"
                yield Alarm(what, message, Phase.ELAND)

    def effort(
        self, state: State, reference: Reference, command: Command, dt: float
    ) -> Iterator[Alarm]:
        safety, tilt = self._safety, tilt_of(state.attitude)
        if tilt > safety.max_tilt:
            yield self._alarm("tilt", _over(tilt, safety.max_tilt), "max_tilt")
        miss = _tilt_error(state, command)
        if self._tilt_error(miss > safety.max_tilt_error, dt):
            yield self._alarm("tilt_error", _over(miss, safety.max_tilt_error), "max_tilt_error")
        # Throttle that a manoeuvre asks for is no sign of overload.
        x, y, z = reference.acceleration.tolist()
        load = math.hypot(x, y, z + GRAVITY) / GRAVITY
        high = command.throttle >= safety.high_throttle
        high = high and self._curve.force(command.throttle) >= load * self._high_thrust
        if self._throttle(high, dt):
            message = f"{command.throttle:.2f} is over {safety.high_throttle:g} for 1 s"
            yield self._alarm("high_throttle", message, "high_throttle")

    def takeoff(
        self, state: State, reference: Reference, command: Command, climbed: float, dt: float
    ) -> Iterator[Alarm]:
        tipped = tilt_of(state.attitude) - self._ground_tilt
        # Leaning into the wind is commanded; being pulled over is not.
        leaning = _tilt_error(state, command) < 0.5 * _SNAG_TILT
        if climbed < LIFTED and tipped > _SNAG_TILT and not leaning:
            message = f"tipped by {_over(tipped, _SNAG_TILT)} before lift-off; is a leg caught?"
            yield Alarm("takeoff_aborted", message, Phase.ELAND)
        behind = reference.position.item(2) - state.position.item(2)
        if self._stalled(behind > 0.5 and state.velocity.item(2) < 0.2, dt):
            message = f"stuck {behind:.1f} m below the reference for 2 s; caught, or too heavy?"
            yield Alarm("takeoff_aborted", message, Phase.ELAND)

    def endurance(self, battery: Battery | None, flight_time: float, dt: float) -> Iterator[Alarm]:
        safety = self._safety
        if battery and self._flat_battery(0 <= battery.charge < safety.min_battery, dt):
            message = f"{battery.charge:.0%} is under {safety.min_battery:.0%}"
            yield self._alarm("low_battery", message, "min_battery", Phase.LANDING)
        if 0 < safety.max_flight_time < flight_time:
            message = f"{flight_time:.0f} s has reached {safety.max_flight_time:g} s"
            yield self._alarm("flight_time", message, "max_flight_time", Phase.LANDING)

    def upset(self, imu: Imu, dt: float) -> Iterator[Alarm]:
        tilt = tilt_of(imu.attitude)
        if self._inverted(tilt > _INVERTED, dt):
            yield Alarm("inverted", f"tilt {_over(tilt, _INVERTED)} for 1 s", Phase.STOPPING)

    def _alarm(self, name: str, finding: str, key: str, response: Phase = Phase.ELAND) -> Alarm:
        where = self._config.where(f"safety/{key}")
        return Alarm(name, f"{name.replace('_', ' ')} {finding} ({where})", response)


def _tilt_error(state: State, command: Command) -> float:
    """Angle [rad] between the thrust axis and the wanted one; NaN if the controller names none."""
    if command.thrust_axis is None:
        return math.nan
    return math.acos(clamp(float(command.thrust_axis.dot(state.attitude[:, 2])), -1.0, 1.0))


def _over(angle: float, limit: float) -> str:
    return f"{math.degrees(angle):.1f}°, over {math.degrees(limit):.0f}°"
