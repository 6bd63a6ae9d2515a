"""Seeded randomness. Each user has a stream of its own, so adding one changes no other."""

from __future__ import annotations

import math
import zlib

import numpy as np

from mrs_uav.config.fields import Spread
from mrs_uav.config.simulation import Simulation
from mrs_uav.core.geometry import Array

_BLOCK = 512


class Noise:
    def __init__(self, seed: int, name: str) -> None:
        self.generator = np.random.default_rng([seed, zlib.crc32(name.encode())])
        self._block: list[list[float]] = []

    def block(self, vectors: int) -> Array:
        """[vector, sample, axis]: standard normal numbers for many samples at once."""
        return self.generator.standard_normal((_BLOCK, vectors, 3)).swapaxes(0, 1)

    def normal3(self) -> list[float]:
        """Three standard normal numbers, drawn in blocks because single draws are slow."""
        if not self._block:
            self._block = self.generator.standard_normal((_BLOCK, 3))[::-1].tolist()
        return self._block.pop()


class Draws:
    """One vehicle's luck. A value depends only on the seed, the vehicle and its own name."""

    def __init__(self, simulation: Simulation, uav_name: str) -> None:
        self._simulation, self._uav_name = simulation, uav_name

    def noise(self, name: str) -> Noise:
        return Noise(self._simulation.seed, f"{self._uav_name}/{name}")

    def within(self, spread: Spread, name: str) -> float:
        if not isinstance(spread, tuple):
            return spread
        return float(self.noise(f"draw/{name}").generator.uniform(*spread))

    def imperfection(self, key: str, index: int = 0) -> float:
        return self.within(getattr(self._simulation.imperfections, key), f"{key}/{index}")

    def imperfections(self, key: str, count: int) -> Array:
        """One for each axis, or each motor."""
        return np.array([self.imperfection(key, index) for index in range(count)])


class Wander:
    """A smooth random vector that starts at zero and settles to about unit deviation:
    a Gauss–Markov process with this correlation time [s], low-passed ten times faster.
    """

    def __init__(self, noise: Noise, correlation_time: float) -> None:
        self._noise, self._time = noise, correlation_time
        self._rough, self._smooth = [0.0] * 3, [0.0] * 3

    def advance(self, dt: float) -> list[float]:
        keep, rough, smooth = math.exp(-dt / self._time), self._rough, self._smooth
        fresh, share = math.sqrt(1 - keep * keep), 1 - keep**10
        for k, normal in enumerate(self._noise.normal3()):
            rough[k] = keep * rough[k] + fresh * normal
            smooth[k] += share * (rough[k] - smooth[k])
        return smooth
