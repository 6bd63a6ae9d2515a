"""QGroundControl's structure scan, which a .plan stores without its waypoints."""

from __future__ import annotations

import math
from typing import Any, Iterator

import numpy as np

from mrs_uav.core.geodesy import Geodesy
from mrs_uav.core.records import MAX_WAYPOINTS
from mrs_uav.mission_files import mission_items as mav
from mrs_uav.mission_files.mission_items import Item

_VERSION = 3
#: The laps run clockwise, so the structure is on the right [°].
_TO_THE_RIGHT = 90.0


def scan_items(scan: Any, label: str) -> Iterator[Item]:
    """One lap for each layer, facing the wall, between an entrance and an exit at one corner."""
    if scan.get("version") != _VERSION:
        raise ValueError(f"{label}, a StructureScan, is not of version {_VERSION}")
    camera, layers = scan["CameraCalc"], float(scan["Layers"])
    corners = _lap(scan["polygon"], float(camera["DistanceToSurface"]), label)
    if not 1 <= layers * len(corners) <= MAX_WAYPOINTS or layers < 1:
        raise ValueError(f"{label} has {layers:g} layers")
    # Each layer runs through the middle of its band of pictures.
    middles = float(camera["AdjustedFootprintFrontal"]) * (np.arange(int(layers)) + 0.5)
    heights = float(scan["ScanBottomAlt"]) + middles
    if scan["StartFromTop"]:
        heights = float(scan["StructureHeight"]) - middles

    def waypoint(corner: list[float], height: float) -> Item:
        return Item(label, mav.WAYPOINT, mav.RELATIVE[0], [0, 0, 0, math.nan, *corner, height])

    def command(number: int, *parameters: float) -> Item:
        return Item(label, number, mav.NO_FRAME, [*parameters, *[0.0] * (7 - len(parameters))])

    gate = waypoint(corners[0], float(scan["EntranceAltitude"]))
    yield gate
    yield command(mav.INTEREST_AHEAD, 0, 0, 0, 0, float(scan["GimbalPitch"]), 0, _TO_THE_RIGHT)
    for height in heights.tolist():
        yield waypoint(corners[0], height)
        yield command(mav.TRIGGER_DISTANCE, float(camera["AdjustedFootprintSide"]), 0, 1)
        yield from (waypoint(corner, height) for corner in (*corners[1:], corners[0]))
        yield command(mav.TRIGGER_DISTANCE)
    yield command(mav.INTEREST_NONE)
    yield gate


def _lap(outline: Any, distance: float, label: str) -> list[list[float]]:
    """Latitudes and longitudes, `distance` metres out from each wall, from the first corner."""
    import shapely

    places = np.array(outline, dtype=float)
    if places.ndim != 2 or len(places) < 3 or not (np.abs(places[:, :2]) <= (84, 180)).all():
        raise ValueError(f"{label} needs a polygon of latitudes and longitudes")
    geodesy = Geodesy.around(*places[0, :2])
    walls = shapely.Polygon(np.column_stack(geodesy.to_metres(places[:, 0], places[:, 1])))
    if not (walls.is_valid and 0 < distance < 1e4):
        raise ValueError(f"{label} needs a simple polygon, and a positive DistanceToSurface")
    ring = walls.buffer(distance, join_style="mitre").exterior
    corners = shapely.get_coordinates(ring.reverse() if ring.is_ccw else ring)[:-1]
    corners = np.roll(corners, -int(np.hypot(*corners.T).argmin()), axis=0)
    return np.column_stack(geodesy.to_degrees(*corners.T)).tolist()
