"""The agile controller, for a smooth state estimate."""

from __future__ import annotations

from mrs_uav.controllers.base import ControllerContext
from mrs_uav.controllers.force import ForceController
from mrs_uav.core.geometry import ZERO, Vector3, shorten, vector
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
        gains = self.context.gains
        position_error = state.position - reference.position
        velocity_error = state.velocity - reference.velocity

        x, y, z = shorten(position_error + _LEAD * velocity_error, _LARGEST_ERROR).tolist()
        level = complex(x, y) * dt
        self.context.disturbances.add(
            gains.kiwxy * level, gains.kibxy * level, -gains.km * z * dt, state.heading, gains
        )
        stiffness = vector(gains.kpxy, gains.kpxy, gains.kpz)
        damping = vector(gains.kvxy, gains.kvxy, gains.kvz)
        return -stiffness * position_error - damping * velocity_error, ZERO
