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


class FenceShape(NamedTuple):
    """A polygon, or with a radius a circle around its one place."""

    places: list[tuple[float, float]]  #: latitude, longitude
    is_inclusion: bool
    radius: float = 0.0  #: m


class Route(NamedTuple):
    home: tuple[float, float]
    waypoints: list[Waypoint]
    notes: list[str]
    #: Each after so many waypoints.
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
        check_place(point, f"point {number}", path)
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
    return Route(points[0][:2], points, notes)
