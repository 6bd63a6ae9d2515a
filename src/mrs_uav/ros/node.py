"""All that the shared code asks of a version of ROS."""

from __future__ import annotations

import abc
import enum
import logging
import math
import threading
import time
from typing import Any, Callable, Mapping

from typing_extensions import Protocol

from mrs_uav.ros.wire.parts import Fields
from mrs_uav.ros.wire.services import Codec
from mrs_uav.ros.wire.types import Types

Callback = Callable[[Any], None]
#: Lines of the log count as the same if they agree in this many first characters.
_SAME_LINE = 24
#: Of `repeat` [s].
_REPEAT = 0.25


class Delivery(enum.Enum):
    """How a topic's messages reach their callback."""

    AT_ONCE = "on the thread that reads all such topics, so the callback must not wait"
    APART = "on a thread of their own"
    NEWEST = "on a thread of their own, without those that a newer one has overtaken"


class Publisher(Protocol):
    def publish(self, fields: Fields) -> None: ...

    def listeners(self) -> int: ...


class FailedCall(Exception):
    """A service's handler raises it to fail the call, where `calls_can_fail`."""


class Node(abc.ABC):
    """Names of topics, services and parameters are absolute, or relative to the vehicle."""

    types: Types
    #: Services whose name or type depends on the version of ROS.
    codecs: Mapping[str, Codec]
    calls_can_fail: bool
    name: str
    namespace: str  #: without slashes: the vehicle's name
    #: Whether time comes from /clock. None if that cannot be known before /clock is heard.
    is_simulated: bool | None

    def __init__(self) -> None:
        self._logged_at: dict[str, float] = {}

    @property
    @abc.abstractmethod
    def is_running(self) -> bool: ...

    @abc.abstractmethod
    def shut_down(self) -> None: ...

    @abc.abstractmethod
    def spin(self) -> None:
        """Waits for the shutdown."""

    @abc.abstractmethod
    def setting(self, name: str, default: Any = None) -> Any:
        """A parameter that the launch gave. A name that begins with ~ is this node's own."""

    @abc.abstractmethod
    def parameter(self, name: str) -> Any:
        """Another node's; or None."""

    @abc.abstractmethod
    def offer_parameter(self, name: str, value: float) -> None: ...

    @abc.abstractmethod
    def offer_gains(
        self, uav_name: str, gains: dict[str, float], apply: Callable[[dict[str, float]], None]
    ) -> None:
        """As parameters that others may change. `apply` gets them all, and may refuse."""

    @abc.abstractmethod
    def topics(self) -> list[str]: ...

    @abc.abstractmethod
    def publisher(self, name: str, kind: str, latched: bool = False) -> Publisher: ...

    @abc.abstractmethod
    def subscribe(
        self,
        name: str,
        kind: str,
        callback: Callback,
        delivery: Delivery = Delivery.AT_ONCE,
        latched: bool = False,
    ) -> Callable[[], None]:
        """Gives the way to unsubscribe."""

    @abc.abstractmethod
    def serve(self, name: str, kind: str, respond: Callable[[Any], Fields]) -> None:
        """Calls are answered on threads of their own, so `respond` may wait."""

    @abc.abstractmethod
    def call(
        self, name: str, kind: str, fields: Fields, before_sending: Callable[[], None] | None = None
    ) -> Any:
        """The response; or a ConnectionError. `before_sending` runs last of all, and may raise."""

    @abc.abstractmethod
    def _write(self, level: int, text: str) -> None: ...

    def log(self, text: str, level: int = logging.WARNING, at_most_every: float = 0.0) -> None:
        if at_most_every:
            now, key = time.monotonic(), text[:_SAME_LINE]
            if now - self._logged_at.get(key, -math.inf) < at_most_every:
                return
            self._logged_at[key] = now
        self._write(level, text)

    def repeat(self, *tasks: Callable[[], None]) -> None:
        """A few times a second until the shutdown, on a thread of its own."""

        def work() -> None:
            while self.is_running:
                try:
                    for task in tasks:
                        task()
                except Exception:
                    if self.is_running:
                        raise
                time.sleep(_REPEAT)

        threading.Thread(target=work, daemon=True).start()
