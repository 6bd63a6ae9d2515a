"""Air drag, learned in flight."""

from __future__ import annotations

import math

from mrs_uav.controllers.so3 import Triple
from mrs_uav.core.geometry import Vector3, clamp, norm, vector
from mrs_uav.core.rates import DRAG, Timer

#: Standard deviations of c₁ [1/s] and c₂ [1/m] at first.
_PRIOR = (0.1, 0.03)
#: Their random walks, per √s.
_WALKS = (0.002, 0.0005)
#: The greatest c₁ and c₂.
_LARGEST = (1.0, 0.15)
#: What changes more slowly than this [s] is left to the wind.
_WIND_TIME = 0.7
#: The least error of an acceleration [m/s²].
_LEAST_NOISE = 0.1
#: For each sample, of that error's variance.
_LEARNING_RATE = 0.1


class DragModel:
    """a_drag = −(c₁ + c₂·|v|)·v, with c₁ [1/s] for the rotors and c₂ [1/m] for the frame.

    A Kalman filter regresses the horizontal acceleration that the thrust does not explain on
    these two terms, of the reference's velocity, which has no noise. All are high-passed, so that
    the wind is not mistaken for drag. It needs no accelerometer.
    """

    def __init__(self) -> None:
        self.linear = self.quadratic = 0.0
        self._covariance = _PRIOR[0] ** 2, 0.0, _PRIOR[1] ** 2
        self._noise = 1.0
        self.interrupt()

    def interrupt(self) -> None:
        """Drops the window in progress."""
        self._timer, self._last_stamp = Timer(DRAG), -math.inf
        self._velocities: tuple[complex, complex] | None = None  #: measured, planned; at its start
        self._means: list[complex] = []
        self._pushed = self._thrust = 0j

    def acceleration(self, velocity: Vector3) -> Vector3:
        return velocity * -(self.linear + self.quadratic * norm(velocity))

    def jerk(self, velocity: Vector3, acceleration: Vector3) -> Vector3:
        return vector(*self.along(velocity.tolist(), acceleration.tolist())[1])

    def along(self, velocity: Triple, acceleration: Triple) -> tuple[Triple, Triple]:
        """a_drag, and ȧ_drag = −(c₁ + c₂·|v|)·a − c₂·(v·a)·v/|v|."""
        (vx, vy, vz), (ax, ay, az) = velocity, acceleration
        speed = math.hypot(vx, vy, vz)
        k = -(self.linear + self.quadratic * speed)
        rate = -self.quadratic * (vx * ax + vy * ay + vz * az) / (speed + 1e-9)
        return (k * vx, k * vy, k * vz), (
            k * ax + rate * vx,
            k * ay + rate * vy,
            k * az + rate * vz,
        )

    def observe(self, stamp: float, measured: Vector3, planned: Vector3, thrust: complex) -> None:
        """Velocities [m/s], and the thrust's horizontal acceleration [m/s²], at each step."""
        dt = stamp - self._last_stamp
        if not 0 <= dt < DRAG.period:
            self.interrupt()
            dt = 0.0
        self._pushed += 0.5 * (thrust + self._thrust) * dt
        self._last_stamp, self._thrust = stamp, thrust
        if span := self._timer(dt):
            before, self._velocities = self._velocities, (_level(measured), _level(planned))
            if before:
                unexplained = (self._velocities[0] - before[0] - self._pushed) / span
                velocity = (self._velocities[1] + before[1]) / 2
                speed = math.hypot(abs(velocity), planned.item(2))
                self._correct([unexplained, -velocity, -speed * velocity], span)
            self._pushed = 0j

    def _correct(self, sample: list[complex], span: float) -> None:
        """y = c₁·h₁ + c₂·h₂, for the `sample` (y, h₁, h₂)."""
        changes = [new - old for new, old in zip(sample, self._means or sample)]
        self._means = [
            new - step * _WIND_TIME / (_WIND_TIME + span) for new, step in zip(sample, changes)
        ]
        p11, p12, p22 = self._covariance
        p11, p22 = p11 + _WALKS[0] ** 2 * span, p22 + _WALKS[1] ** 2 * span
        for y, h1, h2 in zip(*((each.real, each.imag) for each in changes)):
            residual = y - self.linear * h1 - self.quadratic * h2
            self._noise += _LEARNING_RATE / 2 * (max(residual**2, _LEAST_NOISE**2) - self._noise)
            s1, s2 = p11 * h1 + p12 * h2, p12 * h1 + p22 * h2
            spread = h1 * s1 + h2 * s2 + self._noise
            self.linear = clamp(self.linear + s1 / spread * residual, 0.0, _LARGEST[0])
            self.quadratic = clamp(self.quadratic + s2 / spread * residual, 0.0, _LARGEST[1])
            p11, p12, p22 = p11 - s1 * s1 / spread, p12 - s1 * s2 / spread, p22 - s2 * s2 / spread
        self._covariance = p11, p12, p22


def _level(v: Vector3) -> complex:
    return complex(v.item(0), v.item(1))
