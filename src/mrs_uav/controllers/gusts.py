"""The horizontal force that nothing else explains, from the accelerometer."""

from __future__ import annotations

import cmath
import math

from mrs_uav.core.geometry import Pose

#: The observer's greatest frequency [rad/s], and its damping.
_FREQUENCY, _DAMPING = 8.0, 0.8
#: Surprises are smoothed over this time [s], which leaves at most that share of the vibration.
_SMOOTHING, _SMOOTHED_SHARE = 0.2, 0.3
#: The least vibration that is assumed [m/s²], and the time over which it is measured [s].
_LEAST_VIBRATION, _NOISE_MEMORY = 0.25, 1.0
#: A trend of the wind lasts this long [s].
_TREND_TIME = 0.5
_WARM_UP, _CALM_TRACKING_TIME = 0.3, 1.0
#: A knock counts for no more than this [m/s²].
_LARGEST_SURPRISE = 4.0
#: A gust is what the wind has gained over this time [s]. Unobserved, it is forgotten over that.
_GUST_MEMORY, _FADE_TIME = 3.0, 0.5


class Gusts:
    """Follows the measured force w with ŵ′ = r + 2ζΩ·(w − ŵ) and r′ = Ω²·(w − ŵ) − r/0.5 s.

    That hardly lags behind a ramp, and its rate r can be fed forward. As in a Kalman filter,
    Ω rises with the share of the surprise that vibration cannot explain, so it rests in calm air.
    Vectors are x + iy, per unit of mass.
    """

    def __init__(self) -> None:
        self.rate = 0j  #: [m/s³]; zero while it is not in use
        self.vibration = _LEAST_VIBRATION  #: of one sample [m/s²]
        self._age = 0.0
        self._force = self._rate = self._last = self._gust = self._surprise = 0j
        self._surprise_power = 0.0  #: the mean square of the smoothed surprise

    def update(self, measured: complex, bandwidth: float, in_use: bool, dt: float) -> complex:
        """The change [m/s²] to make to the estimate of the wind. A steady bias makes none."""
        self._age += dt
        if self._age <= _WARM_UP:
            # The noise of a first sample would stay in the estimate as a step.
            self._force += dt / (self._age + 1e-9) * (measured - self._force)
            self._gustiness(measured, 0j, dt)
            return 0j
        surprise = measured - self._force
        surprise /= max(abs(surprise) / _LARGEST_SURPRISE, 1.0)
        gustiness = self._gustiness(measured, surprise, dt)
        frequency = bandwidth * _FREQUENCY * gustiness
        # A long step must not overshoot the measurement.
        step = min(frequency * dt, 0.3)
        gained = self._rate * dt + 2 * _DAMPING * step * surprise
        # What it lets pass in calm air, the integrators learn. That must not count again later.
        self._force += gained + (1 - gustiness) * dt / (_CALM_TRACKING_TIME + dt) * surprise
        self._rate += frequency * step * surprise - self._rate * dt / (_TREND_TIME + dt)
        self.rate = self._rate * in_use
        if in_use:
            self._gust += gained - self._gust * dt / _GUST_MEMORY
            return gained
        faded = self._gust * min(dt / _FADE_TIME, 1.0)
        self._gust -= faded
        return -faded

    def _gustiness(self, measured: complex, surprise: complex, dt: float) -> float:
        """0 in calm air, and near 1 in gusts."""
        change = min(abs(measured - self._last) / 2, 4 * self.vibration)
        share = dt / (min(self._age, _NOISE_MEMORY) + dt + 1e-9)
        variance = self.vibration**2 + share * (change**2 - self.vibration**2)
        self.vibration, self._last = math.sqrt(max(variance, _LEAST_VIBRATION**2)), measured
        self._surprise += dt / (_SMOOTHING + dt) * (surprise - self._surprise)
        excess = abs(self._surprise) ** 2 - self._surprise_power
        self._surprise_power += dt / ((_SMOOTHING if excess > 0 else _NOISE_MEMORY) + dt) * excess
        return max(1 - (_SMOOTHED_SHARE * self.vibration) ** 2 / (self._surprise_power + 1e-9), 0.0)

    def shift_frame(self, transform: Pose) -> None:
        turn = cmath.rect(1.0, transform.heading)
        vectors = self._force, self._rate, self._last, self._gust
        self._force, self._rate, self._last, self._gust = (turn * v for v in vectors)
