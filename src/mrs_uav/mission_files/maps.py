"""Reads the lines and points of KML and GPX files."""

from __future__ import annotations

import math
import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from mrs_uav.core.errors import InputError
from mrs_uav.mission_files.route import Route, Waypoint, route_through

_ABOVE_SEA = {"absolute": True, "relativeToGround": False}


def parse_map(text: str, path: Path, home_altitude: float | None) -> Route:
    if "<!ENTITY" in text:
        raise InputError(f"{path}: XML entities are not read; save it again from its program")
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in ("kml", "gpx"):
        raise InputError(f"{path}: its root is <{root.tag}>, not <kml> or <gpx>")
    try:
        points, above_sea, notes = _read_kml(root) if root.tag == "kml" else _read_gpx(root)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    route = route_through(points, above_sea, home_altitude, path)
    return route._replace(notes=notes + route.notes)


def _first_kind(root: Element, *tags: str) -> tuple[list[Element], list[str]]:
    """The elements of the first of these kinds that occurs, and a word on each other kind."""
    kinds = [found for tag in tags if (found := root.findall(f".//{tag}"))] or [[]]
    return kinds[0], [f"its {len(other)} <{other[0].tag}> are not flown" for other in kinds[1:]]


def _read_kml(root: Element) -> tuple[list[Waypoint], bool | None, list[str]]:
    shapes, notes = _first_kind(root, "LineString", "Point", "LinearRing")
    modes = {(shape.findtext("altitudeMode") or "").strip() for shape in shapes}
    if len(modes) > 1:
        raise ValueError(f"its parts differ in altitudeMode: {', '.join(map(repr, sorted(modes)))}")
    points = []
    for shape in shapes:
        for triple in re.sub(r"\s*,\s*", ",", shape.findtext("coordinates") or "").split():
            try:
                longitude, latitude, altitude = map(float, (*triple.split(","), "nan")[:3])
            except ValueError:
                raise ValueError(f"{triple[:60]!r} is not longitude,latitude,altitude") from None
            points.append(Waypoint(latitude, longitude, altitude))
    return points, _ABOVE_SEA.get(modes.pop() if modes else ""), notes


def _read_gpx(root: Element) -> tuple[list[Waypoint], bool | None, list[str]]:
    elements, notes = _first_kind(root, "rtept", "trkpt", "wpt")
    points = []
    for number, element in enumerate(elements, start=1):
        try:
            latitude, longitude = float(element.get("lat", "")), float(element.get("lon", ""))
            points.append(Waypoint(latitude, longitude, float(element.findtext("ele") or math.nan)))
        except ValueError:
            raise ValueError(f"point {number} needs numbers for lat, lon and ele") from None
    return points, True, notes
