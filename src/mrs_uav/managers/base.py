"""What a manager is, and what a host (ROS or headless) must give it."""

from __future__ import annotations

import math
from typing import Any, Callable, Generic, NamedTuple, Protocol, TypeVar

from mrs_uav.config.schema import Config
from mrs_uav.managers import topics
from mrs_uav.managers.messages import Event
from mrs_uav.managers.topics import Topic

Record = TypeVar("Record")
Handler = Callable[..., Any]


class Bus(Protocol):
    def publish(self, topic: Topic[Record], record: Record) -> None:
        """Never blocks."""

    def call(self, service: str, *arguments: Any) -> Any:
        """Waits for the answer, or raises `Refusal`. Not for the control loop."""

    def send(self, service: str, *arguments: Any) -> None:
        """Calls a service without waiting for it."""

    def parameter(self, name: str) -> Any:
        """Another program's parameter, or None. Not for the control loop."""


class Staged(NamedTuple):
    """A service with slow work, which a host keeps off the manager's thread.

    `prepare` runs on the caller's thread and changes nothing; `commit` gets its result.
    """

    prepare: Handler
    commit: Handler


class Manager:
    """One part of the stack. The host calls it from one thread, after setting `now` [s]."""

    name = ""
    period = 0.1  #: s between ticks

    def __init__(self, config: Config, uav_name: str, bus: Bus) -> None:
        self.config, self.uav_name, self.bus = config, uav_name, bus
        self.now = 0.0

    def inputs(self) -> list[tuple[Topic[Any], Handler]]:
        return []

    def services(self) -> dict[str, Handler | Staged]:
        """By name under this manager's. A handler returns its answer or raises `Refusal`."""
        return {}

    def tick(self) -> None:
        """Called every `period`."""

    def close(self) -> None:
        """Called once, when the host shuts down."""

    def report(self, name: str, message: str, emergency: bool = False) -> None:
        self.bus.publish(topics.EVENTS, Event(self.now, name, message, emergency))


class Latest(Generic[Record]):
    """An input handler that keeps the last record for as long as it is fresh."""

    def __init__(self, owner: Manager, lifetime: float = 2.0) -> None:
        self._owner, self._lifetime = owner, lifetime
        self._record: Record | None = None
        self._received_at = -math.inf

    def __call__(self, record: Record) -> None:
        self._record, self._received_at = record, self._owner.now

    def get(self) -> Record | None:
        return self._record if self._owner.now - self._received_at <= self._lifetime else None
