"""A thread that waits on some of a node's subscriptions, services and clients.

An executor waits on all that its node has, and builds its wait set anew for each message. That
costs more than a control step. The private calls here are those that the executors make.
"""

from __future__ import annotations

import queue
import threading
from typing import Any, Callable

from rclpy.impl.implementation_singleton import rclpy_implementation

#: In the order in which a wait set's constructor counts them, but for its timers and events.
_KINDS = ("subscription", "client", "service")
_FOR_EVER = -1


class Waiter:
    """Every round serves each entity that is ready once, so none falls behind the others."""

    def __init__(self, node: Any, on_error: Callable[[], None]) -> None:
        self._context, self._on_error = node.context, on_error
        self._wake = node.create_guard_condition(lambda: None)
        self._entities: dict[Any, tuple[str, Callable[[], None]]] = {}
        self._changes: queue.SimpleQueue[Callable[[], Any]] = queue.SimpleQueue()
        self._is_open = True
        self._thread = threading.Thread(target=self._work, name="waiter", daemon=True)
        self._thread.start()

    def add(self, kind: str, entity: Any, take: Callable[[], None]) -> None:
        self._change(lambda: self._entities.update({entity: (kind, take)}))

    def remove(self, entity: Any, destroy: Callable[[Any], Any]) -> None:
        """It is destroyed on this thread, which is then not waiting on it."""
        self._change(lambda: self._entities.pop(entity, None) and destroy(entity))

    def close(self) -> None:
        self._is_open = False
        self._change(lambda: None)
        if threading.current_thread() is not self._thread:
            self._thread.join(timeout=2.0)

    def _change(self, change: Callable[[], Any]) -> None:
        self._changes.put(change)
        self._wake.trigger()

    def _work(self) -> None:
        while self._is_open:
            self._changes.get()()
            if self._changes.empty() and self._is_open:
                self._serve_until_changed()

    def _serve_until_changed(self) -> None:
        kinds = [kind for kind, _ in self._entities.values()]
        subscriptions, clients, services = map(kinds.count, _KINDS)
        counts = subscriptions, 1, 0, clients, services, 0
        wait_set = rclpy_implementation.WaitSet(*counts, self._context.handle)
        members = [
            (getattr(wait_set, f"add_{kind}"), entity.handle, kind, take)
            for entity, (kind, take) in self._entities.items()
        ]
        while self._changes.empty():
            wait_set.clear_entities()
            wait_set.add_guard_condition(self._wake.handle)
            places = [add(handle) for add, handle, _, _ in members]
            wait_set.wait(_FOR_EVER)
            for place, (_, _, kind, take) in zip(places, members):
                if wait_set.is_ready(kind, place):
                    try:
                        take()
                    except Exception:
                        self._on_error()
