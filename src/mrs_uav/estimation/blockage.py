"""Notices a rangefinder that sees a leg or a payload instead of the ground."""

from __future__ import annotations

import math

from mrs_uav.core.geometry import Vector3

#: The reading stays within this [m] while the vehicle climbs that far [m], in that time [s].
_STEADY, _CLIMB, _WINDOW = 0.08, 0.6, 5.0


class Blockage:
    """Trusting such a reading, the vehicle would climb for ever to get away from the ground."""

    def __init__(self) -> None:
        self._reading = math.nan
        self._start: tuple[float, Vector3] | None = None
        self._blocked = False

    def judge(self, reading: float, stamp: float, position: Vector3 | None) -> bool:
        """`position` is from another sensor. A blockage lasts until the reading changes."""
        if not abs(reading - self._reading) <= _STEADY:
            self._reading, self._start, self._blocked = reading, None, False
        if position is None:
            return self._blocked
        if self._start is None or stamp - self._start[0] > _WINDOW:
            self._start = stamp, position
        x, y, z = (position - self._start[1]).tolist()
        # Along a slope the reading is steady too, but then the vehicle also travels.
        self._blocked |= abs(z) > _CLIMB + math.hypot(x, y)
        return self._blocked
