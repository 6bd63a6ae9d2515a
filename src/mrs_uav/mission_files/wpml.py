"""DJI's WPML: a KML whose placemarks hold heights, speeds, headings and actions."""

from __future__ import annotations

import math
from pathlib import Path
from xml.etree.ElementTree import Element

from mrs_uav.mission_files import mission_items as mav
from mrs_uav.mission_files.actions import Action, with_actions
from mrs_uav.mission_files.route import OVER_TERRAIN, Route, Waypoint, check_place, route_through

#: By height mode: whether it counts from the sea or the ellipsoid, and a remark.
_HEIGHT_MODES = {
    "relativeToStartPoint": (False, ""),
    "EGM96": (True, ""),
    "WGS84": (True, "its heights are above the ellipsoid, and so must --home-altitude be"),
    "aboveGroundLevel": (False, OVER_TERRAIN),
    "realTimeFollowSurface": (False, OVER_TERRAIN),
}
#: By DJI's name: the command, and the element that holds its value.
_ACTIONS = {
    "hover": (mav.DELAY, "hoverTime"),
    "rotateYaw": (mav.YAW, "aircraftHeading"),
    "gimbalRotate": (mav.GIMBAL, "gimbalPitchRotateAngle"),
    "gimbalEvenlyRotate": (mav.GIMBAL, "gimbalPitchRotateAngle"),
    "takePhoto": (mav.PHOTO, ""),
    "startRecord": (mav.START_VIDEO, ""),
    "stopRecord": (mav.STOP_VIDEO, ""),
}
_INTERVALS = {"multipleTiming": mav.TRIGGER_INTERVAL, "multipleDistance": mav.TRIGGER_DISTANCE}


def is_wpml(root: Element) -> bool:
    return any(root.find(f".//{tag}") is not None for tag in ("executeHeight", "templateType"))


def read_wpml(root: Element, home_altitude: float | None, path: Path) -> Route:
    """The tags have lost their namespaces. It raises `ValueError` for a malformed one."""
    folders = [each for each in root.iter("Folder") if each.find("Placemark/Point") is not None]
    if not folders:
        raise ValueError("it has no waypoints; export the route, with its waylines.wpml")
    folder, notes = folders[0], ["only its first wayline is flown"] * (len(folders) > 1)
    mode = _text(folder, "executeHeightMode") or _text(folder, ".//heightMode")
    if mode not in _HEIGHT_MODES:
        raise ValueError(f"its height mode is {mode[:40]!r}, not {' or '.join(_HEIGHT_MODES)}")
    above_sea, remark = _HEIGHT_MODES[mode]
    marks = sorted(folder.findall("Placemark"), key=lambda mark: _number(mark, "index", 0.0))
    points = [_waypoint(mark, folder, path) for mark in marks]
    route = route_through(points, above_sea, home_altitude, path)
    route = with_actions(route, _actions(marks, notes))
    if _text(root, ".//finishAction") == "goHome":
        last, (latitude, longitude) = route.waypoints[-1], route.home
        home = Waypoint(latitude, longitude, last.height, label="the return", is_return=True)
        route.waypoints.append(home)
    return route._replace(notes=list(dict.fromkeys(filter(None, [remark, *notes, *route.notes]))))


def _text(element: Element, tag: str) -> str:
    return (element.findtext(tag) or "").strip()


def _number(element: Element, tag: str, default: float | None = None) -> float:
    text = _text(element, tag)
    if not text and default is not None:
        return default
    return _numbers(text, tag.lstrip("./"), 1)[0]


def _numbers(text: str, name: str, count: int) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(",")[:count]]
    except ValueError:
        numbers = []
    if len(numbers) < count or not all(map(math.isfinite, numbers)):
        raise ValueError(f"<{name}> holds {text[:40]!r}, where it needs {count} finite number(s)")
    return numbers


def _waypoint(mark: Element, folder: Element, path: Path) -> Waypoint:
    longitude, latitude = _numbers(_text(mark, "Point/coordinates"), "coordinates", 2)
    height = _number(mark, "executeHeight", _number(mark, "height", math.nan))
    if _text(mark, "useGlobalHeight") == "1":
        height = _number(folder, "globalHeight", height)
    speed = _number(mark, "waypointSpeed", _number(folder, "autoFlightSpeed", math.nan))
    waypoint = Waypoint(latitude, longitude, height, speed if speed > 0 else math.nan)
    mode = _text(mark, ".//waypointHeadingMode")
    if mode in ("fixed", "smoothTransition"):
        return waypoint._replace(yaw=_number(mark, ".//waypointHeadingAngle", math.nan))
    if mode == "towardPOI":
        place = _numbers(_text(mark, ".//waypointPoiPoint"), "waypointPoiPoint", 2)
        check_place(place, "waypointPoiPoint", path)
        return waypoint._replace(interest_latitude=place[0], interest_longitude=place[1])
    return waypoint


def _actions(marks: list[Element], notes: list[str]) -> list[list[Action]]:
    actions: list[list[Action]] = [[] for _ in marks]
    for index, mark in enumerate(marks):
        for group in mark.iter("actionGroup"):
            interval = _INTERVALS.get(_text(group, ".//actionTriggerType"))
            for action in group.iter("action"):
                name = _text(action, "actionActuatorFunc")
                command, tag = _ACTIONS.get(name, (0, ""))
                if interval and command == mav.PHOTO:
                    end = int(_number(group, "actionGroupEndIndex", index))
                    actions[index].append(Action(interval, _number(group, ".//actionTriggerParam")))
                    actions[min(max(end, index), len(marks) - 1)].append(Action(interval))
                elif command:
                    value = _number(action, f".//{tag}") if tag else 0.0
                    actions[index].append(Action(command, value))
                else:
                    notes.append(f"its action {name[:40]!r} is not carried out")
    return actions
