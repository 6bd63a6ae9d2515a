"""A geographic route in metres: its path, the nose along it, and its geofence."""

from __future__ import annotations

import contextlib
import math
from typing import NamedTuple, Sequence

import numpy as np

from mrs_uav.core.errors import Refusal
from mrs_uav.core.frames import WORLD
from mrs_uav.core.geodesy import Geodesy
from mrs_uav.core.geometry import Array, wrap
from mrs_uav.core.mission import Geofence
from mrs_uav.core.records import Constraints, Path
from mrs_uav.mission_files.route import FenceShape, Route, Waypoint
from mrs_uav.planning.way import find_way

_FARTHEST = 50e3
#: A shorter leg [m] has no course.
_SHORTEST_LEG = 0.1
#: Facing a point, the heading is set again after this share of the distance to it.
_FACING_STEP = 0.25
#: But at most so many times in a leg.
_MOST_STEPS = 24
_CIRCLE_CORNERS = 90


class LocalRoute(NamedTuple):
    path: Path
    rows: list[int]  #: of the path, for each of the route's waypoints


def positions_of(route: Route, geodesy: Geodesy) -> Array:
    """Rows of x, y, z."""
    latitude, longitude, height = np.array(
        [(w.latitude, w.longitude, w.height) for w in route.waypoints]
    ).T
    x, y = geodesy.to_metres(latitude, longitude)
    if not np.hypot(x, y).max() < _FARTHEST:
        raise Refusal(f"it goes over {_FARTHEST / 1e3:g} km from the origin")
    return np.column_stack((x, y, height))


def with_ways_home(route: Route, geodesy: Geodesy, area: Geofence) -> tuple[Route, list[int]]:
    """With corners that take each return round the zones; and where its own waypoints now are."""
    positions, fence = positions_of(route, geodesy), area.joined(geofence_of(route, geodesy))
    waypoints, own = [], []
    for k, waypoint in enumerate(route.waypoints):
        if waypoint.is_return and k:
            with contextlib.suppress(Refusal):  # the stack will name the zone that is in the way
                for x, y in find_way(positions[k - 1], positions[k], fence).tolist():
                    latitude, longitude = geodesy.to_degrees(x, y)
                    waypoints.append(
                        waypoint._replace(latitude=latitude, longitude=longitude, hold=0)
                    )
        own.append(len(waypoints))
        waypoints.append(waypoint)
    return route._replace(waypoints=waypoints), own


def localise(route: Route, geodesy: Geodesy, limits: Constraints) -> LocalRoute:
    positions, waypoints = positions_of(route, geodesy), route.waypoints
    speeds = _leg_speeds(positions, waypoints)
    holds = np.array([waypoint.hold for waypoint in waypoints])
    if not any(map(_aims_the_nose, waypoints)):
        points = np.pad(positions, ((0, 0), (0, 1)))
        path = Path(points, WORLD, False, face_forward=True, speeds=speeds, holds=holds)
        return LocalRoute(path, list(range(len(points))))

    legs, heading = [], math.nan
    starts = np.vstack((positions[:1], positions[:-1]))
    for start, end, waypoint, speed in zip(starts, positions, waypoints, speeds):
        legs.append(_aimed_leg(start, end, heading, waypoint, geodesy, limits, speed))
        heading = legs[-1][-1, 3]
    points, counts = np.vstack(legs), [len(leg) for leg in legs]
    # Until something gives it a direction, the nose already has the first that will come.
    unknown = np.isnan(points[:, 3])
    points[unknown, 3] = next(iter(points[~unknown, 3]), 0.0)
    rows = np.cumsum(counts) - 1
    waits = np.zeros(len(points))
    waits[rows] = holds
    return LocalRoute(Path(points, WORLD, speeds=speeds.repeat(counts), holds=waits), rows.tolist())


def _aims_the_nose(waypoint: Waypoint) -> bool:
    is_set = math.isfinite(waypoint.yaw) or math.isfinite(waypoint.interest_latitude)
    return is_set or waypoint.yaw_from_course != 0


def _aimed_leg(
    start: Array,
    end: Array,
    heading: float,
    waypoint: Waypoint,
    geodesy: Geodesy,
    limits: Constraints,
    speed: float,
) -> Array:
    """Rows of x, y, z, heading after `start`, with the nose turned as early as its limits allow."""
    way = end - start
    length, shares = math.hypot(*way[:2]), np.ones(1)
    if math.isfinite(waypoint.yaw):
        headings = np.array([math.radians(90 - waypoint.yaw) + geodesy.convergence()])
    elif math.isfinite(waypoint.interest_latitude):
        point = complex(*geodesy.to_metres(waypoint.interest_latitude, waypoint.interest_longitude))
        sights = point - complex(*start[:2]) - np.linspace(0, 1, _MOST_STEPS) * complex(*way[:2])
        count = length / (_FACING_STEP * max(np.abs(sights).min(), _SHORTEST_LEG))
        shares = np.linspace(0, 1, min(math.ceil(count + 1e-9), _MOST_STEPS) + 1)[1:]
        headings = np.angle(point - complex(*start[:2]) - shares * complex(*way[:2]))
    elif length > _SHORTEST_LEG:
        headings = np.array([math.atan2(way[1], way[0]) - math.radians(waypoint.yaw_from_course)])
    else:
        headings = np.array([heading])

    turn, nose = abs(wrap(headings[0] - heading)), limits.heading
    duration = turn / nose.speed + nose.speed / nose.acceleration
    turned_at = duration * np.fmin(speed, limits.horizontal.speed) / max(length, _SHORTEST_LEG)
    if len(shares) == 1 and turn > 0.01 and turned_at < 0.8:
        shares, headings = np.array([turned_at, 1.0]), headings.repeat(2)
    return np.column_stack((start + shares[:, None] * way, headings))


def _leg_speeds(positions: Array, waypoints: Sequence[Waypoint]) -> Array:
    """The bound [m/s] along each leg that keeps both its speed and its climb or descent."""
    legs = np.diff(positions, axis=0, prepend=positions[:1])
    level, up, down = np.array([(w.speed, w.climb_speed, w.descent_speed) for w in waypoints]).T
    rise = np.where(np.abs(legs[:, 2]) > 1e-6, legs[:, 2], np.nan)
    steepness = np.abs(rise) / np.maximum(np.linalg.norm(legs, axis=1), 1e-6)
    return np.asarray(np.fmin(level, np.where(rise > 0, up, down) / steepness))


def geofence_of(route: Route, geodesy: Geodesy) -> Geofence:
    inclusions, exclusions = (
        tuple(_corners(shape, geodesy) for shape in route.fence if shape.is_inclusion == kind)
        for kind in (True, False)
    )
    return Geofence(inclusions, exclusions)


def _corners(shape: FenceShape, geodesy: Geodesy) -> Array:
    """A circle becomes a polygon that errs on the safe side."""
    corners = np.column_stack(geodesy.to_metres(*np.transpose(shape.places)))
    if not shape.radius:
        return corners
    angles = np.linspace(0, math.tau, _CIRCLE_CORNERS, endpoint=False)
    radius = shape.radius / (1 if shape.is_inclusion else math.cos(math.pi / _CIRCLE_CORNERS))
    return corners + radius * np.column_stack((np.cos(angles), np.sin(angles)))
