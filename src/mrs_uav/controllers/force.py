"""What the SE(3) and MPC controllers share: everything but the position feedback."""

from __future__ import annotations

import cmath
import math
from abc import abstractmethod

from mrs_uav.controllers.base import THRUST_LAG, Controller, ControllerContext
from mrs_uav.controllers.so3 import (
    Rates,
    Triple,
    ahead_of_spin,
    body_rate,
    desired_axes,
    dot,
    feedback_rates,
    feedforward_rates,
    yaw_error,
)
from mrs_uav.core.geometry import GRAVITY, Vector3, clamp, vector
from mrs_uav.core.records import Command, Reference, State

#: Share of the error in roll and pitch rate that is fed back, for the phase that delay costs.
_RATE_DAMPING = 0.5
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
        self._planned_now, self._planned_yaw = 0j, 0.0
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
        observer, lead = self.context.disturbances, self.context.response.time
        correction, correction_jerk = self.feedback(state, reference, dt)
        # Forces are per unit of mass from here on.
        most, axes = self._max_thrust / observer.mass, state.attitude.T.tolist()
        (ux, uy, uz), (rx, ry, rz) = observer.unpowered(reference, state.heading)
        x, y, z = (reference.acceleration + correction).tolist()
        force = self._feasible(x - ux, y - uy, z - uz, most)
        x, y, z = (reference.jerk + correction_jerk).tolist()
        jerk = x - rx, y - ry, z - rz

        desired = desired_axes(force, reference.heading, self.keep_heading)
        planned, planned_yaw = self._feedforward(force, jerk, reference, most)
        planned *= cmath.rect(1.0, -yaw_error(axes, desired))
        tilting, yaw = feedback_rates(axes, desired, *self.attitude_gains(), self.keep_heading)
        tilting = ahead_of_spin(tilting, state.body_rate.item(2), lead) + planned
        tilting -= _RATE_DAMPING * self._unasked(state, planned, planned_yaw, dt)
        fastest = math.hypot(reference.heading_rate, _SPARE_YAW_RATE)
        rates = body_rate(tilting, clamp(yaw + planned_yaw, -fastest, fastest))

        bx, by, bz = axes[2]
        thrust = dot(force, axes[2])
        if self.holds_height and bz > _STEEPEST_LIFT:
            thrust = max(thrust, force[2] / bz)
        # Idle motors have no torque to give, however wrongly they point.
        thrust = clamp(thrust, _LEAST_THRUST, most)
        observer.read_motion(state, reference, thrust * complex(bx, by))
        ahead = thrust + THRUST_LAG * lead * dot(jerk, axes[2])
        throttle = clamp(self._curve.throttle(observer.mass * ahead), 0.0, 1.0)
        expected = vector(thrust * bx + ux, thrust * by + uy, thrust * bz + uz)
        return Command(rates, throttle, expected, vector(*desired[2]))

    def _feedforward(self, force: Triple, jerk: Triple, reference: Reference, most: float) -> Rates:
        """Rates take the response time to arrive, so they are those of that far ahead."""
        lead, turning = self.context.response.time, reference.heading_rate
        (x, y, z), (jx, jy, jz), (sx, sy, sz) = force, jerk, reference.snap.tolist()
        later = lx, ly, lz = jx + lead * sx, jy + lead * sy, jz + lead * sz
        half = 0.5 * lead
        ahead = self._feasible(
            x + half * (jx + lx), y + half * (jy + ly), z + half * (jz + lz), most
        )
        heading = reference.heading + lead * turning
        return feedforward_rates(ahead, later, heading, turning, self.keep_heading)

    def _unasked(self, state: State, planned: complex, planned_yaw: float, dt: float) -> complex:
        """The gyro's roll and pitch, less the feed-forward as it has arrived by now [rad/s]."""
        context, (roll, pitch, yaw) = self.context, state.body_rate.tolist()
        share = dt / (context.response.time + dt + 1e-9)
        self._planned_now += share * (planned - self._planned_now)
        self._planned_yaw += share * (planned_yaw - self._planned_yaw)
        unasked = complex(roll, pitch) - self._planned_now
        if context.disturbances.learn_forces:
            context.scheduler.read_unasked(unasked, yaw - self._planned_yaw, dt)
        return unasked

    def _feasible(self, x: float, y: float, z: float, most: float) -> Triple:
        """Upwards, within the tilt limit and the `most` thrust. Height has first call on that."""
        z = min(max(z, _LEAST_THRUST), 0.97 * most)
        room = min(z * math.tan(self.context.constraints.tilt), math.sqrt(most * most - z * z))
        level = math.hypot(x, y) + 1e-9
        return (x * room / level, y * room / level, z) if level > room else (x, y, z)
