"""Conversions between the frames in which the vehicle is localised."""

from __future__ import annotations

import functools
from typing import Mapping, NamedTuple

import numpy as np

from mrs_uav.core.errors import Refusal, unknown
from mrs_uav.core.geodesy import Geodesy
from mrs_uav.core.geometry import Array, Pose, Rotation3, Vector3, heading_of, rotation_z
from mrs_uav.core.records import Estimate

WORLD = "world_origin"
UTM = "utm_origin"
LATLON = "latlon_origin"
FIXED = "fixed_origin"
LOCAL = "local_origin"
STABLE = "stable_origin"
GROUND = "garmin_agl_origin"
SEA_LEVEL = "amsl_origin"
ELLIPSOID = "ellipsoid_origin"
BODY = "fcu"
LEVEL_BODY = "fcu_untilted"
TARGET = "target_origin"
_LEVEL = np.eye(3)


@functools.lru_cache(maxsize=None)
def origin_of(estimator: str) -> str:
    return f"{estimator}_origin"


class UnknownFrame(Refusal):
    """The frame is none of the stack's own. Under ROS it may still be in TF."""

    def __init__(self, frame: str, choices: list[str]) -> None:
        super().__init__(unknown("frame", frame, choices))
        self.frame = frame
        self.stamp = 0.0  #: at which it is wanted; zero for now


class ForeignFrame(NamedTuple):
    """Another program's frame, such as a camera's, as it lies in `fixed_origin`."""

    position: Vector3
    attitude: Rotation3


class Frames:
    """All frames at one instant. A level one is known by the vehicle's pose in it; a tilted
    one is a level one and a tilt.
    """

    def __init__(
        self, estimate: Estimate, uav_name: str, foreign: Mapping[str, ForeignFrame] | None = None
    ) -> None:
        self._estimate = estimate
        self._prefix = uav_name + "/"
        self._foreign = {} if foreign is None else foreign

    @property
    def _geodesy(self) -> Geodesy:
        return Geodesy(self._estimate.utm_zone)

    def resolve(self, frame: str) -> str:
        """The frame's short name. The empty name means the control frame."""
        name = frame.lstrip("/")
        if name.startswith(self._prefix):
            name = name[len(self._prefix) :]
        name = name or origin_of(self._estimate.estimator)
        poses = self._estimate.poses
        if name in poses or name in (BODY, *self._foreign) or (name == LATLON and UTM in poses):
            return name
        if frame in self._foreign:
            return frame
        if name == TARGET:
            raise Refusal(f"there is no {TARGET} while no target is seen on landing_target")
        raise UnknownFrame(frame, [*poses, BODY] + [LATLON] * (UTM in poses))

    def between(self, source: str, target: str = "") -> Pose:
        """The transform from one frame to another, leaving out their tilts."""
        return self._vehicle_in(target).apply(self._vehicle_in(source).inverse())

    def rotation(self, source: str, target: str = "") -> Rotation3:
        """The rotation that takes vectors in `source` to `target`."""
        turn = rotation_z(self.between(source, target).heading)
        return self._tilt(target).T @ turn @ self._tilt(source)

    def convert(self, rows: Array, source: str, target: str = "") -> Array:
        """Rows of (x, y, z, heading). In `latlon_origin`, x is latitude and y longitude."""
        source, target = self.resolve(source), self.resolve(target)
        rows = np.array(rows, dtype=float)
        if source == target:
            return rows
        if source == LATLON:
            if np.abs(rows[:, 0]).max() > 90 or np.abs(rows[:, 1]).max() > 180:
                raise Refusal(f"in {LATLON}, x is a latitude within ±90° and y a longitude")
            rows[:, 0], rows[:, 1] = self._geodesy.to_metres(rows[:, 0], rows[:, 1])
        with np.errstate(invalid="ignore"):
            rows[:, :3] = rows[:, :3] @ self._tilt(source).T
            rows = self.between(source, target).apply_rows(rows)
            rows[:, :3] = rows[:, :3] @ self._tilt(target)
        if target == LATLON:
            rows[:, 0], rows[:, 1] = self._geodesy.to_degrees(rows[:, 0], rows[:, 1])
        if not np.isfinite(rows).all():
            raise Refusal(f"the point is too far from the world origin to express in {target}")
        rows[:, 3] = np.arctan2(np.sin(rows[:, 3]), np.cos(rows[:, 3]))
        return rows

    def convert_pose(self, pose: Pose, source: str, target: str = "") -> Pose:
        return Pose(*self.convert(np.array([pose]), source, target)[0].tolist())

    def _vehicle_in(self, frame: str) -> Pose:
        name, poses = self.resolve(frame), self._estimate.poses
        foreign = self._foreign.get(name)
        if foreign:
            level = Pose.at(foreign.position, heading_of(foreign.attitude))
            return level.inverse().apply(poses[FIXED])
        return poses[{BODY: LEVEL_BODY, LATLON: UTM}.get(name, name)]

    def _tilt(self, frame: str) -> Rotation3:
        name = self.resolve(frame)
        tilted = self._estimate.state if name == BODY else self._foreign.get(name)
        return rotation_z(-heading_of(tilted.attitude)) @ tilted.attitude if tilted else _LEVEL
