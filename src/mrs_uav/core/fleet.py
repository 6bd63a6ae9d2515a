"""Names of the vehicles in a simulation."""

from __future__ import annotations

import re

from mrs_uav.core.errors import InputError

MAX_VEHICLES = 200


def vehicle_names(first: str, count: int) -> list[str]:
    """uav1 and 3 give uav1, uav2, uav3."""
    if not 1 <= count <= MAX_VEHICLES:
        raise InputError(f"the number of vehicles must be 1 to {MAX_VEHICLES}, not {count}")
    stem = first.rstrip("0123456789")
    number = int(first[len(stem) :] or 1)
    return [first, *(f"{stem}{number + k}" for k in range(1, count))]


def launched_names(first: str, count: str) -> list[str]:
    """From a launch's arguments."""
    if not re.fullmatch(r"[A-Za-z]\w*", first, re.ASCII) or not count.isdecimal():
        raise InputError(f"uav_name:={first} must be a ROS name, and uavs:={count} a number")
    return vehicle_names(first, int(count))
