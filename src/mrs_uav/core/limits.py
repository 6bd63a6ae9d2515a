"""What a motion asks for, measured against the dynamic limits."""

from __future__ import annotations

import math
from typing import Any, TypeVar

import numpy as np

from mrs_uav.core.geometry import Array, Vector3
from mrs_uav.core.records import AxisLimits, Constraints, Reference

Number = TypeVar("Number", float, Array)
_UNITS = {"speed": "/s", "acceleration": "/s²"}
#: Samples that ask for more than this share of a limit exceed it.
EXCESS = 1.03
#: A turn at this share of the tightest one's acceleration takes half of the snap, 0.8³.
_WIDE_TURN = 0.8


def ramp_time(limits: AxisLimits) -> float:
    """Least time [s] in which the acceleration rises from zero to its limit and levels off."""
    _, acceleration, jerk, snap = limits
    if acceleration * snap <= jerk * jerk:
        return 2.0 * math.sqrt(acceleration / snap)
    return acceleration / jerk + jerk / snap


def braking_distance(speed: Number, deceleration: Any, lag: Any) -> Number:
    """d = v·lag + v²/2a [m], where `lag` [s] passes before the brakes count in full."""
    return speed * (lag + speed / (2 * deceleration))


def stoppable_speed(distance: Number, deceleration: float, lag: float) -> Number:
    """The speed [m/s] whose `braking_distance` this is."""
    return deceleration * ((lag**2 + 2 * distance / deceleration) ** 0.5 - lag)


def braking_offset(velocity: Array, acceleration: Array, limits: AxisLimits) -> Array:
    """Displacement to a standstill: v·(|v|/2a + T/2), after the present acceleration has died."""
    ramp = ramp_time(limits)
    fade = ramp_time(limits._replace(acceleration=math.hypot(*acceleration)))
    gain = 0.5 * fade * acceleration if velocity @ acceleration >= 0 else 0.0 * acceleration
    peak = velocity + gain
    coast = (velocity + 0.7 * gain) * (0.5 * fade if gain.any() else 0.0)
    speed = math.hypot(*peak)
    ramp *= min(1.0, (speed / (limits.acceleration * ramp)) ** (1 / 3))
    return coast + peak * (braking_distance(speed, limits.acceleration, 0.55 * ramp) / (speed or 1))


def stopping_point(reference: Reference, constraints: Constraints) -> Vector3:
    """Where the reference comes to rest if it brakes now."""
    velocity, acceleration = reference.velocity, reference.acceleration
    vertical = constraints.descending if velocity[2] > 0 else constraints.ascending
    level = braking_offset(velocity[:2], acceleration[:2], constraints.horizontal)
    climb = braking_offset(velocity[2:], acceleration[2:], vertical)
    return reference.position + np.concatenate((level, climb))


def widened(reference: Reference, constraints: Constraints) -> Constraints:
    """The limits with less acceleration, while the reference turns too tightly to come out.

    A circle takes the snap a³/v². With all of it spent, the only way out is through a higher
    speed. At the speed limit that is forbidden, and the reference would circle for ever.
    """
    level, (vx, vy, _) = constraints.horizontal, reference.velocity.tolist()
    (ax, ay, _), speed = reference.acceleration.tolist(), math.hypot(vx, vy)
    most = _WIDE_TURN * (level.snap * max(speed, level.speed) ** 2) ** (1 / 3)
    if most >= level.acceleration or abs(vx * ay - vy * ax) <= most * speed:
        return constraints
    return constraints._replace(horizontal=level._replace(acceleration=most))


def limit_ratios(derivative: Array, order: int, constraints: Constraints) -> Array:
    """[sample, horizontal | vertical | heading]: the share of its limit that each row uses.

    `order` is 1 for speed, up to 4 for snap.
    """
    horizontal, up, down, heading = (axis[order - 1] for axis in constraints.axes)
    x, y, z, turn = derivative.T
    shares = np.hypot(x, y) / horizontal, np.maximum(z / up, -z / down), np.abs(turn) / heading
    return np.array(shares).T


def excess_demands(points: Array, dt: float, constraints: Constraints) -> list[str]:
    """Remarks on the speeds and accelerations that samples ask for beyond the limits."""
    derivative = np.column_stack((points[:, :3], np.unwrap(points[:, 3])))
    moving: list[str] = []
    turning: list[str] = []
    for order, (quantity, per) in enumerate(_UNITS.items(), start=1):
        derivative = np.diff(derivative, axis=0) / dt
        if not len(derivative):
            break
        ratios = limit_ratios(derivative, order, constraints)
        for column, axis in enumerate(("horizontal", "vertical", "heading")):
            worst = int(ratios[:, column].argmax())
            if ratios[worst, column] > EXCESS:
                row = derivative[worst]
                asked = (math.hypot(*row[:2]), abs(row[2]), abs(row[3]))[column]
                unit = ("rad" if axis == "heading" else "m") + per
                limit = asked / ratios[worst, column]
                found = turning if axis == "heading" else moving
                found.append(f"{axis} {quantity} {asked:.1f} {unit} (limit {limit:.1f})")
    remarks = (
        ("it asks for more than the limits allow, so the vehicle will lag", moving),
        ("the nose will lag in its sharpest turns", turning),
    )
    return [f"{remark}: {', '.join(found)}" for remark, found in remarks if found]
