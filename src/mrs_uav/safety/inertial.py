"""A velocity from the IMU and the barometer alone, for when localisation is gone."""

from __future__ import annotations

import cmath
import math

from mrs_uav.core.geometry import GRAVITY, Vector3, heading_of, vector
from mrs_uav.core.records import State
from mrs_uav.core.sensors import Altitude, Imu

_BANDWIDTH = 0.9
_BAROMETER_TIMEOUT = 0.3
#: For this long [s] without a barometer, the accelerometer alone gives a usable climb rate.
_COASTING = 15.0
#: Horizontal dead reckoning is forgotten over this time [s], so that its drift stays bounded.
_MEMORY = 10.0


class InertialVelocity:
    """Vertically a complementary filter of height, climb rate and accelerometer bias, with
    three poles at the bandwidth. Horizontally, dead reckoning from the last `seed`.
    """

    def __init__(self) -> None:
        self._height = math.nan
        self._climb = self._bias = self._residual = 0.0
        self._barometer_age = math.inf
        self._level = 0j

    def seed(self, velocity: Vector3, turn: float) -> None:
        """The velocity now, in a frame that is `turn` [rad] short of the IMU's."""
        self._level = complex(velocity.item(0), velocity.item(1)) * cmath.rect(1.0, turn)

    def correct(self, altitude: Altitude) -> None:
        if not math.isfinite(altitude.barometric):
            return
        if self._barometer_age > _COASTING:
            self._height, self._climb = altitude.barometric, 0.0
        self._residual, self._barometer_age = altitude.barometric - self._height, 0.0

    def predict(self, imu: Imu, dt: float) -> None:
        x, y, z = imu.attitude.dot(imu.specific_force).tolist()
        self._level += (complex(x, y) - self._level / _MEMORY) * dt
        self._barometer_age += dt
        if self._barometer_age <= _COASTING:
            pull = _BANDWIDTH * self._residual * dt * (self._barometer_age < _BAROMETER_TIMEOUT)
            self._height += self._climb * dt + 3 * pull
            self._climb += (z - GRAVITY - self._bias) * dt + 3 * _BANDWIDTH * pull
            self._bias -= _BANDWIDTH**2 * pull

    def state(self, imu: Imu) -> State:
        """In the IMU's world frame. The position is NaN, and without a barometer the climb too."""
        climb = self._climb if self._barometer_age <= _COASTING else math.nan
        unknown = vector(math.nan, math.nan, math.nan)
        velocity = vector(self._level.real, self._level.imag, climb)
        heading = heading_of(imu.attitude)
        return State(imu.stamp, unknown, velocity, unknown, imu.attitude, imu.body_rate, heading)
