"""The flights of a campaign: each is a scenario, a mission file or a script, with its settings."""

from __future__ import annotations

import hashlib
import itertools
import json
import pickle
import shlex
from pathlib import Path
from typing import Any, NamedTuple

from mrs_uav.config.loading import flag_layers, load_config
from mrs_uav.config.schema import Config
from mrs_uav.core.errors import InputError
from mrs_uav.core.mission import Mission
from mrs_uav.core.text import read_text
from mrs_uav.mission_files.fitting import config_for
from mrs_uav.mission_files.mission_file import read_mission
from mrs_uav.trials.faulted_flights import faulted_scenario
from mrs_uav.trials.random_flights import random_scenario
from mrs_uav.trials.scenario import Scenario, Step, read_scenario
from mrs_uav.trials.sound_flights import sound_scenario

#: Names that stand in for a file, and the scenario that each makes from a seed.
BUILT_IN = {"random": random_scenario, "faults": faulted_scenario, "sound": sound_scenario}
_MISSION_ENDINGS = (".csv", ".tsv", ".txt", ".plan", ".waypoints", ".kml", ".kmz", ".wpml", ".gpx")


class Extras(NamedTuple):
    """The flags of `fly` and `mission` that a scenario file has no need of."""

    world: str | None = None
    config: str | None = None
    waypoints: bool = False
    dt: float | None = None
    home_altitude: float | None = None
    uavs: int | None = None

    @property
    def words(self) -> list[str]:
        given = ((f"--{name.replace('_', '-')}", value) for name, value in self._asdict().items())
        return [
            f if v is True else f"{f}={v}" for f, v in given if v is not None and v is not False
        ]


_NO_EXTRAS = Extras()


class Case(NamedTuple):
    """One flight. But for a script or a plugin, a worker needs none of the user's files."""

    source: str
    seed: int | None
    settings: dict[str, Any]
    scenario: Scenario
    config: Config
    flight: Mission | Path | None = None  #: a mission or a script, in place of the scenario's steps
    extras: Extras = _NO_EXTRAS
    key: str = ""  #: changes with anything of the user's that could change the result

    @property
    def command(self) -> str:
        verb = (
            "scenario"
            if self.flight is None
            else "mission"
            if isinstance(self.flight, Path)
            else "fly"
        )
        settings = [f"--set={key}={json.dumps(value)}" for key, value in self.settings.items()]
        words = verb, self.source, "--seed", str(self.seed), *self.extras.words, *settings
        return shlex.join(["mrs-uav", *words])


def make_case(
    source: str, seed: int | None, settings: dict[str, Any], extras: Extras = _NO_EXTRAS
) -> Case:
    """Settings are by configuration key; `airframe` alone names an airframe."""
    values = dict(settings) if seed is None else {**settings, "simulation/seed": seed}
    airframe = str(values.pop("airframe")) if "airframe" in values else None
    path, layers = Path(source), flag_layers(values)
    files, ending = (airframe, extras.world, extras.config), path.suffix.lower()
    scenario = Scenario(start="boot", uavs=extras.uavs or 1, steps=[Step()])
    flight: Mission | Path | None = None
    if ending == ".py":
        _refuse(extras._replace(world=None, config=None, uavs=None), "a script")
        config, flight = load_config(*files, layers), path.resolve()
    elif ending in _MISSION_ENDINGS:
        _refuse(Extras(uavs=extras.uavs), "a mission file")
        file = read_mission(path, extras.home_altitude)
        config = config_for(file, files, layers)
        flight = file.mission(config, extras.waypoints, extras.dt)
    else:
        _refuse(extras, "a scenario, which says that itself")
        scenario = BUILT_IN[source](seed or 0) if source in BUILT_IN else read_scenario(path)
        scenario = scenario.model_copy(update={"airframe": airframe or scenario.airframe})
        config = scenario.configure(path, layers)
    return Case(
        source, seed, settings, scenario, config, flight, extras, _key(scenario, config, flight)
    )


def _refuse(extras: Extras, what: str) -> None:
    if extras.words:
        raise InputError(f"{extras.words[0]} is not for {what}")


def _key(scenario: Scenario, config: Config, flight: Mission | Path | None) -> str:
    files = [*map(Path, config.control.plugin_files.values()), *[flight] * isinstance(flight, Path)]
    parts = scenario.model_dump_json(), config.model_dump_json(exclude={"set_in"})
    texts = (read_text(file) for file in files if isinstance(file, Path))
    digest = hashlib.sha256("".join((*parts, *texts)).encode(errors="replace"))
    digest.update(pickle.dumps(flight, 4) if isinstance(flight, Mission) else b"")
    return digest.hexdigest()[:20]


def sweep(
    source: str,
    seeds: int,
    choices: dict[str, list[Any]],
    first: int = 0,
    extras: Extras = _NO_EXTRAS,
) -> list[Case]:
    combinations = [dict(zip(choices, values)) for values in itertools.product(*choices.values())]
    return [
        make_case(source, seed, settings, extras)
        for settings in combinations
        for seed in range(first, first + seeds)
    ]
