"""Rounds a speed profile along straight legs into polynomial segments."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.core.geometry import Array, clamp, wrap
from mrs_uav.core.records import AxisLimits, Constraints
from mrs_uav.planning.profile import Legs, Profile

_DEGREE = 4
_KNOTS_PER_WINDOW = 4
_BOX = np.ones(_KNOTS_PER_WINDOW) / _KNOTS_PER_WINDOW
_KERNEL = np.convolve(_BOX, _BOX)
_MARGIN = 12
#: The uniform quartic B-spline: weights of five control points, by power of the place in a span.
#: SciPy has it too, but takes half a second and 40 MB to load.
_BASIS = (
    np.array(
        [
            [1, 11, 11, 1, 0],
            [-4, -12, 12, 4, 0],
            [6, -6, -6, 6, 0],
            [-4, 12, -12, 4, 0],
            [1, -4, 6, -4, 1],
        ]
    )
    / 24
)
_POWERS = np.arange(_DEGREE + 1)


def window_for(axes: list[AxisLimits]) -> float:
    """The width T [s] of two moving averages after which any move between stops is feasible.

    They turn the steps of a trapezoid's acceleration into jerk ≤ 2a/T and snap ≤ 3a/T².
    """
    return max(
        max(2 * axis.acceleration / axis.jerk, math.sqrt(3 * axis.acceleration / axis.snap))
        for axis in axes
    )


def reach_of(window: float) -> float:
    """How long [s] before and after an instant of the profile it still shapes the curve."""
    return 1.5 * window


class Curve:
    """A quartic B-spline on the profile's clock, whose control points are moving averages of
    the profile. Averaging cannot raise a speed or an acceleration.
    """

    def __init__(self, points: Array, legs: Legs, profile: Profile, window: float) -> None:
        self.step = window / _KNOTS_PER_WINDOW
        count = math.ceil(profile.departures[-1] / self.step)
        times = self.step * np.arange(-_MARGIN, count + _MARGIN + 1)
        distance = profile.distance(times)
        origins = np.concatenate(([0.0], np.cumsum(legs.lengths)))
        leg = np.clip(np.searchsorted(origins, distance) - 1, 0, len(legs.lengths) - 1)
        samples = points[leg] + (distance - origins[leg])[:, None] * legs.directions[leg]
        self.control = np.column_stack([np.convolve(axis, _KERNEL, "valid") for axis in samples.T])
        trim = len(_KERNEL) // 2
        self.times, self.leg = times[trim:-trim], leg[trim:-trim]

    def at(self, times: Array) -> Array:
        spans = len(self.control) - _DEGREE
        place = np.clip((times - self.times[0]) / self.step - (_DEGREE - 1) / 2, 0, spans)
        span = np.minimum(place.astype(int), spans - 1)
        weights = (place - span)[:, None] ** _POWERS @ _BASIS
        return np.asarray((weights[:, None] @ self.control[span[:, None] + _POWERS])[:, 0])

    def derivative_hull(self, order: int) -> tuple[Array, Array]:
        """Times and control points of a derivative, which never leaves their hull."""
        hull = np.diff(self.control, order, axis=0) / self.step**order
        return self.times[: len(hull)] + 0.5 * order * self.step, hull

    def face_forward(self, heading: float | None, limits: Constraints) -> None:
        """Turns the nose after the direction of travel, as fast as its limits allow."""
        velocity = np.gradient(self.control[:, :2], self.step, axis=0)
        moving = np.flatnonzero(np.hypot(*velocity.T) > 0.1)
        courses = np.arctan2(velocity[:, 1], velocity[:, 0])
        if heading is None:
            heading = float(courses[moving[0]]) if len(moving) else 0.0
        wanted = dict(zip(moving.tolist(), courses[moving].tolist()))
        top, most = limits.heading.speed, 0.6 * limits.heading.acceleration
        headings, rate, target = [], 0.0, heading
        last = len(courses) - _MARGIN
        for k in range(len(courses)):
            target = wanted.get(k, target) if k >= _MARGIN else heading
            error = wrap(target - heading)
            speed = min(top, math.sqrt(most * abs(error)), 2 * abs(error))
            speed = min(speed, max(last - k, 0) * self.step * most)  # at rest by the end
            rate += clamp(math.copysign(speed, error) - rate, -most * self.step, most * self.step)
            heading += rate * self.step
            headings.append(heading)
        padded = np.pad(headings, len(_KERNEL) // 2, mode="edge")
        self.control[:, 3] = np.convolve(padded, _KERNEL, "valid")
