"""How fast a trajectory's own time τ may run, so that its line is flown within the limits.

At the rate r = dτ/dt, the velocity is r·p′ and the acceleration r²·p″ + ṙ·p′.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence

import numpy as np

from mrs_uav.core.geometry import Array
from mrs_uav.core.limits import EXCESS, limit_ratios, ramp_time
from mrs_uav.core.records import Constraints
from mrs_uav.trackers.samples import Samples

#: Between the places at which the rate is chosen [s of τ].
_SPACING = 0.2
#: A change of rate takes this share of the acceleration's limit. The rest is for the tracker.
_SHARE = 0.8
#: It gets this share even in a curve that takes all.
_LEAST_SHARE = 0.3


class Pace(NamedTuple):
    """The rate changes evenly between these nodes, and holds after the last."""

    times: Array  #: s from now
    places: Array  #: τ [s]
    rates: Array

    @classmethod
    def steady(cls, place: float, rate: float) -> Pace:
        return cls(np.zeros(1), np.array([place]), np.array([rate]))

    def at(self, times: Array) -> tuple[Array, Array]:
        """τ and r."""
        rates = np.interp(times, self.times, self.rates)
        node = np.searchsorted(self.times, times, side="right") - 1
        gained = 0.5 * (self.rates[node] + rates) * (times - self.times[node])
        return self.places[node] + gained, rates


def plan_pace(
    samples: Samples,
    place: float,
    rate: float,
    limits: Constraints,
    horizon: float,
    *,
    adapts: bool,
    stops: bool,
) -> Pace:
    """Towards a rate of 1, or 0 if it `stops`. If it `adapts`, no faster than the limits allow."""
    # Differences are taken between samples, where the curve has no error of interpolation.
    step = samples.dt * max(round(_SPACING / samples.dt), 1) / max(round(samples.dt / _SPACING), 1)
    first = int(place / step + 1e-6)
    knots = step * (first + np.arange(math.ceil(horizon / step) + 2))
    centres = np.maximum(knots, step)
    before, rows, after = np.split(samples.at(np.add.outer((-step, 0, step), centres).ravel()), 3)
    velocity, acceleration = (after - before) / (2 * step), (after - 2 * rows + before) / step**2

    caps = np.full(len(knots), 0.0 if stops else 1.0)  # of r²
    if adapts and not stops:
        speed, push = (
            limit_ratios(derivative, order, limits)[:, :2].max(axis=1)
            for order, derivative in ((1, velocity), (2, acceleration))
        )
        demand = np.maximum(speed**2, push)
        caps /= np.where(np.maximum(speed, push) > EXCESS, demand, 1.0)
    if rate == 1.0 and caps.min() == 1.0:
        return Pace.steady(place, 1.0)
    motions = np.hstack((velocity[:, :3], acceleration[:, :3])).tolist()
    return _quickest([place, *knots[1:].tolist()], rate, caps.tolist(), motions, limits)


def _quickest(
    places: list[float],
    rate: float,
    caps: list[float],
    motions: list[list[float]],
    limits: Constraints,
) -> Pace:
    """A pass backwards finds where to brake, and one forwards how to speed up: d(r²)/dτ = 2ṙ."""
    spans, fastest = np.diff(places).tolist(), 1 / (1.5 * ramp_time(limits.horizontal))
    for k in range(len(spans) - 1, 0, -1):
        if 0 < caps[k + 1] < caps[k]:
            least, _ = _changes(motions[k], caps[k + 1], limits, fastest)
            caps[k] = min(caps[k], caps[k + 1] - 2 * spans[k] * least)
    nodes = [(0.0, places[0], rate)]
    for span, cap, motion in zip(spans, caps[1:], motions):
        time, place, rate = nodes[-1]
        if rate == cap == 0:
            break
        least, most = _changes(motion, rate**2, limits, fastest)
        square = max(min(cap, rate**2 + 2 * span * most), rate**2 + 2 * span * least)
        if square <= 0:
            nodes.append((time - rate / least, place - rate**2 / (2 * least), 0.0))
            break
        nodes.append((time + 2 * span / (rate + square**0.5), place + span, square**0.5))
    return Pace(*np.array(nodes).T)


def _changes(
    motion: Sequence[float], square: float, limits: Constraints, fastest: float
) -> tuple[float, float]:
    """The least and the greatest ṙ [1/s], for p′ and p″ at r² = `square`."""
    vx, vy, vz, ax, ay, az = motion
    vertical = min(limits.ascending.acceleration, limits.descending.acceleration)
    least, most = -fastest, fastest
    for velocity, acceleration, limit in (
        (complex(vx, vy), complex(ax, ay), limits.horizontal.acceleration),
        (complex(vz), complex(az), vertical),
    ):
        speed = abs(velocity)
        if speed > 1e-6:
            taken = square * acceleration * speed / velocity  # along the line, and across it
            room = math.sqrt(
                max((_SHARE * limit) ** 2 - taken.imag**2, (_LEAST_SHARE * limit) ** 2)
            )
            least = max(least, (-room - taken.real) / speed)
            most = min(most, (room - taken.real) / speed)
    return min(least, 0.0), max(most, 0.0)
