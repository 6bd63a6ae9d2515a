from __future__ import annotations

import argparse

from mrs_uav.core.errors import InputError
from mrs_uav.ros.versions import in_use, require_ros


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", help="simulation, onboard or core; under ROS 1 also gazebo")
    parser.add_argument(
        "words", nargs="*", metavar="ARGUMENT:=VALUE", help="as for its launch file"
    )
    # For ROS 2's launch files, which start the same nodes themselves.
    parser.add_argument("--describe", action="store_true", help=argparse.SUPPRESS)


def run(arguments: argparse.Namespace) -> int:
    for word in arguments.words:
        if ":=" not in word:
            raise InputError(f"{word!r} must be written ARGUMENT:=VALUE")
    if arguments.describe:
        from mrs_uav.ros.ros2.launching import describe

        print(describe(arguments.name, arguments.words))
        return 0
    require_ros()
    return int(in_use("launching").launch(arguments.name, arguments.words))
