"""Goes through a ground station's items as an autopilot would, and notes where they lead."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from mrs_uav.core.errors import InputError
from mrs_uav.core.mission import LAST_NAVIGATION, PayloadItem, navigation_item
from mrs_uav.mission_files import mission_items as mav
from mrs_uav.mission_files.mission_items import Item
from mrs_uav.mission_files.route import Route, Waypoint, check_place

#: These steer the vehicle, like all up to `LAST_NAVIGATION`.
_ALSO_STEERING = (213, 42702, 42703)
#: Nor are these for the payload: conditions, the mode, home, a landing's start, the fence.
_FOR_THE_AUTOPILOT = (112, 113, 114, 176, 179, 189, 207, *range(5000, 5005), 5100)
_OF_INTEREST = (mav.INTEREST_AT, mav.INTEREST_AHEAD, mav.INTEREST_NONE, mav.INTEREST)
#: What a change of speed sets, by its first parameter.
_KINDS_OF_SPEED = {2: "climb_speed", 3: "descent_speed"}
#: The value that restores the default.
_DEFAULT_SPEED = -2
_LOWEST_TAKEOFF = 2.0
#: The trajectory stands still for this long [s] on each side of a stopover.
_REST = 0.6


def route_of(
    items: list[Item], home: tuple[float, float], ground: float, is_for_px4: bool, path: Path
) -> Route:
    """`ground` is home's altitude [m] above the sea."""
    notes = []
    first = next((item for item in items if item.command in mav.PLACES and item.place), None)
    if first and first.place and not abs(home[0]) + abs(home[1]) > 0:
        home = first.place
        notes.append(f"home is not set, so it is taken to be under {first.label}")
    check_place(home, "home", path)
    itinerary = _Itinerary(Waypoint(*home, _LOWEST_TAKEOFF), ground, path)
    order = list(mav.in_flying_order(items, not is_for_px4, path))
    if not is_for_px4 and len(order) != len(list(mav.in_flying_order(items, False, path))):
        notes.append("its inner jumps count anew in each lap, as from ArduCopter 4.7 on")
    for item in order:
        itinerary.take(item)
    itinerary.finish()
    if itinerary.buried:
        raise InputError(
            f"{path}: altitudes are underground, with home at {ground:g} m above the sea "
            f"({'; '.join(itinerary.buried[:10])}). If they are heights above home, their frame "
            "must be 3"
        )
    if not itinerary.waypoints:
        raise InputError(f"{path}: the mission has no waypoints")
    notes = list(dict.fromkeys(notes + itinerary.notes))
    return Route(home, itinerary.waypoints, notes, itinerary.payload)


class _Itinerary:
    def __init__(self, start: Waypoint, ground: float, path: Path) -> None:
        self._start, self._ground, self._path = start, ground, path
        #: Where the vehicle is, with the speeds and the region of interest that hold from there on.
        self._here = start
        self._next_yaw = math.nan
        self._on_ground: list[Item] = []  #: the landing, and all since
        self._label = ""
        self.waypoints: list[Waypoint] = []
        self.payload: list[tuple[int, PayloadItem]] = []
        self.notes: list[str] = []
        self.buried: list[str] = []

    def take(self, item: Item) -> None:
        if self._on_ground and item.command == mav.TAKEOFF:
            self._stop_over(item)
        self._label = item.label
        if self._on_ground:
            self._on_ground.append(item)
        elif item.command == mav.RETURN:
            self._return()
            self._on_ground = [item]
        elif item.command == mav.LAND:
            self._move(item)
            self._arrive(item.parameters[3])
            self._on_ground = [item]
        elif item.command in mav.PLACES:
            self._fly_to(item)
        elif item.command == mav.DELAY and item.parameters[0] >= 0:
            self._arrive(hold=item.parameters[0])
        elif item.command <= LAST_NAVIGATION or item.command in _ALSO_STEERING:
            raise InputError(
                f"{self._path}: cannot fly {item.name}; remove it or replace it with waypoints"
            )
        elif item.command == mav.SPEED:
            self._change_speed(item)
        elif item.command == mav.YAW:
            self._turn(item)
        elif item.command in _FOR_THE_AUTOPILOT:
            self.notes.append(f"{item.name} is not carried out")
        else:
            if item.command in _OF_INTEREST:
                self._take_interest(item)
            if item.command >= 2**16:
                raise InputError(f"{self._path}, {item.label}: {item.command} is no MAV_CMD")
            self._add(PayloadItem(item.label, item.command, tuple(item.parameters)))

    def finish(self) -> None:
        for item in self._on_ground[1:]:
            self.notes.append(f"{item.name} is not flown: it comes after the last landing")

    def _stop_over(self, takeoff: Item) -> None:
        """The trajectory goes on in the air. The stack leaves it here to land, and comes back."""
        (landing, *items), self._on_ground = self._on_ground, []
        self.waypoints[-1] = self.waypoints[-1]._replace(hold=_REST)
        self._add(navigation_item(landing.label, mav.LAND))
        for item in items:
            if item.command == mav.DELAY and 0 <= item.parameters[0] < math.inf:
                self._add(navigation_item(item.label, mav.DELAY, first=item.parameters[0]))
            elif item.command <= LAST_NAVIGATION:
                raise InputError(f"{self._path}: cannot fly {item.name}: it needs a take-off first")
            else:
                self.take(item)
        self._add(navigation_item(takeoff.label, mav.TAKEOFF))
        self._label = takeoff.label
        self._arrive(hold=_REST)

    def _add(self, item: PayloadItem) -> None:
        self.payload.append((len(self.waypoints), item))

    def _arrive(self, yaw: float = math.nan, hold: float = 0.0) -> None:
        yaw, self._next_yaw = yaw if math.isfinite(yaw) else self._next_yaw, math.nan
        self.waypoints.append(self._here._replace(yaw=yaw, hold=hold, label=self._label))

    def _move(self, item: Item) -> None:
        if item.place:
            check_place(item.place, item.label, self._path)
            self._here = self._here._replace(latitude=item.place[0], longitude=item.place[1])

    def _fly_to(self, item: Item) -> None:
        """The first and the fourth parameter mean other things in some of these items."""
        self._move(item)
        self._here = self._here._replace(height=self._height(item))
        first, _, _, fourth = item.parameters[:4]
        has_hold = item.command not in (mav.TAKEOFF, mav.GATE) and first > 0
        has_yaw = item.command in (mav.WAYPOINT, mav.TAKEOFF)
        self._arrive(fourth if has_yaw else math.nan, first if has_hold else 0.0)
        if self._here.height < 0:
            self.buried.append(f"{item.label}: {item.altitude:g} m")
        if item.frame in mav.TERRAIN:
            self.notes.append(
                f"{item.label}: its height above the terrain is flown as a height above home"
            )

    def _height(self, item: Item) -> float:
        if item.altitude == 0:  # as on ArduCopter
            return self._here.height
        where = f"{self._path}, {item.label}"
        if item.frame not in mav.ABSOLUTE + mav.RELATIVE + mav.TERRAIN:
            raise InputError(f"{where}: frame {item.frame} is not a geographic frame")
        height = item.altitude - (self._ground if item.frame in mav.ABSOLUTE else 0.0)
        if not math.isfinite(height):
            raise InputError(f"{where}: the altitude is missing")
        return height

    def _return(self) -> None:
        top = max(waypoint.height for waypoint in (self._here, *self.waypoints))
        if top > self._here.height:
            self._here = self._here._replace(height=top)
            self._arrive()
        self._here = self._without_interest()._replace(
            latitude=self._start.latitude, longitude=self._start.longitude
        )
        self._arrive()
        self.waypoints[-1] = self.waypoints[-1]._replace(is_return=True)

    def _change_speed(self, item: Item) -> None:
        kind, speed = item.parameters[:2]
        name = next((name for number, name in _KINDS_OF_SPEED.items() if number == kind), "speed")
        if speed == _DEFAULT_SPEED:
            speed = getattr(self._start, name)
        elif not speed > 0:
            return
        change: dict[str, Any] = {name: speed}
        self._here = self._here._replace(**change)

    def _turn(self, item: Item) -> None:
        """It holds for the way to the next waypoint, or through the next wait."""
        angle, _, direction, is_relative = item.parameters[:4]
        if not math.isfinite(angle):
            raise InputError(f"{self._path}: cannot fly {item.name}: it has no angle")
        if is_relative > 0:
            angle = self._present_yaw() + (-angle if direction < 0 else angle)
        if math.isnan(angle):
            self.notes.append(f"{item.name} is not carried out: the nose has no direction yet")
        self._next_yaw = angle

    def _present_yaw(self) -> float:
        """Clockwise from north [°], at the last waypoint that gives the nose a direction."""
        if math.isfinite(self._next_yaw):
            return self._next_yaw
        places = [self._start, *self.waypoints]
        for before, there in zip(places[-2::-1], places[:0:-1]):
            if math.isfinite(there.yaw):
                return there.yaw
            if math.isfinite(there.interest_latitude):
                return _bearing(there, there.interest_latitude, there.interest_longitude)
            if (before.latitude, before.longitude) != (there.latitude, there.longitude):
                return _bearing(before, there.latitude, there.longitude) + there.yaw_from_course
        return math.nan

    def _take_interest(self, item: Item) -> None:
        self._here = self._without_interest()
        if item.command == mav.INTEREST_AHEAD and math.isfinite(item.parameters[6]):
            self._here = self._here._replace(yaw_from_course=item.parameters[6])
        elif item.command in (mav.INTEREST_AT, mav.INTEREST) and item.place:
            check_place(item.place, item.label, self._path)
            latitude, longitude = item.place
            self._here = self._here._replace(
                interest_latitude=latitude, interest_longitude=longitude
            )

    def _without_interest(self) -> Waypoint:
        return self._here._replace(
            interest_latitude=math.nan, interest_longitude=math.nan, yaw_from_course=0.0
        )


def _bearing(start: Waypoint, latitude: float, longitude: float) -> float:
    """Clockwise from north [°], over a short distance."""
    east = (longitude - start.longitude) * math.cos(math.radians(latitude))
    return math.degrees(math.atan2(east, latitude - start.latitude))
