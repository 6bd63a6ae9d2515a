"""The autopilot's own filter on GNSS, barometer and IMU, tuned as PX4's EKF2 is by default."""

from __future__ import annotations

import cmath
import math
from collections import deque

import numpy as np

from mrs_uav.core.geometry import GRAVITY, Vector3, heading_rate, vector
from mrs_uav.core.sensors import Odometry
from mrs_uav.sim.ahrs import Ahrs
from mrs_uav.sim.physics import PERIOD

#: Standard deviation of the accelerometer [m/s²].
_ACCELEROMETER = 0.35
#: Of its bias's change [m/s³]. The bias also stands for the tilt error, which grows by g times the
#: gyro's noise. Those of each measurement follow.
_BIAS_CHANGE = GRAVITY * 0.015
_GNSS_POSITION = 0.5
_GNSS_VELOCITY = 0.3
_BAROMETER = 3.5
#: ArduCopter's EK3_ALT_M_NSE.
_REFERENCE_BAROMETER = 2.0
#: An innovation of more standard deviations is rejected.
_GATE = 5.0
#: For this long [s] it coasts without GNSS, or rejects it. Then it gives up, or starts anew.
COASTING = 5.0
_BAROMETER_TRACKING = 10.0
#: Of a fix that can still be fused [s].
_LONGEST_DELAY = 2.0
_POSITION, _VELOCITY, _BIAS = range(3)
_GROWTH = np.diag([0.0, _ACCELEROMETER**2, _BIAS_CHANGE**2]) * PERIOD


class _Axes:
    """A Kalman filter of position, velocity and acceleration bias: of x + iy, or of z."""

    def __init__(self, position: complex) -> None:
        self.state = [position, 0j, 0j]
        self._covariance = np.diag([_GNSS_POSITION, _GNSS_VELOCITY, 1.0]) ** 2
        self._covariance_at = 0.0
        self.fused_at = [-math.inf, -math.inf]  #: a position, and a velocity
        #: The velocity gained in each step, to carry a late sample forward.
        self._gained: deque[complex] = deque(maxlen=round(_LONGEST_DELAY / PERIOD))

    def predict(self, acceleration: complex) -> None:
        position, velocity, bias = self.state
        gained = PERIOD * (acceleration - bias)
        self._gained.append(gained)
        self.state = [position + PERIOD * (velocity + 0.5 * gained), velocity + gained, bias]

    def correct(self, row: int, innovation: complex, deviation: float, now: float) -> bool:
        """False if the gate rejects it."""
        dt, self._covariance_at = now - self._covariance_at, now
        transition = np.array((1, dt, -dt * dt / 2, 0, 1, -dt, 0, 0, 1)).reshape(3, 3)
        covariance = transition.dot(self._covariance).dot(transition.T) + _GROWTH * dt
        self._covariance, variance = covariance, covariance.item(row, row) + deviation**2
        if abs(innovation) ** 2 > _GATE**2 * variance:
            return False
        gain = covariance[row] / variance
        self.state = [old + share * innovation for old, share in zip(self.state, gain.tolist())]
        self._covariance = covariance - gain[:, None] * covariance[row]
        return True

    def fuse_gnss(
        self, position: complex, velocity: complex, age: float, scale: float, now: float
    ) -> None:
        """The sample is first carried forward to now. `scale` multiplies its deviations."""
        steps = round(age / PERIOD)
        gained = sum(list(self._gained)[-steps:]) if steps > 0 else 0j
        position += steps * PERIOD * (self.state[_VELOCITY] - 0.5 * gained)
        self.aid(_VELOCITY, velocity + gained, scale * _GNSS_VELOCITY, now)
        if not cmath.isnan(position):
            self.aid(_POSITION, position, scale * _GNSS_POSITION, now)

    def aid(self, row: int, measured: complex, deviation: float, now: float) -> None:
        """After a long time without this kind of sample, the state is reset to it."""
        if now - self.fused_at[row] > COASTING:
            self.state[row] = measured
        elif not self.correct(row, measured - self.state[row], deviation, now):
            return
        self.fused_at[row] = now


class Navigation:
    """In `world_origin`. As on PX4, GNSS is the reference for height, and the barometer is tied
    to it. With `on_barometer`, as on ArduCopter, GNSS gives only the climb rate.
    """

    def __init__(self, ahrs: Ahrs, start: Vector3, on_barometer: bool) -> None:
        self._ahrs, self._on_barometer = ahrs, on_barometer
        x, y, z = start.tolist()
        self._level, self._vertical = _Axes(complex(x, y)), _Axes(z)
        self._barometer_offset = math.nan
        self._barometer_at = self._now = 0.0
        self.has_position = False

    @property
    def motion(self) -> Odometry:
        seen = self._ahrs.motion
        position, velocity = self._vector(_POSITION), self._vector(_VELOCITY)
        return Odometry(self._now, position, velocity, seen.attitude, seen.body_rate)

    def predict(self, now: float) -> None:
        self._now, seen, level, vertical = now, self._ahrs.motion, self._level, self._vertical
        # The bias belongs to the sensor, and turns with it.
        level.state[_BIAS] *= cmath.rect(1.0, heading_rate(seen.attitude, seen.body_rate) * PERIOD)
        x, y, z = seen.attitude.dot(self._ahrs.smooth_force).tolist()
        level.predict(complex(x, y))
        vertical.predict(z - GRAVITY)
        self._ahrs.is_aided = self.has_position = now - max(level.fused_at) <= COASTING
        if not self.has_position:
            level.state[_VELOCITY] = 0j  # like PX4, it then pretends to stand still

    def _vector(self, row: int) -> Vector3:
        level = self._level.state[row]
        return vector(level.real, level.imag, self._vertical.state[row].real)

    def fuse_gnss(self, sample: Odometry) -> None:
        (x, y, z), (vx, vy, vz) = sample.position.tolist(), sample.velocity.tolist()
        age = self._now - sample.stamp
        self._level.fuse_gnss(complex(x, y), complex(vx, vy), age, 1.0, self._now)
        self._vertical.fuse_gnss(math.nan if self._on_barometer else z, vz, age, 1.5, self._now)

    def fuse_barometer(self, altitude: float) -> None:
        vertical, dt = self._vertical, self._now - self._barometer_at
        self._barometer_at, height = self._now, vertical.state[_POSITION].real
        if math.isnan(self._barometer_offset):
            self._barometer_offset = altitude - height
        if self._on_barometer:
            height = altitude - self._barometer_offset
            vertical.aid(_POSITION, height, _REFERENCE_BAROMETER, self._now)
            return
        innovation = altitude - self._barometer_offset - height
        if self._now - vertical.fused_at[_POSITION] < 1.0:
            self._barometer_offset += min(dt / _BAROMETER_TRACKING, 1.0) * innovation
        if not vertical.correct(_POSITION, innovation, _BAROMETER, self._now):
            self._barometer_offset += innovation
