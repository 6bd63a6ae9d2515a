"""Gets the vehicle off the ground, whose contact misleads a controller."""

from __future__ import annotations

import math
from typing import Iterator

from mrs_uav.config.schema import Config
from mrs_uav.core.geometry import GRAVITY, UP, Vector3, clamp, norm
from mrs_uav.core.liftoff import has_lifted
from mrs_uav.core.records import Command, Reference, State
from mrs_uav.safety.monitors import Persistence, over
from mrs_uav.safety.phases import Alarm

#: The throttle's limit rises at this rate [1/s].
_THROTTLE_RAMP = 0.75
#: On less than this share of its weight in thrust, it surely stands.
_STANDING = 0.75
#: At this climb rate [m/s], the vehicle rises.
_RISING = 0.15
#: Until then, the mass estimate grows by this share of the nominal mass each second.
_LIFT_RAMP = 0.7
#: The ground misleads the controller until this long [s] after lift-off.
_LEAVING_TIME = 1.0
#: A vehicle that slides this fast [m/s] is not tied to the ground.
_SLIDE_SPEED = 0.3
#: Nor is one that has slid this far [m].
_SLIDE_DISTANCE = 0.08
#: This tilt [rad] tells a caught leg from a wobble.
_SNAG_TILT = math.radians(12)
#: The tilt is predicted this far ahead [s].
_LOOK_AHEAD = 0.07


class Takeoff:
    """One instance serves one take-off."""

    def __init__(self, config: Config, start: State) -> None:
        self._config, self._start = config, start
        self._stalled = Persistence(2.0)
        self._elapsed = self._airborne_for = self._tipped = 0.0
        self._spooled_up = self.is_free = False
        self._turning = 0.0 * UP
        self._slid = 0.0 * UP[:2]
        self._false_rise = 0.0  #: what the estimate has gained while it stood [m]
        self.lifted = False

    def observe(self, state: State, rise: float, dt: float) -> None:
        self._elapsed += dt
        if self.stands:
            self._false_rise = rise
        self.lifted |= has_lifted(rise - self._false_rise)
        self._airborne_for += dt * self.lifted
        roll, pitch, _ = state.body_rate.tolist()
        turning = state.attitude.dot((pitch, -roll, 0.0))
        self._turning = self._turning + min(dt / 0.04, 1.0) * (turning - self._turning)
        # Tipping over a foot also moves the centre sideways, but not the feet.
        feet = state.velocity - self._config.airframe.ground_clearance * self._turning
        slide = (feet - self._start.velocity)[:2]
        self._slid = self._slid + slide * dt * (norm(slide) > 0.5 * _SLIDE_SPEED)
        self.is_free = (
            self.lifted or norm(slide) > _SLIDE_SPEED or norm(self._slid) > _SLIDE_DISTANCE
        )
        soon = state.attitude[:, 2] + _LOOK_AHEAD * self._turning
        self._tipped = _off_the_arc(soon, self._start.attitude[:, 2], UP)

    @property
    def _ramp(self) -> float:
        return self._config.control.idle_throttle + _THROTTLE_RAMP * self._elapsed

    @property
    def stands(self) -> bool:
        """Surely, for want of thrust."""
        airframe = self._config.airframe
        return airframe.motor_params.force(self._ramp) < _STANDING * GRAVITY * airframe.uav_mass

    @property
    def is_leaving_ground(self) -> bool:
        return self._airborne_for < _LEAVING_TIME

    @property
    def pull(self) -> float:
        """[1/s]. Wind costs thrust, and a vehicle that lingers is blown along."""
        is_upright = self.is_free or self._tipped < 0.3 * _SNAG_TILT
        return _LIFT_RAMP * (self._spooled_up and is_upright)

    def is_rising(self, state: State) -> bool:
        climb = state.velocity.item(2) - self._start.velocity.item(2)
        return self._spooled_up and (self.lifted or climb > _RISING)

    def shape(self, command: Command) -> Command:
        """Rates that the ground resists would only wind up the autopilot's integrators."""
        limit = self._ramp
        self._spooled_up |= limit >= command.throttle
        if self._spooled_up:
            return command._replace(throttle=min(command.throttle, limit))
        return command._replace(body_rate=0.0 * command.body_rate, throttle=limit)

    def alarms(self, state: State, reference: Reference, dt: float) -> Iterator[Alarm]:
        if not self.is_free and self._tipped > _SNAG_TILT:
            message = f"tipping to {over(self._tipped, _SNAG_TILT)} before lift-off"
            yield Alarm("takeoff_aborted", f"{message}; is a leg caught?")
        behind = reference.position.item(2) - state.position.item(2)
        if self._stalled(behind > 0.5 and state.velocity.item(2) < 0.2, dt):
            message = f"stuck {behind:.1f} m below the reference for 2 s; caught, or too heavy?"
            yield Alarm("takeoff_aborted", message)


def _off_the_arc(axis: Vector3, start: Vector3, end: Vector3) -> float:
    """Angle [rad] of an axis from the arc between two others, as from a slope to the vertical."""
    way = end - start
    share = clamp(float((axis - start).dot(way) / (way.dot(way) + 1e-9)), 0.0, 1.0)
    return 2 * math.asin(min(norm(axis - start - share * way) / 2, 1.0))
