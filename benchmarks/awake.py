"""Keeps every core from halting, as the kernel's `idle=poll` would.

A virtual core that halts must queue for a real one at each wake-up, which on a busy host takes
milliseconds. The loop under ROS wakes several times in every step.
"""

import contextlib
import multiprocessing
import os
from pathlib import Path


def _spin(core, parent):
    os.setsid()  # Linux may share the CPU among sessions first
    with contextlib.suppress(OSError):
        Path("/proc/self/autogroup").write_text("19")
    os.sched_setaffinity(0, [core])
    os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    while os.getppid() == parent:
        os.sched_yield()


def keep_cores_awake():
    """Until this process ends."""
    for core in os.sched_getaffinity(0):
        arguments = core, os.getpid()
        multiprocessing.get_context("fork").Process(
            target=_spin, args=arguments, daemon=True
        ).start()
