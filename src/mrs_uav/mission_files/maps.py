"""Reads the lines and points of KML, KMZ and GPX files."""

from __future__ import annotations

import math
import zipfile
import zlib
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from mrs_uav.core.errors import InputError
from mrs_uav.core.text import decode
from mrs_uav.mission_files.route import OVER_TERRAIN, Route, Waypoint, route_through
from mrs_uav.mission_files.wpml import is_wpml, read_wpml

_ABOVE_SEA = {"absolute": True, "relativeToGround": False}
_LARGEST_MEMBER = 16 * 2**20


def read_kmz(path: Path) -> str:
    """The text of DJI's waylines, or else of the first KML in the archive."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if "__MACOSX" not in name]
            found = [n for end in (".wpml", ".kml") for n in names if n.lower().endswith(end)]
            if not found:
                raise InputError(f"{path}: the archive holds no .wpml or .kml file")
            with archive.open(found[0]) as member:
                data = member.read(_LARGEST_MEMBER + 1)
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"{path}: not a readable KMZ archive: {error}") from None
    if len(data) > _LARGEST_MEMBER:
        raise InputError(f"{path}: it unpacks to over {_LARGEST_MEMBER >> 20} MiB")
    return decode(data, path)[0]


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
        if is_wpml(root):
            return read_wpml(root, home_altitude, path)
        points, above_sea, notes = _read_kml(root) if root.tag == "kml" else _read_gpx(root)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    route = route_through(points, above_sea, home_altitude, path)
    return route._replace(notes=notes + route.notes)


def _first_kind(root: Element, *tags: str) -> tuple[list[Element], list[str]]:
    """The elements of the first of these kinds that occurs, and a word on each other kind."""
    kinds = [found for tag in tags if (found := root.findall(f".//{tag}"))] or [[]]
    if root.tag == "gpx":  # one point is no route
        kinds.sort(key=lambda found: len(found) < 2)
    return kinds[0], [f"its {len(other)} <{other[0].tag}> are not flown" for other in kinds[1:]]


def _read_kml(root: Element) -> tuple[list[Waypoint], bool | None, list[str]]:
    shapes, notes = _first_kind(root, "LineString", "Point", "LinearRing")
    modes = {(shape.findtext("altitudeMode") or "").strip() for shape in shapes}
    if len(modes) > 1:
        raise ValueError(f"its parts differ in altitudeMode: {', '.join(map(repr, sorted(modes)))}")
    points = []
    for shape in shapes:
        text = ",".join(part.strip() for part in (shape.findtext("coordinates") or "").split(","))
        for triple in text.split():
            try:
                longitude, latitude, altitude = map(float, (*triple.split(","), "nan")[:3])
            except ValueError:
                raise ValueError(f"{triple[:60]!r} is not longitude,latitude,altitude") from None
            points.append(Waypoint(latitude, longitude, altitude))
    mode = modes.pop() if modes else ""
    return points, _ABOVE_SEA.get(mode), notes + [OVER_TERRAIN] * (mode == "relativeToGround")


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
