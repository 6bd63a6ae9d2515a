"""Whether the computer keeps up with a manager's part of the control loop."""

from __future__ import annotations

import time
from typing import Any, Callable

from mrs_uav.managers.autopilot import IMU_RATE
from mrs_uav.managers.base import LOAD_PERIOD, Handler, Manager

#: A step is late if it ends this long [s] after its input arrived: the period of the loop.
_DEADLINE = 1 / IMU_RATE


class LoadMeter:
    """A short step is seldom interrupted. On a busy computer it waits for a core, and ends late."""

    def __init__(self, manager: Manager, clock: Callable[[], float] = time.monotonic) -> None:
        self._manager, self._clock = manager, clock
        self._waiting_since: float | None = None
        self._restart(clock())

    def stamped(self, post: Handler) -> Handler:
        """For the inlet of a step, on any thread."""

        def stamped_post(record: Any) -> None:
            if self._waiting_since is None:
                self._waiting_since = self._clock()
            post(record)

        return stamped_post

    def timed(self, step: Handler) -> Handler:
        """For the step itself. What other programs take meanwhile counts too."""

        def timed_step(record: Any) -> None:
            began = self._clock()
            arrived, self._waiting_since = self._waiting_since or began, None
            step(record)
            ended = self._clock()
            self._steps += 1
            self._late_steps += ended - arrived > _DEADLINE
            self._busy_for += ended - began
            if (span := ended - self._measured_since) > LOAD_PERIOD:
                self._manager.note_load(self._busy_for / span, self._late_steps / self._steps)
                self._restart(ended)

        return timed_step

    def _restart(self, now: float) -> None:
        self._measured_since, self._busy_for = now, 0.0
        self._steps = self._late_steps = 0
