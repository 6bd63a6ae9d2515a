"""A 3D lidar whose pattern of rays never repeats, like a Livox Mid-360's."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mrs_uav.config.simulation import SensorModel
from mrs_uav.core.geometry import Array, rotation_from_degrees
from mrs_uav.core.sensors import Cloud, Odometry
from mrs_uav.sim.physics import PERIOD
from mrs_uav.sim.sensors import Sensor, Surroundings

FRAME = "livox_frame"
#: Steps of the R2 sequence, which covers a square evenly however many points are taken.
_STEPS = 1.324717957244746 ** -np.array([1.0, 2.0])


class Lidar3d(Sensor):
    """It casts a share of its rays at every step, each from where it then is.

    As with the real one, a ray with no return gives the point (0, 0, 0).
    """

    def __init__(self, name: str, model: SensorModel, around: Surroundings) -> None:
        super().__init__(name, model, around)
        self.mounting = rotation_from_degrees(*model.rotation)
        self._pattern = np.outer(np.arange(max(round(model.rays * PERIOD), 1)), _STEPS)
        self._parts: list[tuple[float, Array]] = []

    def poll(self, now: float) -> Any:
        if now < self.silent_until:
            self._parts.clear()
        else:
            self._parts.append((now, self._cast(self._mounted(self._motion()))))
        return super().poll(now)

    def _cast(self, truth: Odometry) -> Array:
        model, chance, view = self.model, self._noise.generator, self.model.view
        across, up = ((self._pattern + chance.random(2)) % 1).astype(np.float32).T
        low, high = math.sin(math.radians(view.lowest)), math.sin(math.radians(view.highest))
        azimuth, z = math.radians(view.width) * (across - 0.5), low + (high - low) * up
        level = np.sqrt(1 - z * z)
        rays = np.column_stack((level * np.cos(azimuth), level * np.sin(azimuth), z))
        ranges = self._around.physics.rays(truth.position, rays @ truth.attitude.T, model.reach)
        returns = (ranges > self._least) & (chance.random(len(rays)) >= model.lost)
        ranges += model.noise * chance.standard_normal(len(rays))
        return (rays * (ranges * returns)[:, None]).astype(np.float32)

    def measure(self, truth: Odometry) -> Cloud | None:
        parts, self._parts = self._parts, []
        if not parts:
            return None
        stamps, points = zip(*parts)
        times = np.repeat(np.subtract(stamps, stamps[0]), len(self._pattern))
        return Cloud(stamps[0], np.vstack(points), FRAME, times)
