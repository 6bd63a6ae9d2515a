"""Looks up other programs' frames in TF."""

from __future__ import annotations

import functools
import itertools
import threading
import time

from mrs_uav.core.frames import FIXED, ForeignFrame
from mrs_uav.ros.host.transform_tree import TransformTree
from mrs_uav.ros.node import Delivery, Node

#: For the first transforms to arrive [s].
_FIRST_WAIT = 1.5


class ForeignFrames:
    """Listening to TF costs CPU, so it begins with the first frame that needs it."""

    def __init__(self, node: Node, uav_name: str) -> None:
        self._node, self._uav_name = node, uav_name
        self._tree, self._lock = TransformTree(), threading.Lock()
        self._ready_at: float | None = None

    def find(self, name: str, stamp: float = 0.0) -> ForeignFrame | None:
        """At that time, or else the newest. It may wait, so never call it on a manager's thread."""
        with self._lock:
            if self._ready_at is None:
                for topic, is_static in (("/tf", False), ("/tf_static", True)):
                    add = functools.partial(self._tree.add, is_static=is_static)
                    self._node.subscribe(
                        topic, "tf2_msgs/TFMessage", add, Delivery.APART, is_static
                    )
                self._ready_at = time.monotonic() + _FIRST_WAIT
        bare, fixed = name.lstrip("/"), f"{self._uav_name}/{FIXED}"
        while True:
            for at, frame in itertools.product((stamp, 0.0), (f"{self._uav_name}/{bare}", bare)):
                if found := self._tree.look_up(fixed, frame, at):
                    return ForeignFrame(*found)
            if time.monotonic() > self._ready_at:
                return None
            time.sleep(0.02)
