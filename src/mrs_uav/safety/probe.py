"""The test of a doubted source: the vehicle stops, and makes a step that a sound one follows."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.core.geometry import norm
from mrs_uav.core.records import Constraints, Reference

#: Sideways and up, and back again [m]. Sideways it must stand out from a receiver's noise.
_STEP = np.array([0.75, 0.0, 0.5])
#: There and back [s], which takes up to 2.4 m/s².
_DURATION = 2.5
#: The tracker is held to this speed [m/s]. It keeps its goal, and so goes on after the test.
_CREEPING = 0.05


class Probe:
    def __init__(self) -> None:
        self._is_stopping = False
        self._elapsed = math.inf

    def update(self, stop: bool, step: bool, reference: Reference, dt: float) -> None:
        """A step that has begun is finished."""
        self._is_stopping = stop
        self._elapsed += dt
        if step and self._elapsed > 2 * _DURATION and norm(reference.velocity[:2]) < 10 * _CREEPING:
            self._elapsed = 0.0

    def restrain(self, limits: Constraints) -> Constraints:
        if not self._is_stopping:
            return limits
        return limits._replace(horizontal=limits.horizontal._replace(speed=_CREEPING))

    def displace(self, reference: Reference) -> Reference:
        """By step·sin²(π·t / duration)."""
        if self._elapsed >= _DURATION:
            return reference
        position, velocity, acceleration = _offsets(np.array([self._elapsed]))[0]
        plan = reference.prediction
        if plan:
            states = plan.states.copy()
            orders = min(states.shape[1], 3)
            states[:, :orders, :3] += _offsets(self._elapsed + plan.times)[:, :orders]
            plan = plan._replace(states=states)
        return reference._replace(
            position=reference.position + position,
            velocity=reference.velocity + velocity,
            acceleration=reference.acceleration + acceleration,
            prediction=plan,
        )


def _offsets(times: np.ndarray) -> np.ndarray:
    """[time, derivative, axis]."""
    rate = math.tau / _DURATION
    c, s = np.cos(rate * times), np.sin(rate * times)
    shares = np.column_stack((1 - c, rate * s, rate**2 * c)) / 2 * (times < _DURATION)[:, None]
    return shares[:, :, None] * _STEP
