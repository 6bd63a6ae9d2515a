"""A whole mission, ready to load: its trajectory, its items and its geofence."""

from __future__ import annotations

from typing import NamedTuple, Tuple

import numpy as np

from mrs_uav.core.geometry import Array, Pose
from mrs_uav.core.records import Trajectory

#: MAV_CMD numbers of the items that the stack carries out itself.
WAYPOINT = 16
LAND = 21
TAKEOFF = 22
DELAY = 93
#: Commands up to this one steer the vehicle. Most of the rest work its payload.
LAST_NAVIGATION = 95


class PayloadItem(NamedTuple):
    """A command for a camera, a gimbal or a servo, which a node of the user's carries out."""

    label: str  #: how the user finds it in the file
    command: int  #: its MAV_CMD number
    parameters: Tuple[float, ...]  #: seven, in that command's units
    sample: int = 0  #: of the trajectory, at which it is due
    stamp: float = 0.0  #: s: when the vehicle passed it


class Geofence(NamedTuple):
    """Polygons, as rows of x and y. The vehicle stays inside each inclusion."""

    inclusions: Tuple[Array, ...] = ()
    exclusions: Tuple[Array, ...] = ()

    def joined(self, other: Geofence) -> Geofence:
        return Geofence(self.inclusions + other.inclusions, self.exclusions + other.exclusions)

    def moved(self, transform: Pose) -> Geofence:
        def place(corners: Array) -> Array:
            return transform.apply_rows(np.pad(corners, ((0, 0), (0, 2))))[:, :2]

        return Geofence(tuple(map(place, self.inclusions)), tuple(map(place, self.exclusions)))


class Mission(NamedTuple):
    """In `world_origin`."""

    trajectory: Trajectory
    #: In flying order: its waypoints, its landings with their waits and take-offs, and its payload.
    items: Tuple[PayloadItem, ...] = ()
    geofence: Geofence = Geofence()

    @property
    def payload(self) -> tuple[PayloadItem, ...]:
        return tuple(item for item in self.items if item.command > LAST_NAVIGATION)

    def moved(self, transform: Pose) -> Mission:
        points = transform.apply_rows(self.trajectory.points)
        trajectory = self.trajectory._replace(points=points)
        return Mission(trajectory, self.items, self.geofence.moved(transform))


def navigation_item(label: str, command: int, sample: int = 0, first: float = 0.0) -> PayloadItem:
    """`first` is its first parameter, such as a delay's seconds."""
    return PayloadItem(label, command, (first, *[0.0] * 6), sample)
