"""The forces on one vehicle, and its true state."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.config.schema import Config
from mrs_uav.core.geometry import GRAVITY, UP, ZERO, Vector3, rotation_from_quaternion, vector
from mrs_uav.core.sensors import Odometry
from mrs_uav.sim.physics import STEP
from mrs_uav.sim.rotors import Rotors

#: A snag is a stiff cord: its frequency [rad/s] with the vehicle's mass, and its slack [m].
_CORD_FREQUENCY, _CORD_SLACK = 30.0, 0.03


class Body:
    def __init__(self, config: Config) -> None:
        airframe, shape = config.airframe, config.airframe.shape
        self.rotors = Rotors(airframe, STEP)
        self.mass = airframe.uav_mass + config.simulation.extra_mass
        self.truth = Odometry(0.0, ZERO, ZERO, np.eye(3), ZERO)
        self.specific_force = GRAVITY * UP
        self.on_ground = False
        self.hardest_impact = 0.0  #: m/s into the terrain
        self.collided = False  #: with another vehicle
        self._drag = shape.drag_coefficient * math.pi * shape.arm_length**2
        self._foot = vector(*config.airframe.feet[0])
        self._anchor: Vector3 | None = None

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
        """Force in the world frame and torque in the body frame: thrust, and drag −c·|v|·v."""
        thrust, roll, pitch, yaw = self.rotors.step(rotor_speeds)
        _, _, _, w, x, y, z = pose
        ux, uy, uz = twist[0] - wind[0], twist[1] - wind[1], twist[2] - wind[2]
        drag = self._drag * math.hypot(ux, uy, uz)
        load = [
            thrust * 2 * (x * z + w * y) - drag * ux,
            thrust * 2 * (y * z - w * x) - drag * uy,
            thrust * (1 - 2 * (x * x + y * y)) - drag * uz,
            roll,
            pitch,
            yaw,
        ]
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

    def observe(self, stamp: float, pose: list[float], twist: list[float], on_ground: bool) -> None:
        before = self.truth
        attitude = rotation_from_quaternion(pose[4], pose[5], pose[6], pose[3])
        numbers = np.array(twist + pose[:3])
        self.truth = Odometry(stamp, numbers[6:], numbers[:3], attitude, numbers[3:6])
        if stamp > before.stamp:
            (x, y, z), dt = before.velocity.tolist(), stamp - before.stamp
            felt = vector((twist[0] - x) / dt, (twist[1] - y) / dt, (twist[2] - z) / dt + GRAVITY)
            self.specific_force = felt.dot(attitude)
        if on_ground and not self.on_ground:
            self.hardest_impact = max(self.hardest_impact, float(np.linalg.norm(before.velocity)))
        self.on_ground = on_ground
