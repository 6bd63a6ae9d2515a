"""Looks up other programs' frames in TF."""

from __future__ import annotations

import itertools
import threading
import time
from typing import Any

import rospy

from mrs_uav.core.frames import FIXED, ForeignFrame
from mrs_uav.ros.wire.decoding import rotation, xyz

_FIRST_WAIT = 1.5


class ForeignFrames:
    """Listening to TF costs a tenth of a core, so it begins with the first frame that needs it."""

    def __init__(self, uav_name: str) -> None:
        self._uav_name = uav_name
        self._lock = threading.Lock()
        self._buffer: Any = None
        self._ready_at = 0.0

    def find(self, name: str, stamp: float = 0.0) -> ForeignFrame | None:
        """At that time, or else the newest. It may wait, so never call it on a manager's thread."""
        import tf2_ros

        with self._lock:
            if self._buffer is None:
                self._buffer = tf2_ros.Buffer(debug=False)
                self._listener = tf2_ros.TransformListener(self._buffer)
                self._ready_at = time.monotonic() + _FIRST_WAIT
        bare = name.lstrip("/")
        while True:
            for at, candidate in itertools.product(
                (stamp, 0.0), (f"{self._uav_name}/{bare}", bare)
            ):
                try:
                    found = self._buffer.lookup_transform_core(
                        f"{self._uav_name}/{FIXED}", candidate, rospy.Time.from_sec(at)
                    ).transform
                except (tf2_ros.TransformException, ValueError):
                    continue
                return ForeignFrame(xyz(found.translation), rotation(found.rotation))
            if time.monotonic() > self._ready_at:
                return None
            time.sleep(0.02)
