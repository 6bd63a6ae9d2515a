"""What a falling battery costs in thrust."""

from __future__ import annotations

import math

from mrs_uav.config.airframe import Voltage

#: Over this time [s] the sag of a short load averages out. That belongs to the thrust curve.
_SMOOTHING = 5.0
#: A voltage under this share of the reference is of another pack, or of a broken sensor.
_LOWEST = 0.75
#: So is one over this share.
_HIGHEST = 1.2


class VoltageSag:
    """At the voltage U a throttle gives (U/U₀)^κ of the thrust that its curve promises."""

    def __init__(self, model: Voltage | None) -> None:
        self._model = model
        self._share = math.nan

    @property
    def factor(self) -> float:
        """(U₀/U)^κ: the vehicle seems this much heavier."""
        if self._model is None or math.isnan(self._share):
            return 1.0
        return float(self._share**-self._model.exponent)

    def update(self, voltage: float, dt: float) -> None:
        """[V]; NaN while it is unknown."""
        share = voltage / self._model.reference if self._model else math.nan
        if _LOWEST < share < _HIGHEST:
            known = share if math.isnan(self._share) else self._share
            self._share = known + dt / (_SMOOTHING + dt) * (share - known)
