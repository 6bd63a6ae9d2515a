from __future__ import annotations

import argparse
from pathlib import Path

from mrs_uav.cli import options
from mrs_uav.cli.flying import conclude, fly_trajectory, rehearse
from mrs_uav.core.errors import warn
from mrs_uav.planning.mission_file import read_mission


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a table, a .plan, a WPL mission, KML or GPX")
    options.add_reading(parser)
    options.add_flight(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="for the record (flights/NAME_N)")


def run(arguments: argparse.Namespace) -> int:
    from mrs_uav.sim.headless import Headless

    mission = read_mission(arguments.file, arguments.home_altitude)
    config = options.configure(arguments, mission)
    trajectory = mission.trajectory(config, arguments.waypoints, arguments.dt)
    for note in mission.notes:
        warn(f"{arguments.file}: {note}")
    rehearse(config, trajectory, str(arguments.file))
    out = arguments.out or options.new_folder(arguments.file.stem)
    world = Headless(config, out=out)
    try:
        trouble = fly_trajectory(world.stacks["uav1"], trajectory, print)
    finally:
        world.close()
    return conclude(out, trouble)
