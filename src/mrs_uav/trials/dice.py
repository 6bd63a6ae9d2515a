"""Seeded choices for the scenarios that campaigns make up."""

from __future__ import annotations

import math
from typing import Any

import numpy as np


class Dice:
    """Numbers are rounded, so that a scenario reads as if written by hand."""

    def __init__(self, *seed: int) -> None:
        self.generator = np.random.default_rng(seed)

    def pick(self, *options: Any) -> Any:
        return options[self.generator.integers(len(options))]

    def uniform(self, low: float, high: float) -> float:
        return round(float(self.generator.uniform(low, high)), 2)

    def signed(self, low: float, high: float) -> float:
        return float(self.pick(-1, 1) * self.uniform(low, high))

    def level(self, low: float, high: float) -> list[float]:
        """A horizontal vector of such a length, in any direction."""
        length, bearing = self.uniform(low, high), self.uniform(0, math.tau)
        return [round(length * f(bearing), 2) for f in (math.cos, math.sin)] + [0.0]
