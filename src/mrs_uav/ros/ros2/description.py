"""For the launch files: the nodes of `mrs-uav launch`, as actions of `launch`."""

from __future__ import annotations

import json
import subprocess
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_prefix
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from mrs_uav.ros.ros2.arguments import ARGUMENTS


def describe(name: str) -> Any:
    declared = [
        DeclareLaunchArgument(key, default_value=default, description=description)
        for key, (default, description) in ARGUMENTS[name].items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=_actions, args=[name])])


def _actions(context: Any, name: str) -> list[Any]:
    """The helper runs on the user's own Python, and checks the configuration first."""
    helper = Path(get_package_prefix("mrs_uav")) / "lib" / "mrs_uav" / "launch_helper"
    words = [f"{key}:={context.launch_configurations[key]}" for key in ARGUMENTS[name]]
    done = subprocess.run(
        [str(helper), "launch", name, *words, "--describe"], capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(done.stderr.strip())
    plan = json.loads(done.stdout)
    nodes = [_node(plan["environment"], **node) for node in plan["nodes"]]
    return [*(LogInfo(msg=line) for line in done.stderr.splitlines()), *nodes]


def _node(
    environment: dict[str, str],
    label: str,
    command: list[str],
    name: str,
    namespace: str,
    parameters: dict[str, Any],
    files: list[str],
    remappings: dict[str, str],
    required: bool,
) -> Any:
    # A bare string would be read as YAML.
    values = {
        key: ParameterValue(value, value_type=type(value)) for key, value in parameters.items()
    }
    return Node(
        executable=command[0],
        arguments=command[1:],
        exec_name=label,
        name=name or None,
        namespace=namespace,
        parameters=[*files, values],
        remappings=list(remappings.items()),
        additional_env=environment,
        output="screen",
        on_exit=Shutdown() if required else None,
    )
