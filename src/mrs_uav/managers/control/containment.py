"""Keeps a plugin's exceptions, slowness and hangs from reaching the control loop.

This is the one place in the flight logic that reads the wall clock: a hang is not simulated.
"""

from __future__ import annotations

import ctypes
import queue
import threading
import time
import traceback
from pathlib import Path
from typing import Any, Callable

from mrs_uav.core.errors import Refusal

#: Well inside the half second after which PX4 starts its own failsafe.
HANG = 0.25
#: The time [s] that a plugin may take: one control step.
BUDGET = 0.01
#: It has failed after so many longer calls in a row.
OVERRUNS = 20


class PluginFailure(Exception):
    def __init__(self, plugin: str, reason: str) -> None:
        super().__init__(f"{plugin} {reason}")
        self.plugin = plugin


def describe(error: BaseException) -> str:
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"raised {error!r} at {Path(place.filename).name}:{place.lineno}"


class Contained:
    """Calls a plugin's methods. One from outside the package runs on a thread of its own."""

    def __init__(self, name: str, plugin: Any) -> None:
        self.name, self.plugin = name, plugin
        self.hung = False
        self._overruns = 0
        self._worker: _Worker | None = None
        if not type(plugin).__module__.startswith("mrs_uav."):
            self._worker = _Worker(name)

    def ask(self, method: str, *arguments: Any) -> Any:
        """For commands, which the plugin may refuse."""
        if self.hung:
            raise Refusal(f"{self.name} has hung; restart the control manager to use it again")
        try:
            if self._worker is None:
                return getattr(self.plugin, method)(*arguments)
            return self._worker.run(lambda: getattr(self.plugin, method)(*arguments))
        except _Hang:
            self.hung = True
            raise PluginFailure(self.name, f"did not return from {method} in {HANG} s") from None
        except Refusal:
            raise
        except (Exception, SystemExit) as error:
            raise PluginFailure(self.name, describe(error)) from error

    def tell(self, method: str, *arguments: Any) -> Any:
        """For what the plugin must do."""
        try:
            return self.ask(method, *arguments)
        except Refusal as refusal:
            raise PluginFailure(self.name, f"refused to {method}: {refusal}") from None

    def update(self, *arguments: Any) -> Any:
        result = self.tell("update", *arguments)
        if self._worker:
            self._overruns = self._overruns + 1 if self._worker.took > BUDGET else 0
            if self._overruns >= OVERRUNS:
                self._overruns = 0
                took = f"{self._worker.took * 1e3:.0f} ms, over {BUDGET * 1e3:.0f} ms"
                raise PluginFailure(self.name, f"took {took}, {OVERRUNS} steps in a row")
        return result


class _Hang(Exception):
    pass


class _Worker:
    def __init__(self, name: str) -> None:
        self._jobs: queue.SimpleQueue[Callable[[], Any]] = queue.SimpleQueue()
        self._results: queue.SimpleQueue[tuple[Any, BaseException | None]] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name=name, daemon=True)
        self._thread.start()
        self.took = 0.0

    def run(self, job: Callable[[], Any]) -> Any:
        self._jobs.put(job)
        try:
            result, error = self._results.get(timeout=HANG)
        except queue.Empty:
            # A busy loop would otherwise compete for the interpreter during the landing.
            thread = ctypes.c_ulong(self._thread.ident or 0)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(SystemExit))
            raise _Hang from None
        if error:
            raise error
        return result

    def _serve(self) -> None:
        while True:
            job, start = self._jobs.get(), time.perf_counter()
            outcome: tuple[Any, BaseException | None]
            try:
                outcome = job(), None
            except BaseException as error:
                outcome = None, error
            self.took = time.perf_counter() - start
            self._results.put(outcome)
