from __future__ import annotations

import argparse

from mrs_uav.core.errors import Refusal
from mrs_uav.missions.hosts import link_to


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("uav_name", nargs="?", default="uav1")


def run(arguments: argparse.Namespace) -> int:
    link = link_to(arguments.uav_name)
    try:
        print(link.call("uav_manager/check"))
    except Refusal as refusal:
        absent = f"FAIL stack: no answer from {arguments.uav_name}; launch it, or mend the name"
        print(refusal if "\n" in str(refusal) else absent)
        return 1
    return 0
