"""How much charge the way home will take, from the use so far and the wind."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple, Sequence

import numpy as np

from mrs_uav.core.geometry import clamp
from mrs_uav.safety.governor import SLOWEST, SLOWING_RATIO

#: At this airspeed [m/s] a multirotor takes twice the power of a hover. It is a cautious figure.
_DOUBLING_AIRSPEED = 10.0
#: A full lithium pack's voltage is higher than an empty one's by this share.
_VOLTAGE_SPAN = 0.2
#: The use is fitted once the charge has fallen by this share, to samples of the last ten minutes.
_LEAST_DROP = 0.02
_SAMPLE_TIME = 2.0
_SAMPLES = 300
#: The thrust that a hover takes is averaged over this long [s].
_THRUST_TIME = 15.0
#: The way is predicted in pieces of at most this share of its length.
_PIECE = 0.05
#: For each stop at a corner, and for the flare [s].
_STOP_TIME = 5.0
#: The prediction is raised by this factor, for gusts and a wind that changes.
MARGIN = 1.35


class Motion(NamedTuple):
    """Velocities [m/s] are x + iy."""

    velocity: complex
    wind: complex
    thrust_ratio: float  #: of full thrust to what is commanded
    charge: float


def power(airspeed: float) -> float:
    """Over that of a hover in still air: 1 + (u/u₂)². The thrust goes with its ⅔ power."""
    return 1 + (airspeed / _DOUBLING_AIRSPEED) ** 2


class Homing:
    """One instance serves one flight. The charge is fitted to ∫ power dt."""

    def __init__(self) -> None:
        self._work = self._age = 0.0
        self._samples: deque[tuple[float, float]] = deque(maxlen=_SAMPLES)
        self._sampled_at = -math.inf
        self._hover_share = 0.0  #: of the full thrust, for a hover in still air on an empty pack

    def observe(self, motion: Motion, dt: float) -> bool:
        """True when there is a new sample, and so a reason to predict again."""
        effort = power(abs(motion.velocity - motion.wind))
        self._work += effort * dt
        self._age += dt
        share = _supply(motion.charge) / (motion.thrust_ratio * effort ** (2 / 3))
        self._hover_share += dt / min(self._age, _THRUST_TIME) * (share - self._hover_share)
        if self._age - self._sampled_at < _SAMPLE_TIME:
            return False
        self._sampled_at = self._age
        self._samples.append((self._work, motion.charge))
        return True

    def need(self, motion: Motion, legs: Sequence[complex], speed: float, descent: float) -> float:
        """The charge for these legs [m] at up to this speed, and a `descent` [s]. NaN at first."""
        work, charges = np.array(self._samples).T
        if charges[0] - charges[-1] < _LEAST_DROP:
            return math.nan
        use, charge = -np.polyfit(work, charges, 1)[0], motion.charge
        piece = _PIECE * sum(map(abs, legs))
        for leg in filter(None, legs):
            course, count = leg / abs(leg), math.ceil(abs(leg) / piece)
            for _ in range(count):
                made_good = self._speed(motion.wind / course, charge, speed)
                time = abs(leg) / count / made_good
                charge -= use * time * power(abs(made_good * course - motion.wind))
        charge -= use * (descent + _STOP_TIME * (len(legs) + 1)) * power(abs(motion.wind))
        return float(motion.charge - charge)

    def least_charge(self, wind: complex) -> float:
        """Below this, the pack no longer gives the thrust to hold a place in this wind."""
        supply = self._hover_share * SLOWING_RATIO * power(abs(wind)) ** (2 / 3)
        return (math.sqrt(supply) - 1) / _VOLTAGE_SPAN

    def _speed(self, wind: complex, charge: float, limit: float) -> float:
        """Over the ground, as the governor will allow it. `wind` is along + i·across the course."""
        most = (_supply(charge) / (self._hover_share * SLOWING_RATIO)) ** 1.5
        along = math.sqrt(max((most - 1) * _DOUBLING_AIRSPEED**2 - wind.imag**2, 0.0))
        return clamp(along + wind.real, min(SLOWEST, limit), limit)


def _supply(charge: float) -> float:
    """The full thrust, over that on an empty pack. It goes with the square of the voltage."""
    return (1 + _VOLTAGE_SPAN * max(charge, 0.0)) ** 2
