"""The loaded trajectory: which of its items are due, and how much of it is left."""

from __future__ import annotations

import bisect
import math
from typing import NamedTuple, Sequence

import numpy as np

from mrs_uav.core.geometry import Array, Pose
from mrs_uav.core.limits import limit_ratios
from mrs_uav.core.mission import LAND, TAKEOFF, PayloadItem
from mrs_uav.core.records import Constraints, Trajectory
from mrs_uav.trackers.base import TrackerStatus

#: What is left is summed over at most this many pieces, so that no tick is long.
_PIECES = 2000


class Progress(NamedTuple):
    item: str = ""  #: the last that was passed
    distance_left: float = math.nan  #: [m]
    time_left: float = math.nan  #: in the air [s]


class LoadedTrajectory:
    def __init__(self, trajectory: Trajectory, items: Sequence[PayloadItem]) -> None:
        """The trajectory is in `fixed_origin`."""
        self.trajectory, self._items = trajectory, sorted(items, key=lambda item: item.sample)
        points = trajectory.points
        steps = np.linalg.norm(np.diff(points[:, :3], axis=0, prepend=points[:1, :3]), axis=1)
        self._flown = np.cumsum(steps)
        self._marks = np.unique(np.linspace(0, len(points) - 1, _PIECES).astype(int))
        self._times: tuple[Constraints, Array] | None = None
        self.is_started = False
        self._next = self._reached = 0
        self._label = ""  #: of the last item that was passed

    def start(self) -> None:
        self.is_started, self._next, self._reached, self._label = True, 0, 0, ""

    def pose(self, sample: int) -> Pose:
        return Pose(*self.trajectory.points[min(sample, len(self._flown) - 1)].tolist())

    @property
    def place(self) -> Pose:
        return self.pose(self._reached)

    @property
    def is_finished(self) -> bool:
        return not self.trajectory.loop and self._reached >= len(self._flown) - 1

    def passed(self, status: TrackerStatus) -> list[PayloadItem]:
        """Each comes once in a lap. None comes from beyond a landing that is still to be made."""
        is_behind = status.trajectory_index < self._reached
        if not self.is_started or (is_behind and not status.tracking_trajectory):
            return []
        if is_behind:  # in the next lap
            samples = [item.sample for item in self._items]
            self._next = bisect.bisect_left(samples, status.trajectory_index - 1)
        self._reached, first = status.trajectory_index, self._next
        while (item := self._due) and item.command != LAND:
            self._next, self._label = self._next + 1, item.label
        return self._items[first : self._next]

    @property
    def _due(self) -> PayloadItem | None:
        is_due = self._next < len(self._items) and self._items[self._next].sample <= self._reached
        return self._items[self._next] if is_due else None

    def take_stopover(self) -> list[PayloadItem]:
        """If a landing is due: its item, and those up to the take-off."""
        items = []
        while item := self._due:
            items.append(item)
            self._next += 1
            if item.command == TAKEOFF:
                break
        return items

    def progress(self, limits: Constraints) -> Progress:
        if self.trajectory.loop:
            return Progress(self._label, math.inf, math.inf)
        if self._times is None or self._times[0] is not limits:
            self._times = limits, self._times_at_marks(limits)
        times, reached = self._times[1], min(self._reached, len(self._flown) - 1)
        time_left = times[-1] - np.interp(reached, self._marks, times)
        distance_left = self._flown[-1] - self._flown[reached]
        return Progress(self._label, float(distance_left), float(time_left))

    def _times_at_marks(self, limits: Constraints) -> Array:
        """From the start [s]. Under lower limits, a piece takes as long as its speed allows."""
        spans = np.diff(self._marks) * self.trajectory.dt
        if not self.trajectory.timed:
            moves = np.diff(self.trajectory.points[self._marks], axis=0)
            spans = np.maximum(spans, limit_ratios(moves, 1, limits)[:, :2].max(axis=1))
        return np.append(0.0, np.cumsum(spans))
