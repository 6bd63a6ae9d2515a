"""Flies many cases, in parallel and resumably."""

from __future__ import annotations

import contextlib
import functools
import io
import json
import multiprocessing
import pickle
import signal
import tempfile
from pathlib import Path
from typing import Any, Generator, Sequence

from mrs_uav.analysis.metrics import EMERGENCY, INCOMPLETE, LANDED
from mrs_uav.analysis.record import SUMMARY
from mrs_uav.core.errors import InputError
from mrs_uav.core.mission import Mission
from mrs_uav.core.version import version
from mrs_uav.missions.whole_flight import fly_whole, run_script
from mrs_uav.sim.headless import Headless
from mrs_uav.trials.cases import Case
from mrs_uav.trials.runner import Result, fly_scenario

_GRAVEST_FIRST = ("crashed", "disarm_height", "collision", "impact", "outside_ever", "from_fault")


def labels_of(case: Case) -> dict[str, Any]:
    return {"seed": case.seed, "settings": case.settings, "command": case.command}


def fly_case(case: Case) -> dict[str, Any]:
    """Its errors and effort are those of its record, which is not kept."""
    with tempfile.TemporaryDirectory(prefix="mrs_uav_") as folder:
        try:
            rest = functools.partial(_fly_on, case.flight)
            result = fly_scenario(case.scenario, case.config, Path(folder), rest)
        except InputError as error:
            raise InputError(f"{case.source}: {error}") from None
        except Exception as error:  # a crash is a result too, and the most useful one
            result = Result([f"crashed: {error!r}"], {}, [], ["crashed"])
        summaries = [json.loads(path.read_text()) for path in sorted(Path(folder).rglob(SUMMARY))]
    outcomes = {summary["outcome"] for summary in summaries} or {INCOMPLETE}
    return {
        "key": case.key,
        **labels_of(case),
        "version": version(),
        "outcome": next(each for each in (EMERGENCY, INCOMPLETE, LANDED) if each in outcomes),
        "failures": result.failures,
        "figures": {
            **_of_the_fleet([summary["metrics"] for summary in summaries]),
            **result.figures,
        },
        "causes": result.causes,
        "alarm": next((event.name for event in result.events if event.emergency), ""),
    }


def _fly_on(flight: Mission | Path | None, world: Headless) -> str:
    if isinstance(flight, Mission):
        return fly_whole(world.stacks["uav1"], flight, lambda _: None)
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            return run_script(flight, world.stacks) if flight else ""
    except SystemExit as ending:  # which would end the worker, and leave the campaign waiting
        return f"the script exited with {ending.code!r}" if ending.code else ""


def _of_the_fleet(metrics: list[dict[str, float]]) -> dict[str, float]:
    """The greatest of each maximum, and the mean of every other figure."""
    names = dict.fromkeys(name for each in metrics for name in each)
    found = {name: [each[name] for each in metrics if name in each] for name in names}
    return {n: max(v) if n.startswith("max_") else sum(v) / len(v) for n, v in found.items()}


def cause_of(result: dict[str, Any]) -> str:
    """A failed flight's gravest breach, and the first alarm that the stack raised in it."""
    causes, alarm = result.get("causes") or ["unknown"], result.get("alarm")
    gravest = next((cause for cause in _GRAVEST_FIRST if cause in causes), None)
    emergency = next((cause for cause in causes if cause.startswith("emergency")), None)
    if emergency and not gravest:
        return emergency
    return f"{gravest or causes[0]}, {f'after {alarm}' if alarm else 'with no alarm'}"


class Journal:
    """Results so far, one line each, so that an interruption loses only flights under way."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.results: dict[str, dict[str, Any]] = {}
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
            lines = path.read_text(errors="replace").split("\n")
        except OSError as error:
            raise InputError(f"{path}: cannot keep results there: {error.strerror}") from None
        for line in lines:
            with contextlib.suppress(ValueError, KeyError, TypeError):  # a line cut short
                result = json.loads(line)
                self.results[result["key"]] = result

    def add(self, result: dict[str, Any]) -> None:
        self.results[result["key"]] = result
        with open(self.path, "a") as file:
            file.write("\n" + json.dumps(result))


def fly_locally(cases: Sequence[Case], jobs: int | None) -> Generator[dict[str, Any], None, None]:
    """Leaving the iteration ends the workers."""
    with multiprocessing.get_context("spawn").Pool(jobs, _ignore_interrupts) as pool:
        yield from pool.imap_unordered(fly_case, cases)


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def fly_on_cluster(cases: Sequence[Case], scheduler: str) -> Generator[dict[str, Any], None, None]:
    """Dask flies again whatever a lost worker had."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask: install the extra mrs_uav[cluster]") from None
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler at {scheduler}: {error}") from None
    with client:
        # As bytes, because Dask would look inside a tuple for tasks of its own.
        futures = [client.submit(_fly_packed, pickle.dumps(case), pure=False) for case in cases]
        for future in as_completed(futures):
            yield future.result()


def _fly_packed(case: bytes) -> dict[str, Any]:
    return fly_case(pickle.loads(case))
