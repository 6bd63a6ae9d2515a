"""Places a sensor's points in the map's frame, each by the pose at its own time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mrs_uav.config.navigation import Navigation
from mrs_uav.core.errors import Refusal, unknown
from mrs_uav.core.frames import BODY
from mrs_uav.core.geometry import Array, Vector3
from mrs_uav.core.sensors import Cloud

#: A larger cloud is refused.
MOST_POINTS = 2_000_000
#: A larger cloud is thinned to this many.
USED_POINTS = 40_000
#: A point's time may lie this far [s] outside the known poses.
_EXTRAPOLATION = 0.02
#: From the axes of an optical frame to forward, left, up.
_FROM_OPTICAL = np.array([(0.0, 0.0, 1.0), (-1.0, 0.0, 0.0), (0.0, -1.0, 0.0)])


class Scan(NamedTuple):
    origin: Vector3  #: of the sensor, in the middle of the scan
    attitudes: Array  #: from the sensor to the map, at the scan's start and end
    points: Array  #: the returns


def thinned(count: int, stamp: float) -> slice:
    """Which points to use. It differs from cloud to cloud, so that no thin thing stays unseen."""
    stride = -(-count // USED_POINTS) | 1
    return slice(hash(stamp) % stride, None, stride)


def is_complete(cloud: Cloud, poses: Array) -> bool:
    """Whether the poses reach to the cloud's last point."""
    span = 0.0 if cloud.times is None else cloud.times.max(initial=0.0)
    return bool(cloud.stamp + span < poses[-1, 0] + _EXTRAPOLATION)


def register(cloud: Cloud, poses: Array, settings: Navigation) -> Scan:
    """p = t(τ) + R(τ)·(m + M·s), for the point s at the time τ, and the mount m, M."""
    if cloud.problem or not 0 < len(cloud.points) <= MOST_POINTS:
        size = f"it has {len(cloud.points):,} points, and not 1 to {MOST_POINTS:,}"
        raise Refusal(cloud.problem or size)
    used = thinned(len(cloud.points), cloud.stamp)
    points = cloud.points[used]
    times = cloud.stamp + (np.zeros(len(points)) if cloud.times is None else cloud.times[used])
    stamps, first, last = poses[:, 0], times.min(), times.max()
    if not stamps[0] - _EXTRAPOLATION < first <= last < stamps[-1] + _EXTRAPOLATION:
        raise Refusal(f"its stamp is {cloud.stamp - stamps[-1]:+.1f} s from the estimate's")

    size = np.abs(points).dot(np.ones(3, points.dtype))
    returned = (size > 0) & (size < 1e6)
    body, times = _in_body(points[returned], cloud.frame, settings), times[returned]
    attitudes, between = poses[:, 4:].reshape(-1, 3, 3), (stamps[1:] + stamps[:-1]) / 2
    placed = np.einsum("nij,nj->ni", attitudes.take(np.searchsorted(between, times), 0), body)
    for axis in range(3):
        placed[:, axis] += np.interp(times, stamps, poses[:, 1 + axis])
    start, middle, end = np.searchsorted(between, (first, (first + last) / 2, last))
    origin = poses[middle, 1:4] + attitudes[middle] @ settings.mount.position
    return Scan(origin, attitudes[[start, end]] @ settings.mount.matrix(), placed)


def _in_body(points: Array, frame: str, settings: Navigation) -> Array:
    name, own = frame.rpartition("/")[2], settings.frame.rpartition("/")[2]
    if name == own:
        axes = _FROM_OPTICAL if own.endswith("_optical_frame") else np.eye(3)
        return points @ (settings.mount.matrix() @ axes).T + settings.mount.position
    if name in (BODY, "base_link"):
        return points.astype(float)
    message = unknown("frame", frame, [own, BODY, "base_link"])
    raise Refusal(f"{message}; name the sensor's own in navigation/frame")
