"""The forces on one vehicle, and its true state."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.config.schema import Config
from mrs_uav.core.geometry import (
    GRAVITY,
    UP,
    ZERO,
    Rotation3,
    Vector3,
    norm,
    rotation_from_quaternion,
    vector,
)
from mrs_uav.core.sensors import Odometry
from mrs_uav.sim.battery import Pack
from mrs_uav.sim.noise import Draws
from mrs_uav.sim.physics import STEP, Physics
from mrs_uav.sim.rotors import Rotors

#: A snag is a stiff cord. This is its frequency with the vehicle's mass [rad/s].
_CORD_FREQUENCY = 30.0
#: And this is its slack [m].
_CORD_SLACK = 0.03
#: While the ground gives no more than this gain of thrust, it is looked for at 10 Hz.
_NO_CUSHION = 1.001
_DOWN = -UP


class Body:
    def __init__(self, config: Config, draws: Draws, physics: Physics) -> None:
        airframe, shape = config.true_airframe, config.true_airframe.shape
        self._airframe, self._physics = airframe, physics
        self.rotors = Rotors(airframe, draws, STEP)
        self.pack = Pack(draws)
        self.mass = airframe.uav_mass + config.simulation.extra_mass
        self.truth = Odometry(0.0, ZERO, ZERO, np.eye(3), ZERO)
        self.specific_force = GRAVITY * UP
        self.on_ground = False
        self.hardest_impact = 0.0  #: m/s into the terrain
        self.fastest_skid = 0.0  #: m/s sideways on meeting it
        self.collided = False  #: with another vehicle, or with an obstacle
        self._drag = shape.drag_coefficient * math.pi * shape.arm_length**2
        self._rotor_drag = airframe.uav_mass * draws.imperfection("rotor_drag")
        self._thrust_loss = draws.imperfection("thrust_loss")
        self._ground_effect = draws.imperfection("ground_effect")
        self._cushion = 1.0
        self._foot = vector(*airframe.feet[0])
        self._anchor: Vector3 | None = None

    @property
    def height(self) -> float:
        """Of its feet above the terrain [m]."""
        return self._physics.ray(self.truth.position, _DOWN) - self._airframe.ground_clearance

    def snag(self, caught: bool) -> None:
        """Ties one foot to where it is now."""
        self._anchor = self.truth.position + self.truth.attitude @ self._foot if caught else None

    def load(
        self,
        pose: list[float],
        twist: list[float],
        rotor_speeds: list[float] | None,
        wind: list[float],
    ) -> list[float]:
        """Force in the world frame and torque in the body frame, at the airspeed u:

        f = T·(1 − k·|u|)·b₃ − c·|u|·u − d·(ω/ω_hover)·(u − (u·b₃)·b₃).
        """
        _, _, _, w, x, y, z = pose
        bx, by, bz = 2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)
        ux, uy, uz = twist[0] - wind[0], twist[1] - wind[1], twist[2] - wind[2]
        airspeed = math.hypot(ux, uy, uz)
        air = self._cushion * max(1 - self._thrust_loss * airspeed, 0.0)
        thrust, *torque = self.rotors.step(rotor_speeds, self.pack.supply, air)
        rotor_drag = self._rotor_drag and self._rotor_drag * self.rotors.pace
        along = thrust + rotor_drag * (ux * bx + uy * by + uz * bz)
        drag = self._drag * airspeed + rotor_drag
        load = [along * bx - drag * ux, along * by - drag * uy, along * bz - drag * uz, *torque]
        if self._anchor is not None:
            load = (load + self._cord(pose, twist, self._anchor)).tolist()
        return load

    def _cord(self, pose: list[float], twist: list[float], anchor: Vector3) -> Vector3:
        attitude = rotation_from_quaternion(pose[4], pose[5], pose[6], pose[3])
        offset = pose[:3] + attitude @ self._foot - anchor
        length = float(np.linalg.norm(offset))
        if length <= _CORD_SLACK:
            return np.zeros(6)
        along = offset / length
        lengthening = along @ (twist[:3] + attitude @ np.cross(twist[3:], self._foot))
        stretch = _CORD_FREQUENCY * (length - _CORD_SLACK) + 0.5 * lengthening
        force = -self.mass * _CORD_FREQUENCY * max(stretch, 0.0) * along
        return np.concatenate((force, np.cross(self._foot, attitude.T @ force)))

    def meet(self, surface_velocity: Vector3) -> None:
        velocity = self.truth.velocity - surface_velocity
        self.hardest_impact = max(self.hardest_impact, norm(velocity))
        self.fastest_skid = max(self.fastest_skid, norm(velocity[:2]))

    def observe(self, stamp: float, pose: list[float], twist: list[float], on_ground: bool) -> None:
        before = self.truth
        position, attitude = _half_a_step_back(pose, twist)
        numbers = np.array(twist + position)
        self.truth = Odometry(stamp, numbers[6:], numbers[:3], attitude, numbers[3:6])
        if stamp > before.stamp:
            (x, y, z), dt = before.velocity.tolist(), stamp - before.stamp
            felt = vector((twist[0] - x) / dt, (twist[1] - y) / dt, (twist[2] - z) / dt + GRAVITY)
            self.specific_force = felt.dot(attitude)
        self.on_ground = on_ground
        if self._ground_effect and (self._cushion > _NO_CUSHION or round(stamp / STEP) % 20 == 0):
            self._cushion = self._ground_gain()

    def _ground_gain(self) -> float:
        """1 / (1 − ρ·(R/4z)²), which holds down to z = R/2."""
        airframe, shape = self._airframe, self._airframe.shape
        rotor_height = self.height + airframe.ground_clearance + shape.body_height / 2
        radii = max(rotor_height / shape.propeller_radius, 0.5)
        return 1 / (1 - self._ground_effect / (4 * radii) ** 2)


def _half_a_step_back(pose: list[float], twist: list[float]) -> tuple[list[float], Rotation3]:
    """MuJoCo moves a body with its new velocity, so its pose is half a step ahead of its twist.

    Sensors that are fed from both would disagree on the time by that much.
    """
    (x, y, z, w, i, j, k), (vx, vy, vz, p, q, r), back = pose, twist, -0.5 * STEP
    p, q, r = 0.5 * back * p, 0.5 * back * q, 0.5 * back * r
    attitude = rotation_from_quaternion(
        i + w * p + j * r - k * q,
        j + w * q + k * p - i * r,
        k + w * r + i * q - j * p,
        w - i * p - j * q - k * r,
    )
    return [x + back * vx, y + back * vy, z + back * vz], attitude
