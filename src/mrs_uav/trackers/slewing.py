"""A point that follows velocity commands with bounded acceleration and jerk."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.core.geometry import Array, clamp, shorten, wrap
from mrs_uav.core.limits import stoppable_speed
from mrs_uav.core.records import AxisLimits, Constraints, Reference


def response_rate(limits: AxisLimits) -> float:
    """Gain [1/s] from velocity error to acceleration that the jerk limit can follow."""
    return min(3.0, 1.2 * limits.jerk / limits.acceleration)


def approach_speed(distance: float, limits: AxisLimits) -> float:
    """The highest speed [m/s] from which `slew` still stops within this distance."""
    speed = stoppable_speed(abs(distance), 0.9 * limits.acceleration, 2.5 / response_rate(limits))
    return math.copysign(min(speed, limits.speed), distance)


def _jerk(error: Array, acceleration: Array, limits: AxisLimits) -> Array:
    """Critically damped: a_d = k·e and j = 4k·(a_d − a), each cut to its limit."""
    rate = response_rate(limits)
    wanted = shorten(rate * error, limits.acceleration)
    return shorten(4 * rate * (wanted - acceleration), limits.jerk)


def slew(
    now: Reference, velocity: Array, heading_rate: float, limits: Constraints, dt: float
) -> Reference:
    """The reference dt later, on its way to this velocity and heading rate."""
    error = velocity - now.velocity
    vertical = limits.ascending if error[2] > 0 else limits.descending
    jerk = np.concatenate(
        (
            _jerk(error[:2], now.acceleration[:2], limits.horizontal),
            _jerk(error[2:], now.acceleration[2:], vertical),
        )
    )
    return driven(now, jerk, heading_rate, limits, dt)


def driven(
    now: Reference, jerk: Array, heading_rate: float, limits: Constraints, dt: float
) -> Reference:
    """The reference after dt of this jerk, with its heading rate on the way to this one."""
    acceleration = now.acceleration + jerk * dt
    moved = now.velocity + 0.5 * (now.acceleration + acceleration) * dt
    step = limits.heading.acceleration * dt
    rate = now.heading_rate + clamp(heading_rate - now.heading_rate, -step, step)
    position = now.position + 0.5 * (now.velocity + moved) * dt
    heading = wrap(now.heading + rate * dt)
    return Reference(position, moved, acceleration, jerk, heading=heading, heading_rate=rate)
