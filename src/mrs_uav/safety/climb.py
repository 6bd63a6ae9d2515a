"""A climb rate from the accelerometer and the barometer alone."""

from __future__ import annotations

import math

from mrs_uav.core.geometry import clamp
from mrs_uav.safety.notebook import Notebook

_BANDWIDTH = 0.6
_BAROMETER_TIMEOUT, _SILENT_AFTER = 0.3, 1.0
#: For this long [s] without a barometer, the accelerometer alone gives a usable climb rate. Its
#: bias is then taken to be this much [m/s²] worse than known, so that the vehicle surely sinks.
_COASTING_TIME, _BIAS_DOUBT = 45.0, 0.05
#: Near the ground the rotors' wash makes the barometer read up to this low [m]. A reading that
#: is lower than expected by that [m], plus its own scatter, is then ignored for up to so long [s].
_DEEPEST_WASH = 8.0
_WASH_GATE = 0.2
_LONGEST_WASH = 6.0
#: The wash comes at once. A residual that grows over this long [s] is the accelerometer's doing.
_WASH_ONSET = 0.5
_LARGEST_RESIDUAL = 2.0


class InertialClimb:
    """A complementary filter of height, climb rate and accelerometer bias, with three poles at
    the bandwidth.
    """

    def __init__(self) -> None:
        self._height = self._last_residual = math.nan
        self._climb = self.bias = self._residual = self._usual_residual = 0.0
        self._scatter = 0.1
        self._heard_ago = self._fused_ago = math.inf
        self.borrowed_ago = math.inf  #: s since it took over another witness's climb rate
        self.notebook = Notebook()

    @property
    def climb(self) -> float:
        """[m/s]; NaN when long without a barometer."""
        return self._climb if self._heard_ago <= _COASTING_TIME else math.nan

    @property
    def highest_climb(self) -> float:
        """That may be true [m/s]."""
        return self.climb + _BIAS_DOUBT * self._heard_ago

    @property
    def is_unaided(self) -> bool:
        return self._heard_ago > _SILENT_AFTER

    def take_over(self, climb: float, bias: float) -> None:
        """From a better witness [m/s, m/s²]. The next altitude is taken as it comes."""
        self._climb, self.bias, self._height = climb, bias, math.nan
        self._heard_ago = self._residual = self.borrowed_ago = 0.0

    def unlearn(self, seconds: float, bias: float = math.nan) -> None:
        """Reckons again from this long ago, on the accelerometer alone."""
        if note := self.notebook.take_back(seconds, bias):
            self._climb, self.bias = note.velocity.real, note.bias.real
            self._height, self._residual, self.borrowed_ago = math.nan, 0.0, math.inf

    def correct(self, altitude: float, may_be_low: bool) -> None:
        if self._heard_ago > _COASTING_TIME:
            self._height, self._climb = math.nan, 0.0
        if math.isnan(self._height):
            self._height, self._last_residual, self._usual_residual = altitude, 0.0, 0.0
        residual, share = altitude - self._height, min(self._fused_ago / _WASH_ONSET, 1.0)
        change = min(abs(residual - self._last_residual), 2 * self._scatter + 0.05)
        self._scatter += 0.05 * (change - self._scatter)
        self._last_residual, self._heard_ago = residual, 0.0
        drop = min(self._usual_residual, 0.0) - residual
        washed = may_be_low and _WASH_GATE + 1.5 * self._scatter < drop < _DEEPEST_WASH
        if washed and self._fused_ago < _LONGEST_WASH:
            self._residual = 0.0
            return
        self._residual = clamp(residual, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
        self._usual_residual += share * (self._residual - self._usual_residual)
        self._height += residual - self._residual
        self._fused_ago = 0.0

    def predict(self, acceleration: float, dt: float) -> None:
        self.notebook.advance(acceleration, 1.0, dt)
        self._heard_ago += dt
        self._fused_ago += dt
        self.borrowed_ago += dt
        if self._heard_ago > _COASTING_TIME:
            return
        pull = _BANDWIDTH * self._residual * dt * (self._fused_ago < _BAROMETER_TIMEOUT)
        self._height += self._climb * dt + 3 * pull
        self._climb += (acceleration - self.bias) * dt + 3 * _BANDWIDTH * pull
        self.bias -= _BANDWIDTH**2 * pull
        self.notebook.note(self._climb, self.bias)
