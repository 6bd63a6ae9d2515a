"""The battery that feeds the motors."""

from __future__ import annotations

from mrs_uav.sim.noise import Draws

#: A four-cell pack at rest [V].
_EMPTY = 14.0
_FULL = 16.8


def resting_voltage(charge: float) -> float:
    return _EMPTY + (_FULL - _EMPTY) * charge


class Pack:
    """U = U_rest(charge)·(1 − sag·P/P_hover). The thrust curve holds for a full pack at hover."""

    def __init__(self, draws: Draws) -> None:
        self._sag = draws.imperfection("battery_sag")
        self._endurance = draws.imperfection("endurance")
        self.charge = 1.0
        self.voltage = _FULL
        self.supply = 1.0  #: rotor speed over that which the thrust curve promises

    def drain(self, pace: float, armed: bool, dt: float) -> None:
        """Power goes with the cube of `pace`, the rotors' speed over that at hover."""
        power = pace**3 if self._sag else float(armed)
        self.charge = max(self.charge - power * dt / self._endurance, 0.0)
        self.voltage = resting_voltage(self.charge) * (1 - self._sag * power)
        if self._sag:
            self.supply = self.voltage / (_FULL * (1 - self._sag))
