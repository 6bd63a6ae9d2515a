from __future__ import annotations

import argparse
import contextlib
from pathlib import Path

from mrs_uav.analysis.record import read_record
from mrs_uav.analysis.report import write_report
from mrs_uav.cli import options
from mrs_uav.cli.flying import conclude
from mrs_uav.core.errors import InputError
from mrs_uav.missions.whole_flight import run_script


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("script", type=Path, help="a script that uses mrs_uav.client")
    parser.add_argument("--uavs", type=options.count, default=1, metavar="N")
    options.add_flight(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="for the record (flights/NAME_N)")


def run(arguments: argparse.Namespace) -> int:
    from mrs_uav.sim.headless import Headless

    script = arguments.script
    if not script.is_file():
        raise InputError(f"{script}: no such file")
    out = arguments.out or options.new_folder(script.stem)
    world = Headless(options.configure(arguments), arguments.uavs, out)
    try:
        trouble = run_script(script, world.stacks)
    finally:
        world.close()
    folders = [out / name for name in world.stacks] if arguments.uavs > 1 else [out]
    status = max(conclude(folder, trouble) for folder in folders)
    if arguments.uavs > 1:
        with contextlib.suppress(InputError):  # `conclude` has said why
            flights = {folder.name: read_record(folder) for folder in folders}
            write_report(out / "report.html", out.name, flights, is_swarm=True)
            print(f"report of the swarm: {out / 'report.html'}")
    return status
