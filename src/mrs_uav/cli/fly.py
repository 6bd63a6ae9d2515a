from __future__ import annotations

import argparse
from pathlib import Path

from mrs_uav.cli import options
from mrs_uav.cli.flying import check_on_the_ground, conclude, timed
from mrs_uav.missions.whole_flight import fly_whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, help="a table, a .plan, a WPL mission, KML, KMZ, WPML or GPX"
    )
    options.add_reading(parser)
    options.add_flight(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="for the record (flights/NAME_N)")


def run(arguments: argparse.Namespace) -> int:
    from mrs_uav.sim.headless import Headless

    config, mission = options.read_and_configure(arguments)
    world = Headless(config)
    stack = world.stacks["uav1"]
    recorder = stack.record(None)  # so that the record has the sensors' samples from the boot on
    check_on_the_ground(stack, mission, str(arguments.file))
    out = arguments.out or options.new_folder(arguments.file.stem)
    recorder.open(out)
    try:
        trouble = fly_whole(stack, mission, lambda text: print(timed(stack.time(), text)))
    finally:
        world.close()
    return conclude(out, trouble)
