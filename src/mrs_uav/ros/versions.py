"""Which version of ROS is in use, and its ways to start a node and a launch."""

from __future__ import annotations

import functools
import importlib
import importlib.util
import os
from pathlib import Path
from typing import Any

from mrs_uav.core.errors import InputError
from mrs_uav.ros.node import Node


def ros_version() -> int:
    """As MRS_UAV_ROS says; or the one that is sourced; or the only one that is there."""
    chosen = os.environ.get("MRS_UAV_ROS") or os.environ.get("ROS_VERSION")
    if not chosen:
        return 2 if importlib.util.find_spec("rclpy") else 1
    if chosen not in ("1", "2"):
        raise InputError(f"MRS_UAV_ROS must be 1 or 2, not {chosen!r}")
    return int(chosen)


def require_ros() -> None:
    version = ros_version()
    if not importlib.util.find_spec("rospy" if version == 1 else "rclpy"):
        raise InputError(
            f"this needs ROS {version}: start it with ./run, or fly without ROS by `mrs-uav fly`"
        )


def ros_home() -> Path:
    return Path(os.environ.get("ROS_HOME", "~/.ros")).expanduser()


def in_use(module: str) -> Any:
    """A module from the folder of the version in use."""
    return importlib.import_module(f"mrs_uav.ros.ros{ros_version()}.{module}")


@functools.lru_cache(maxsize=None)
def client_node() -> Node:
    """The one node through which this program commands and watches vehicles."""
    return in_use("node").join()
