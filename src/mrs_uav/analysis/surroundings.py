"""What a record keeps of the obstacles, the navigator's map and its routes."""

from __future__ import annotations

from collections import deque
from typing import Any

import numpy as np

from mrs_uav.config.obstacles import obstacles_of
from mrs_uav.config.schema import Config
from mrs_uav.core.geometry import Array
from mrs_uav.core.sensors import Cloud

#: The map keeps a point in each cube of this side [m], which grows until they are so few.
_FINEST = 0.4
_MOST_POINTS = 30_000
_MOST_ROUTES = 600


class Surroundings:
    """All is in `world_origin`."""

    def __init__(self, config: Config) -> None:
        self._solids = obstacles_of(config.simulation)
        self.clear()

    def clear(self) -> None:
        self._points, self._side = np.empty((0, 3)), _FINEST
        self._routes: deque[Cloud] = deque(maxlen=_MOST_ROUTES)

    def add_map(self, cloud: Cloud) -> None:
        """Within its bounds it replaces the older ones, as the navigator may have forgotten."""
        if len(cloud.points):
            old, new = self._points, cloud.points
            beyond = ((old < new.min(axis=0)) | (old > new.max(axis=0))).any(axis=1)
            self._points = _thinned(np.vstack((old[beyond], new)), self._side)
        while len(self._points) > _MOST_POINTS:
            self._side *= 1.5
            self._points = _thinned(self._points, self._side)

    def add_route(self, route: Cloud) -> None:
        if len(route.points):
            self._routes.append(route)

    def content(self) -> dict[str, Any]:
        """For JSON. Empty if there is nothing."""
        solids = [
            {"shape": shape, **dict(zip(("centre", "attitude", "half_size"), map(_listed, parts)))}
            for shape, *parts in self._solids
        ]
        routes = [{"stamp": each.stamp, "points": _listed(each.points)} for each in self._routes]
        parts = {"obstacles": solids, "map": _listed(self._points), "routes": routes}
        return parts if any(parts.values()) else {}


def _thinned(points: Array, side: float) -> Array:
    keys = np.floor(points / side).astype(np.int64).dot((1 << 42, 1 << 21, 1))
    return points[np.unique(keys, return_index=True)[1]]


def _listed(values: Any) -> Any:
    return np.asarray(values, float).round(3).tolist()
