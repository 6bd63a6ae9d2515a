"""A trajectory's samples as a smooth curve of its own time."""

from __future__ import annotations

import numpy as np

from mrs_uav.core.geometry import Array, Pose, wrap
from mrs_uav.core.loops import loop_span
from mrs_uav.core.records import Trajectory

#: The Catmull–Rom cubic: weights of four samples, by power of the fraction between the middle two.
_CATMULL_ROM = np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2
_POWERS = np.arange(4)


class Samples:
    def __init__(self, trajectory: Trajectory) -> None:
        points = trajectory.points
        self.length = len(points)
        self.dt = trajectory.dt
        self._use_heading = trajectory.use_heading
        self._loop = loop_span(points) if trajectory.loop else None
        self._padded = self._pad(points)
        self._frame = Pose()
        self.heading = 0.0  #: flown in place of the samples', if they have none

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

    def is_over(self, time: float) -> bool:
        return self._loop is None and time >= (self.length - 1) * self.dt

    def index(self, time: float) -> int:
        place = int(time / self.dt + 1e-6)
        first, end = self._loop or (self.length - 1, self.length)
        return place if place < first else first + (place - first) % (end - first)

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
