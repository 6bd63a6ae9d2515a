"""Air drag, learned in flight."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.core.geometry import Array, Pose, Vector3, clamp, norm, vector

_WINDOW = 0.1
#: Variances of (c₁, c₂, w_x, w_y) at first, and their growth per second.
_PRIOR = np.array([0.1, 0.03, 1.0, 1.0]) ** 2
_WANDER = np.diag([0.002, 0.0005, 0.2, 0.2]) ** 2
_LARGEST_LINEAR, _LARGEST_QUADRATIC = 1.0, 0.15


class DragModel:
    """a_drag = −(c₁ + c₂·|v|)·v, with c₁ [1/s] for the rotors and c₂ [1/m] for the frame.

    A Kalman filter regresses the horizontal acceleration that the thrust does not explain on
    these two terms. A wandering constant w takes up the wind, so that it is not mistaken for
    drag. The regressors use the reference velocity, which has no noise.
    """

    def __init__(self) -> None:
        self._theta = np.zeros(4)
        self._covariance = np.diag(_PRIOR)
        self._noise = 1.0
        self.linear = self.quadratic = 0.0
        self.interrupt()

    def interrupt(self) -> None:
        """Drop the window in progress."""
        self._first_velocity: Array | None = None
        self._last_stamp = -math.inf

    def acceleration(self, velocity: Vector3) -> Vector3:
        return -(self.linear + self.quadratic * norm(velocity)) * velocity

    def jerk(self, velocity: Vector3, acceleration: Vector3) -> Vector3:
        """ȧ_drag = −(c₁ + c₂·|v|)·a − c₂·(v·a)·v/|v|."""
        (vx, vy, vz), (ax, ay, az) = velocity.tolist(), acceleration.tolist()
        speed = math.hypot(vx, vy, vz)
        by_a = -(self.linear + self.quadratic * speed)
        by_v = -self.quadratic * (vx * ax + vy * ay + vz * az) / (speed + 1e-9)
        return vector(by_a * ax + by_v * vx, by_a * ay + by_v * vy, by_a * az + by_v * vz)

    def observe(self, stamp: float, measured: Vector3, planned: Vector3, thrust: Vector3) -> None:
        """Velocities [m/s], and the thrust's acceleration [m/s²], at one control step."""
        velocity = _level(planned)
        sample = _level(thrust), velocity, norm(planned) * velocity
        dt, self._last_stamp = stamp - self._last_stamp, stamp
        if self._first_velocity is not None and 0 <= dt < _WINDOW:
            for k in range(3):
                self._sums[k] += 0.5 * dt * (sample[k] + self._last_sample[k])
            self._span += dt
            if self._span > _WINDOW - 1e-6:
                self._correct(measured - self._first_velocity)
                self._first_velocity = None
        else:
            self._first_velocity = None
        self._last_sample: tuple[complex, ...] = sample
        if self._first_velocity is None:
            self._first_velocity = measured
            self._sums: list[complex] = [0j] * 3
            self._span: float = 0.0

    def _correct(self, velocity_change: Vector3) -> None:
        thrust, linear, quadratic = ((s.real / self._span, s.imag / self._span) for s in self._sums)
        self._covariance += _WANDER * self._span
        for axis in (0, 1):
            row = np.array((-linear[axis], -quadratic[axis], 1.0 - axis, axis))
            unexplained = velocity_change.item(axis) / self._span - thrust[axis]
            residual = unexplained - float(row.dot(self._theta))
            self._noise += 0.05 * (max(residual**2, 0.01) - self._noise)
            spread = self._covariance.dot(row)
            gain = spread / (row.dot(spread) + self._noise)
            self._theta += gain * residual
            self._covariance -= gain[:, None] * spread
        self._theta[0] = self.linear = clamp(self._theta.item(0), 0.0, _LARGEST_LINEAR)
        self._theta[1] = self.quadratic = clamp(self._theta.item(1), 0.0, _LARGEST_QUADRATIC)

    def shift_frame(self, transform: Pose) -> None:
        self._theta[2:] = transform.rotate(np.append(self._theta[2:], 0.0))[:2]
        self.interrupt()


def _level(v: Vector3) -> complex:
    return complex(v.item(0), v.item(1))
