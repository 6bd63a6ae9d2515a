from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from mrs_uav.analysis.record import write_whole
from mrs_uav.cli import options
from mrs_uav.core.errors import InputError, warn
from mrs_uav.planning.mission_file import read_mission


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a table, a .plan, a WPL mission, KML or GPX")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.csv")
    parser.add_argument("--constraints", metavar="G", help="the group of limits (medium)")
    parser.add_argument(
        "--max-deviation", type=options.positive, metavar="M", help="from the lines (0.05)"
    )
    parser.add_argument("--dt", type=options.positive, metavar="S", help="between samples (0.2)")
    options.add_home_altitude(parser)
    options.add_files(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.out.resolve() == arguments.file.resolve():
        raise InputError(f"{arguments.out}: that would overwrite the waypoints")
    mission = read_mission(arguments.file, arguments.home_altitude)
    config = options.configure(arguments, mission)
    points, dt, *_ = mission.planned(config, arguments.dt, arguments.max_deviation or 0.0)
    for note in mission.notes:
        warn(f"{arguments.file}: {note}")

    headings = np.arctan2(np.sin(points[:, 3]), np.cos(points[:, 3]))
    rows = np.column_stack((dt * np.arange(len(points)), points[:, :3], headings)).tolist()
    # Enough digits for the snap to be taken from differences.
    lines = ["{:.6f},{:.12f},{:.12f},{:.12f},{:.12f}\n".format(*row) for row in rows]
    write_whole(arguments.out, "".join(["t,x,y,z,heading\n", *lines]))
    group = config.first_group("constraints")
    print(f"{len(rows)} samples, {rows[-1][0]:.1f} s under {group}: {arguments.out}")
    return 0
