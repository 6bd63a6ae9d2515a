"""Follows the wind that the accelerometer feels: at once in a gust, hardly at all in calm air."""

from __future__ import annotations

import math

#: The greatest frequency Ω [rad/s].
_FREQUENCY = 8.0
#: The damping ζ.
_DAMPING = 0.8
#: A trend lasts this long [s].
_TREND_TIME = 0.5
#: Surprises are smoothed over this time [s].
_SMOOTHING = 0.2
#: That leaves at most this share of the vibration.
_SMOOTHED_SHARE = 0.3
#: The least vibration that is assumed [m/s²].
_LEAST_VIBRATION = 0.1
#: The vibration and the surprises' power are remembered for this long [s].
_MEMORY = 1.0
#: The slope is smoothed over this long [s] for each m/s² of vibration.
_SLOPE_SMOOTHING = 0.15
#: A knock counts for no more than this [m/s²].
_LARGEST_SURPRISE = 4.0


class Trend:
    """For the surprise s = y − ŷ [m/s²]:  ŷ′ = r + 2ζΩ·s  and  r′ = Ω²·s − r / 0.5 s.

    That hardly lags behind a ramp, and its slope can be fed forward. As in a Kalman filter,
    Ω rises with the share of the surprise that vibration cannot explain.
    """

    def __init__(self) -> None:
        self.rate = 0j  #: r [m/s³]
        self.slope = 0j  #: ŷ′, smoothed
        self.gustiness = 0.0  #: 0 in calm air, and near 1 in gusts
        self._last = self._smooth = 0j
        self._variance, self._power, self._age = _LEAST_VIBRATION**2, 0.0, 0.0

    @property
    def vibration(self) -> float:
        """[m/s²]"""
        return math.sqrt(self._variance)

    def follow(self, surprise: complex, bandwidth: float, dt: float) -> complex:
        """The change of ŷ."""
        surprise /= max(abs(surprise) / _LARGEST_SURPRISE, 1.0)
        self._weigh(surprise, dt)
        frequency = bandwidth * _FREQUENCY * self.gustiness
        step = min(frequency * dt, 0.3)  # a long step must not overshoot the measurement
        gained = self.rate * dt + 2 * _DAMPING * step * surprise
        self.rate += frequency * step * surprise - self.rate * dt / (_TREND_TIME + dt)
        lag = _SLOPE_SMOOTHING * self.vibration
        self.slope += (gained - self.slope * dt) / (lag + dt)
        return gained

    def turn(self, factor: complex) -> None:
        self.rate *= factor
        self.slope *= factor

    def _weigh(self, surprise: complex, dt: float) -> None:
        self._age += dt
        square = min(abs(surprise - self._last) ** 2 / 4, 16 * self._variance)
        share, self._last = dt / (min(self._age, _MEMORY) + dt + 1e-9), surprise
        self._variance = max(
            self._variance + share * (square - self._variance), _LEAST_VIBRATION**2
        )
        if self._age < _SMOOTHING:
            return  # the vibration is not known yet
        self._smooth += dt / (_SMOOTHING + dt) * (surprise - self._smooth)
        excess = abs(self._smooth) ** 2 - self._power
        self._power += dt / ((_SMOOTHING if excess > 0 else _MEMORY) + dt) * excess
        self.gustiness = max(1 - _SMOOTHED_SHARE**2 * self._variance / (self._power + 1e-9), 0.0)
