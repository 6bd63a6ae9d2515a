from __future__ import annotations

import argparse
import math
from pathlib import Path

from mrs_uav.analysis.record import TABLE, read_record
from mrs_uav.analysis.report import write_report
from mrs_uav.cli.options import new_folder
from mrs_uav.core.errors import InputError, unknown


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name", nargs="?", help="an experiment, or 'all'; without it, they are listed"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="for the records and the plots")


def run(arguments: argparse.Namespace) -> int:
    from mrs_uav.trials.experiments import EXPERIMENTS

    if not arguments.name:
        print("\n".join(f"{name:13} {fly.__doc__}" for name, fly in EXPERIMENTS.items()))
        return 0
    if arguments.name not in (*EXPERIMENTS, "all"):
        raise InputError(unknown("experiment", arguments.name, (*EXPERIMENTS, "all")))
    root, missed = arguments.out or new_folder("experiment"), 0
    for name in EXPERIMENTS if arguments.name == "all" else [arguments.name]:
        print(f"{name}: {EXPERIMENTS[name].__doc__}\n{'':56}{'ours':>8}{'':6}{'limit':>6}  paper")
        for figure in EXPERIMENTS[name](root / name):
            limit = f"{figure.limit:g}" if figure.limit < math.inf else ""
            row = (
                f"  {figure.label:54}{figure.value:8.3f} {figure.unit:5}{limit:>6}  {figure.paper}"
            )
            print(row.rstrip() + "  MISSED" * (not figure.met), flush=True)
            missed += not figure.met
        flights = {t.parent.name: read_record(t) for t in sorted((root / name).glob(f"*/{TABLE}"))}
        write_report(root / name / "report.html", f"Experiment: {name}", flights)
        print(f"plots: {root / name / 'report.html'}\n")
    return 1 if missed else 0
