from __future__ import annotations

import argparse
from pathlib import Path

from mrs_uav.analysis.export import export_mcap
from mrs_uav.analysis.record import read_record
from mrs_uav.core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", type=Path, metavar="RECORD", help="a flight record's folder")
    parser.add_argument("--out", type=Path, metavar="FILE.mcap", help="by default, in that folder")


def run(arguments: argparse.Namespace) -> int:
    folder = arguments.record.parent if arguments.record.is_file() else arguments.record
    out = arguments.out or folder / "flight.mcap"
    if out.suffix.lower() != ".mcap":
        raise InputError(
            f"{out}: export writes MCAP, so name it .mcap; flight.csv is a table already"
        )
    export_mcap(read_record(folder), folder, out)
    print(f"exported: {out}")
    return 0
