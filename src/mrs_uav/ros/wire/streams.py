"""Reads outside planners' messages, by the name of their type and not by its package.

Each planner's fork has its own PositionCommand, so no one type would connect to all.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mrs_uav.core.errors import Refusal
from mrs_uav.core.geometry import heading_of
from mrs_uav.core.records import MAX_STREAM_POINTS, Stream
from mrs_uav.ros.wire.decoding import rotation, seconds, xyz

#: From this value on, PositionCommand's flag says that the planner has given up.
_ABORTED = 4


def read_stream(message: Any) -> Stream:
    name = type(message).__name__.rpartition("_")[2]
    if name not in _READERS:
        raise Refusal(f"{name} is neither {' nor '.join(_READERS)}")
    try:
        times, states = _READERS[name](message)
        return Stream(times, states, message.header.frame_id, seconds(message.header.stamp))
    except AttributeError as error:
        raise Refusal(f"this {name} cannot be read: {error}") from None


def _position_command(m: Any) -> tuple[Any, Any]:
    if getattr(m, "trajectory_flag", 0) >= _ABORTED:
        raise Refusal(f"the planner has given up (trajectory_flag {m.trajectory_flag})")
    state = np.full((4, 4), math.nan)
    state[:3, :3] = xyz(m.position), xyz(m.velocity), xyz(m.acceleration)
    state[:2, 3] = m.yaw, m.yaw_dot
    # Forks that have the field often leave it at zero.
    if hasattr(m, "jerk") and xyz(m.jerk).any():
        state[3, :3] = xyz(m.jerk)
    return np.zeros(1), state[None]


def _joint_trajectory(m: Any) -> tuple[Any, Any]:
    """An empty list, or a quaternion of zeros, leaves that state out."""
    points = m.points[: MAX_STREAM_POINTS + 1]
    states = np.full((len(points), 4, 4), math.nan)
    for state, point in zip(states, points):
        for pose in point.transforms[:1]:
            state[0] = *xyz(pose.translation), heading_of(rotation(pose.rotation))
        for order, twists in ((1, point.velocities), (2, point.accelerations)):
            for twist in twists[:1]:
                state[order] = *xyz(twist.linear), twist.angular.z
    return np.array([seconds(point.time_from_start) for point in points]), states


_READERS = {"PositionCommand": _position_command, "MultiDOFJointTrajectory": _joint_trajectory}
