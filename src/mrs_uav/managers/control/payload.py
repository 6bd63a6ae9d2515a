"""Says which of a mission's payload items the vehicle has just passed."""

from __future__ import annotations

from typing import Sequence

from mrs_uav.core.mission import PayloadItem
from mrs_uav.trackers.base import TrackerStatus


class PayloadSchedule:
    def __init__(self) -> None:
        self.load(())

    def load(self, items: Sequence[PayloadItem]) -> None:
        self._items = sorted(items, key=lambda item: item.sample)
        self._reached = -1  #: the last sample that was flown; -1 before the start

    def passed(self, progress: TrackerStatus) -> list[PayloadItem]:
        """Each comes once, or once more if the trajectory is started again."""
        index, last = progress.trajectory_index, self._reached
        if progress.tracking_trajectory and index < last:
            last = -1
        # The last sample, and those that a pause runs through, come without the flag.
        if index <= last or not (progress.tracking_trajectory or last >= 0):
            return []
        self._reached = index
        return [item for item in self._items if last < item.sample <= index]
