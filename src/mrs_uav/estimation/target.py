"""The motion of a landing target, from a detector's late and noisy positions."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.core.geometry import Vector3, norm, vector

#: Random walk of its velocity [m/s per √s]. A car that turns at 1 m/s² is followed within 0.1 m.
_WALK = 0.1
#: Of its speed, before it has been seen to move [m/s].
_UNKNOWN_SPEED = 5.0
#: A detector's error [m], and what each metre of distance adds to that.
_NOISE = 0.02
_NOISE_PER_METRE = 0.01
#: A position is an outlier beyond this many standard deviations, and beyond that distance [m].
_GATE = 5.0
_LEAST_GATE = 0.5
#: After so many outliers in a row, it is the track that is wrong.
_MOST_OUTLIERS = 5
#: Its height is smoothed over this long [s]. A range that steps at the deck's edge moves it.
_HEIGHT_TIME = 0.2
#: Its velocity is known once the deviation is under this [m/s].
_KNOWN_SPEED = 0.3


class TargetFilter:
    """A Kalman filter of constant velocity, with x + iy as one number and one covariance."""

    def __init__(self) -> None:
        self.stamp = -math.inf  #: of the last position that was taken
        self._state = np.zeros(2, complex)
        self._covariance = np.diag((0.0, _UNKNOWN_SPEED**2))
        self._z, self._outliers = 0.0, _MOST_OUTLIERS

    def update(self, stamp: float, position: Vector3, vehicle: Vector3) -> None:
        """Both positions are of that instant."""
        variance = (_NOISE + _NOISE_PER_METRE * norm(position - vehicle)) ** 2
        (x, y, z), dt = position.tolist(), stamp - self.stamp
        if self._outliers >= _MOST_OUTLIERS:
            self._state = np.array([complex(x, y), 0])
            self._covariance = np.diag((variance, _UNKNOWN_SPEED**2))
            self.stamp, self._z, self._outliers = stamp, z, 0
            return
        if dt <= 0:
            return
        step = np.array([[1.0, dt], [0.0, 1.0]])
        walk = _WALK**2 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        state, covariance = step @ self._state, step @ self._covariance @ step.T + walk
        innovation, spread = complex(x, y) - state[0], covariance[0, 0] + variance
        if abs(innovation) > max(_GATE * math.sqrt(spread), _LEAST_GATE):
            self._outliers += 1
            return
        gain = covariance[0] / spread
        self._state = state + gain * innovation
        self._covariance = covariance - np.outer(gain, covariance[0])
        self._z += dt / (_HEIGHT_TIME + dt) * (z - self._z)
        self.stamp, self._outliers = stamp, 0

    @property
    def is_known(self) -> bool:
        return bool(self._covariance[1, 1] < _KNOWN_SPEED**2)

    def at(self, stamp: float) -> tuple[Vector3, Vector3]:
        """Position and velocity."""
        place, velocity = self._state.tolist()
        place += velocity * (stamp - self.stamp)
        return vector(place.real, place.imag, self._z), vector(velocity.real, velocity.imag, 0.0)
