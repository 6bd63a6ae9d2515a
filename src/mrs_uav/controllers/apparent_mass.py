"""The mass that the thrust seems to move, from the accelerometer."""

from __future__ import annotations

import math

from mrs_uav.core.geometry import GRAVITY, clamp

#: Of the ratio's change [1/s], so that a knock does not pass for a load.
_FASTEST_CHANGE = 1.5
_LEAST_THRUST_SHARE, _LARGEST_RATIO = 0.2, 1.25


class ApparentMass:
    """m_a = T / f, with the commanded thrust T delayed and smoothed as the felt force f is.

    Airspeed, a sagging battery or a dropped load change it within a fraction of a second, long
    before an error in height could show that. Only its changes are used, so the accelerometer's
    bias does not matter.
    """

    def __init__(self) -> None:
        self._sent = self._arrived = self._thrust = self._felt = self._mass = math.nan

    @property
    def value(self) -> float:
        """[kg], with the accelerometer's bias in it."""
        return self._thrust / max(self._felt, _LEAST_THRUST_SHARE * GRAVITY)

    def update(
        self, estimate: float, thrust: float, felt: float, lag: float, smoothing: float, dt: float
    ) -> float:
        """The factor by which to change the mass estimate [kg].

        `thrust` [N] takes effect after `lag` [s], and `felt` is in m/s².
        """
        if math.isnan(self._mass):
            self._sent = self._arrived = self._thrust = estimate * GRAVITY
            self._felt, self._mass = GRAVITY, estimate
        # Two lags in a row are nearer to a delay than one is.
        share = dt / (0.5 * lag + dt + 1e-9)
        self._sent += share * (thrust - self._sent)
        self._arrived += share * (self._sent - self._arrived)
        share = min(dt / smoothing, 1.0)
        self._thrust += share * (self._arrived - self._thrust)
        self._felt += share * (felt - self._felt)
        if (
            self._thrust < _LEAST_THRUST_SHARE * estimate * GRAVITY
            or self._felt < _LEAST_THRUST_SHARE * GRAVITY
        ):
            return 1.0
        change = clamp(self.value / self._mass, 1 - _FASTEST_CHANGE * dt, 1 + _FASTEST_CHANGE * dt)
        self._mass *= change
        # Changes add up. So that they cannot run away, none leads far from the value itself.
        off = estimate / self.value
        return 1.0 if (off > _LARGEST_RATIO if change > 1 else off < 1 / _LARGEST_RATIO) else change
