"""The paper's linear Kalman filter, for one axis."""

from __future__ import annotations

import math
from typing import Any, Sequence

#: A real number, or x + iy: both horizontal axes have the same model, and so one covariance.
Value = Any


class AxisFilter:
    """State (p, v, a), whose acceleration follows the input u with a lag:

        p⁺ = p + v·dt + a·dt²/2      v⁺ = v + a·dt      a⁺ = k·a + (1 − k)·u,  k = e^(−dt/lag)

    The 3 × 3 covariance is written out, because numpy would take five times as long.
    """

    def __init__(self, process_noise: Sequence[float], lag: float) -> None:
        self._noise = tuple(process_noise)
        self._lag = lag
        self.reset(0.0)

    def reset(self, position: Value) -> None:
        self.position: Value = position
        self.velocity: Value = 0 * position
        self.acceleration: Value = 0 * position
        self.covariance = (1.0, 0.0, 0.0, 25.0, 0.0, 1.0)  #: pp, pv, pa, vv, va, aa

    def predict(self, control: Value, dt: float, felt: Value = None) -> None:
        """P⁺ = A·P·Aᵀ + Q·dt. An acceleration that was `felt` in this step moves p and v."""
        keep, half = math.exp(-dt / self._lag), 0.5 * dt * dt
        acceleration = self.acceleration
        driving = acceleration if felt is None else felt
        self.position += self.velocity * dt + driving * half
        self.velocity += driving * dt
        self.acceleration = control + keep * (acceleration - control)

        pp, pv, pa, vv, va, aa = self.covariance
        # The first two rows of A·P.
        p0, p1, p2 = pp + dt * pv + half * pa, pv + dt * vv + half * va, pa + dt * va + half * aa
        v1, v2 = vv + dt * va, va + dt * aa
        qp, qv, qa = self._noise
        self.covariance = (
            p0 + dt * p1 + half * p2 + qp * dt,
            p1 + dt * p2,
            keep * p2,
            v1 + dt * v2 + qv * dt,
            keep * v2,
            keep * keep * aa + qa * dt,
        )

    def position_at(self, age: float) -> Value:
        """The position `age` seconds ago: H = (1, −age, age²/2)."""
        return self.position - age * (self.velocity - 0.5 * age * self.acceleration)

    def velocity_at(self, age: float) -> Value:
        """The velocity `age` seconds ago: H = (0, 1, −age)."""
        return self.velocity - age * self.acceleration

    def correct_position(self, innovation: Value, age: float, deviation: float) -> None:
        pp, pv, pa, vv, va, aa = self.covariance
        half = 0.5 * age * age
        p, v, a = pp - age * pv + half * pa, pv - age * vv + half * va, pa - age * va + half * aa
        self._correct(p, v, a, p - age * v + half * a + deviation * deviation, innovation)

    def correct_velocity(self, innovation: Value, age: float, deviation: float) -> None:
        _, pv, pa, vv, va, aa = self.covariance
        p, v, a = pv - age * pa, vv - age * va, va - age * aa
        self._correct(p, v, a, v - age * a + deviation * deviation, innovation)

    def _correct(self, p: float, v: float, a: float, spread: float, innovation: Value) -> None:
        """Given P·Hᵀ = (p, v, a) and the spread H·P·Hᵀ + σ²:

        K = P·Hᵀ / spread,  x⁺ = x + K·innovation,  P⁺ = P − K·H·P.
        """
        pp, pv, pa, vv, va, aa = self.covariance
        kp, kv, ka = p / spread, v / spread, a / spread
        self.position += kp * innovation
        self.velocity += kv * innovation
        self.acceleration += ka * innovation
        self.covariance = (
            pp - kp * p,
            pv - kp * v,
            pa - kp * a,
            vv - kv * v,
            va - kv * a,
            aa - ka * a,
        )
