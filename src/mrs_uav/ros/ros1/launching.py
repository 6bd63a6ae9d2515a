"""Starts a launch file with roslaunch."""

from __future__ import annotations

import contextlib
import os
import socket
from pathlib import Path
from typing import Any, Mapping, Sequence
from xmlrpc.client import ServerProxy

from mrs_uav.core.errors import InputError, unknown

_LAUNCHES = ("simulation", "onboard", "core", "gazebo")


def _roslaunch(name: str, words: Sequence[str]) -> list[str]:
    """The name is of one of ours, or the path of a launch file."""
    if name.endswith(".launch") and Path(name).is_file():
        return ["roslaunch", name, *words]
    if name not in _LAUNCHES:
        raise InputError(unknown("launch", name, _LAUNCHES))
    return ["roslaunch", "mrs_uav", f"{name}.launch", *words]


def launch(name: str, words: Sequence[str]) -> int:
    os.execvp("roslaunch", _roslaunch(name, words))


def isolation() -> dict[str, str]:
    """Variables that point programs at a new master, on a free port of loopback."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    return {
        "ROS_MASTER_URI": f"http://127.0.0.1:{port}",
        "ROS_IP": "127.0.0.1",
        "ROS_HOSTNAME": "127.0.0.1",
    }


def command(name: str, words: Sequence[str], environment: Mapping[str, str]) -> list[str]:
    port = environment["ROS_MASTER_URI"].rpartition(":")[2]
    return [*_roslaunch(name, words), "--skip-log-check", "-p", port]


def has_started(environment: Mapping[str, str], _log: Path) -> bool:
    """Its parameters have been set."""
    with contextlib.suppress(OSError), ServerProxy(environment["ROS_MASTER_URI"]) as master:
        names: Any = master.getParamNames("/mrs_uav")[2]  # type: ignore[index]
        return any(name == "/use_sim_time" or name.endswith("/mavros/fcu_url") for name in names)
    return False
