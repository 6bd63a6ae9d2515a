"""A launch with a ROS master or domain of its own on loopback, which leaves nothing behind."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import time
from pathlib import Path
from typing import ContextManager, Iterator, Mapping, Sequence

from mrs_uav.core.errors import Refusal
from mrs_uav.ros.versions import in_use

#: The longest wait for a launch to start [s].
_START_TIMEOUT = 90.0
#: And to end [s].
_STOP_TIMEOUT = 25.0


def private_environment(home: Path) -> dict[str, str]:
    folders = {"ROS_HOME": str(home), "ROS_LOG_DIR": str(home / "log")}
    return {**in_use("launching").isolation(), **folders}


def launched(
    name: str, words: Sequence[str], environment: Mapping[str, str], log: Path
) -> ContextManager[subprocess.Popen[bytes]]:
    """As `mrs-uav launch NAME WORDS`."""
    return started(in_use("launching").command(name, words, environment), environment, log)


@contextlib.contextmanager
def started(
    command: Sequence[str], environment: Mapping[str, str], log: Path
) -> Iterator[subprocess.Popen[bytes]]:
    with open(log, "wb") as output:
        process = subprocess.Popen(
            command,
            env={**os.environ, **environment, "PYTHONUNBUFFERED": "1"},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        deadline = time.monotonic() + _START_TIMEOUT
        while not in_use("launching").has_started(environment, log):
            if process.poll() is not None or time.monotonic() > deadline:
                raise Refusal(
                    f"the launch did not start:\n{log.read_text(errors='replace')[-1500:]}"
                )
            time.sleep(0.1)
        yield process
    finally:
        _stop(process)


def _stop(process: subprocess.Popen[bytes]) -> None:
    """A launch gives each node a session of its own, so they are found as its children."""
    children: list[str] = []
    for listing in Path(f"/proc/{process.pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):
            children += listing.read_text().split()
    process.send_signal(signal.SIGINT)
    try:
        process.wait(_STOP_TIMEOUT)
    except subprocess.TimeoutExpired:
        for child in children:
            with contextlib.suppress(ProcessLookupError):
                os.kill(int(child), signal.SIGKILL)
        process.kill()
        process.wait()
