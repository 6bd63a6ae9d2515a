"""Rate groups: what runs less often than the control step, how often, and at which step.

Every step integrates the IMU, carries the active estimator on, samples the reference, runs the
control law and checks its output. The phases keep the rest apart, so that no step is long.
"""

from __future__ import annotations

import math
from typing import NamedTuple


class RateGroup(NamedTuple):
    period: float  #: [s]
    phase: float = 0.0  #: of its first run [s]


#: Every filter is corrected. The active estimator goes first, and the sources' monitors follow.
FILTERS = RateGroup(0.1)
#: The sources are compared and judged, after their monitors.
INTEGRITY = RateGroup(0.2)
#: Estimators that are not flown on, the choice among them, and the ties between frames.
STANDBY = RateGroup(0.1, 0.08)
#: The alarms of a flight, but for those of the take-off.
MONITORS = RateGroup(0.05, 0.02)
#: Whether the vehicle stands; the tracker's limits and its status.
SUPERVISION = RateGroup(0.05, 0.03)
#: The drag is learned.
DRAG = RateGroup(0.1, 0.06)
#: The response time is learned, and the bandwidth follows.
BANDWIDTH = RateGroup(0.05, 0.04)
#: A manager's `tick`: the fence, reflexes, peers, statuses and the record.
TICK = RateGroup(0.1)
#: Stamps jitter, so a group that is due this soon [s] runs now.
_EARLY = 0.004


class Timer:
    """The group's phase counts from time 0. It is `now` [s] before the first step."""

    def __init__(self, group: RateGroup, now: float = 0.0) -> None:
        self._period, self._elapsed = group.period, 0.0
        self._left = (group.phase - now) % group.period

    def __call__(self, dt: float) -> float:
        """The time [s] since the group last ran, if it is due in this step; otherwise 0."""
        self._left -= dt
        self._elapsed += dt
        if self._left > _EARLY:
            return 0.0
        self._left += self._period * math.floor(1 + (_EARLY - self._left) / self._period)
        elapsed, self._elapsed = self._elapsed, 0.0
        return elapsed
