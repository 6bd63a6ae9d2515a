"""What the SE(3) and MPC controllers share: everything but the position feedback."""

from __future__ import annotations

import math
from abc import abstractmethod

from mrs_uav.controllers.base import THRUST_LAG, Controller, ControllerContext
from mrs_uav.controllers.so3 import (
    ahead_of_spin,
    desired_attitude,
    feedback_rates,
    feedforward_rates,
    yaw_error,
)
from mrs_uav.core.geometry import GRAVITY, UP, ZERO, Vector3, clamp, turned, vector
from mrs_uav.core.records import Command, Reference, State

_LIFT = GRAVITY * UP
#: Share of the error in roll and pitch rate that is fed back, for the phase that delay costs.
_RATE_DAMPING = vector(0.5, 0.5, 0.0)
#: Keeping the heading at a steep tilt asks for a spin that the weak yaw torque could not stop in
#: time. So the yaw rate stays within the root sum of squares of the heading's and this [rad/s].
_SPARE_YAW_RATE = 2.0
_LEAST_THRUST = 0.3 * GRAVITY
_STEEPEST_LIFT = math.cos(math.radians(70))


class ForceController(Controller):
    """f_d = m_e·(r̈_d + c + g·e₃ − a_drag) − d_w − d_b, where a subclass supplies c."""

    #: While the thrust axis swings to a new direction, it keeps the vertical force in full.
    holds_height = False

    def __init__(self, context: ControllerContext) -> None:
        super().__init__(context)
        self.keep_heading = True
        self._planned_now = ZERO
        self._curve = context.config.airframe.motor_params
        self._max_thrust = self._curve.force(context.config.control.max_throttle)

    @abstractmethod
    def feedback(self, state: State, reference: Reference, dt: float) -> tuple[Vector3, Vector3]:
        """The corrective acceleration c [m/s²], and the jerk [m/s³] to feed forward with it."""

    def attitude_gains(self) -> tuple[float, float]:
        """k_R [1/s] in roll and pitch, and in yaw."""
        gains, softening = self.context.gains, self.context.softening
        return softening * gains.kqrp, softening * gains.kqy

    def update(self, state: State, reference: Reference, dt: float) -> Command:
        context, lead = self.context, self.context.response.time
        correction, correction_jerk = self.feedback(state, reference, dt)
        mass = context.disturbances.mass
        drag = context.drag.acceleration(reference.velocity)
        unpowered = context.disturbances.force(state.heading) / mass + drag - _LIFT
        # Forces are per unit of mass from here on.
        force = self._feasible(reference.acceleration + correction - unpowered)

        # Rates take `lead` seconds to arrive, so they are fed forward from that far ahead.
        drag_jerk = context.drag.jerk(reference.velocity, reference.acceleration)
        gust = context.indi.gusts.rate
        jerk = reference.jerk + correction_jerk - drag_jerk - vector(gust.real, gust.imag, 0.0)
        jerk_ahead = jerk + lead * reference.snap
        ahead = self._feasible(force + (0.5 * lead) * (jerk + jerk_ahead))
        desired = desired_attitude(force, reference.heading, self.keep_heading)
        rates = feedback_rates(state.attitude, desired, *self.attitude_gains(), self.keep_heading)
        rates = ahead_of_spin(rates, state.body_rate.item(2), lead)
        planned = feedforward_rates(
            ahead,
            jerk_ahead,
            reference.heading + lead * reference.heading_rate,
            reference.heading_rate,
            self.keep_heading,
        )
        planned = turned(planned, -yaw_error(state.attitude, desired))
        self._planned_now = self._planned_now + dt / (lead + dt + 1e-9) * (
            planned - self._planned_now
        )
        unasked = state.body_rate - self._planned_now
        rates += planned - _RATE_DAMPING * unasked
        if context.disturbances.learn_forces and context.config.control.learn_response:
            context.ringing.update(unasked, dt)
        fastest = math.hypot(reference.heading_rate, _SPARE_YAW_RATE)
        rates[2] = clamp(rates.item(2), -fastest, fastest)

        axis = state.attitude[:, 2]
        thrust = float(force.dot(axis))
        if self.holds_height and axis[2] > _STEEPEST_LIFT:
            thrust = max(thrust, force.item(2) / axis.item(2))
        # Idle motors have no torque to give, however wrongly they point.
        thrust = clamp(thrust, _LEAST_THRUST, self._max_thrust / mass)
        thrust_ahead = thrust + THRUST_LAG * lead * float(jerk.dot(axis))
        propulsion = thrust * axis
        if context.disturbances.learn_forces and context.config.control.learn_drag:
            context.drag.observe(state.stamp, state.velocity, reference.velocity, propulsion)
        throttle = clamp(self._curve.throttle(mass * thrust_ahead), 0.0, 1.0)
        return Command(rates, throttle, propulsion + unpowered, desired[:, 2])

    def _feasible(self, force: Vector3) -> Vector3:
        """Upwards, within the tilt limit and the motors' reach. Height has first call on them."""
        x, y, wanted = force.tolist()
        most = self._max_thrust / self.context.disturbances.mass
        z = min(max(wanted, _LEAST_THRUST), 0.97 * most)
        room = min(z * math.tan(self.context.constraints.tilt), math.sqrt(most * most - z * z))
        level = math.hypot(x, y) + 1e-9
        if level > room:
            return vector(x * room / level, y * room / level, z)
        return force if z == wanted else vector(x, y, z)
