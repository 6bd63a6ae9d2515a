"""The rotors' layout and dynamics."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.config.airframe import Airframe
from mrs_uav.core.geometry import Array


def layout(airframe: Airframe) -> list[tuple[float, float, int]]:
    """x, y [m] and spin (+1 anticlockwise from above) of each rotor of an X frame."""
    count, arm = airframe.motor_params.n_motors, airframe.shape.arm_length
    angles = [math.tau * (k + 0.5) / count for k in range(count)]
    return [(arm * math.cos(a), arm * math.sin(a), (-1) ** (k + 1)) for k, a in enumerate(angles)]


def allocation(airframe: Airframe) -> Array:
    """Takes the rotors' thrusts [N] to the total thrust and the three body torques [N·m]."""
    moment = airframe.shape.yaw_moment
    return np.array([(1.0, y, -x, -spin * moment) for x, y, spin in layout(airframe)]).T


class Rotors:
    """Each speed lags behind its command, and thrust goes with its square.

    Speeds are in √N, so that the thrust curve gives them directly.
    """

    def __init__(self, airframe: Airframe, dt: float) -> None:
        self._columns = allocation(airframe).T.tolist()
        self._follow = 1 - math.exp(-dt / airframe.shape.motor_time_constant)
        self.speeds = [0.0] * len(self._columns)
        self.efficiency = 1.0

    def step(self, wanted: list[float] | None) -> tuple[float, float, float, float]:
        """Thrust and torques in the body frame. Without wanted speeds the rotors run down."""
        speeds, wanted = self.speeds, wanted or [0.0] * len(self.speeds)
        thrust = roll = pitch = yaw = 0.0
        for k, (_, about_x, about_y, about_z) in enumerate(self._columns):
            speeds[k] = speed = speeds[k] + self._follow * (wanted[k] - speeds[k])
            force = self.efficiency * speed * speed
            thrust += force
            roll += about_x * force
            pitch += about_y * force
            yaw += about_z * force
        return thrust, roll, pitch, yaw
