from __future__ import annotations

import argparse
from pathlib import Path

from mrs_uav.analysis.record import read_record
from mrs_uav.analysis.report import write_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folders", type=Path, nargs="+", metavar="DIR", help="flight records")
    parser.add_argument(
        "--out", type=Path, metavar="FILE.html", help="by default, in the first DIR"
    )


def run(arguments: argparse.Namespace) -> int:
    folders = [path.parent if path.is_file() else path for path in arguments.folders]
    names = [folder.resolve().name for folder in folders]
    names = names if len(set(names)) == len(names) else [str(folder) for folder in folders]
    out = arguments.out or folders[0] / ("report.html" if len(folders) == 1 else "comparison.html")
    write_report(out, " and ".join(names), dict(zip(names, map(read_record, folders))))
    print(f"report: {out}")
    return 0
