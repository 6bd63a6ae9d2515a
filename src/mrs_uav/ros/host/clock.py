"""A monotonic clock beside ROS time, which is a wall clock and may step."""

from __future__ import annotations

import time
from typing import Any

from mrs_uav.ros.node import Node
from mrs_uav.ros.wire.decoding import seconds

#: Simulators publish /clock far more often, so a longer way [s] between two messages is a step.
_LONGEST_TICK = 0.3


class SteadyClock:
    """In simulation it is /clock with its steps taken out."""

    def __init__(self, node: Node) -> None:
        self._simulated = bool(node.is_simulated)
        self._reading = (0.0, 0.0)
        self._started = False
        if node.is_simulated is not False:
            node.subscribe("/clock", "rosgraph_msgs/Clock", self._on_clock)

    def read(self) -> tuple[float, float]:
        """The monotonic time [s], and ROS time less that."""
        if self._simulated:
            return self._reading
        now = time.monotonic()
        return now, time.time() - now

    def _on_clock(self, message: Any) -> None:
        (now, offset), wall = self.read(), seconds(message.clock)
        if not self._simulated or (
            self._started and not -1e-6 <= wall - offset - now <= _LONGEST_TICK
        ):
            offset = wall - now
        self._reading = wall - offset, offset
        self._started = self._simulated = True
