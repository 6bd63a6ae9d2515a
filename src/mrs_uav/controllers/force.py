"""What the SE(3) and MPC controllers share: everything but the position feedback."""

from __future__ import annotations

import math
from abc import abstractmethod

from mrs_uav.controllers.base import Controller, ControllerContext
from mrs_uav.controllers.so3 import desired_attitude, feedback_rates, feedforward_rates
from mrs_uav.core.geometry import GRAVITY, UP, Vector3, clamp, vector
from mrs_uav.core.records import Command, Reference, State

_LIFT = GRAVITY * UP
#: As a share of the weight.
_LEAST_THRUST = 0.3


class ForceController(Controller):
    """f_d = m_e·(r̈_d + c + g·e₃ − a_drag) − d_w − d_b, where a subclass supplies c."""

    def __init__(self, context: ControllerContext) -> None:
        super().__init__(context)
        self.keep_heading = True
        self._curve = context.config.airframe.motor_params
        self._max_thrust = self._curve.force(context.config.control.max_throttle)

    @abstractmethod
    def feedback(self, state: State, reference: Reference, dt: float) -> tuple[Vector3, Vector3]:
        """The corrective acceleration c [m/s²], and the jerk [m/s³] to feed forward with it."""

    def attitude_gains(self) -> tuple[float, float]:
        """k_R [1/s] in roll and pitch, and in yaw."""
        return self.context.gains.kqrp, self.context.gains.kqy

    def update(self, state: State, reference: Reference, dt: float) -> Command:
        context, lead = self.context, self.context.config.airframe.response_time
        correction, correction_jerk = self.feedback(state, reference, dt)
        mass = context.disturbances.mass
        drag = context.drag.acceleration(reference.velocity)
        drag_soon = context.drag.acceleration(reference.velocity + 0.01 * reference.acceleration)
        external = context.disturbances.force(state.heading) + mass * drag
        force = self._feasible(mass * (reference.acceleration + correction + _LIFT) - external)

        # Rates take `lead` seconds to arrive, so they are fed forward from that far ahead.
        jerk = reference.jerk + correction_jerk - 100.0 * (drag_soon - drag)
        ahead = self._feasible(force + (mass * lead) * (jerk + (0.5 * lead) * reference.snap))
        desired = desired_attitude(force, reference.heading, self.keep_heading)
        rates = feedback_rates(state.attitude, desired, *self.attitude_gains(), self.keep_heading)
        rates += feedforward_rates(
            ahead,
            mass * (jerk + lead * reference.snap),
            reference.heading + lead * reference.heading_rate,
            reference.heading_rate,
            self.keep_heading,
        )

        axis = state.attitude[:, 2]
        # Idle motors have no torque to give, however wrongly they point.
        thrust = clamp(float(force @ axis), _LEAST_THRUST * GRAVITY * mass, self._max_thrust)
        thrust_ahead = thrust + 0.7 * mass * lead * float(jerk @ axis)
        propulsion = (thrust / mass) * axis
        if context.disturbances.learn_forces and context.config.control.learn_drag:
            context.drag.observe(state.stamp, state.velocity, reference.velocity, propulsion)
        unbiased = propulsion + external / mass - _LIFT
        throttle = clamp(self._curve.throttle(thrust_ahead), 0.0, 1.0)
        return Command(rates, throttle, unbiased, desired[:, 2])

    def _feasible(self, force: Vector3) -> Vector3:
        """Upwards, within the tilt limit and the motors' reach. Height has first call on them."""
        x, y, z = force.tolist()
        z = clamp(
            z, _LEAST_THRUST * GRAVITY * self.context.disturbances.mass, 0.97 * self._max_thrust
        )
        room = min(
            z * math.tan(self.context.constraints.tilt), (self._max_thrust**2 - z * z) ** 0.5
        )
        scale = min(room / (math.hypot(x, y) + 1e-9), 1.0)
        return vector(x * scale, y * scale, z)
