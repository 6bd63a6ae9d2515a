from __future__ import annotations

import argparse
import re

import yaml

from mrs_uav.cli import options
from mrs_uav.config.reference import reference_page
from mrs_uav.core.errors import InputError
from mrs_uav.core.fleet import vehicle_names
from mrs_uav.managers.plugins import check_plugins


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_files(parser)
    parser.add_argument("--reference", action="store_true", help="print what every key means")
    # For the launch files, which check the configuration once and hand it to every node.
    parser.add_argument(
        "--for-launch", nargs=2, metavar=("UAV_NAME", "UAVS"), help=argparse.SUPPRESS
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.reference:
        print(reference_page(), end="")
        return 0
    config = options.configure(arguments)
    check_plugins(config)
    if arguments.for_launch:
        first, count = arguments.for_launch
        if not re.fullmatch(r"[A-Za-z]\w*", first, re.ASCII) or not count.isdigit():
            raise InputError(f"uav_name:={first} must be a ROS name, and uavs:={count} a number")
        print(config.among(vehicle_names(first, int(count))).model_dump_json())
    else:
        content = config.model_dump(mode="json", exclude={"set_in"})
        print(yaml.safe_dump(content, sort_keys=False, default_flow_style=None), end="")
    return 0
