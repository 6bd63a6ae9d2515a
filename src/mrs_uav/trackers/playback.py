"""A loaded trajectory and the place in it."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.core.geometry import Array, Pose, clamp, wrap
from mrs_uav.core.limits import ramp_time
from mrs_uav.core.loops import loop_span
from mrs_uav.core.records import Constraints, Trajectory

#: The Catmull–Rom cubic: weights of four samples, by power of the fraction between the middle two.
_CATMULL_ROM = np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2
_POWERS = np.arange(4)


class Playback:
    """A pause slows the trajectory's clock to a halt, so the vehicle brakes along the path."""

    def __init__(self, trajectory: Trajectory) -> None:
        points = trajectory.points
        self.length = len(points)
        self.dt = trajectory.dt
        self._use_heading = trajectory.use_heading
        self._loop = loop_span(points) if trajectory.loop else None
        self._padded = self._pad(points)
        self._frame = Pose()
        self.heading = 0.0  #: flown in place of the samples', if they have none
        self.time = 0.0
        self.started = False
        self._rate = self._wanted_rate = self._ramp = 1.0

    def _pad(self, points: Array) -> Array:
        """Adds the samples before and after the ends that the cubic needs."""
        if self._loop is None:
            before = 2 * points[0] - points[min(1, len(points) - 1)]
            return np.vstack((before, points, points[-1] + np.diff(points[-2:], axis=0).sum(0)))
        first, end = self._loop
        gap = points[end - 1, 3] - points[first, 3]
        self._turns = np.array([0, 0, 0, gap - wrap(gap)])
        before = points[end - 1] - self._turns if first == 0 else points[0]
        again = points[[first, min(first + 1, end - 1)]] + self._turns
        return np.vstack((before, points[:end], again))

    def start(self, elapsed: float) -> None:
        self.time, self.started = elapsed, True
        self._rate = self._wanted_rate = 1.0

    def pause(self, constraints: Constraints) -> None:
        self._wanted_rate, self._ramp = 0.0, self._ramp_time(constraints)

    def resume(self, constraints: Constraints, from_rest: bool) -> None:
        self._wanted_rate, self._ramp = 1.0, self._ramp_time(constraints)
        self._rate = 0.0 if from_rest else self._rate

    def _ramp_time(self, constraints: Constraints) -> float:
        """Time to stop from the highest speed nearby, with acceleration left for the curves."""
        steps = np.diff(self.at(self.time + np.linspace(0.0, 4.0, 21)), axis=0) / 0.2
        vertical = min(constraints.ascending.acceleration, constraints.descending.acceleration)
        level = np.hypot(steps[:, 0], steps[:, 1]).max() / constraints.horizontal.acceleration
        slowest = max(level, np.abs(steps[:, 2]).max() / vertical)
        return min(max(float(slowest) / 0.8, 1.5 * ramp_time(constraints.horizontal)), 20.0)

    def advance(self, dt: float) -> None:
        change = clamp(self._wanted_rate - self._rate, -dt / self._ramp, dt / self._ramp)
        self.time += (self._rate + 0.5 * change) * dt
        self._rate += change

    @property
    def pausing(self) -> bool:
        return self._wanted_rate == 0.0

    @property
    def halted(self) -> bool:
        return self.finished or (self.pausing and self._rate < 1e-9)

    @property
    def finished(self) -> bool:
        return self._loop is None and self.time >= (self.length - 1) * self.dt

    @property
    def index(self) -> int:
        place = int(self.time / self.dt)
        first, end = self._loop or (self.length - 1, self.length)
        return place if place < first else first + (place - first) % (end - first)

    def ahead(self, times: Array) -> Array:
        """Rows of x, y, z, heading this many seconds from now."""
        change = self._wanted_rate - self._rate
        if change:
            ramping = np.minimum(times, abs(change) * self._ramp)
            slope = math.copysign(1.0 / self._ramp, change)
            gained = self._rate * ramping + 0.5 * slope * ramping**2
            return self.at(self.time + gained + self._wanted_rate * (times - ramping))
        return self.at(self.time + self._rate * times)

    def at(self, times: Array) -> Array:
        """Rows of x, y, z, heading at these times from the start."""
        place, laps = self._place(times)
        last = len(self._padded) - 4
        index = np.minimum(place.astype(int), max(last, 0))
        weights = (place - index)[:, None] ** _POWERS @ _CATMULL_ROM
        neighbours = self._padded.take(index[:, None] + _POWERS, axis=0, mode="clip")
        rows = (weights[:, None] @ neighbours)[:, 0]
        if laps is not None:
            rows += laps[:, None] * self._turns
        rows = self._frame.apply_rows(rows)
        if not self._use_heading:
            rows[:, 3] = self.heading
        return rows

    def _place(self, times: Array) -> tuple[Array, Array | None]:
        place = times / self.dt
        if self._loop is None:
            return np.minimum(place, self.length - 1), None
        first, end = self._loop
        laps = np.maximum((place - first) // (end - first), 0)
        return place - laps * (end - first), laps

    def shift_frame(self, transform: Pose) -> None:
        self._frame = transform.apply(self._frame)
        self.heading += transform.heading
