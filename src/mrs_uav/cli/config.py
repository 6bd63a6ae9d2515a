from __future__ import annotations

import argparse

import yaml

from mrs_uav.cli import options
from mrs_uav.config.reference import reference_page
from mrs_uav.core.fleet import launched_names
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
        print(config.among(launched_names(*arguments.for_launch)).model_dump_json())
    else:
        content = config.model_dump(mode="json", exclude={"set_in"})
        print(yaml.safe_dump(content, sort_keys=False, default_flow_style=None), end="")
    return 0
