"""A whole mission, ready to load: its trajectory, its payload items and its geofence."""

from __future__ import annotations

from typing import NamedTuple, Tuple

import numpy as np

from mrs_uav.core.geometry import Array, Pose
from mrs_uav.core.records import Trajectory


class PayloadItem(NamedTuple):
    """A command for a camera, a gimbal or a servo, which a node of the user's carries out."""

    label: str  #: how the user finds it in the file
    command: int  #: its MAV_CMD number
    parameters: Tuple[float, ...]  #: seven
    sample: int = 0  #: of the trajectory, at which it is due
    stamp: float = 0.0  #: when the vehicle passed it


class Geofence(NamedTuple):
    """Polygons, as rows of x and y. The vehicle stays inside each inclusion."""

    inclusions: Tuple[Array, ...] = ()
    exclusions: Tuple[Array, ...] = ()


class Mission(NamedTuple):
    """In `world_origin`."""

    trajectory: Trajectory
    payload: Tuple[PayloadItem, ...] = ()
    geofence: Geofence = Geofence()

    def moved(self, transform: Pose) -> Mission:
        points = transform.apply_rows(self.trajectory.points)
        inclusions, exclusions = (
            tuple(
                transform.apply_rows(np.pad(corners, ((0, 0), (0, 2))))[:, :2]
                for corners in polygons
            )
            for polygons in self.geofence
        )
        trajectory = self.trajectory._replace(points=points)
        return Mission(trajectory, self.payload, Geofence(inclusions, exclusions))
