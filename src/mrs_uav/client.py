"""The Python client for missions. See docs/missions.md."""

from __future__ import annotations

from mrs_uav.core.errors import Refusal
from mrs_uav.core.geometry import Pose
from mrs_uav.core.mission import PayloadItem
from mrs_uav.managers.messages import Status
from mrs_uav.missions import hosts
from mrs_uav.missions.vehicle import Emergency, Interrupted, Vehicle

__all__ = [
    "Emergency",
    "Interrupted",
    "PayloadItem",
    "Pose",
    "Refusal",
    "Status",
    "Vehicle",
    "connect",
]


def connect(uav_name: str = "uav1") -> Vehicle:
    """The vehicle of this name: under ROS, or headless when `mrs-uav mission` runs the script."""
    return Vehicle(hosts.link_to(uav_name))
