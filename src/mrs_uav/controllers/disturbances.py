"""The paper's disturbance estimates: a force fixed in the world, one in the body, and mass."""

from __future__ import annotations

import cmath

from mrs_uav.core.geometry import GRAVITY, Pose, Vector3, clamp, vector
from mrs_uav.core.records import Gains

#: Shares of the nominal mass between which its estimate stays.
MASS_IN_FLIGHT = (0.25, 4.0)


class Disturbances:
    """Horizontal forces [N] are complex numbers x + iy, so that turning one is a product.

    A new one learns, as in flight. After `reset` it waits to be told that it may.
    """

    def __init__(self, nominal_mass: float) -> None:
        self.nominal_mass = nominal_mass
        self.reset()
        #: Off near the ground, whose friction is no wind.
        self.learn_forces = True
        self.mass_range = MASS_IN_FLIGHT

    def reset(self) -> None:
        self.mass = self.nominal_mass
        self.world = 0j
        self.body = 0j
        self.learn_forces, self.mass_range = False, (1.0, 1.0)

    def force(self, heading: float) -> Vector3:
        """d_w + H·d_b: the estimated force on the vehicle, in the control frame."""
        total = self.world + self.body * cmath.rect(1.0, heading)
        return vector(total.real, total.imag, 0.0)

    def add(self, world: complex, body: complex, mass: float, heading: float, gains: Gains) -> None:
        """Add increments, both forces given in the control frame."""
        if self.learn_forces:
            self.world = _cut(self.world + world, min(gains.kiwxy_lim, self.mass * GRAVITY))
            self.body = _cut(self.body + body * cmath.rect(1.0, -heading), gains.kibxy_lim)
        low, high = self.mass_range
        difference = clamp(self.mass + mass - self.nominal_mass, -gains.km_lim, gains.km_lim)
        self.mass = self.nominal_mass * clamp(1 + difference / self.nominal_mass, low, high)

    def add_wind(self, acceleration: complex, gains: Gains) -> None:
        """[m/s²], in the control frame."""
        limit = min(gains.kiwxy_lim, self.mass * GRAVITY)
        self.world = _cut(self.world + self.mass * acceleration, limit)

    def scale_mass(self, factor: float) -> None:
        """The forces go with it: weaker motors must be asked for more against the same wind."""
        low, high = self.mass_range
        mass = clamp(self.mass * factor, low * self.nominal_mass, high * self.nominal_mass)
        factor, self.mass = mass / self.mass, mass
        self.world *= factor
        self.body *= factor

    def shift_frame(self, transform: Pose) -> None:
        self.world *= cmath.rect(1.0, transform.heading)


def _cut(force: complex, limit: float) -> complex:
    return force if abs(force) <= limit else force * (limit / abs(force))
