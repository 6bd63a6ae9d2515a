from __future__ import annotations

import argparse
import contextlib
import itertools
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Column, Table

from mrs_uav.cli import options

if TYPE_CHECKING:
    from mrs_uav.trials.campaign import Case

_WORST = {"impact": max, "outside": max, "tilt": max, "separation": min}
_SEEDS_SHOWN = 6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="a scenario file, or the built-in random, faults or sound")
    parser.add_argument(
        "--seeds", type=options.count, default=10, metavar="N", help="how many (10)"
    )
    parser.add_argument(
        "--first", type=options.seed, default=0, metavar="SEED", help="the first (0)"
    )
    parser.add_argument("--set", action="append", default=[], metavar="KEY=A,B", help="sweep a key")
    parser.add_argument(
        "--jobs", type=options.count, metavar="N", help="local processes (all cores)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="fly on this Dask cluster")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="results; rerun to resume from them"
    )


def run(arguments: argparse.Namespace) -> int:
    from mrs_uav.trials import campaign

    cases = campaign.sweep(
        arguments.file, arguments.seeds, options.read_settings(arguments.set, True), arguments.first
    )
    out = arguments.out or Path("flights") / f"campaign_{Path(arguments.file).stem}.jsonl"
    journal = campaign.Journal(out)
    left = [case for case in cases if case.key not in journal.results]
    print(f"{len(cases)} flights, {len(cases) - len(left)} of them already in {out}", flush=True)
    if arguments.scheduler:
        results = campaign.fly_on_cluster(left, arguments.scheduler)
    else:
        results = campaign.fly_locally(left, arguments.jobs)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True)) as progress, contextlib.closing(results):
        bar = progress.add_task("flying", total=len(cases), completed=len(cases) - len(left))
        for result in results:
            journal.add(result)
            progress.advance(bar)

    Console(markup=False).print(_table(cases, journal.results))
    flown = sum(journal.results[case.key]["figures"].get("flight_time", 0.0) for case in cases)
    print(f"{flown / 3600:.2f} hours in the air")
    failed = [case for case in cases if journal.results[case.key]["failures"]]
    for case in failed:
        print(f"{case.command}\n    {'; '.join(journal.results[case.key]['failures'])}")
    if failed and arguments.file in campaign.BUILT_IN:
        causes = [campaign.cause_of(journal.results[case.key]) for case in failed]
        Console(markup=False).print(_by_cause(failed, causes))
    print(f"{len(cases) - len(failed)} of {len(cases)} passed")
    return 1 if failed else 0


def _table(cases: list[Case], results: dict[str, dict[str, Any]]) -> Table:
    table = Table(Column("settings", overflow="fold"), "passed", *_WORST, caption="worst values")
    for settings, group in itertools.groupby(cases, key=lambda case: case.settings):
        flown = [results[case.key] for case in group]
        figures = ([r["figures"][name] for r in flown if name in r["figures"]] for name in _WORST)
        worst = (
            f"{pick(values):.2f}" if values else ""
            for pick, values in zip(_WORST.values(), figures)
        )
        label = " ".join(f"{key}={value}" for key, value in settings.items()) or "as written"
        table.add_row(label, f"{sum(not r['failures'] for r in flown)}/{len(flown)}", *worst)
    return table


def _by_cause(failed: list[Case], causes: list[str]) -> Table:
    table = Table("failures by cause", "flights", "seeds")
    for cause, count in Counter(causes).most_common():
        seeds = [str(case.seed) for case, its in zip(failed, causes) if its == cause]
        more = ["…"] if count > _SEEDS_SHOWN else []
        table.add_row(cause, str(count), " ".join(seeds[:_SEEDS_SHOWN] + more))
    return table
