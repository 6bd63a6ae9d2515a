"""Tells a source's noise, outliers and jumps apart, by its innovations."""

from __future__ import annotations

import enum
import math
from collections import deque

from mrs_uav.estimation.filter.linear import Value

#: The probability with which one test fails a sound source, if its errors are as modelled.
FALSE_ALARM = 1e-6
#: The threshold for that, in standard deviations: χ² with two degrees of freedom.
DEVIATIONS = math.sqrt(-2 * math.log(FALSE_ALARM))
#: A jump takes this many samples beyond the gate.
_CONFIRMATIONS = 3
#: They must span this long [s].
_CONFIRMED_AFTER = 0.1
#: Those may differ by this share of the step. A runaway's differ by more than all of it.
_STEADY = 0.4
#: Samples that stay beyond the gate for this long [s], and are no jump, are taken as they are.
_PATIENCE = 0.3
#: After a silence, the prediction may leave a sound source this fast [m/s].
_COASTING_ERROR = 5.0
#: For each sample, of the noise's variance.
_LEARNING_RATE = 0.06
#: An outlier shows in three second differences. This many gross ones in a row are new noise.
_NOISY_RUN = 4


class Outcome(enum.Enum):
    ACCEPTED = enum.auto()
    OUTLIER = enum.auto()
    JUMP = enum.auto()  #: the source stepped, and then went on following the vehicle
    RUNAWAY = enum.auto()  #: it keeps leaving the prediction


class Gate:
    """If it `is_open`, the estimators get its outliers too, so it must learn new noise at once."""

    def __init__(
        self, stated_noise: float, least_width: float, axes: int, is_open: bool = False
    ) -> None:
        self._stated, self._least_width, self._axes = stated_noise, least_width, axes
        self._is_open = is_open
        self._variance = stated_noise**2
        self._recent: deque[Value] = deque(maxlen=3)
        self._gross: list[float] = []  #: the latest run of squares beyond three deviations
        self._accepted: Value = 0.0
        self._suspects: list[tuple[float, Value]] = []
        self.is_resuming = False
        self.ratio = 0.0  #: of the last innovation to the gate's width
        self.jump: Value = 0.0  #: the size of the last one

    @property
    def noise(self) -> float:
        """Standard deviation on each axis: as stated, or as observed if that is more."""
        return max(math.sqrt(self._variance), self._stated)

    def judge(self, innovation: Value, spread: float, error: float, stamp: float) -> Outcome:
        """`spread` is the prediction's variance, and `error` this sample's beyond the noise."""
        variance = spread + error + self.noise**2
        scatter = max(DEVIATIONS * math.sqrt(variance - spread), self._least_width)
        if error < self.noise**2:
            self._learn_noise(innovation, self.noise**2 + min(spread, (self._least_width / 2) ** 2))
        width = max(DEVIATIONS * math.sqrt(variance), self._least_width)
        self.ratio, suspects = abs(innovation) / width, self._suspects
        # The gate widens while it waits, and must not swallow the step that it waits on.
        step = suspects[0][1] if suspects else math.inf
        stays = abs(innovation - step) < _STEADY * abs(step - self._accepted)
        if self.ratio <= 1 and not (self.is_resuming or stays):
            self._accepted = innovation
            suspects.clear()
            return Outcome.ACCEPTED
        suspects.append((stamp, innovation))
        return self._explain(suspects, scatter)

    def resume(self) -> None:
        """After a silence the prediction proves nothing, so samples must confirm each other."""
        self.is_resuming = True
        self._suspects.clear()
        self._recent.clear()

    def _explain(self, suspects: list[tuple[float, Value]], scatter: float) -> Outcome:
        """By the shortest run of the latest samples that is long enough to confirm a jump."""
        now, waited = suspects[-1][0], suspects[-1][0] - suspects[0][0] + 1e-6
        recent = sum(now - stamp < _CONFIRMED_AFTER - 1e-6 for stamp, _ in suspects)
        count = max(recent + 1, _CONFIRMATIONS)
        if count > len(suspects):
            return Outcome.OUTLIER
        stamps, values = zip(*suspects[-count:])
        self.jump = sum(values) / count
        rate = max(abs(value - values[0]) for value in values) / max(now - stamps[0], 1e-6)
        steady = _STEADY * abs(self.jump - self._accepted)
        if self.is_resuming:
            steady = scatter + _COASTING_ERROR * waited
        is_jump = rate * waited < steady
        if not is_jump and (waited < _PATIENCE or len(suspects) == _CONFIRMATIONS):
            return Outcome.OUTLIER
        suspects.clear()
        self.is_resuming = False
        if is_jump:
            self._recent.clear()
        return Outcome.JUMP if is_jump else Outcome.RUNAWAY

    def _learn_noise(self, innovation: Value, variance: float) -> None:
        """Second differences are blind to a ramp. They are clipped, so a jump counts for little."""
        self._recent.append(innovation)
        if len(self._recent) == 3:
            older, old, new = self._recent
            square = abs(new - 2 * old + older) ** 2 / (6 * self._axes)
            self._variance += _LEARNING_RATE * (min(square, 9 * variance) - self._variance)
            self._gross = [*self._gross, square] if self._is_open and square > 9 * variance else []
            if len(self._gross) == _NOISY_RUN:
                self._variance = sum(self._gross) / _NOISY_RUN
