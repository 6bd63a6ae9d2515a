from __future__ import annotations

import argparse
from pathlib import Path

from mrs_uav.cli.options import read_settings
from mrs_uav.core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", help="a scenario file; random, faults or sound makes one; keys lists the keys"
    )
    parser.add_argument("--seed", type=int, metavar="N")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="override a key"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="record the flight there")


def run(arguments: argparse.Namespace) -> int:
    from mrs_uav.trials.cases import make_case
    from mrs_uav.trials.runner import fly_scenario
    from mrs_uav.trials.scenario import reference_page

    if arguments.file == "keys":
        print(reference_page(), end="")
        return 0
    case = make_case(arguments.file, arguments.seed, read_settings(arguments.set, several=False))
    if case.scenario.description:
        print(case.scenario.description)
    try:
        result = fly_scenario(case.scenario, case.config, arguments.out)
    except InputError as error:
        raise InputError(f"{arguments.file}: {error}") from None
    for event in sorted(result.events):
        print(f"{event.stamp:7.2f} s {'!' if event.emergency else ' '} {event.message}")
    print(", ".join(f"{name} {value:.2f}" for name, value in result.figures.items()))
    print("\n".join(f"FAILED: {failure}" for failure in result.failures) or "passed")
    return 1 if result.failures else 0
