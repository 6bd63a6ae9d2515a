"""Finds a gross error of the heading, which the filter's linearisation cannot."""

from __future__ import annotations

import cmath
import math
from collections import deque

#: An acceleration is taken from three positions that are this far apart [s].
_SPACING = 0.4
#: Accelerations are remembered for this long [s].
_MEMORY = 2.0
#: The accelerations must vary by this much [m/s²], and the fit explain that share of it.
_EXCITATION = 0.4
_COHERENCE = 0.75


class HeadingFit:
    """A source that is turned by ψ accelerates by y = e^(iψ)·x + bias, where the IMU does by x.

    Both are x + iy, so least squares gives the angle whatever its size.
    """

    def __init__(self) -> None:
        self._samples: deque[tuple[float, complex, complex]] = deque(maxlen=20)
        self._means = [0j] * 5  #: of x, y, |x|², |y|² and y·x̄
        self._weight = 0.0
        self.time = -math.inf  #: of the last sample

    def add(self, time: float, inertial: complex, measured: complex) -> float:
        """Positions by the IMU alone, and by the source. Returns ψ [rad], or NaN while unclear."""
        samples = self._samples
        middle = next((s for s in reversed(samples) if s[0] < time - _SPACING), None)
        first = middle and next((s for s in reversed(samples) if s[0] < middle[0] - _SPACING), None)
        dt, self.time = time - self.time, time
        samples.append((time, inertial, measured))
        if not (first and middle and dt > 0):
            return math.nan
        x, y = (_curvature([(s[0], s[k]) for s in (first, middle, samples[-1])]) for k in (1, 2))
        self._weight = min(self._weight + dt, _MEMORY)
        news, share = (x, y, abs(x) ** 2, abs(y) ** 2, y * x.conjugate()), min(dt / self._weight, 1)
        self._means = [old + share * (new - old) for old, new in zip(self._means, news)]
        x, y, xx, yy, yx = self._means
        xx, yy, yx = abs(xx) - abs(x) ** 2, abs(yy) - abs(y) ** 2, yx - y * x.conjugate()
        # With a gain of 1, what the best turn leaves unexplained is xx + yy − 2·|yx|.
        fits = 2 * abs(yx) > math.sqrt(_COHERENCE) * (xx.real + yy.real)
        is_clear = fits and xx.real > _EXCITATION**2 and self._weight > _MEMORY / 2
        return cmath.phase(yx) if is_clear else math.nan


def _curvature(points: list[tuple[float, complex]]) -> complex:
    (t0, p0), (t1, p1), (t2, p2) = points
    return 2 * ((p2 - p1) / (t2 - t1) - (p1 - p0) / (t1 - t0)) / (t2 - t0)
