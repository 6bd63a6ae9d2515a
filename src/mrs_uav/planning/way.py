"""The shortest way round no-fly zones and the bends of a fence, on a visibility graph."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from mrs_uav.core.errors import Refusal
from mrs_uav.core.geometry import Array
from mrs_uav.core.mission import Geofence

#: A way's corners keep this far [m] from every edge. The second is for narrow passages.
_MARGINS = (2.0, 0.6)
#: Its legs may use up this share of that, which also lets round zones have few corners.
_SLACK = 0.4
_MOST_CORNERS = 400
_EVERYWHERE = shapely.box(-1e6, -1e6, 1e6, 1e6)


def find_way(start: Array, goal: Array, fence: Geofence) -> Array:
    """Rows of x, y at which to turn between two places. No rows, if the straight way is free."""
    allowed, ends = region_of(fence), np.array([start[:2], goal[:2]])
    # A vehicle that is a little outside may come back.
    outside = shapely.distance(allowed, shapely.Point(ends[0]))
    if allowed.buffer(outside + 1e-3).covers(shapely.MultiPoint(ends).convex_hull):
        return ends[:0]
    for margin in _MARGINS:
        inner = allowed.buffer(-margin, join_style="mitre", mitre_limit=1.5)
        corners = shapely.get_coordinates(inner.simplify(0.5 * _SLACK * margin))
        corners = np.unique(corners, axis=0)
        detours = np.linalg.norm(corners[:, None] - ends, axis=2).sum(axis=1)
        nodes = np.vstack((ends, corners[np.argsort(detours)[:_MOST_CORNERS]]))
        way = _shortest(_lengths(nodes, allowed, (1 - _SLACK) * margin))
        if way is not None:
            return nodes[way]
    raise Refusal("no way to ({:.1f}, {:.1f}) stays inside the safety area".format(*ends[1]))


def region_of(fence: Geofence) -> Any:
    """Where it allows the vehicle to be, as a shape."""
    inclusions, exclusions = (
        [shapely.make_valid(shapely.Polygon(corners)) for corners in kind] for kind in fence
    )
    return shapely.intersection_all([_EVERYWHERE, *inclusions]) - shapely.union_all(exclusions)


def _lengths(nodes: Array, allowed: Any, clearance: float) -> Array:
    """Between each two nodes; infinite where the leg is not free.

    The first two are the ends. Their legs need no more clearance than they have themselves.
    """
    lengths = np.full((len(nodes), len(nodes)), np.inf)
    first, second = np.triu_indices(len(nodes), 1)
    legs = shapely.linestrings(np.stack((nodes[first], nodes[second]), axis=1))
    ends = shapely.points(nodes[:2])
    own = shapely.distance(allowed.boundary, ends) * np.where(allowed.covers(ends), 0.9, -1.1)
    for chosen, least in ((first == 0, own[0]), (first == 1, own[1]), (first > 1, clearance)):
        region = allowed.buffer(1e-3 - min(least, clearance))
        shapely.prepare(region)
        free = np.flatnonzero(chosen)[shapely.covers(region, legs[chosen])]
        lengths[first[free], second[free]] = shapely.length(legs[free])
    return np.minimum(lengths, lengths.T)


def _shortest(lengths: Array) -> list[int] | None:
    """The nodes between node 0 and node 1, by Bellman's iteration."""
    to_goal = np.where(np.arange(len(lengths)) == 1, 0.0, np.inf)
    while ((better := np.minimum(to_goal, (lengths + to_goal).min(axis=1))) < to_goal).any():
        to_goal = better
    if np.isinf(to_goal[0]):
        return None
    way = [0]
    for _ in range(len(lengths)):
        way.append(int((lengths[way[-1]] + to_goal).argmin()))
        if way[-1] == 1:
            break
    return way[1:-1]
