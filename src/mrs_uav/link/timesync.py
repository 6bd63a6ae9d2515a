"""The autopilot's clock, as seen from ours."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

_MEMORY = 30
#: The clocks may run apart this fast [s/s], which makes an old exchange less certain.
_DRIFT = 1e-3
#: Share of its error that the offset makes good with each exchange, so that stamps stay smooth.
_SLEW = 0.1
#: An error [s] beyond this is a step, as after a reboot.
_STEP = 0.05


class _Exchange(NamedTuple):
    at: float
    offset: float
    uncertainty: float


class TimeSync:
    """It answered at θ what we asked at t₁ and heard at t₂. So our clock is ahead of its own by
    (t₁ + t₂)/2 − θ, give or take (t₂ − t₁)/2. The most certain recent exchange counts.
    """

    def __init__(self) -> None:
        self._exchanges: deque[_Exchange] = deque(maxlen=_MEMORY)
        self._offset: float | None = None

    def learn(self, asked: float, answered: float, heard: float) -> None:
        new = _Exchange(heard, (asked + heard) / 2 - answered, (heard - asked) / 2)
        if self._offset is not None and abs(new.offset - self._offset) > new.uncertainty + _STEP:
            self._exchanges.clear()
        self._exchanges.append(new)
        best = min(self._exchanges, key=lambda e: e.uncertainty + _DRIFT * (heard - e.at))
        if self._offset is None or abs(best.offset - self._offset) > _STEP:
            self._offset = best.offset
        self._offset += _SLEW * (best.offset - self._offset)

    def when(self, since_boot: float, now: float) -> float:
        """On our clock. A time that is not known yet, or not counted from the boot, is now."""
        if self._offset is None or since_boot + self._offset > now + _STEP:
            return now
        return since_boot + self._offset
