"""The columns that Litchi's table has beyond a place and a speed."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from mrs_uav.core.errors import InputError
from mrs_uav.mission_files import mission_items as mav
from mrs_uav.mission_files.actions import Action, with_actions
from mrs_uav.mission_files.route import OVER_TERRAIN, Route
from mrs_uav.mission_files.tables import LITCHI_ACTIONS, LITCHI_COLUMNS, Table

#: By Litchi's number: the command, and the factor from its parameter to the action's value.
_ACTIONS = {
    0: (mav.DELAY, 1e-3),
    1: (mav.PHOTO, 0.0),
    2: (mav.START_VIDEO, 0.0),
    3: (mav.STOP_VIDEO, 0.0),
    4: (mav.YAW, 1.0),
    5: (mav.GIMBAL, 1.0),
}
_NO_ACTION = -1
#: A shorter wait [ms] is in seconds, or has a comma between thousands.
_SHORTEST_WAIT = 100
#: In this `gimbalmode`, the gimbal takes each waypoint's pitch.
_INTERPOLATE = 2
#: From a waypoint on, these take photos at an interval, or stop with a value of 0 or less.
_INTERVALS = {
    "photo_timeinterval": mav.TRIGGER_INTERVAL,
    "photo_distinterval": mav.TRIGGER_DISTANCE,
}


def is_litchi(table: Table) -> bool:
    return any(name in table.columns for name in LITCHI_COLUMNS)


def with_litchi(route: Route, table: Table, path: Path) -> Route:
    actions, waypoints, settings = [], [], dict.fromkeys(_INTERVALS.values(), 0.0)
    for index, (waypoint, line) in enumerate(zip(route.waypoints, table.lines)):
        row = {name: float(values[index]) for name, values in table.columns.items()}
        waypoints.append(waypoint._replace(yaw=row.get("bearing", math.nan)))
        wanted = {command: row.get(name, 0.0) for name, command in _INTERVALS.items()}
        wanted = {command: value if value > 0 else 0.0 for command, value in wanted.items()}
        if row.get("gimbalmode") == _INTERPOLATE and math.isfinite(
            row.get("gimbalpitchangle", math.nan)
        ):
            wanted[mav.GIMBAL] = row["gimbalpitchangle"]
        changes = [Action(*each) for each in wanted.items() if settings.get(each[0]) != each[1]]
        settings.update(wanted)
        actions.append(changes + _actions(row, f"{path}, line {line}"))
    follows_ground = np.any(table.columns.get("altitudemode", 0) == 1)
    notes = route.notes + [OVER_TERRAIN] * bool(follows_ground)
    return with_actions(route._replace(waypoints=waypoints, notes=notes), actions)


def _actions(row: dict[str, float], where: str) -> list[Action]:
    found = []
    for number in range(1, LITCHI_ACTIONS + 1):
        kind, value = row.get(f"actiontype{number}", math.nan), row.get(f"actionparam{number}", 0.0)
        if math.isnan(kind) or kind == _NO_ACTION:
            continue
        if kind not in _ACTIONS:
            raise InputError(f"{where}: actiontype{number} is {kind:g}, and not from -1 to 5")
        command, factor = _ACTIONS[int(kind)]
        if factor and math.isnan(value):
            raise InputError(f"{where}: actionparam{number} is missing")
        if command == mav.DELAY and value and value < _SHORTEST_WAIT:
            remedy = "give milliseconds, with no mark between thousands"
            raise InputError(f"{where}: actionparam{number} is a wait of {value:g} ms; {remedy}")
        found.append(Action(command, value * factor if factor else 0.0))
    return found
