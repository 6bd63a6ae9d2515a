"""What keeps the control loop on time while the computer is busy."""

from __future__ import annotations

import contextlib
import ctypes
import gc
import os
import resource
from typing import Any, Callable

from mrs_uav.ros.node import Node

#: MCL_CURRENT, MCL_FUTURE and MCL_ONFAULT: a page is locked once it has been used.
_LOCK_WHAT_IS_USED = 1 | 2 | 4
#: Between steps, garbage is collected once there are so many new objects: Python's default.
_YOUNG_OBJECTS = 700
#: Within a step, only once there are so many.
_FORCED_COLLECTION = 200_000
_GENERATION_RATIO = 10


def claim(node: Node, priority: int) -> None:
    """Real-time priority and locked memory for this process, as far as it is permitted.

    Simulated time waits for the loop, so there it would only starve the simulator.
    """
    if node.is_simulated or not priority:
        return
    refused = [
        f"{what} ({limit})"
        for what, limit, granted in (
            ("real-time priority", "LimitRTPRIO", _raise_priority(priority)),
            ("locked memory", "LimitMEMLOCK", _lock_memory()),
        )
        if not granted
    ]
    if refused:
        remedy = "config/mrs_uav.service grants it"
        node.log(f"{node.name} runs without {' and '.join(refused)}; {remedy}")


def _raise_priority(priority: int) -> bool:
    """Threads that start later inherit it."""
    try:
        for thread in os.listdir("/proc/self/task"):
            with contextlib.suppress(ProcessLookupError):
                os.sched_setscheduler(int(thread), os.SCHED_RR, os.sched_param(priority))
    except PermissionError:
        return False
    return True


def _lock_memory() -> bool:
    """Under a finite limit, an allocation would fail in flight once it is reached."""
    is_unlimited = resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] == resource.RLIM_INFINITY
    return is_unlimited and ctypes.CDLL(None).mlockall(_LOCK_WHAT_IS_USED) == 0


def defer_collection() -> None:
    """From now on garbage waits for `collect`. Python's own collector is only a last resort."""
    gc.set_threshold(_FORCED_COLLECTION)


def collect() -> None:
    """As much as Python would have. Call it between two steps."""
    young, *older = gc.get_count()
    if young > _YOUNG_OBJECTS:
        due = (k + 1 for k, count in enumerate(older) if count > _GENERATION_RATIO)
        gc.collect(max(due, default=0))


def then_collect(step: Callable[[Any], None]) -> Callable[[Any], None]:
    def step_and_collect(record: Any) -> None:
        step(record)
        collect()

    return step_and_collect
