"""Starts RViz with the shipped layout, for the vehicle that its argument names."""

from __future__ import annotations

import os
import shutil
import sys
from typing import Any

import yaml

from mrs_uav.core.share import share_directory
from mrs_uav.ros.versions import ros_home, ros_version

#: Published once, so a later RViz must ask for what it has missed.
_LATCHED = ("obstacle_markers", "trajectory_original/markers")


def layout(uav_name: str, version: int) -> str:
    text = (share_directory() / "config" / "layout.rviz").read_text().replace("uav1", uav_name)
    return text if version == 1 else yaml.safe_dump(_for_rviz2(yaml.safe_load(text)))


def _for_rviz2(part: Any) -> Any:
    """Its classes are in other packages, and a topic has its QoS."""
    if isinstance(part, list):
        return list(map(_for_rviz2, part))
    if not isinstance(part, dict):
        return part
    found = {key: _for_rviz2(value) for key, value in part.items()}
    if kind := found.get("Class"):
        package = "rviz_common" if kind == "rviz/Displays" else "rviz_default_plugins"
        found["Class"] = kind.replace("rviz", package)
    if topic := found.pop("Marker Topic", found.get("Topic")):
        durability = "Transient Local" if topic.endswith(_LATCHED) else "Volatile"
        found["Topic"] = {"Value": topic, "Durability Policy": durability}
    return found


def main() -> None:
    (name, *ros_arguments), version = sys.argv[1:], ros_version()
    program = "rviz" if version == 1 else "rviz2"
    if not shutil.which(program):
        sys.exit(f"mrs_uav: {program} is not installed; the flight goes on")
    file = ros_home() / f"mrs_uav_{name}.rviz"
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(layout(name, version))
    os.execvp(program, [program, "-d", str(file), *ros_arguments])


if __name__ == "__main__":
    main()
