"""A roslaunch with a master of its own on loopback, which leaves nothing behind."""

from __future__ import annotations

import contextlib
import os
import signal
import socket
import subprocess
import time
from pathlib import Path
from typing import Any, Iterator, Mapping
from xmlrpc.client import ServerProxy

from mrs_uav.core.errors import Refusal

_START_TIMEOUT, _STOP_TIMEOUT = 90.0, 25.0


def private_environment(home: Path) -> dict[str, str]:
    """Variables that point a program at a new master on a free port."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    return {
        "ROS_MASTER_URI": f"http://127.0.0.1:{port}",
        "ROS_IP": "127.0.0.1",
        "ROS_HOSTNAME": "127.0.0.1",
        "ROS_HOME": str(home),
        "ROS_LOG_DIR": str(home / "log"),
    }


@contextlib.contextmanager
def launched(
    arguments: list[str], environment: Mapping[str, str], log: Path
) -> Iterator[subprocess.Popen[bytes]]:
    """Runs `roslaunch ARGUMENTS`. It is ready when its parameters have been set."""
    uri = environment["ROS_MASTER_URI"]
    with open(log, "ab") as output:
        process = subprocess.Popen(
            ["roslaunch", "--skip-log-check", "-p", uri.rpartition(":")[2], *arguments],
            env={**os.environ, **environment, "PYTHONUNBUFFERED": "1"},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        _await_parameters(process, uri, log)
        yield process
    finally:
        _stop(process)


def _await_parameters(process: subprocess.Popen[bytes], uri: str, log: Path) -> None:
    deadline = time.monotonic() + _START_TIMEOUT
    while process.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(OSError), ServerProxy(uri) as master:
            names: Any = master.getParamNames("/mrs_uav")[2]  # type: ignore[index]
            if any(name == "/use_sim_time" or name.endswith("/mavros/fcu_url") for name in names):
                return
        time.sleep(0.1)
    raise Refusal(f"roslaunch did not start:\n{log.read_text(errors='replace')[-1500:]}")


def _stop(process: subprocess.Popen[bytes]) -> None:
    """roslaunch gives each node a session of its own, so they are found as its children."""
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
