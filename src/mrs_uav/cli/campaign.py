from __future__ import annotations

import argparse
import contextlib
import shlex
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Column, Table

from mrs_uav.analysis.record import write_whole
from mrs_uav.cli import options
from mrs_uav.core.errors import InputError
from mrs_uav.trials import figures, tables
from mrs_uav.trials.summary import groups_of

if TYPE_CHECKING:
    from mrs_uav.trials.cases import Case

_WORST = {"impact": max, "outside": max, "tilt": max, "separation": min}
_SEEDS_SHOWN = 6
#: Columns for a table that goes to a file.
_WIDE = 200
#: Flags that stand for a `--set`.
_SWEPT = {"airframe": "airframe", **{f: k for f, k in options.FLAG_KEYS.items() if f != "seed"}}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, files = (
        parser.add_argument,
        {"type": Path, "action": "append", "default": [], "metavar": "FILE"},
    )
    add("file", help="a scenario, a file as for fly, a mission script; or random, faults or sound")
    add("--seeds", type=options.count, default=10, metavar="N", help="how many (10)")
    add("--first", type=options.seed, default=0, metavar="SEED", help="the first (0)")
    add("--set", action="append", default=[], metavar="KEY=A,B", help="sweep a key")
    for flag, key in _SWEPT.items():
        add(f"--{flag}", action="append", default=[], metavar="A,B", help=f"sweep {key}")
    add("--world", metavar="FILE", help="a world file")
    add("--config", metavar="FILE", help="a file that overrides the defaults")
    options.add_table_reading(parser)
    add("--uavs", type=options.count, metavar="N", help="for a script")
    add("--table", help=".csv, with a row for each flight; or the summary as .md or .tex", **files)  # type: ignore[arg-type]
    add("--figure", help="the summary as .pdf, .svg or .png", **files)  # type: ignore[arg-type]
    add("--jobs", type=options.count, metavar="N", help="local processes (all cores)")
    add("--scheduler", metavar="ADDRESS", help="fly on this Dask cluster")
    add("--out", type=Path, metavar="FILE", help="results; rerun to resume from them")


def run(arguments: argparse.Namespace) -> int:
    from mrs_uav.trials import campaign
    from mrs_uav.trials.cases import BUILT_IN, Extras, sweep

    out = arguments.out or Path("flights") / f"campaign_{Path(arguments.file).stem}.jsonl"
    _check_outputs(arguments, out)
    flags = [
        f"{key}={','.join(given)}" for f, key in _SWEPT.items() if (given := vars(arguments)[f])
    ]
    assignments = flags + arguments.set
    extras = Extras(*(getattr(arguments, name) for name in Extras._fields))
    choices = options.read_settings(assignments, several=True)
    cases = sweep(arguments.file, arguments.seeds, choices, arguments.first, extras)
    results = _fly(cases, campaign.Journal(out), arguments)

    seeds = f"--first={arguments.first}", f"--seeds={arguments.seeds}"
    words = arguments.file, *seeds, *extras.words, *(f"--set={each}" for each in assignments)
    _report(results, shlex.join(["mrs-uav", "campaign", *words]), arguments)
    failed = [result for result in results if result["failures"]]
    for result in failed:
        print(f"{result['command']}\n    {'; '.join(result['failures'])}")
    if failed and arguments.file in BUILT_IN:
        Console(markup=False).print(_by_cause(failed, list(map(campaign.cause_of, failed))))
    print(f"{len(cases) - len(failed)} of {len(cases)} passed")
    return 1 if failed else 0


def _check_outputs(arguments: argparse.Namespace, journal: Path) -> None:
    """Before the flights, so that a mistake costs none."""
    for paths, endings in ((arguments.table, tables.WRITERS), (arguments.figure, figures.FORMATS)):
        for path in paths:
            if path.suffix.lower() not in endings:
                raise InputError(f"{path}: name it {' or '.join(endings)}")
            if not path.parent.is_dir():
                raise InputError(f"{path}: there is no folder {path.parent}")
    options.check_outputs([Path(arguments.file)], [journal, *arguments.table, *arguments.figure])
    if arguments.figure:
        figures.require_matplotlib()


def _fly(cases: list[Case], journal: Any, arguments: argparse.Namespace) -> list[dict[str, Any]]:
    """The result of each, with the labels of this sweep."""
    from mrs_uav.trials import campaign

    left = [case for case in cases if case.key not in journal.results]
    done = len(cases) - len(left)
    print(f"{len(cases)} flights, {done} of them already in {journal.path}", flush=True)
    if arguments.scheduler:
        results = campaign.fly_on_cluster(left, arguments.scheduler)
    else:
        results = campaign.fly_locally(left, arguments.jobs)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True)) as progress, contextlib.closing(results):
        bar = progress.add_task("flying", total=len(cases), completed=done)
        for result in results:
            journal.add(result)
            progress.advance(bar)
    return [{**journal.results[case.key], **campaign.labels_of(case)} for case in cases]


def _report(results: list[dict[str, Any]], command: str, arguments: argparse.Namespace) -> None:
    console, (titles, *rows) = (
        Console(markup=False, emoji=False, width=None if sys.stdout.isatty() else _WIDE),
        tables.summary_rows(groups_of(results)),
    )
    summary = Table(*(Column(title, overflow="fold") for title in titles), box=None)
    for row in rows:
        summary.add_row(*row)
    console.print(summary)
    print(tables.METHOD)
    found = {name: [r["figures"][name] for r in results if name in r["figures"]] for name in _WORST}
    worst = (f"{name} {_WORST[name](values):.2f}" for name, values in found.items() if values)
    flown = sum(result["figures"].get("flight_time", 0.0) for result in results)
    print(f"worst: {', '.join(worst)}\n{flown / 3600:.2f} hours in the air")
    print(f"{tables.versions_of(results)}: {command}")
    for path in arguments.table:
        write_whole(path, tables.WRITERS[path.suffix.lower()](results, command))
        print(f"table: {path}")
    for path in arguments.figure:
        write_whole(path, figures.draw(results, command, path.suffix.lower()))
        print(f"figure: {path}")


def _by_cause(failed: list[dict[str, Any]], causes: list[str]) -> Table:
    table = Table("failures by cause", "flights", "seeds")
    for cause, count in Counter(causes).most_common():
        seeds = [str(result["seed"]) for result, its in zip(failed, causes) if its == cause]
        more = ["…"] if count > _SEEDS_SHOWN else []
        table.add_row(cause, str(count), " ".join(seeds[:_SEEDS_SHOWN] + more))
    return table
