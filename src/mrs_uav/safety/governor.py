"""Holds the tracker to what the motors can follow, since airspeed costs thrust and yaw torque."""

from __future__ import annotations

import math

from mrs_uav.core.geometry import GRAVITY, UP, Vector3, clamp, norm, wrap
from mrs_uav.core.records import AxisLimits, Constraints, Reference, State

#: Ratios of full thrust to what steady flight takes: under the first it slows, over the second
#: it may speed up again, at this rate [m/s²].
SLOWING_RATIO = 1.32
_RECOVERY_RATIO = 1.4
#: The allowed speed comes back at this rate [m/s²].
_RECOVERY_ACCELERATION = 0.5
#: The speed [m/s] that is given up each second for the whole of the ratio.
_GAIN = 120.0
#: The least speed that is kept [m/s].
SLOWEST = 1.0
#: The acceleration upwards [m/s²] that is always planned with.
_LEAST_CLIMBING = 1.0
#: Likewise for braking [m/s²], much of which the drag does.
_LEAST_BRAKING = 4.0
#: Motors at their limit have little torque to spare [m/s³].
_SATURATED_JERK = 15.0
#: Nor could they soon stop a faster descent [m/s].
_SATURATED_DESCENT_SPEED = 2.0
#: The share of the full thrust that speeding up may take. The rest is for the airspeed that is
#: gained before the acceleration can die away.
_USABLE_THRUST = 0.65
#: How far ahead [s] that is granted.
_LOOK_AHEAD = 0.3
#: It may always speed up by this [m/s²], until `speed` says otherwise.
_LEAST_ACCELERATION = 2.0
#: A heading this far off [rad] is short of torque, and gets these limits for so long [s].
_HEADING_LAG = 0.25
_LAGGING_HEADING_LIMITS = AxisLimits(1.5, 1.5, math.inf, math.inf)
#: After the heading has lagged, its limits stay lower for this long [s].
_LAGGING_HEADING_TIME = 30.0


class Governor:
    """One instance serves one flight."""

    def __init__(self) -> None:
        self.speed = math.inf  #: that the thrust can keep up [m/s]
        self.ratio = math.inf  #: of full thrust to what steady flight takes
        self._reachable = math.inf  #: the horizontal speed that it can gain next
        self._heading_limited_for = 0.0

    def update(
        self,
        most: float,
        steady: Vector3,
        state: State,
        reference: Reference,
        limits: Constraints,
        dt: float,
    ) -> None:
        """`most` is the full thrust, and `steady` the thrust that keeps the velocity [m/s²]."""
        self.ratio = most / norm(steady)
        self._hold_speed(reference.velocity, limits, dt)
        self._grant_speed(most, steady, reference, limits)
        is_lagging = abs(wrap(state.heading - reference.heading)) > _HEADING_LAG
        self._heading_limited_for = (
            _LAGGING_HEADING_TIME if is_lagging else self._heading_limited_for - dt
        )

    def _hold_speed(self, velocity: Vector3, limits: Constraints, dt: float) -> None:
        # A descent must still be stopped, and that takes thrust on top.
        sinking = max(-velocity.item(2), 0.0) / limits.descending.speed
        spare = self.ratio / (1 + min(sinking, 1.0) * limits.ascending.acceleration / GRAVITY)
        speed, top_speed = norm(velocity), limits.horizontal.speed
        if spare < SLOWING_RATIO and speed > SLOWEST:
            self.speed = max(min(self.speed, speed) - _GAIN * (SLOWING_RATIO - spare) * dt, SLOWEST)
        elif spare > _RECOVERY_RATIO:
            self.speed += _RECOVERY_ACCELERATION * dt
        if self.speed >= top_speed:
            self.speed = math.inf

    def _grant_speed(
        self, most: float, steady: Vector3, reference: Reference, limits: Constraints
    ) -> None:
        """A limit on the speed, not on the acceleration, so that braking stays as it is."""
        climbing = reference.acceleration.item(2) + _LOOK_AHEAD * reference.jerk.item(2)
        force = steady + clamp(climbing, 0.0, limits.ascending.acceleration) * UP
        room = math.sqrt(max((_USABLE_THRUST * most) ** 2 - force.item(2) ** 2, 0.0))
        spare = max(room - norm(force[:2]), _LEAST_ACCELERATION)
        self._reachable = max(norm(reference.velocity[:2]) + spare * _LOOK_AHEAD, 2 * SLOWEST)
        if spare >= limits.horizontal.acceleration:
            self._reachable = math.inf

    def restrain(self, limits: Constraints) -> Constraints:
        """Accelerations are those that the spare thrust gives, upwards or sideways."""
        if self._heading_limited_for > 0:
            limits = limits._replace(
                heading=AxisLimits(*map(min, limits.heading, _LAGGING_HEADING_LIMITS))
            )
        if self._reachable < limits.horizontal.speed:
            limits = limits._replace(horizontal=limits.horizontal._replace(speed=self._reachable))
        if self.speed == math.inf:
            return limits
        ratio = max(self.ratio, 1.0)
        upwards = max(0.8 * (ratio - 1) * GRAVITY, _LEAST_CLIMBING)
        sideways = max(0.8 * math.sqrt(ratio**2 - 1) * GRAVITY, _LEAST_BRAKING)
        level = limits.capped(self.speed, sideways).horizontal
        level = level._replace(jerk=min(level.jerk, _SATURATED_JERK))
        limits = limits.capped(self.speed, upwards)
        down = limits.descending._replace(
            speed=min(limits.descending.speed, _SATURATED_DESCENT_SPEED)
        )
        return limits._replace(horizontal=level, descending=down)
