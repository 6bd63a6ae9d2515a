"""Reads QGroundControl .plan files and QGC WPL 110 missions."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, Iterator, NamedTuple

from mrs_uav.core.errors import InputError
from mrs_uav.core.records import MAX_WAYPOINTS
from mrs_uav.core.text import parse_json
from mrs_uav.planning.route import HIGHEST_LIKELY, HOME_OPTION, Route, Waypoint, check_place
from mrs_uav.planning.rows import split_fields

_WAYPOINT, _LOITER_TIME, _RETURN, _LAND, _TAKEOFF, _SPLINE, _DELAY = 16, 19, 20, 21, 22, 82, 93
_JUMP, _SPEED, _TAG, _JUMP_TO_TAG = 177, 178, 600, 601
_PLACES = (_WAYPOINT, _LOITER_TIME, _SPLINE, _TAKEOFF)
#: MAVLink commands up to this one steer the vehicle. Most of the rest work its payload.
_LAST_NAVIGATION = 95
#: What a change of speed sets, by its first parameter; and the value that restores the default.
_KINDS_OF_SPEED, _DEFAULT_SPEED = {2: "climb_speed", 3: "descent_speed"}, -2
_ABSOLUTE, _RELATIVE, _TERRAIN = (0, 5), (3, 6), (10, 11)
_LOWEST_TAKEOFF = 2.0
_NAMES = {
    17: "unlimited loiter",
    18: "loiter turns",
    19: "timed loiter",
    93: "delay",
    115: "yaw",
    177: "jump",
    195: "region of interest",
    203: "camera control",
    205: "gimbal control",
    206: "camera trigger distance",
    530: "camera mode",
    601: "jump",
    2000: "image capture",
}


class Item(NamedTuple):
    label: str  #: how the user finds it in the file
    command: int
    frame: int
    parameters: list[float]  #: seven, ending with latitude, longitude and altitude
    number: float = math.nan  #: by which a jump finds it


def parse_plan(text: str, path: Path, home_altitude: float | None) -> Route:
    plan = parse_json(text, path)
    try:
        mission = plan["mission"]
        latitude, longitude, altitude = _numbers(mission["plannedHomePosition"])
        items = [
            item for k, entry in enumerate(mission["items"], 1) for item in _items(entry, k, path)
        ]
        speed = float(mission.get("hoverSpeed") or math.nan)
        fence = plan.get("geoFence") or {}
        fenced = any(fence.get(kind) for kind in ("circles", "polygons", "polygon"))
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: not a QGroundControl plan: {cause}") from None
    ground = _ground(items, altitude, home_altitude, path)
    route = _route(items, (latitude, longitude), ground, speed, path)
    route.notes.extend(["the plan's geofence is not used: put it in a world file"] * fenced)
    return route


def _items(entry: Any, number: int, path: Path) -> Iterator[Item]:
    inner = [entry]
    if entry.get("type") == "ComplexItem":
        inner = entry.get("TransectStyleComplexItem", {}).get("Items")
        if not inner:
            kind = entry.get("complexItemType")
            raise InputError(f"{path}: cannot fly item {number}, a {kind} without its waypoints")
    for k, item in enumerate(inner, 1):
        parameters = _numbers([*item["params"], *item.get("coordinate", ())])
        if len(parameters) != 7:
            raise ValueError(f"item {number} has {len(parameters)} parameters, not 7")
        label = f"item {number}" + f".{k}" * (item is not entry)
        (jump_id,) = _numbers([item.get("doJumpId")])
        yield Item(label, int(item["command"]), int(item["frame"]), parameters, jump_id)


def _numbers(values: list[Any]) -> list[float]:
    return [math.nan if value is None else float(value) for value in values]


def parse_wpl(text: str, path: Path, home_altitude: float | None) -> Route:
    items = []
    lines = [(k, line.partition("#")[0]) for k, line in enumerate(text.split("\n"), start=1)]
    lines = [(k, line) for k, line in lines if split_fields(line)]
    if not lines[0][1].upper().replace(" ", "").startswith("QGCWPL110"):
        raise InputError(f"{path}, line {lines[0][0]}: only QGC WPL 110 is read")
    for number, line in lines[1:]:
        try:
            values = [float(field.replace(",", ".")) for field in split_fields(line)]
            index, _, frame, command, *parameters, _ = values
            if len(values) != 12:
                raise ValueError
            items.append(Item(f"line {number}", int(command), int(frame), parameters, index))
        except (ValueError, OverflowError):
            raise InputError(f"{path}, line {number}: expected 12 numbers") from None
    if not items or items[0].command != _WAYPOINT or items[0].frame not in _ABSOLUTE:
        raise InputError(f"{path}: the first item must be the home position, in frame 0")
    latitude, longitude, altitude = items[0].parameters[4:]
    ground = _ground(items[1:], altitude, home_altitude, path)
    return _route(items[1:], (latitude, longitude), ground, math.nan, path)


def _ground(items: list[Item], stated: float, given: float | None, path: Path) -> float:
    """Home's altitude [m] above the sea. Ground stations write 0, or nothing, until they know."""
    if given is not None:
        return given
    for item in items:
        if item.command in _PLACES and item.frame in _ABSOLUTE:
            altitude = item.parameters[6]
            if math.isnan(stated) or (stated == 0 and altitude > HIGHEST_LIKELY):
                raise InputError(
                    f"{path}: home's altitude is not set, and {item.label} is {altitude:g} m "
                    f"above the sea; {HOME_OPTION}"
                )
    return stated


def _name(item: Item) -> str:
    return f"{item.label} ({_NAMES.get(item.command, f'command {item.command}')})"


def _has_place(item: Item) -> bool:
    return abs(item.parameters[4]) + abs(item.parameters[5]) > 0


def _in_flying_order(items: list[Item], path: Path) -> Iterator[Item]:
    """A jump is taken as often as it says in the whole flight, also within another's loop."""
    taken, index = [0] * len(items), 0
    for _ in range(len(items) + 10 * MAX_WAYPOINTS):
        if index == len(items):
            return
        item = items[index]
        if item.command in (_JUMP, _JUMP_TO_TAG):
            target = _target(item, items, path)
            taken[index] += 1
            index = target if taken[index] <= item.parameters[1] else index + 1
        else:
            yield from [item] * (item.command != _TAG)
            index += 1
    raise InputError(f"{path}: its jumps make it longer than {MAX_WAYPOINTS} waypoints")


def _target(jump: Item, items: list[Item], path: Path) -> int:
    wanted, repeats = jump.parameters[:2]
    kind, names = "item", [item.number for item in items]
    if jump.command == _JUMP_TO_TAG:
        kind, names = "tag", [i.parameters[0] if i.command == _TAG else math.nan for i in items]
    if math.isnan(wanted) or wanted not in names:
        raise InputError(f"{path}: cannot fly {_name(jump)}: there is no {kind} {wanted:g}")
    if not repeats >= 0:
        raise InputError(f"{path}: cannot fly {_name(jump)}: it never ends; give it a count")
    return names.index(wanted)


def _route(
    items: list[Item], home: tuple[float, float], ground: float, speed: float, path: Path
) -> Route:
    notes, buried, ended = [], [], False
    first = next((i for i in items if i.command in _PLACES and _has_place(i)), None)
    if first and not abs(home[0]) + abs(home[1]) > 0:
        home = first.parameters[4], first.parameters[5]
        notes.append(f"home is not set, so it is taken to be under {first.label}")
    check_place(home, "home", path)
    #: Where the vehicle is, with the speeds that hold from there on.
    here = start = Waypoint(*home, _LOWEST_TAKEOFF, speed)
    waypoints: list[Waypoint] = []
    for item in _in_flying_order(items, path):
        if ended:
            notes.append(f"{_name(item)} is not flown: it comes after the landing")
        elif item.command == _RETURN:
            top = max(waypoint.height for waypoint in (here, *waypoints))
            waypoints += [here._replace(height=top)] * (top > here.height)
            waypoints.append(here._replace(latitude=home[0], longitude=home[1], height=top))
            ended = True
        elif item.command == _LAND:
            waypoints.append(_moved(here, item, path))
            ended = True
        elif item.command in _PLACES:
            here = _moved(here, item, path)._replace(height=_height(item, here, ground, path))
            waypoints.append(here._replace(hold=_hold(item)))
            buried += [f"{item.label}: {item.parameters[6]:g} m"] * (here.height < 0)
            notes += _unheeded(item)
        elif item.command == _DELAY and item.parameters[0] >= 0:
            waypoints.append(here._replace(hold=_hold(item)))
        elif item.command == _SPEED:
            here = _at_new_speed(here, item, start)
        elif item.command <= _LAST_NAVIGATION:
            raise InputError(
                f"{path}: cannot fly {_name(item)}; remove it or replace it with waypoints"
            )
        else:
            notes.append(f"{_name(item)} is not carried out")
    if buried:
        raise InputError(
            f"{path}: altitudes are underground, with home at {ground:g} m above the sea "
            f"({'; '.join(buried[:10])}). If they are heights above home, their frame must be 3"
        )
    if not waypoints:
        raise InputError(f"{path}: the mission has no waypoints")
    return Route(home, waypoints, list(dict.fromkeys(notes)))


def _moved(here: Waypoint, item: Item, path: Path) -> Waypoint:
    if not _has_place(item):
        return here
    check_place(item.parameters[4:], item.label, path)
    return here._replace(latitude=item.parameters[4], longitude=item.parameters[5])


def _hold(item: Item) -> float:
    """A take-off's first parameter is a pitch, for aeroplanes."""
    return item.parameters[0] if item.command != _TAKEOFF and item.parameters[0] > 0 else 0.0


def _at_new_speed(here: Waypoint, item: Item, start: Waypoint) -> Waypoint:
    kind, speed = item.parameters[:2]
    name = next((name for number, name in _KINDS_OF_SPEED.items() if number == kind), "speed")
    if speed == _DEFAULT_SPEED:
        return here._replace(**{name: getattr(start, name)})
    return here._replace(**{name: speed}) if speed > 0 else here


def _unheeded(item: Item) -> Iterator[str]:
    if item.frame in _TERRAIN:
        yield f"{item.label}: its height above the terrain is flown as a height above home"
    if item.command != _LOITER_TIME and abs(item.parameters[3]) > 0:
        yield f"{item.label}: its yaw is not flown; the nose follows the path"


def _height(item: Item, here: Waypoint, ground: float, path: Path) -> float:
    if item.command == _LOITER_TIME and item.parameters[6] == 0:
        return here.height
    if item.frame not in _ABSOLUTE + _RELATIVE + _TERRAIN:
        raise InputError(f"{path}, {item.label}: frame {item.frame} is not a geographic frame")
    height = item.parameters[6] - (ground if item.frame in _ABSOLUTE else 0.0)
    if not math.isfinite(height):
        raise InputError(f"{path}, {item.label}: the altitude is missing")
    return height
