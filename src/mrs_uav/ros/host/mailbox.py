"""The thread that owns a manager, and the queue through which other threads reach it."""

from __future__ import annotations

import functools
import logging
import queue
import threading
import traceback
from collections import deque
from concurrent import futures
from typing import Any, Callable

from mrs_uav.core.errors import Refusal
from mrs_uav.managers.base import Handler, Manager
from mrs_uav.ros.host.clock import SteadyClock
from mrs_uav.ros.node import Node

_ANSWER_TIMEOUT = 60.0
#: Simulated time may run faster than the wall clock, so no wait for a tick is longer than this.
_LONGEST_WAIT = 0.1


class Mailbox:
    def __init__(self, node: Node, manager: Manager, clock: SteadyClock) -> None:
        self._node, self._manager, self._clock = node, manager, clock
        self._jobs: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._unhurried: deque[Callable[[], None]] = deque()
        self._closing = False
        self._thread = threading.Thread(target=self._work, name=manager.name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        self._jobs.put(lambda: None)
        self._thread.join(timeout=10.0)

    def inlet(self, handler: Handler, every_message: bool, urgent: bool) -> Callable[[Any], None]:
        """For any thread. Unless every message counts, a newer one replaces one that waits.

        Waking the manager costs more than most handlers, so what is not urgent waits until
        something else wakes it, and is then handled first.
        """
        put = self._jobs.put if urgent else self._unhurried.append
        if every_message:
            return lambda record: put(functools.partial(handler, record))
        slot: dict[str, Any] = {}

        def take() -> None:
            if "record" in slot:
                handler(slot.pop("record"))

        def post(record: Any) -> None:
            slot["record"] = record
            put(take)

        return post

    def ask(self, handler: Handler, *arguments: Any) -> Any:
        """Runs the handler on the manager's thread, and waits for its answer."""
        answer: futures.Future[Any] = futures.Future()

        def job() -> None:
            if answer.set_running_or_notify_cancel():
                try:
                    answer.set_result(handler(*arguments))
                except Exception as error:
                    answer.set_exception(error)

        self._jobs.put(job)
        try:
            return answer.result(_ANSWER_TIMEOUT)
        except futures.TimeoutError:
            answer.cancel()
            raise Refusal(f"{self._manager.name} did not answer in {_ANSWER_TIMEOUT:g} s") from None

    def _work(self) -> None:
        manager, last_tick = self._manager, 0.0
        while not self._closing:
            wait = min(max(last_tick + manager.period - manager.now, 0.005), _LONGEST_WAIT)
            try:
                job = self._jobs.get(timeout=wait)
            except queue.Empty:
                job = None
            manager.now, manager.clock_offset = self._clock.read()
            while self._unhurried:
                self._run(self._unhurried.popleft())
            if job:
                self._run(job)
            elapsed = manager.now - last_tick
            if elapsed >= manager.period - 1e-4:
                last_tick = (
                    last_tick + manager.period if elapsed < 2 * manager.period else manager.now
                )
                self._run(manager.tick)
        self._run(manager.close)

    def _run(self, job: Callable[[], None]) -> None:
        """One bad message must not end the loop that flies the vehicle."""
        try:
            job()
        except Exception:
            if self._node.is_running:
                text = f"{self._manager.name}: {traceback.format_exc()}"
                self._node.log(text, logging.ERROR, at_most_every=1.0)
