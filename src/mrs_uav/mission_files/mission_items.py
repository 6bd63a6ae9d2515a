"""MAVLink's mission items, and the order in which an autopilot takes them."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Iterator, NamedTuple

from mrs_uav.core.errors import InputError
from mrs_uav.core.records import MAX_WAYPOINTS

WAYPOINT = 16
LOITER_TIME = 19
RETURN = 20
LAND = 21
TAKEOFF = 22
SPLINE = 82
DELAY = 93
YAW = 115
JUMP = 177
SPEED = 178
TRIGGER_DISTANCE = 206
TRIGGER_INTERVAL = 214
GIMBAL = 1000
PHOTO = 2000
START_VIDEO = 2500
STOP_VIDEO = 2501
TAG = 600
JUMP_TO_TAG = 601
GATE = 4501
INTEREST_AT = 195
INTEREST_AHEAD = 196
INTEREST_NONE = 197
INTEREST = 201
#: Ground stations put a gate on the line between two waypoints, so it is flown as one more.
PLACES = (WAYPOINT, LOITER_TIME, SPLINE, TAKEOFF, GATE)
#: Frames: above the sea, above home, above the terrain.
ABSOLUTE = (0, 5)
RELATIVE = (3, 6)
TERRAIN = (10, 11)
NO_FRAME = 2
_NAMES = {
    17: "unlimited loiter",
    18: "loiter turns",
    19: "timed loiter",
    93: "delay",
    112: "delay of the payload",
    114: "wait for a distance",
    115: "yaw",
    177: "jump",
    181: "relay",
    183: "servo",
    **dict.fromkeys((195, 196, 197, 201), "region of interest"),
    203: "camera control",
    **dict.fromkeys((204, 205, 1000), "gimbal control"),
    206: "camera trigger distance",
    211: "gripper",
    213: "turn at a speed",
    214: "camera trigger interval",
    530: "camera mode",
    601: "jump",
    **dict.fromkeys((2000, 2001), "image capture"),
    **dict.fromkeys((2500, 2501), "video capture"),
    42702: "script",
    42703: "attitude for a time",
}


def command_name(command: int) -> str:
    return _NAMES.get(command, f"command {command}")


class Item(NamedTuple):
    label: str  #: how the user finds it in the file
    command: int
    frame: int
    parameters: list[float]  #: seven, ending with latitude, longitude and altitude
    number: float = math.nan  #: by which a jump finds it

    @property
    def name(self) -> str:
        return f"{self.label} ({command_name(self.command)})"

    @property
    def place(self) -> tuple[float, float] | None:
        """Zeros, or nothing, mean wherever the vehicle is."""
        latitude, longitude = self.parameters[4:6]
        return (latitude, longitude) if abs(latitude) + abs(longitude) > 0 else None

    @property
    def altitude(self) -> float:
        return self.parameters[6]


def in_flying_order(items: list[Item], resets: bool, path: Path) -> Iterator[Item]:
    """If it `resets`, a jump within another's loop is counted anew in each of that one's laps."""
    taken, index = [0] * len(items), 0
    targets: dict[int, int] = {}
    for _ in range(len(items) + 10 * MAX_WAYPOINTS):
        if index == len(items):
            return
        item = items[index]
        if item.command in (JUMP, JUMP_TO_TAG):
            target = targets[index] if index in targets else _target(item, items, path)
            targets[index] = target
            taken[index] += 1
            is_over = taken[index] > item.parameters[1]
            taken[index] *= not (is_over and resets)
            index = index + 1 if is_over else target
        else:
            yield from [item] * (item.command != TAG)
            index += 1
    raise InputError(f"{path}: its jumps make it longer than {MAX_WAYPOINTS} waypoints")


def _target(jump: Item, items: list[Item], path: Path) -> int:
    wanted, repeats = jump.parameters[:2]
    kind, names = "item", [item.number for item in items]
    if jump.command == JUMP_TO_TAG:
        kind, names = "tag", [i.parameters[0] if i.command == TAG else math.nan for i in items]
    if math.isnan(wanted) or wanted not in names:
        raise InputError(f"{path}: cannot fly {jump.name}: there is no {kind} {wanted:g}")
    if not repeats >= 0:
        raise InputError(f"{path}: cannot fly {jump.name}: it never ends; give it a count")
    return names.index(wanted)
