"""Reads QGroundControl .plan files and QGC WPL 110 missions."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, Iterator, NamedTuple

from mrs_uav.core.errors import InputError
from mrs_uav.core.text import parse_json
from mrs_uav.planning.tables import split_fields

_WAYPOINT, _RETURN, _LAND, _TAKEOFF, _SPLINE, _SPEED = 16, 20, 21, 22, 82, 178
#: MAVLink commands below this one, and the jump, steer the vehicle; the rest work its payload.
_LAST_NAVIGATION, _JUMP = 95, 177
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
    2000: "image capture",
}


class Item(NamedTuple):
    label: str  #: how the user finds it in the file
    command: int
    frame: int
    parameters: list[float]  #: seven, ending with latitude, longitude and altitude


class Waypoint(NamedTuple):
    latitude: float
    longitude: float
    height: float  #: m above home
    speed: float  #: m/s at most; NaN for no bound


class Route(NamedTuple):
    home: tuple[float, float]
    waypoints: list[Waypoint]
    notes: list[str]


def parse_plan(text: str, path: Path) -> Route:
    plan = parse_json(text, path)
    try:
        mission = plan["mission"]
        latitude, longitude, altitude = map(float, mission["plannedHomePosition"])
        items = [
            item for k, entry in enumerate(mission["items"], 1) for item in _items(entry, k, path)
        ]
        speed = float(mission.get("hoverSpeed") or math.nan)
        fence = plan.get("geoFence") or {}
        fenced = any(fence.get(kind) for kind in ("circles", "polygons", "polygon"))
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: not a QGroundControl plan: {cause}") from None
    route = _route(items, (latitude, longitude), altitude, speed, path)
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
        values = [*item["params"], *item.get("coordinate", ())]
        parameters = [math.nan if value is None else float(value) for value in values]
        if len(parameters) != 7:
            raise ValueError(f"item {number} has {len(parameters)} parameters, not 7")
        label = f"item {number}" + f".{k}" * (item is not entry)
        yield Item(label, int(item["command"]), int(item["frame"]), parameters)


def parse_wpl(text: str, path: Path) -> Route:
    items = []
    lines = [(k, line.partition("#")[0]) for k, line in enumerate(text.split("\n"), start=1)]
    lines = [(k, line) for k, line in lines if split_fields(line)]
    if not lines[0][1].upper().replace(" ", "").startswith("QGCWPL110"):
        raise InputError(f"{path}, line {lines[0][0]}: only QGC WPL 110 is read")
    for number, line in lines[1:]:
        try:
            values = [float(field.replace(",", ".")) for field in split_fields(line)]
            _, _, frame, command, *parameters, _ = values
            if len(values) != 12:
                raise ValueError
            items.append(Item(f"line {number}", int(command), int(frame), parameters))
        except (ValueError, OverflowError):
            raise InputError(f"{path}, line {number}: expected 12 numbers") from None
    if not items or items[0].command != _WAYPOINT or items[0].frame not in _ABSOLUTE:
        raise InputError(f"{path}: the first item must be the home position, in frame 0")
    latitude, longitude, altitude = items[0].parameters[4:]
    return _route(items[1:], (latitude, longitude), altitude, math.nan, path)


def _route(
    items: list[Item], home: tuple[float, float], ground: float, speed: float, path: Path
) -> Route:
    _check_place(home, "home", path)
    waypoints: list[Waypoint] = []
    notes, buried, ended = [], [], False
    for item in items:
        name = f"{item.label} ({_NAMES.get(item.command, f'command {item.command}')})"
        last = waypoints[-1] if waypoints else Waypoint(*home, _LOWEST_TAKEOFF, speed)
        place = (item.parameters[4], item.parameters[5])
        if item.command == _RETURN or not (abs(place[0]) + abs(place[1]) > 0):
            place = home if item.command == _RETURN else (last.latitude, last.longitude)
        if ended:
            notes.append(f"{name} is not flown: it comes after the landing")
        elif item.command in (_RETURN, _LAND):
            waypoints.append(Waypoint(*place, last.height, speed))
            ended = True
        elif item.command in (_WAYPOINT, _SPLINE, _TAKEOFF):
            _check_place(place, item.label, path)
            waypoints.append(Waypoint(*place, _height(item, ground, path), speed))
            buried += [f"{item.label}: {item.parameters[6]:g} m"] * (waypoints[-1].height < 0)
            notes += _unheeded(item)
        elif item.command == _SPEED:
            speed = item.parameters[1] if item.parameters[1] > 0 else speed
        elif item.command <= _LAST_NAVIGATION or item.command == _JUMP:
            raise InputError(f"{path}: cannot fly {name}; remove it or replace it with waypoints")
        else:
            notes.append(f"{name} is not carried out")
    if buried:
        raise InputError(
            f"{path}: altitudes are underground, with home at {ground:g} m above the sea "
            f"({'; '.join(buried[:10])}). If they are heights above home, their frame must be 3"
        )
    if not waypoints:
        raise InputError(f"{path}: the mission has no waypoints")
    return Route(home, waypoints, notes)


def _unheeded(item: Item) -> Iterator[str]:
    if item.frame in _TERRAIN:
        yield f"{item.label}: its height above the terrain is flown as a height above home"
    if item.command != _TAKEOFF and item.parameters[0] > 0:
        yield f"{item.label}: its hold of {item.parameters[0]:g} s is not flown"
    if abs(item.parameters[3]) > 0:
        yield f"{item.label}: its yaw is not flown; the nose follows the path"


def _height(item: Item, ground: float, path: Path) -> float:
    if item.frame not in _ABSOLUTE + _RELATIVE + _TERRAIN:
        raise InputError(f"{path}, {item.label}: frame {item.frame} is not a geographic frame")
    height = item.parameters[6] - (ground if item.frame in _ABSOLUTE else 0.0)
    if not math.isfinite(height):
        raise InputError(f"{path}, {item.label}: the altitude is missing")
    return height


def _check_place(place: tuple[float, float], label: str, path: Path) -> None:
    if not (-80 <= place[0] <= 84 and abs(place[1]) <= 180):
        raise InputError(
            f"{path}, {label}: {place} is not a latitude and longitude that UTM covers"
        )
