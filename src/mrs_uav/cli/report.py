from __future__ import annotations

import argparse
from pathlib import Path

from mrs_uav.analysis.record import read_record, vehicles_in
from mrs_uav.analysis.report import write_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folders", type=Path, nargs="+", metavar="DIR", help="flight records, or a swarm's folder"
    )
    parser.add_argument("--swarm", action="store_true", help="the records are of one flight")
    parser.add_argument(
        "--out", type=Path, metavar="FILE.html", help="by default, in the first DIR"
    )


def run(arguments: argparse.Namespace) -> int:
    folders = [path.parent if path.is_file() else path for path in arguments.folders]
    out = arguments.out or folders[0] / ("report.html" if len(folders) == 1 else "comparison.html")
    vehicles = vehicles_in(folders[0]) if len(folders) == 1 else []
    folders = vehicles or folders
    names = [folder.resolve().name for folder in folders]
    names = names if len(set(names)) == len(names) else [str(folder) for folder in folders]
    flights = dict(zip(names, map(read_record, folders)))
    # A folder of unrelated flights has one vehicle's name many times.
    is_fleet = len({record.summary.get("uav_name") for record in flights.values()}) == len(vehicles)
    write_report(out, " and ".join(names), flights, arguments.swarm or is_fleet)
    print(f"report: {out}")
    return 0
