"""The robust controller: linear MPC of the control error, for noisy or jumping estimates."""

from __future__ import annotations

from typing import Tuple

import numpy as np

from mrs_uav.config.control import MpcLimits
from mrs_uav.controllers.base import ControllerContext
from mrs_uav.controllers.force import ForceController
from mrs_uav.core.geometry import (
    GRAVITY,
    ZERO,
    Array,
    Pose,
    Vector3,
    clamp,
    norm,
    rotation_z,
    shorten,
)
from mrs_uav.core.records import Command, Reference, State
from mrs_uav.mpc.linear import AxisMpc, Design, PlanarMpc, Regulator

#: On speed, acceleration and jerk.
_Bounds = Tuple[float, float, float]
_STEPS = (0.05, 0.05, 0.1, 0.1, 0.2, 0.2, 0.3, 0.4, 0.5, 0.6)
#: On the errors of position, velocity and acceleration, then on jerk.
_LEVEL = Design(_STEPS, (1.0, 0.15, 0.02, 0.001))
_VERTICAL = Design(_STEPS, (1.0, 0.1, 0.005, 0.0001))
#: Its limit [m/s³].
_VERTICAL_JERK = 30.0
#: The position that the MPC sees leaves its model no faster than this [m/s]. A clean estimate
#: passes unchanged; noise is averaged, and a jump becomes a ramp.
_POSITION_SLEW = 3.0
#: Likewise for the velocity [m/s²].
_VELOCITY_SLEW = 6.0
#: The force's estimate takes up an unexpected acceleration at this rate [1/s].
_FORCE_RATE = 0.8
#: Likewise for the mass [1/s].
_MASS_RATE = 1.5
_FARTHEST = 6.0
#: Of the attitude loop at full bandwidth [1/s].
_TILT_GAIN = 7.0
#: Likewise about the thrust's axis [1/s].
_YAW_GAIN = 3.0


class MpcController(ForceController):
    """Plans the correction c as a triple integrator of jerk, with bounded speed, c and jerk.

    When the tracker has a prediction, the vehicle follows it by feed-forward and the bounds
    apply to the departure from it. Without one they apply to the whole motion, as in the paper.
    """

    def __init__(self, context: ControllerContext) -> None:
        super().__init__(context)
        control = context.config.control
        self.keep_heading = control.mpc_orientation == "heading"
        self.limits: MpcLimits = control.mpc
        self._level = PlanarMpc(_LEVEL, control.solver)
        self._vertical = AxisMpc(_VERTICAL, control.solver)
        self._free_level, self._free_vertical = Regulator(_LEVEL), Regulator(_VERTICAL)
        self._origin = np.zeros((2, len(self._level.times)))
        self._error = np.zeros((3, 3))  #: [position, velocity, c; axis]
        self._expected = self._arrived = ZERO

    def attitude_gains(self) -> tuple[float, float]:
        bandwidth = self.context.bandwidth
        return bandwidth * _TILT_GAIN, bandwidth * _YAW_GAIN

    def activate(self, state: State, reference: Reference) -> None:
        position, velocity = (
            state.position - reference.position,
            state.velocity - reference.velocity,
        )
        self._error = np.array((position, velocity, ZERO))
        self._expected = self._arrived = ZERO

    def update(self, state: State, reference: Reference, dt: float) -> Command:
        command = super().update(state, reference, dt)
        self._expected = command.acceleration - reference.acceleration
        return command

    def feedback(self, state: State, reference: Reference, dt: float) -> tuple[Vector3, Vector3]:
        self._observe(state, reference, dt)
        speed, acceleration = self.limits.speed, self.limits.acceleration
        if reference.prediction is None:
            speed = max(speed - norm(reference.velocity), 0.5 * speed)
            acceleration = max(acceleration - norm(reference.acceleration), 0.5 * acceleration)

        # In a time that passes p times as fast, the nth derivative is 1/pⁿ times as large.
        p = self.context.bandwidth
        error = self._error.copy() if p == 1 else self._error / ((1.0,), (p,), (p * p,))
        error[0] = shorten(error[0], _FARTHEST)
        sideways, upwards = (
            (speed / p, acceleration / p**2, most / p**3)
            for most in (self.limits.jerk, _VERTICAL_JERK)
        )
        jerk = self._planned_jerk(error, sideways, upwards)
        if jerk is None:
            wanted = shorten(-1.5 * shorten(error[0], sideways[0]) - 2.0 * error[1], sideways[1])
            jerk = shorten(8.0 * (wanted - error[2]), sideways[2])
        jerk = p**3 * jerk
        self._error[2] += jerk * dt
        # The rates will take a while to arrive. Asking the attitude loop for c any sooner would
        # add to them, and overshoot the limit.
        lag = self.context.response.time
        self._arrived = self._arrived + dt / (lag + dt + 1e-9) * (self._error[2] - self._arrived)
        return self._arrived, jerk

    def _planned_jerk(self, error: Array, sideways: _Bounds, upwards: _Bounds) -> Vector3 | None:
        """The QPs are solved only when a limit binds. None if one of them fails."""
        level = self._free_level.first_input(error[:, :2], sideways)
        if level is None:
            plan = self._level.solve(error[:, :2].T, self._origin, sideways)
            level = None if plan is None else plan[0, 3]
        vertical = self._free_vertical.first_input(error[:, 2:], upwards)
        if vertical is None:
            plan = self._vertical.solve(error[:, 2], self._origin[0], upwards, upwards)
            vertical = None if plan is None else plan[0, 3:]
        return None if level is None or vertical is None else np.concatenate((level, vertical))

    def _observe(self, state: State, reference: Reference, dt: float) -> None:
        """Update the error, and the disturbances from what surprised its model.

        Unlike an integral of the position error, that cannot wind up after a jump.
        """
        (positions, velocities, _), surprises = self._error.tolist(), []
        errors = (state.position - reference.position).tolist()
        rates = (state.velocity - reference.velocity).tolist()
        farthest, fastest = _POSITION_SLEW * dt, _VELOCITY_SLEW * dt
        for k, expected in enumerate(self._expected.tolist()):
            position, velocity = positions[k] + velocities[k] * dt, velocities[k] + expected * dt
            surprises.append(clamp(rates[k] - velocity, -fastest, fastest))
            positions[k] = position + clamp(errors[k] - position, -farthest, farthest)
            velocities[k] = velocity + surprises[k]
        self._error[:2] = positions, velocities

        disturbances = self.context.disturbances
        x, y, z = (self.context.bandwidth * disturbances.mass * each for each in surprises)
        force = _FORCE_RATE * complex(x, y)
        mass = -_MASS_RATE * z / GRAVITY
        disturbances.add(0.8 * force, 0.2 * force, mass, state.heading, self.context.gains)

    def shift_frame(self, transform: Pose) -> None:
        self._error = self._error @ rotation_z(transform.heading).T
        self._expected = transform.rotate(self._expected)
        self._arrived = transform.rotate(self._arrived)


class EmergencyController(MpcController):
    """The MPC controller with room to stop a fast vehicle."""

    holds_height = True

    def __init__(self, context: ControllerContext) -> None:
        super().__init__(context)
        self.limits = context.config.control.emergency
