"""What the mission client needs of a host, be that ROS or the headless simulator."""

from __future__ import annotations

from typing import Any, Callable, Protocol

from mrs_uav.managers.messages import Status
from mrs_uav.managers.topics import Topic


class Link(Protocol):
    """A way to one vehicle's stack."""

    def call(self, service: str, *arguments: Any) -> Any: ...

    def listen(self, topic: Topic[Any], handler: Callable[[Any], None]) -> None: ...

    def status(self) -> Status | None: ...

    def time(self) -> float:
        """On the wall clock [s], as messages are stamped."""

    def monotonic(self) -> float: ...

    def status_time(self) -> float:
        """When the status was true, on the monotonic clock."""

    def sleep(self, seconds: float) -> None: ...
