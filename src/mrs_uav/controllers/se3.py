"""The agile controller, for a smooth state estimate."""

from __future__ import annotations

import math

from mrs_uav.controllers.base import ControllerContext
from mrs_uav.controllers.force import ForceController
from mrs_uav.controllers.tuning import slowed
from mrs_uav.core.geometry import ZERO, Vector3, vector
from mrs_uav.core.records import Reference, State

#: The integrators see the error this far ahead [s]. Without that lead, the body integrator
#: slowly diverges when the heading turns faster than the position loop responds.
_LEAD = 0.5
_LARGEST_ERROR = 1.0


class Se3Controller(ForceController):
    """c = −k_p∘e_p − k_v∘e_v, with ḋ_w = k_iw·e, ḋ_b = k_ib·Hᵀe and ṁ_e = −k_m·e_z."""

    def __init__(self, context: ControllerContext) -> None:
        super().__init__(context)
        self.keep_heading = context.config.control.se3_orientation == "heading"

    def feedback(self, state: State, reference: Reference, dt: float) -> tuple[Vector3, Vector3]:
        gains, softening = self.context.gains, self.context.softening
        gains = gains if softening == 1 else slowed(gains, softening)
        x, y, z = (state.position - reference.position).tolist()
        vx, vy, vz = (state.velocity - reference.velocity).tolist()
        error, rate = complex(x, y), complex(vx, vy)

        level, up = error + _LEAD * rate, z + _LEAD * vz
        step = dt / max(math.hypot(abs(level), up) / _LARGEST_ERROR, 1.0)
        world, body = gains.kiwxy * level * step, gains.kibxy * level * step
        self.context.disturbances.add(world, body, -gains.km * up * step, state.heading, gains)
        pull = -gains.kpxy * error - gains.kvxy * rate
        return vector(pull.real, pull.imag, -gains.kpz * z - gains.kvz * vz), ZERO
