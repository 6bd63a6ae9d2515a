"""Finds a gross error of the heading, which the filter's linearisation cannot."""

from __future__ import annotations

import cmath
import math
from collections import deque

from mrs_uav.core.geometry import clamp

#: Three positions give an acceleration. They are spaced so that its noise is about this [m/s²].
_NOISE = 0.6
#: But by no less than this [s], and no more than twice that.
_SPACING = 0.35
#: Accelerations are remembered for this long [s].
_MEMORY = 2.0
#: A gain that is further than this from 1 in size is no rotation: the source is not following.
_SCALE_ERROR = 0.4


class HeadingFit:
    """A source that is turned by ψ accelerates by y = c·x + bias, where the IMU does by x.

    All are written x + iy, and c = e^(iψ). So least squares gives the angle, whatever its size.
    """

    def __init__(self) -> None:
        self._samples: deque[tuple[float, complex, complex]] = deque(maxlen=20)
        self._means = [0j] * 5  #: of x, y, |x|², |y|² and y·x̄
        self._weight = 0.0
        self.time = -math.inf  #: of the last sample

    def add(
        self, time: float, inertial: complex, measured: complex, noise: float
    ) -> tuple[float, float]:
        """Positions by the IMU alone and by the source. Returns ψ and its deviation [rad]."""
        samples, unknown = self._samples, (0.0, math.inf)
        spacing = clamp(math.sqrt(math.sqrt(6) * noise / _NOISE), _SPACING, 2 * _SPACING)
        middle = next((s for s in reversed(samples) if s[0] < time - spacing), None)
        first = middle and next((s for s in reversed(samples) if s[0] < middle[0] - spacing), None)
        dt, self.time = time - self.time, time
        samples.append((time, inertial, measured))
        if not (first and middle):
            return unknown
        x, y = (_curvature([(s[0], s[k]) for s in (first, middle, samples[-1])]) for k in (1, 2))
        self._weight = min(self._weight + dt, _MEMORY)
        news, share = (x, y, abs(x) ** 2, abs(y) ** 2, y * x.conjugate()), min(dt / self._weight, 1)
        self._means = x, y, xx, yy, yx = [
            old + share * (new - old) for old, new in zip(self._means, news)
        ]
        excitation, response = xx.real - abs(x) ** 2, yy.real - abs(y) ** 2
        if excitation < _NOISE**2 / 4 or self._weight < _MEMORY / 2:
            return unknown
        gain = (yx - y * x.conjugate()) / excitation
        # Each spacing gives about one independent sample, on each of two axes.
        variance = max(response / excitation - abs(gain) ** 2, 0.0) * spacing / (2 * self._weight)
        return (
            (cmath.phase(gain), math.sqrt(variance))
            if abs(abs(gain) - 1) < _SCALE_ERROR
            else unknown
        )


def _curvature(points: list[tuple[float, complex]]) -> complex:
    (t0, p0), (t1, p1), (t2, p2) = points
    return 2 * ((p2 - p1) / (t2 - t1) - (p1 - p0) / (t1 - t0)) / (t2 - t0)
