"""Simulated sensors: each measures the truth its own way, then delivers it late or not at all."""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from collections import deque
from typing import Any, Callable, Iterator, NamedTuple, Sequence

import numpy as np

from mrs_uav.config.simulation import Block, SensorModel
from mrs_uav.core.geodesy import Geodesy
from mrs_uav.core.geometry import (
    UP,
    ZERO,
    Array,
    Pose,
    Rotation3,
    Vector3,
    heading_of,
    rotation_from_degrees,
    rotation_from_quaternion,
    rotation_z,
    vector,
)
from mrs_uav.core.sensors import Altitude, Fix, Flow, Imu, Odometry, Range, Scan
from mrs_uav.sim.ahrs import Ahrs
from mrs_uav.sim.body import Body
from mrs_uav.sim.deception import Deception
from mrs_uav.sim.noise import Draws, Wander
from mrs_uav.sim.physics import PERIOD, Physics

#: Of the ground plane above the sea [m].
FIELD_ALTITUDE = 488.0
#: Of the sea above the ellipsoid [m].
GEOID = 47.3
#: Correlation time of a sensor's drift [s].
_DRIFT_TIME = 120.0
#: The drift is stepped this often [s].
_DRIFT_PERIOD = 0.1
_DROPOUT = 0.2
_BEAMS = 72
#: Standard deviation of one sample [rad/s].
_GYRO_NOISE = 0.005
#: Likewise [m/s²].
_ACCELEROMETER_NOISE = 0.1
#: The wash on the barometer falls by a factor of e for each such height [m].
_WASH_HEIGHT = 0.15
#: The airflow's error on the barometer lasts this long [s], as in the Quiver logs.
_TURBULENCE_TIME = 2.0
#: Of a normal error g, this share of g² − 1 is added: those logs' spikes reach 5σ, all upwards.
_SKEW = 0.35
_turn = functools.lru_cache(maxsize=None)(rotation_z)


class Surroundings(NamedTuple):
    body: Body
    ahrs: Ahrs
    physics: Physics
    geodesy: Geodesy
    draws: Draws
    markers: Sequence[Block] = ()


class Sensor(ABC):
    def __init__(self, name: str, model: SensorModel, around: Surroundings) -> None:
        self.model, self._noise, self._around = model, around.draws.noise(name), around
        self.origin = Pose(*model.origin)
        #: The motion of the body, as this sensor would have it without errors of its own.
        self.sees: Callable[[], Odometry] = lambda: around.body.truth
        self.deception = Deception()
        self.mounting: Rotation3 | None = None  #: from the sensor to the body, if it is turned
        self.silent_until = 0.0
        self._arm = np.array(model.position) if any(model.position) else None
        self._stamp_lag = around.draws.within(model.stamp_lag, f"{name}/stamp_lag")
        self._least = around.draws.within(model.least_range, f"{name}/least_range")
        self._wander = Wander(self._noise, _DRIFT_TIME)
        self._height_drift = around.draws.within(model.height_drift, f"{name}/height_drift")
        self._drift, self._drifted_at = ZERO, 0.0
        self._phase = 1.0
        self._in_transit: deque[tuple[float, Any]] = deque()

    @abstractmethod
    def measure(self, truth: Odometry) -> Any:
        """The record for this motion of the sensor itself, or None if there is nothing to see."""

    def adjust(self, **changes: float) -> None:
        self.model = self.model.model_copy(update=changes)

    def poll(self, now: float) -> Any:
        """The record that arrives now, or None."""
        model, queue = self.model, self._in_transit
        self._phase += model.rate * PERIOD
        if self._phase >= 1 - 1e-9:
            self._phase = 1.0 if self._phase > 2 else self._phase - 1
            sizes = model.drift, model.drift, max(model.drift, self._height_drift)
            if sizes[2] and now - self._drifted_at >= _DRIFT_PERIOD:
                self._drift = np.multiply(sizes, self._wander.advance(now - self._drifted_at))
                self._drifted_at = now
            if model.dropouts and self._noise.generator.random() < model.dropouts / 60 / model.rate:
                self.silent_until = max(self.silent_until, now + _DROPOUT)
            if now >= self.silent_until:
                queue.append(self._sample(now))
        record = None
        while queue and queue[0][0] <= now:
            record = queue.popleft()[1]
        return record

    def _sample(self, now: float) -> tuple[float, Any]:
        """When it arrives, and the record."""
        record = self.measure(self._mounted(self._motion()))
        # Whole periods, so that a stamp is never later than the arrival.
        lag = PERIOD * round(self._stamp_lag / PERIOD)
        if lag and record:
            record = record._replace(stamp=record.stamp + lag)
        return now + lag + self.model.delay - 1e-9, record

    def _motion(self) -> Odometry:
        return self.deception.distort(self.sees())

    def _mounted(self, body: Odometry) -> Odometry:
        stamp, position, velocity, attitude, rates = body
        if self._arm is None and self.mounting is None:
            return body
        if self._arm is not None:
            position = position + attitude @ self._arm
            velocity = velocity + attitude @ np.cross(rates, self._arm)
        if self.mounting is not None:
            attitude, rates = attitude @ self.mounting, rates @ self.mounting
        return Odometry(stamp, position, velocity, attitude, rates)

    def _error(self) -> Vector3:
        return self._noisy(self.deception.offset + self._drift, self.model.noise)

    def _noisy(self, value: Vector3, deviation: float) -> Vector3:
        (x, y, z), (a, b, c) = value.tolist(), self._noise.normal3()
        return vector(x + deviation * a, y + deviation * b, z + deviation * c)

    def _attitude(self, truth: Odometry) -> Rotation3:
        heading = self.origin.heading
        return _turn(heading).dot(truth.attitude) if heading else truth.attitude

    def _ground_distance(self, truth: Odometry) -> float:
        distance = self._around.physics.ray(truth.position, -truth.attitude[:, 2])
        return distance if distance <= self.model.reach else math.nan


class GroundSensor(Sensor):
    """It looks at the ground from where it really is, whatever its error has grown to."""

    def _motion(self) -> Odometry:
        position = (self.deception.frozen or self.sees()).position
        return super()._motion()._replace(position=position)


class ImuSensor(Sensor):
    def __init__(self, name: str, model: SensorModel, around: Surroundings) -> None:
        super().__init__(name, model, around)
        self.sees = lambda: around.ahrs.motion
        self._errors = self._draw_errors()

    def _draw_errors(self) -> Iterator[tuple[Array, ...]]:
        """In blocks, because this sensor runs at every step."""
        while True:
            rates, forces, angles = self._noise.block(3)
            wobbles = _rotations(self.model.angle_noise * angles)
            yield from zip(wobbles, _GYRO_NOISE * rates, _ACCELEROMETER_NOISE * forces)

    def measure(self, truth: Odometry) -> Imu:
        wobble, rate_error, force_error = next(self._errors)
        force = self._around.ahrs.specific_force + force_error
        if self.mounting is not None:
            force = force @ self.mounting
        attitude = self._attitude(truth).dot(wobble)
        return Imu(truth.stamp, attitude, truth.body_rate + rate_error, force)


def _rotations(vectors: Array) -> Array:
    """The matrices of small rotation vectors, by Cayley's (I − K/2)⁻¹·(I + K/2)."""
    half = np.cross(np.eye(3), vectors[:, None] / 2)
    return np.linalg.solve(np.eye(3) - half, np.eye(3) + half)


class OdometrySensor(Sensor):
    def measure(self, truth: Odometry) -> Odometry:
        position = self.origin.move(truth.position + self._error())
        noisy = self._noisy(truth.velocity, self.model.velocity_noise)
        noisy[2] += self.model.climb_bias
        velocity, attitude = self.origin.rotate(noisy), self._attitude(truth)
        if self.model.angle_noise:
            x, y, z = self._noise.normal3()
            attitude = attitude.dot(rotation_from_quaternion(x, y, z, 2 / self.model.angle_noise))
        if any(self.model.frame_tilt):
            tilt = rotation_from_degrees(*self.model.frame_tilt)
            position, velocity, attitude = tilt @ position, tilt @ velocity, tilt @ attitude
        if self.model.world_twist:
            velocity = attitude @ velocity  # as its reader will turn it, taking it for the body's
        return Odometry(truth.stamp, position, velocity, attitude, truth.body_rate)


class FixSensor(Sensor):
    def measure(self, truth: Odometry) -> Fix:
        place = truth.position + self._error() + self.origin[:3]
        return fix_at(truth.stamp, place, self._around.geodesy)


def fix_at(stamp: float, position: Vector3, geodesy: Geodesy) -> Fix:
    x, y, z = position.tolist()
    return Fix(stamp, *geodesy.to_degrees(x, y), z + FIELD_ALTITUDE + GEOID)


class RangeSensor(GroundSensor):
    def measure(self, truth: Odometry) -> Range:
        error, chance = self._error().item(2), self._noise.generator
        distance = self._ground_distance(truth) + error + self.deception.climb(truth.stamp)
        if self.model.outliers and chance.random() < self.model.outliers:
            distance = chance.uniform(0.0, self.model.reach)
        distance = max(distance, 0.0)
        return Range(
            truth.stamp, math.nan if distance < self._least else distance - distance % 0.01
        )


class FlowSensor(GroundSensor):
    def measure(self, truth: Odometry) -> Flow | None:
        if math.isnan(self._ground_distance(truth)):
            return None
        error = self._noisy(self._drift, self.model.velocity_noise)
        return Flow(truth.stamp, truth.velocity @ truth.attitude + error)


class Barometer(Sensor):
    def __init__(self, name: str, model: SensorModel, around: Surroundings) -> None:
        super().__init__(name, model, around)
        self._wash = around.draws.imperfection("barometer_wash")
        self._turbulence = around.draws.imperfection("barometer_turbulence")
        self._airflow = Wander(around.draws.noise("barometer_turbulence"), _TURBULENCE_TIME)

    def measure(self, truth: Odometry) -> Altitude:
        altitude, body = FIELD_ALTITUDE + float(truth.position @ UP), self._around.body
        error = self._error().item(2)
        if self._wash:
            # The rotors pile up air under the vehicle, with a pressure that follows their thrust.
            nearness = math.exp(-max(body.height, 0.0) / _WASH_HEIGHT)
            error -= self._wash * body.rotors.pace**2 * nearness
        if self._turbulence:
            gust = self._airflow.advance(1 / self.model.rate)[0]
            spike = (gust + _SKEW * (gust**2 - 1)) / math.sqrt(1 + 2 * _SKEW**2)
            error += self._turbulence * body.rotors.pace**2 * spike
        return Altitude(truth.stamp, altitude + error, altitude + self._drift.item(2))


class Lidar(Sensor):
    def measure(self, truth: Odometry) -> Scan:
        step = math.tau / _BEAMS
        plane = truth.attitude if self.model.tilts else rotation_z(heading_of(truth.attitude))
        beams = [plane @ rotation_z(k * step)[:, 0] for k in range(_BEAMS)]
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
