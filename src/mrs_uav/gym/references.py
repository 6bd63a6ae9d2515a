"""A random smooth motion to follow, which begins at rest."""

from __future__ import annotations

import numpy as np

from mrs_uav.core.geometry import Array
from mrs_uav.core.records import Reference, State

#: Each of x, y, z and the heading is a sum of so many waves, of these frequencies [rad/s].
_WAVES = 3
_FREQUENCIES = (0.4, 1.2)
#: The greatest speed of the height [m/s] and of the heading [rad/s], over the horizontal one.
_SHARES = np.array((1.0, 1.0, 0.15, 0.2))
#: 3/8 − cos(φ)/2 + cos(2φ)/8 = sin⁴(φ/2), whose first three derivatives begin at zero.
_HARMONICS = ((1, -1 / 2), (2, 1 / 8))
#: Its steepest slope.
_SLOPE = 3 * 3**0.5 / 16 * 2
#: Steps that are computed at once.
_BLOCK = 250


class RandomMotion:
    """p(t) = p₀ + Σ aᵢ·sin⁴(ωᵢt/2) on each axis, never faster there than `speed` [m/s]."""

    def __init__(self, start: State, speed: float, dt: float, dice: np.random.Generator) -> None:
        self._start, self._dt = np.append(start.position, start.heading), dt
        self._frequencies = dice.uniform(*_FREQUENCIES, (_WAVES, 4))
        weights = dice.uniform(-1.0, 1.0, (_WAVES, 4))
        speeds = speed * _SHARES * weights / np.abs(weights).sum(axis=0)
        self._sizes = speeds / (_SLOPE * self._frequencies)
        self._first, self._states = -_BLOCK, np.empty((0, 5, 4))

    def at(self, step: int) -> Reference:
        if not 0 <= step - self._first < _BLOCK:
            self._first, self._states = step, self._block(step)
        states = self._states[step - self._first]
        position, velocity, acceleration, jerk, snap = states[:, :3]
        heading, rate = states.item(0, 3), states.item(1, 3)
        return Reference(position, velocity, acceleration, jerk, snap, heading, rate)

    def _block(self, first: int) -> Array:
        """[step, derivative from position to snap, axis]."""
        times = self._dt * np.arange(first, first + _BLOCK)[:, None, None, None]
        orders = np.arange(5)[:, None, None]
        states = np.zeros((_BLOCK, 5, 4))
        for multiple, weight in _HARMONICS:
            rate = multiple * self._frequencies
            waves = rate**orders * np.cos(rate * times + orders * np.pi / 2)
            states += weight * (self._sizes * waves).sum(axis=2)
        states[:, 0] += self._start + 3 / 8 * self._sizes.sum(axis=0)
        return states
