"""Learns how far the autopilot's attitude lags behind its gyro, and makes up for it."""

from __future__ import annotations

from mrs_uav.core.geometry import ZERO, Vector3, clamp, rotation_from_quaternion
from mrs_uav.core.sensors import Imu

#: The attitude and the gyro are compared over this long [s].
_WINDOW = 0.1
#: A shorter step [s] is from a stalled link, and its stamps say little.
_SHORTEST_STEP = 0.002
#: So is a longer one [s].
_LONGEST_STEP = 0.025
#: The evidence [rad²/s²] that is given to no lag at all.
_PRIOR = 0.5
#: The most evidence that is remembered [rad²/s²].
_MEMORY = 200.0
_LONGEST_LAG = 0.05


class AttitudeLag:
    """The vertical in the body frame turns as u̇ = u × ω. An attitude that is τ late has

        Δu − ∫ u × ω dt = −τ·∫ u × dω,

    and τ is fitted to that by least squares. Left in, it would pass for every source's delay.
    """

    def __init__(self) -> None:
        self.lag = 0.0
        self._start: complex | None = None  #: x + iy of u, like the three below
        self._turn_rate = self._turned = self._change = 0j
        self._rates = ZERO
        self._span = self._product = self._square = 0.0

    def correct(self, imu: Imu, dt: float) -> Imu:
        up, (roll, pitch, yaw) = imu.attitude[2].tolist(), imu.body_rate.tolist()
        turn_rate = _cross(up, imu.body_rate)
        self._turned += 0.5 * (turn_rate + self._turn_rate) * dt
        self._change += turn_rate - _cross(up, self._rates)
        self._turn_rate, self._rates = turn_rate, imu.body_rate
        self._learn(complex(up[0], up[1]), dt)
        if not self.lag:
            return imu
        lead = rotation_from_quaternion(self.lag * roll, self.lag * pitch, self.lag * yaw, 2.0)
        return Imu(imu.stamp, imu.attitude.dot(lead), imu.body_rate, imu.specific_force)

    def _learn(self, up: complex, dt: float) -> None:
        self._span += dt
        is_regular = _SHORTEST_STEP < dt < _LONGEST_STEP
        if self._start is not None and is_regular:
            if self._span < _WINDOW:
                return
            missing, change = self._turned - (up - self._start), self._change
            keep = 1 - min(abs(change) ** 2 / _MEMORY, 0.5)
            self._product = keep * self._product + (missing * change.conjugate()).real
            self._square = keep * self._square + abs(change) ** 2
            self.lag = clamp(self._product / (self._square + _PRIOR), 0.0, _LONGEST_LAG)
        self._start, self._turned, self._change, self._span = (
            up if is_regular else None,
            0j,
            0j,
            0.0,
        )


def _cross(up: list[float], rates: Vector3) -> complex:
    """x + iy of u × ω."""
    (x, y, z), (roll, pitch, yaw) = up, rates.tolist()
    return complex(y * yaw - z * pitch, z * roll - x * yaw)
