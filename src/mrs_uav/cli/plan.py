from __future__ import annotations

import argparse
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from mrs_uav.analysis.plan_report import write_plan_report
from mrs_uav.analysis.record import write_whole
from mrs_uav.cli import options
from mrs_uav.cli.flying import offer_on_the_ground, simulated
from mrs_uav.core.errors import InputError, Refusal, warn
from mrs_uav.core.mission import WAYPOINT
from mrs_uav.core.records import Trajectory
from mrs_uav.mission_files.mission_file import read_mission


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, help="a table, a .plan, a WPL mission, KML, KMZ, WPML or GPX"
    )
    parser.add_argument("--out", type=Path, metavar="FILE.csv", help="write the samples")
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="draw the result")
    parser.add_argument("--constraints", metavar="G", help="the group of limits (medium)")
    parser.add_argument(
        "--max-deviation", type=options.positive, metavar="M", help="from the lines (0.05)"
    )
    parser.add_argument("--dt", type=options.positive, metavar="S", help="between samples (0.2)")
    options.add_home_altitude(parser)
    options.add_files(parser)


def run(arguments: argparse.Namespace) -> int:
    outputs = [path for path in (arguments.out, arguments.report) if path]
    if not outputs:
        raise InputError("give --out FILE.csv, --report FILE.html, or both")
    options.check_outputs([arguments.file], outputs)
    file = read_mission(arguments.file, arguments.home_altitude)
    config = options.configure(arguments, file)
    planned = file.planned(config, arguments.dt, arguments.max_deviation or 0.0)
    mission, trajectory = planned.mission, planned.mission.trajectory
    notes = file.notes
    # The check flies the simulator, which an aircraft's computer need not have.
    if (arguments.report or any(mission.geofence)) and find_spec("mujoco"):
        try:
            offer_on_the_ground(simulated(config), mission)
        except Refusal as refusal:
            notes.append(f"the stack would refuse it: {refusal}")
    has_more = any(item.command != WAYPOINT for item in mission.items) or any(mission.geofence)
    if arguments.out and has_more:
        notes.append(
            f"{arguments.out} holds no geofence, landing or payload item; fly the mission itself"
        )
    for note in notes:
        warn(f"{arguments.file}: {note}")

    duration = trajectory.dt * (len(trajectory.points) - 1)
    summary = f"{len(trajectory.points)} samples, {duration:.1f} s"
    summary += f" under {config.first_group('constraints')}"
    if arguments.report:
        title = f"{arguments.file.name}: {summary}"
        write_plan_report(arguments.report, title, notes, config.world, mission, planned.waypoints)
    if arguments.out:
        write_whole(arguments.out, _table(trajectory))
    print(f"{summary}: {', '.join(map(str, outputs))}")
    return 0


def _table(trajectory: Trajectory) -> str:
    points = trajectory.points
    headings = np.arctan2(np.sin(points[:, 3]), np.cos(points[:, 3]))
    rows = np.column_stack((trajectory.dt * np.arange(len(points)), points[:, :3], headings))
    # Enough digits for the snap to be taken from differences.
    lines = ["{:.6f},{:.12f},{:.12f},{:.12f},{:.12f}\n".format(*row) for row in rows.tolist()]
    return "".join(["t,x,y,z,heading\n", *lines])
