"""Reads QGroundControl .plan files and QGC WPL 110 missions."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, Iterator

from mrs_uav.core.errors import InputError
from mrs_uav.core.text import parse_json
from mrs_uav.mission_files.itinerary import route_of
from mrs_uav.mission_files.mission_items import ABSOLUTE, LAND, PLACES, WAYPOINT, Item
from mrs_uav.mission_files.route import HIGHEST_LIKELY, HOME_OPTION, FenceShape, Route, check_place
from mrs_uav.mission_files.rows import split_fields
from mrs_uav.mission_files.structure_scan import scan_items

_PX4 = 12


def parse_plan(text: str, path: Path, home_altitude: float | None) -> Route:
    plan = parse_json(text, path)
    try:
        mission = plan["mission"]
        latitude, longitude, altitude = _numbers(mission["plannedHomePosition"])
        items = [
            item for k, entry in enumerate(mission["items"], 1) for item in _items(entry, k, path)
        ]
        fence = list(_fence_shapes(plan.get("geoFence") or {}, path))
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: not a QGroundControl plan: {cause}") from None
    if not items:
        only = ", only a geofence" * bool(fence)
        raise InputError(f"{path}: the mission has no items{only}")
    is_for_px4 = mission.get("firmwareType") == _PX4
    if not is_for_px4:
        items = list(map(_without_zero_yaw, items))
    ground = _ground(items, altitude, home_altitude, path)
    return route_of(items, (latitude, longitude), ground, is_for_px4, path)._replace(fence=fence)


def _items(entry: Any, number: int, path: Path) -> Iterator[Item]:
    inner = [entry]
    if entry.get("complexItemType") == "StructureScan":
        yield from scan_items(entry, f"item {number}")
        return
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


def _fence_shapes(fence: Any, path: Path) -> Iterator[FenceShape]:
    """The first version of the format has one polygon, and no list of them."""
    for shape in [*fence.get("polygons", ()), *fence.get("circles", ()), fence]:
        circle = shape.get("circle")
        corners = [circle["center"]] if circle else shape.get("polygon") or ()
        places = [(float(corner[0]), float(corner[1])) for corner in corners]
        for place in places:
            check_place(place, "geofence", path)
        radius = float(circle["radius"]) if circle else 0.0
        if not (0 < radius < 1e6 if circle else len(places) not in (1, 2)):
            raise ValueError("a shape of its geofence needs three corners, or a positive radius")
        if places:
            yield FenceShape(places, bool(shape.get("inclusion", True)), radius)


def _without_zero_yaw(item: Item) -> Item:
    """Only for PX4 does a yaw of 0 mean north. Other ground stations write 0 for none.

    In a landing, ArduPilot has ±1 there for another purpose.
    """
    first, second, third, yaw, *place = item.parameters
    if item.command == LAND or (yaw == 0 and item.command in PLACES):
        return item._replace(parameters=[first, second, third, math.nan, *place])
    return item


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
    if not items or items[0].command != WAYPOINT or items[0].frame not in ABSOLUTE:
        raise InputError(f"{path}: the first item must be the home position, in frame 0")
    latitude, longitude, altitude = items[0].parameters[4:]
    ground = _ground(items[1:], altitude, home_altitude, path)
    return route_of(
        list(map(_without_zero_yaw, items[1:])), (latitude, longitude), ground, False, path
    )


def _ground(items: list[Item], stated: float, given: float | None, path: Path) -> float:
    """Home's altitude [m] above the sea. Ground stations write 0, or nothing, until they know."""
    if given is not None:
        return given
    for item in items:
        is_unset = math.isnan(stated) or (stated == 0 and item.altitude > HIGHEST_LIKELY)
        if is_unset and item.command in PLACES and item.frame in ABSOLUTE:
            raise InputError(
                f"{path}: home's altitude is not set, and {item.label} is {item.altitude:g} m "
                f"above the sea; {HOME_OPTION}"
            )
    return stated
