"""Chooses, among motions that end at rest, the safe one that gets furthest along the route."""

from __future__ import annotations

import math
from typing import Iterator, NamedTuple

import numpy as np

from mrs_uav.core.geometry import Array, Vector3
from mrs_uav.core.plans import PlanRequest
from mrs_uav.core.records import Constraints
from mrs_uav.navigation import primitives
from mrs_uav.navigation.mapping import Map
from mrs_uav.navigation.route import Route
from mrs_uav.navigation.space import Space

#: The share of the acceleration that is planned with. The rest is for what is seen late.
_EFFORT = 0.8
#: No motion ends further away [m], since the grid of free space ends soon after.
_FURTHEST = 17.5
#: Ends lie along the route, at these shares of the furthest distance.
_ALONG = np.array(
    (1, 0.92, 0.83, 0.72, 0.6, 0.5, 0.41, 0.33, 0.26, 0.2, 0.15, 0.11, 0.08, 0.05, 0.025)
)
#: And beside it, by these shares of their own distance.
_BESIDE = np.array((0.0, 0.06, -0.06, 0.14, -0.14, 0.25, -0.25))
#: Where the route is this much [m] higher or lower, other heights are tried too.
_OTHER_HEIGHT = 0.2
#: They are these shares of the difference.
_HEIGHT_SHARES = (1.0, 0.4, 0.0)
#: More ends lie at these offsets [m] from the last one, and from where it could stop.
_RING = np.exp(1j * math.tau * np.arange(8) / 8)
_AROUND = np.array([(p.real, p.imag, 0.0) for p in (0j, *0.35 * _RING, *1.0 * _RING)])
#: Each end is tried at its quickest, and this many of the durations later.
_SLOWER = 3
_SHARES = np.linspace(0.0, 1.0, 24)
_BATCH = 20
#: What a metre of a motion costs, in metres of progress: by its room to spare [m]; for the slower.
_TIGHTNESS_COST = (-0.5, 0.0, 0.5), (5.0, 0.5, 0.0)
_SLOWNESS_COST = 0.15
#: A motion may keep this much [m] less than its margin, if it starts so.
_NOISE = 0.04
#: Where none is safe, unknown space counts as this much [m] too little room.
_UNKNOWN = 0.15
#: One of them replaces what is being flown if it has this share of that one's risk.
_BETTER = 0.8


class Motion(NamedTuple):
    start: Array  #: [position, velocity or acceleration; x y z]
    end: Vector3
    duration: float


class LocalPlanner:
    def __init__(self, world: Map) -> None:
        self._map = world
        self._last_end = np.empty((0, 3))

    def follow(self, route: Route, request: PlanRequest, space: Space) -> Motion | None:
        """None if nothing is better than what is being flown."""
        start, level = _start(request), primitives.planned(request.limits, _EFFORT).horizontal
        reach = min(1.3 * level.speed**2 / level.acceleration + level.speed, _FURTHEST)
        ends = np.vstack((_near(route, start[0], reach), *self._last_end[:, None] + _AROUND))
        costs = route.cost_to_go(ends, self._map.clearance, 1.2 * reach)
        return self.choose(ends, costs, request, space)

    def _batches(
        self, ends: Array, costs: Array, request: PlanRequest, space: Space
    ) -> Iterator[tuple[Array, Array, Constraints]]:
        """The cheapest ends first. The last are for a stop, with the acceleration in reserve."""
        may_end = self._map.is_free(ends) & (self._map.clearance(ends) > space.at_rest)
        order = np.flatnonzero(may_end)[np.argsort(costs[may_end])]
        for first in range(0, len(order), _BATCH):
            batch = order[first : first + _BATCH]
            yield ends[batch], costs[batch], primitives.planned(request.limits, _EFFORT)
        limits = primitives.planned(request.limits, 1.0)
        braking = primitives.braking_places(_start(request), limits)
        stops = np.vstack(
            (braking, braking[len(braking) // 2] + _AROUND, *self._last_end[:, None] + _AROUND)
        )
        yield stops, np.zeros(len(stops)), limits

    def choose(
        self, ends: Array, costs: Array, request: PlanRequest, space: Space
    ) -> Motion | None:
        """The best safe motion of the first batch that has one; or else the least unsafe."""
        start, fallback = _start(request), None
        least_risk = _BETTER * _risk_of_prediction(request, space)
        for some, prices, limits in self._batches(ends, costs, request, space):
            batch, durations, is_slower = _durations(start, some, limits)
            if not len(batch):
                continue
            places = primitives.sample(start, some[batch], durations, _SHARES)
            spare, is_known = space.judge(places, request.lead + np.outer(durations, _SHARES))
            # The start cannot be helped, and may have lost a little of its margin to noise.
            is_safe = (is_known & (spare >= np.clip(spare[:, :1], -_NOISE, 0.0))).all(axis=1)
            if is_safe.any():
                steps = np.linalg.norm(np.diff(places, axis=1), axis=2)
                rates = (
                    np.interp(spare[:, 1:], *_TIGHTNESS_COST) + _SLOWNESS_COST * is_slower[:, None]
                )
                best = np.where(is_safe, prices[batch] + (steps * rates).sum(1), math.inf).argmin()
                return self._taken(Motion(start, some[batch[best]], durations[best]))
            risks = np.where(is_known[:, -1], _risk(spare, is_known) * durations, math.inf)
            best = risks.argmin()
            if risks[best] < least_risk:
                least_risk, fallback = (
                    risks[best],
                    Motion(start, some[batch[best]], durations[best]),
                )
        return fallback and self._taken(fallback)

    def _taken(self, motion: Motion) -> Motion:
        self._last_end = motion.end[None]
        return motion


def _start(request: PlanRequest) -> Array:
    return request.prediction.state_at(request.stamp + request.lead)[:3, :3]


def _near(route: Route, here: Vector3, reach: float) -> Array:
    on_line = route.at(np.unique(np.minimum(reach * _ALONG, route.left)))
    x, y, rise = (on_line - here).T
    aside = np.column_stack((-y, x, 0 * x)) * np.maximum(1.0, 1.5 / np.hypot(x, y + 1e-6))[:, None]
    ends = (on_line + _BESIDE[:, None, None] * aside).reshape(-1, 3)
    if np.abs(rise).max() < _OTHER_HEIGHT:
        return ends
    return np.vstack(
        [ends - np.outer((1 - s) * (ends[:, 2] - here[2]), (0, 0, 1)) for s in _HEIGHT_SHARES]
    )


def _durations(start: Array, ends: Array, limits: Constraints) -> tuple[Array, Array, Array]:
    """For each motion that keeps the limits: its end's index, its time, and if it is the slower."""
    is_within = primitives.are_within(start, ends, limits)
    quickest, last = is_within.argmax(axis=1), len(primitives.DURATIONS) - 1
    steps = np.append(quickest, np.minimum(quickest + _SLOWER, last))
    which = np.tile(np.arange(len(ends)), 2)
    kept = np.flatnonzero(is_within[which, steps])
    return which[kept], primitives.DURATIONS[steps[kept]], kept >= len(ends)


def _risk(spare: Array, is_known: Array) -> Array:
    """For each second of each motion. The fourth power lets the nearest pass count most."""
    return (np.maximum(-spare, _UNKNOWN * ~is_known) ** 4).mean(axis=1)


def _risk_of_prediction(request: PlanRequest, space: Space) -> float:
    duration = request.prediction.times.item(-1) - request.lead
    times = request.lead + _SHARES * duration
    places = request.prediction.positions(request.stamp + times)
    return _risk(*space.judge(places[None], times[None])).item() * duration
