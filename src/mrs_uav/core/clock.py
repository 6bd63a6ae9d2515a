"""Time steps from sensor stamps, which may repeat or jump."""

from __future__ import annotations

import math

#: Of the control loop [s].
_NOMINAL_STEP = 0.01
#: After a stall, a sample can be handled before the host's clock has caught up with it.
_JITTER = 0.15
#: A longer gap [s] counts as this.
_LONGEST_STEP = 0.5


class StepClock:
    """Stamps are precise but step when MAVROS synchronises its clock; the host's time is
    steady but jitters. A step is the stamps' difference, unless the host's time belies it.
    """

    def __init__(self) -> None:
        self._stamp = self._now = math.nan

    def step(self, stamp: float, now: float) -> float:
        by_stamp, by_host = stamp - self._stamp, now - self._now
        self._stamp, self._now = stamp, now
        if 0.0 <= by_stamp <= by_host + _JITTER:
            return min(by_stamp, _LONGEST_STEP)
        return _NOMINAL_STEP
