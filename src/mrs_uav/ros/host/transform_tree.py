"""What TF has said lately. It answers as tf2's buffer does, which not every ROS 2 has."""

from __future__ import annotations

import bisect
import math
import threading
from typing import Any, NamedTuple

import numpy as np

from mrs_uav.core.geometry import Array, Rotation3, Vector3, rotation_from_quaternion
from mrs_uav.ros.wire.decoding import seconds

#: Transforms are kept for this long [s].
_MEMORY = 10.0


class _Edge(NamedTuple):
    parent: str
    #: Of the stamp, x, y, z and the quaternion, by time. A static edge has one, at infinity.
    rows: list[tuple[float, ...]]


class TransformTree:
    def __init__(self) -> None:
        self._edges: dict[str, _Edge] = {}  #: by their child frame
        self._lock = threading.Lock()

    def add(self, message: Any, is_static: bool = False) -> None:
        for each in message.transforms:
            t, q = each.transform.translation, each.transform.rotation
            stamp = math.inf if is_static else seconds(each.header.stamp)
            row = stamp, t.x, t.y, t.z, q.x, q.y, q.z, q.w
            child, parent = each.child_frame_id.lstrip("/"), each.header.frame_id.lstrip("/")
            if not (math.isfinite(sum(row[1:])) and any(row[4:])):
                continue
            with self._lock:
                edge = self._edges.get(child)
                # A stamp far in the past means that the clock has stepped back.
                if edge and edge.parent == parent and edge.rows[-1][0] - _MEMORY < stamp < math.inf:
                    bisect.insort(edge.rows, row)
                    del edge.rows[: bisect.bisect(edge.rows, (stamp - _MEMORY,))]
                else:
                    self._edges[child] = _Edge(parent, [row])

    def look_up(self, target: str, source: str, stamp: float) -> tuple[Vector3, Rotation3] | None:
        """The source's pose in the target. A stamp of 0 asks for the newest that all edges have."""
        with self._lock:
            ways = self._way_up(target), self._way_up(source)
            common = next((frame for frame in ways[0] if frame in ways[1]), None)
            if common is None:
                return None
            chains = [
                [self._edges[frame].rows for frame in way[: way.index(common)]] for way in ways
            ]
            edges = [rows for chain in chains for rows in chain if rows[0][0] < math.inf]
            stamp = stamp or min((rows[-1][0] for rows in edges), default=0.0)
            if not all(rows[0][0] <= stamp <= rows[-1][0] for rows in edges):
                return None
            of_target, of_source = (_composed(chain, stamp) for chain in chains)
        pose = np.linalg.solve(of_target, of_source)
        return pose[:3, 3], pose[:3, :3]

    def _way_up(self, frame: str) -> list[str]:
        way = [frame]
        while (edge := self._edges.get(way[-1])) and edge.parent not in way:
            way.append(edge.parent)
        return way


def _composed(chain: list[list[tuple[float, ...]]], stamp: float) -> Array:
    pose = np.eye(4)
    for rows in chain:
        row, step = _interpolated(rows, stamp), np.eye(4)
        step[:3, 3], step[:3, :3] = (
            row[:3],
            rotation_from_quaternion(*row[3:] / math.hypot(*row[3:])),
        )
        pose = step @ pose
    return pose


def _interpolated(rows: list[tuple[float, ...]], stamp: float) -> Array:
    place = bisect.bisect(rows, (stamp,))
    after = np.array(rows[place])
    if not place:
        return after[1:]
    before = np.array(rows[place - 1])
    before[4:] *= math.copysign(1.0, before[4:] @ after[4:])  # the short way round
    share = (stamp - before[0]) / (after[0] - before[0])
    return before[1:] + share * (after[1:] - before[1:])
