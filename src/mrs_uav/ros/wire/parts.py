"""The small pieces of which messages are made."""

from __future__ import annotations

import math
from typing import Any, Dict, Iterable, NamedTuple

import numpy as np

from mrs_uav.config.schema import Config
from mrs_uav.core.frames import origin_of
from mrs_uav.core.geometry import Array, Pose, Rotation3, Vector3, quaternion_from_rotation

#: A message by the names of its fields. A time is in seconds, and references are an array's rows.
Fields = Dict[str, Any]


class Owner(NamedTuple):
    """The vehicle that a message is about."""

    config: Config
    uav_name: str

    def frame(self, name: str) -> str:
        return f"{self.uav_name}/{name}"

    def origin(self, estimator: str) -> str:
        return self.frame(origin_of(estimator))

    def resolve(self, name: str) -> str:
        return name if name.startswith("/") else f"/{self.uav_name}/{name}"


def header(stamp: float, frame: str = "") -> Fields:
    return {"stamp": stamp, "frame_id": frame}


def vector3(v: Iterable[float]) -> Fields:
    return dict(zip("xyz", v))


def quaternion(attitude: Rotation3) -> Fields:
    return dict(zip("xyzw", quaternion_from_rotation(attitude)))


def pose(position: Iterable[float], attitude: Rotation3) -> Fields:
    return {"position": vector3(position), "orientation": quaternion(attitude)}


def level_pose(level: Iterable[float]) -> Fields:
    *position, heading = level
    turn = {"z": math.sin(heading / 2), "w": math.cos(heading / 2)}
    return {"position": vector3(position), "orientation": turn}


def twist(linear: Vector3, angular: Vector3) -> Fields:
    return {"linear": vector3(linear), "angular": vector3(angular)}


def odometry(
    head: Fields,
    child: str,
    position: Vector3,
    velocity: Vector3,
    attitude: Rotation3,
    rates: Vector3,
) -> Fields:
    """The twist is in the body frame."""
    return {
        "header": head,
        "child_frame_id": child,
        "pose": {"pose": pose(position, attitude)},
        "twist": {"twist": twist(velocity @ attitude, rates)},
    }


def reference(goal: Iterable[float]) -> Fields:
    *position, heading = goal
    return {"position": vector3(position), "heading": heading}


def stamped_reference(goal: Iterable[float], frame: str = "") -> Fields:
    return {"header": header(0.0, frame), "reference": reference(goal)}


def read_reference(message: Any) -> Pose:
    return Pose(message.position.x, message.position.y, message.position.z, message.heading)


def read_references(points: Any) -> Array:
    if isinstance(points, np.ndarray):
        return points
    return np.array([read_reference(point) for point in points], dtype=float).reshape(-1, 4)
