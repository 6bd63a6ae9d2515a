"""Feedback of the measured acceleration, by incremental nonlinear dynamic inversion (INDI)."""

from __future__ import annotations

from typing import NamedTuple

from mrs_uav.controllers.apparent_mass import ApparentMass
from mrs_uav.controllers.gusts import Gusts
from mrs_uav.core.geometry import Rotation3, Vector3, clamp

#: Beyond 60° of tilt the split below magnifies every error.
_LEAST_UPRIGHT = 0.5
#: The mass is smoothed over this long [s] for each m/s² of vibration, within those bounds [s].
_SMOOTHING_PER_VIBRATION = 0.2
_QUICKEST = 0.08
_SLOWEST = 0.2


class Increments(NamedTuple):
    mass_factor: float
    wind: complex  #: [m/s²]


class Indi:
    """Splits the specific force f, less the known drag, into thrust and a horizontal rest:

        f = λ·b₃ + w,    λ = f_z / b₃z.

    The changes of T/λ go to the mass estimate, and those of w to the wind's. w does not depend on
    any command, so no delay can make it ring.
    """

    def __init__(self) -> None:
        self.mass, self.gusts = ApparentMass(), Gusts()

    def update(
        self,
        force: Vector3,
        attitude: Rotation3,
        thrust: float,
        mass: float,
        lag: float,
        bandwidth: float,
        follows_wind: bool,
        dt: float,
    ) -> Increments:
        """`force` [m/s²] is in the control frame. `thrust` [N] takes effect after `lag` [s]."""
        (x, y, z), (bx, by, bz) = force.tolist(), attitude[:, 2].tolist()
        if bz < _LEAST_UPRIGHT:
            follows_wind, lift = False, x * bx + y * by + z * bz
        else:
            lift = z / bz
        wind = self.gusts.update(complex(x - lift * bx, y - lift * by), bandwidth, follows_wind, dt)
        # Near the ground, a touch of the feet must not pass for a change of mass.
        quickest = _QUICKEST if follows_wind else _SLOWEST
        smoothing = clamp(_SMOOTHING_PER_VIBRATION * self.gusts.vibration, quickest, _SLOWEST)
        factor = self.mass.update(mass, thrust, lift, lag, smoothing / bandwidth, dt)
        return Increments(factor, wind)
