"""The mission client's way to a stack that runs under ROS."""

from __future__ import annotations

import math
import time
from typing import Any, Callable

from mrs_uav.managers import topics
from mrs_uav.managers.messages import Status
from mrs_uav.managers.topics import Topic
from mrs_uav.ros.host.calling import call_remote
from mrs_uav.ros.host.clock import SteadyClock
from mrs_uav.ros.node import Delivery
from mrs_uav.ros.versions import client_node
from mrs_uav.ros.wire.channels import CHANNELS

#: A clock that stands for this long [s] of real time has stopped.
_STOPPED_CLOCK = 30.0
#: A status is taken to be at most this old [s]. Any more is a difference of clocks.
_LATEST = 2.0


def running_vehicles() -> list[str]:
    names, ending = client_node().topics(), f"/{topics.STATUS.name}"
    return sorted(name[1 : -len(ending)] for name in names if name.endswith(ending))


class RosLink:
    def __init__(self, uav_name: str) -> None:
        self._node, self._uav_name = client_node(), uav_name
        self._status: Status | None = None
        self._status_time = -math.inf
        self._clock = SteadyClock(self._node)
        self.listen(topics.STATUS, self._on_status)

    def _on_status(self, status: Status) -> None:
        now, offset = self._clock.read()
        # A stamp further off than a message can be late is from before a step of the clock.
        age = now + offset - status.stamp
        self._status, self._status_time = status, now - (age if abs(age) < _LATEST else _LATEST)

    def listen(self, topic: Topic[Any], handler: Callable[[Any], None]) -> None:
        channel = CHANNELS[topic.kind]
        name = f"/{self._uav_name}/{topic.name}"
        self._node.subscribe(
            name, channel.type, lambda m: handler(channel.decode(m)), Delivery.APART
        )

    def call(self, service: str, *arguments: Any) -> Any:
        return call_remote(self._node, self._uav_name, service, *arguments)

    def status(self) -> Status | None:
        return self._status

    def status_time(self) -> float:
        return self._status_time

    def time(self) -> float:
        return self.monotonic() + self._clock.read()[1]

    def monotonic(self) -> float:
        """Simulated time reads zero until the first tick, which would void every deadline."""
        self._await(1e-9)
        return self._clock.read()[0]

    def sleep(self, seconds: float) -> None:
        self._await(self.monotonic() + seconds - 1e-6)

    def _await(self, end: float) -> None:
        seen, seen_at = math.nan, time.monotonic()
        while (now := self._clock.read()[0]) < end:
            if now != seen:
                seen, seen_at = now, time.monotonic()
            if not self._node.is_running or time.monotonic() - seen_at > _STOPPED_CLOCK:
                raise TimeoutError("ROS time has stopped: is the simulator still running?")
            time.sleep(0.01)


def leave_ros() -> None:
    client_node().shut_down()
