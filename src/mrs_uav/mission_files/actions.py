"""What DJI's and Litchi's missions do at a waypoint, as waits, turns and payload items."""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence

from mrs_uav.core.mission import PayloadItem
from mrs_uav.mission_files import mission_items as mav
from mrs_uav.mission_files.route import Route, Waypoint

#: The vehicle stands for this long [s] before and after a photo.
_STEADYING = 0.5


class Action(NamedTuple):
    command: int  #: a MAV_CMD number
    value: float = 0.0  #: s of a delay or between photos, ° of a turn or a pitch, m between photos


def with_actions(route: Route, actions: Sequence[Sequence[Action]]) -> Route:
    """`actions` are those of each waypoint. Their speeds hold from each to the next."""
    waypoints: list[Waypoint] = []
    payload: list[tuple[int, PayloadItem]] = []
    speeds = [math.nan, *(waypoint.speed for waypoint in route.waypoints)]
    for waypoint, speed, own in zip(route.waypoints, speeds, actions):
        waypoints.append(waypoint._replace(speed=speed))
        for command, value in own:
            here = waypoints[-1]._replace(hold=0.0)
            if command == mav.DELAY:
                waypoints.append(here._replace(hold=max(value, 0.0)))
            elif command == mav.YAW:
                waypoints.append(here._replace(yaw=value))
            else:
                steadied = [here._replace(hold=_STEADYING)] * (command == mav.PHOTO)
                item = PayloadItem(waypoint.label, command, _parameters(command, value))
                payload.append((len(waypoints) + len(steadied), item))
                waypoints += steadied * 2
    return route._replace(waypoints=waypoints, payload=payload)


def _parameters(command: int, value: float) -> tuple[float, ...]:
    given = {
        mav.PHOTO: (0.0, 0.0, 1.0),
        mav.GIMBAL: (value, math.nan, math.nan, math.nan),
        mav.TRIGGER_INTERVAL: (1000 * value,),
    }.get(command, (value,))
    return (*given, *[0.0] * (7 - len(given)))
