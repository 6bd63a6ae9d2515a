from __future__ import annotations

import argparse

from mrs_uav.core.errors import Refusal
from mrs_uav.missions.hosts import link_to


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("uav_name", nargs="?", default="uav1")
    parser.add_argument(
        "--mend", action="store_true", help="set the autopilot's unsafe parameters as advised"
    )


def run(arguments: argparse.Namespace) -> int:
    link = link_to(arguments.uav_name)
    passed = True
    for request in (("uav_manager/check",), ("hw_api/check_parameters", arguments.mend)):
        try:
            print(link.call(*request), flush=True)
        except Refusal as refusal:
            passed = False
            if "\n" in str(refusal):
                print(refusal, flush=True)
            elif len(request) > 1:
                print(f"FAIL parameters: {refusal}")
            else:
                print(
                    f"FAIL stack: no answer from {arguments.uav_name}; launch it, or mend the name"
                )
                break
    return 0 if passed else 1
