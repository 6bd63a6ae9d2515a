"""Simulated sensors: each measures the truth its own way, then delivers it late or not at all."""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from collections import deque
from typing import Any, Iterator, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from mrs_uav.config.simulation import SensorModel
from mrs_uav.core.geodesy import Geodesy
from mrs_uav.core.geometry import (
    UP,
    ZERO,
    Array,
    Pose,
    Rotation3,
    Vector3,
    rotation_from_quaternion,
    rotation_z,
)
from mrs_uav.core.sensors import Altitude, Fix, Flow, Imu, Odometry, Range, Scan
from mrs_uav.sim.body import Body
from mrs_uav.sim.noise import Noise, Wander
from mrs_uav.sim.physics import Physics

PERIOD = 0.01
#: Height [m] of the ground plane above the sea, and of the sea above the ellipsoid.
FIELD_ALTITUDE, _GEOID = 488.0, 47.3
_DRIFT_TIME, _DRIFT_PERIOD = 120.0, 0.1
_DROPOUT = 0.2
_BEAMS = 72
_GYRO_NOISE, _ACCELEROMETER_NOISE = 0.005, 0.1
_turn = functools.lru_cache(maxsize=None)(rotation_z)


class Surroundings(NamedTuple):
    body: Body
    physics: Physics
    geodesy: Geodesy


class Sensor(ABC):
    def __init__(self, model: SensorModel, noise: Noise, around: Surroundings) -> None:
        self.model, self._noise, self._around = model, noise, around
        self.origin = Pose(*model.origin)
        self.offset = ZERO  #: a fault: added to the measured position
        self.frozen: Odometry | None = None  #: a fault: the truth that it goes on measuring
        self.silent_until = 0.0
        self._wander = Wander(noise, _DRIFT_TIME)
        self._drift, self._drifted_at = ZERO, 0.0
        self._phase = 1.0
        self._in_transit: deque[tuple[float, Any]] = deque()

    @abstractmethod
    def measure(self, truth: Odometry) -> Any:
        """The record, or None if there is nothing to see."""

    def adjust(self, **changes: float) -> None:
        self.model = self.model.model_copy(update=changes)

    def poll(self, now: float) -> Any:
        """The record that arrives now, or None."""
        model, queue = self.model, self._in_transit
        self._phase += model.rate * PERIOD
        if self._phase >= 1 - 1e-9:
            self._phase = 1.0 if self._phase > 2 else self._phase - 1
            if model.drift and now - self._drifted_at >= _DRIFT_PERIOD:
                self._drift = model.drift * self._wander.advance(now - self._drifted_at)
                self._drifted_at = now
            if model.dropouts and self._noise.generator.random() < model.dropouts / 60 / model.rate:
                self.silent_until = max(self.silent_until, now + _DROPOUT)
            if now >= self.silent_until:
                truth = self.frozen._replace(stamp=now) if self.frozen else self._around.body.truth
                queue.append((now + model.delay - 1e-9, self.measure(truth)))
        record = None
        while queue and queue[0][0] <= now:
            record = queue.popleft()[1]
        return record

    def _error(self) -> Vector3:
        return self.offset + self._drift + self.model.noise * self._noise.normal3()

    def _attitude(self, truth: Odometry) -> Rotation3:
        return _turn(self.origin.heading).dot(truth.attitude)

    def _ground_distance(self, truth: Odometry) -> float:
        distance = self._around.physics.ray(truth.position, -truth.attitude[:, 2])
        return distance if distance <= self.model.reach else math.nan


class ImuSensor(Sensor):
    def __init__(self, model: SensorModel, noise: Noise, around: Surroundings) -> None:
        super().__init__(model, noise, around)
        self._errors = self._draw_errors()

    def _draw_errors(self) -> Iterator[tuple[Array, ...]]:
        """In blocks, because this sensor runs at every step."""
        while True:
            rates, forces, angles = self._noise.block(3)
            wobbles = Rotation.from_rotvec(self.model.angle_noise * angles).as_matrix()
            yield from zip(wobbles, _GYRO_NOISE * rates, _ACCELEROMETER_NOISE * forces)

    def measure(self, truth: Odometry) -> Imu:
        wobble, rate_error, force_error = next(self._errors)
        force = self._around.body.specific_force + force_error
        attitude = self._attitude(truth).dot(wobble)
        return Imu(truth.stamp, attitude, truth.body_rate + rate_error, force)


class OdometrySensor(Sensor):
    def measure(self, truth: Odometry) -> Odometry:
        position = self.origin.move(truth.position + self._error())
        noisy = truth.velocity + self.model.velocity_noise * self._noise.normal3()
        noisy[2] += self.model.climb_bias
        attitude = self._attitude(truth)
        if self.model.angle_noise:
            x, y, z = self._noise.normal3().tolist()
            attitude = attitude.dot(rotation_from_quaternion(x, y, z, 2 / self.model.angle_noise))
        return Odometry(truth.stamp, position, self.origin.rotate(noisy), attitude, truth.body_rate)


class FixSensor(Sensor):
    def measure(self, truth: Odometry) -> Fix:
        x, y, z = (truth.position + self._error() + self.origin[:3]).tolist()
        return Fix(truth.stamp, *self._around.geodesy.to_degrees(x, y), z + FIELD_ALTITUDE + _GEOID)


class RangeSensor(Sensor):
    def measure(self, truth: Odometry) -> Range:
        distance = max(self._ground_distance(truth) + self._error().item(2), 0.0)
        return Range(truth.stamp, distance - distance % 0.01)


class FlowSensor(Sensor):
    def measure(self, truth: Odometry) -> Flow | None:
        if math.isnan(self._ground_distance(truth)):
            return None
        error = self._drift + self.model.velocity_noise * self._noise.normal3()
        return Flow(truth.stamp, truth.velocity @ truth.attitude + error)


class Barometer(Sensor):
    def measure(self, truth: Odometry) -> Altitude:
        altitude = FIELD_ALTITUDE + float(truth.position @ UP)
        return Altitude(
            truth.stamp, altitude + self._error().item(2), altitude + self._drift.item(2)
        )


class Lidar(Sensor):
    """Its plane is kept level, so that it does not see the ground when the vehicle tilts."""

    def measure(self, truth: Odometry) -> Scan:
        step, nose = math.tau / _BEAMS, math.atan2(truth.attitude[1, 0], truth.attitude[0, 0])
        beams = [rotation_z(nose + k * step)[:, 0] for k in range(_BEAMS)]
        distances = np.array([self._around.physics.ray(truth.position, beam) for beam in beams])
        distances += self.model.noise * self._noise.generator.standard_normal(_BEAMS)
        return Scan(
            truth.stamp, 0.0, step, np.where(distances < self.model.reach, distances, np.inf)
        )


BY_SOURCE_TYPE: dict[str, type[Sensor]] = {
    "gnss": FixSensor,
    "rtk": FixSensor,
    "odometry": OdometrySensor,
    "flow": FlowSensor,
    "range": RangeSensor,
}
