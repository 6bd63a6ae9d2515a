"""Keeps a route to the goal, and searches anew when the map blocks it."""

from __future__ import annotations

import math

import numpy as np
import shapely

from mrs_uav.core.errors import Refusal
from mrs_uav.core.geometry import Array
from mrs_uav.core.plans import PlanRequest
from mrs_uav.navigation.mapping import MEMORY, Map
from mrs_uav.navigation.route import Route
from mrs_uav.navigation.search import Search, search, slowness
from mrs_uav.navigation.space import Space

#: The route is held against the map this far ahead [m].
_CHECKED = 25.0
#: It is blocked once it has lost this much [m] of the clearance that it was found with.
_TOLERANCE = 0.1
#: A free route is compared with a new one this often [s].
_REVIEW_PERIOD = 1.0
#: It yields to one that is this much shorter [m].
_SHORTER = 1.0
#: A search begins where the vehicle will be in this time [s], so that it prefers not to swerve.
_AHEAD = 0.6
#: It has this much room [m] round all that is known, and reaches this far up and down.
_BORDER = 3.0
_HEIGHT = 4.0
#: It ends this near to a free goal [m].
_NEAR = 0.6
#: Between its ends it keeps this far [m] inside the fence, which drifts against the obstacles.
_STANDOFF = 0.5
#: Work for one cycle, in nodes. A longer search goes on in the next.
_BUDGET = 2500
#: There is no way when every search has failed for this long [s].
_LONGEST_FAILURE = 3.0


class GlobalPlanner:
    """One instance serves one goal."""

    def __init__(self, world: Map) -> None:
        self._map = world
        self.route: Route | None = None
        self._search: Search | None = None
        self._searched_at, self._failing_since = -math.inf, math.inf
        self._ends: tuple[Array, Array] = np.empty((0, 3)), np.empty((0, 3))

    def update(self, now: float, request: PlanRequest, space: Space) -> None:
        """Raises `Refusal` when there is no way."""
        is_usable = self._is_usable(request, space)
        if not self._search and (not is_usable or now - self._searched_at > _REVIEW_PERIOD):
            self._search, self._searched_at = self._begin(request, space), now
        work = 0
        try:
            while self._search and work < _BUDGET:
                work += next(self._search)
        except StopIteration as end:
            self._search = None
            self._take(end.value, is_usable, now, space)

    def _is_usable(self, request: PlanRequest, space: Space) -> bool:
        route, clearance = self.route, self._map.clearance
        if not route or not route.advance(space.here, clearance, _CHECKED):
            return False
        route.end_at(request.goal.position)
        ahead = route.distances(_CHECKED)
        line = route.at(ahead[(ahead > 2 * _NEAR) & (ahead < route.left - 2 * _NEAR)])
        return bool((clearance(line) > space.passage - _TOLERANCE).all())

    def _begin(self, request: PlanRequest, space: Space) -> Search:
        start = request.prediction.positions(np.array([request.stamp + _AHEAD]))[0]
        goal, known = request.goal.position, np.vstack((self._map.points, start))
        # All of the way round the fence that lies within the map's memory is searched too.
        way = np.vstack((space.corners_to(goal), goal))
        count = int(np.append(np.abs(way - start)[:, :2].max(axis=1) < MEMORY[0], False).argmin())
        count = min(count, len(way) - 1)
        target, known = way[count], np.vstack((known, way[:count]))
        box = np.array((known.min(axis=0) - _BORDER, known.max(axis=0) + _BORDER))
        # Obstacles seem to end where the sensor's view does, so a way under them is a last resort.
        lowest = min(start[2], target[2]) if self._failing_since == math.inf else request.floor
        box[:, 2] = np.clip((lowest, request.ceiling), start[2] - _HEIGHT, start[2] + _HEIGHT)
        self._ends = space.here[None], way[count:]
        measure, radius = self._map.clearance, space.passage
        ends = shapely.MultiPoint([start[:2], target[:2]]).buffer(_NEAR + _STANDOFF, 2)
        region = space.region.buffer(-_STANDOFF, 2) | (space.region & ends)
        shapely.prepare(region)

        def clearance(places: Array) -> Array:
            return measure(places) * shapely.contains_xy(region, places[:, 0], places[:, 1])

        near = _NEAR + 2 * max(radius - measure(target[None]).item(), 0.0)
        return search(start, target, box, clearance, radius, near)

    def _take(self, way: Array | None, has_usable: bool, now: float, space: Space) -> None:
        if way is not None or has_usable:
            self._failing_since = math.inf
        else:
            self._failing_since = min(self._failing_since, now)
            if now - self._failing_since > _LONGEST_FAILURE:
                raise Refusal("the goal cannot be reached: the map has no way that is wide enough")
        if way is not None:
            route = Route(np.vstack((self._ends[0], way, self._ends[1])))
            old = self._cost(self.route, space) if self.route and has_usable else math.inf
            self.route = route if self._cost(route, space) < old - _SHORTER else self.route

    def _cost(self, route: Route, space: Space) -> float:
        ahead = route.distances(_CHECKED)
        spare = self._map.clearance(route.at(ahead[1:])) - space.passage
        return float(np.diff(ahead) @ slowness(spare) + route.left - ahead[-1])
