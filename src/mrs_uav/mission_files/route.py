"""A geographic mission, and the datum of its altitudes."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple, Sequence

from mrs_uav.core.errors import InputError
from mrs_uav.core.mission import PayloadItem

#: An altitude [m] of unknown datum that is higher than this is likely one above the sea.
HIGHEST_LIKELY = 150.0
HOME_OPTION = "give the take-off's altitude above the sea with --home-altitude"
OVER_TERRAIN = "its heights above the terrain are flown as heights above home"
#: MAV_CMD numbers that set a lasting state, by what they set.
_SETTINGS = {
    **dict.fromkeys((195, 196, 197, 201), "region of interest"),
    **dict.fromkeys((205, 1000), "gimbal"),
    **dict.fromkeys((2500, 2501), "video"),
    204: "gimbal mode",
    206: "trigger distance",
    214: "trigger interval",
    530: "camera mode",
}


class Waypoint(NamedTuple):
    latitude: float
    longitude: float
    height: float  #: m above home
    speed: float = math.nan  #: m/s at most on the way there, like the next two; NaN for no bound
    climb_speed: float = math.nan
    descent_speed: float = math.nan
    hold: float = 0.0  #: s to stay there
    #: The nose, on the way there. The first of these that is a number counts.
    yaw: float = math.nan  #: ° clockwise from true north
    interest_latitude: float = math.nan  #: of a point to face, with the next
    interest_longitude: float = math.nan
    yaw_from_course: float = 0.0  #: ° clockwise
    label: str = ""  #: how the user finds it in the file
    is_return: bool = False  #: the way there need not be straight


class FenceShape(NamedTuple):
    """A polygon, or with a radius a circle around its one place."""

    places: list[tuple[float, float]]  #: latitude, longitude
    is_inclusion: bool
    radius: float = 0.0  #: m


class Route(NamedTuple):
    home: tuple[float, float]
    waypoints: list[Waypoint]
    notes: list[str]
    #: Each after so many waypoints. The items of a stopover are among them.
    payload: Sequence[tuple[int, PayloadItem]] = ()
    fence: Sequence[FenceShape] = ()


def check_place(place: Sequence[float], label: str, path: Path) -> None:
    if not (-80 <= place[0] <= 84 and abs(place[1]) <= 180):
        raise InputError(
            f"{path}, {label}: {tuple(place[:2])} is not a latitude and longitude that UTM covers"
        )


def route_through(
    points: list[Waypoint], above_sea: bool | None, home_altitude: float | None, path: Path
) -> Route:
    """From a bare list of places, the first of which is over home.

    `above_sea` is what the file says of their altitudes, or None if it says nothing.
    """
    if not points:
        raise InputError(f"{path}: it holds no line, route, track or point")
    for number, point in enumerate(points, start=1):
        check_place(point[:2], f"point {number}", path)
        if not math.isfinite(point.height):
            raise InputError(f"{path}, point {number}: the altitude is missing")
    notes, lowest = [], min(point.height for point in points)
    if above_sea is not False and home_altitude is not None:
        points = [point._replace(height=point.height - home_altitude) for point in points]
    elif above_sea:
        raise InputError(f"{path}: its altitudes are above the sea; {HOME_OPTION}")
    elif above_sea is None:
        if lowest > HIGHEST_LIKELY:
            raise InputError(
                f"{path}: its altitudes begin at {lowest:g} m, and so seem to be above the sea; "
                f"{HOME_OPTION}, which is 0 if they are above the take-off"
            )
        notes.append(f"altitudes are flown as heights above the take-off. If not, {HOME_OPTION}")
    elif home_altitude is not None:
        notes.append("--home-altitude is not used: the file gives heights above the ground")
    if max(point.height for point in points) <= 0:
        raise InputError(f"{path}: no point is above the take-off; give each an altitude")
    for number, point in enumerate(points, start=1):
        if point.height < 0:
            raise InputError(
                f"{path}, point {number}: it is {-point.height:.1f} m under the take-off; "
                f"mend its altitude, or {HOME_OPTION}"
            )
    points = [point._replace(label=f"point {n}") for n, point in enumerate(points, start=1)]
    return Route(points[0][:2], points, notes)


def from_item(route: Route, item: str, path: Path) -> Route:
    """From the waypoint of this label or number, or from the one before this payload item.

    The camera and the gimbal are first set as the earlier items left them.
    """
    places = [(k, waypoint.label) for k, waypoint in enumerate(route.waypoints)]
    places += [(max(count - 1, 0), each.label) for count, each in route.payload]
    first = next((k for k, label in places if item in _names(label)), None)
    if first is None:
        labels = f"{places[0][1]} to {route.waypoints[-1].label}"
        raise InputError(f"{path}: it has no item {item[:40]!r} to start at; they are {labels}")
    earlier = [each for count, each in route.payload if count <= first]
    settings = {_SETTINGS[each.command]: each for each in earlier if each.command in _SETTINGS}
    payload = [(1, each) for each in earlier if any(each is last for last in settings.values())]
    payload += [(count - first, each) for count, each in route.payload if count > first]
    waypoints = route.waypoints[first:]
    return route._replace(waypoints=waypoints, payload=payload) if first else route


def _names(label: str) -> set[str]:
    """'item 3.7' is also found as 3.7, and as a part of item 3."""
    wholes = label, label.partition(".")[0]
    return {*wholes, *(whole.rpartition(" ")[2] for whole in wholes)}
