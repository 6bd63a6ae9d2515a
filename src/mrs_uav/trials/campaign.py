"""One scenario, flown for many seeds and settings, in parallel and resumably."""

from __future__ import annotations

import contextlib
import hashlib
import itertools
import json
import multiprocessing
import pickle
import shlex
import signal
from pathlib import Path
from typing import Any, Generator, NamedTuple, Sequence

from mrs_uav.config.loading import Layer, nest
from mrs_uav.config.schema import Config
from mrs_uav.core.errors import InputError
from mrs_uav.trials.faulted_flights import faulted_scenario
from mrs_uav.trials.random_flights import random_scenario
from mrs_uav.trials.runner import Result, fly_scenario
from mrs_uav.trials.scenario import Scenario, read_scenario
from mrs_uav.trials.sound_flights import sound_scenario

#: Names that stand in for a file, and the scenario that each makes from a seed.
BUILT_IN = {"random": random_scenario, "faults": faulted_scenario, "sound": sound_scenario}
_GRAVEST_FIRST = ("crashed", "disarm_height", "collision", "impact", "outside_ever", "from_fault")


class Case(NamedTuple):
    """One flight. It holds all that is needed, so a worker needs none of the user's files."""

    source: str
    seed: int | None
    settings: dict[str, Any]
    scenario: Scenario
    config: Config

    @property
    def key(self) -> str:
        """Changes with anything that could change the result."""
        content = self.scenario.model_dump_json() + self.config.model_dump_json(exclude={"set_in"})
        return hashlib.sha256(content.encode()).hexdigest()[:20]

    @property
    def command(self) -> str:
        settings = [f"--set={key}={json.dumps(value)}" for key, value in self.settings.items()]
        return shlex.join(["mrs-uav", "scenario", self.source, "--seed", str(self.seed), *settings])


def make_case(source: str, seed: int | None, settings: dict[str, Any]) -> Case:
    """Settings are by configuration key; `airframe` alone names an airframe."""
    scenario = BUILT_IN[source](seed or 0) if source in BUILT_IN else read_scenario(Path(source))
    values = dict(settings) if seed is None else {**settings, "simulation/seed": seed}
    if "airframe" in values:
        scenario = scenario.model_copy(update={"airframe": str(values.pop("airframe"))})
    layers = [Layer(f"--set {key}", nest(key, value)) for key, value in values.items()]
    return Case(source, seed, settings, scenario, scenario.configure(Path(source), layers))


def sweep(source: str, seeds: int, choices: dict[str, list[Any]], first: int = 0) -> list[Case]:
    combinations = [dict(zip(choices, values)) for values in itertools.product(*choices.values())]
    return [
        make_case(source, seed, settings)
        for settings in combinations
        for seed in range(first, first + seeds)
    ]


def fly_case(case: Case) -> dict[str, Any]:
    try:
        result = fly_scenario(case.scenario, case.config)
    except InputError as error:
        raise InputError(f"{case.source}: {error}") from None
    except Exception as error:  # a crash is a result too, and the most useful one
        result = Result([f"crashed: {error!r}"], {}, [], ["crashed"])
    alarm = next((event.name for event in result.events if event.emergency), "")
    outcome = {"failures": result.failures, "figures": result.figures, "causes": result.causes}
    return {"key": case.key, **outcome, "alarm": alarm}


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
        self._path = path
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
        with open(self._path, "a") as file:
            file.write("\n" + json.dumps(result))


def fly_locally(cases: Sequence[Case], jobs: int | None) -> Generator[dict[str, Any], None, None]:
    """Leaving the iteration ends the workers."""
    ignore_interrupt = signal.signal, (signal.SIGINT, signal.SIG_IGN)
    with multiprocessing.get_context("spawn").Pool(jobs, *ignore_interrupt) as pool:
        yield from pool.imap_unordered(fly_case, cases)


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
