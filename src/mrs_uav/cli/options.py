"""Arguments that several commands share."""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import Any

import yaml

from mrs_uav.analysis.record import FILES
from mrs_uav.config.loading import Layer, file_layer, flag_layers, nest
from mrs_uav.config.schema import Config
from mrs_uav.core.errors import InputError, warn
from mrs_uav.core.mission import Mission
from mrs_uav.mission_files.fitting import config_for
from mrs_uav.mission_files.mission_file import MissionFile, read_mission

#: Flags that stand for one key of the configuration.
FLAG_KEYS = {
    "controller": "control/controller",
    "tracker": "control/tracker",
    "estimator": "estimation/initial",
    "constraints": "control/constraints",
    "gains": "control/gains",
    "seed": "simulation/seed",
    "realism": "simulation/realism",
}


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"must be a positive number, not {text}")
    return float(text)


def finite(text: str) -> float:
    if not math.isfinite(float(text)):
        raise argparse.ArgumentTypeError(f"must be a number, not {text}")
    return float(text)


def seed(text: str) -> int:
    if int(text) < 0:
        raise argparse.ArgumentTypeError(f"must be 0 or more, not {text}")
    return int(text)


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be at least 1, not {text}")
    return int(text)


def add_files(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--airframe", metavar="A", help="a shipped airframe (t650) or a file")
    parser.add_argument("--world", metavar="FILE", help="a world file")
    parser.add_argument("--config", metavar="FILE", help="a file that overrides the defaults")


def add_flight(parser: argparse.ArgumentParser) -> None:
    add_files(parser)
    parser.add_argument(
        "--controller", metavar="C", help="MpcController, Se3Controller, a plugin or FILE.py:Class"
    )
    parser.add_argument("--tracker", metavar="T", help="MpcTracker, a plugin or FILE.py:Class")
    parser.add_argument("--estimator", metavar="E", help="the one to fly on, or FILE.py:Class")
    parser.add_argument("--constraints", metavar="G", help="slow, medium, fast, agile or your own")
    parser.add_argument("--gains", metavar="G", help="supersoft, soft, tight or your own")
    parser.add_argument("--seed", type=int, metavar="N", help="of the simulator's noise")
    parser.add_argument("--realism", metavar="R", help="of the simulator: ideal or field")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="override a key"
    )


def add_home_altitude(parser: argparse.ArgumentParser) -> None:
    meaning = "of the take-off above the sea, for a file whose altitudes are above the sea"
    parser.add_argument("--home-altitude", type=finite, metavar="M", help=meaning)


def add_reading(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--start-at", metavar="ITEM", help="leave out the items before this one")
    add_table_reading(parser)


def add_table_reading(parser: argparse.ArgumentParser) -> None:
    add_home_altitude(parser)
    parser.add_argument("--waypoints", action="store_true", help="the table's rows are waypoints")
    parser.add_argument("--dt", type=positive, metavar="S", help="time between its rows (0.2)")


def configure(
    arguments: argparse.Namespace, mission: MissionFile | None = None, preset: Path | None = None
) -> Config:
    """A geographic mission brings its own world, unless the user gives one.

    A `preset` lies under the user's own config file.
    """
    given = {flag: getattr(arguments, flag, None) for flag in FLAG_KEYS}
    flags = [
        Layer(f"--{f}", nest(FLAG_KEYS[f], value))
        for f, value in given.items()
        if value is not None
    ]
    settings = read_settings(getattr(arguments, "set", []), several=False)
    files = settings.pop("airframe", arguments.airframe), arguments.world, arguments.config
    flags += flag_layers(settings)
    if preset:
        own = [file_layer(Path(arguments.config))] if arguments.config else []
        files, flags = (*files[:2], preset), own + flags
    return config_for(mission, files, flags)


def read_and_configure(arguments: argparse.Namespace) -> tuple[Config, Mission]:
    """The mission in `arguments.file`, with a warning for each note on it."""
    file = read_mission(arguments.file, arguments.home_altitude)
    config = configure(arguments, file)
    mission = file.starting_at(arguments.start_at).mission(
        config, arguments.waypoints, arguments.dt
    )
    for note in file.notes:
        warn(f"{arguments.file}: {note}")
    return config, mission


def read_settings(assignments: list[str], several: bool) -> dict[str, Any]:
    """From KEY=VALUE; with `several`, from KEY=VALUE,VALUE,… to lists."""
    settings = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        try:
            settings[key] = yaml.safe_load(f"[{value}]" if several else value)
        except yaml.YAMLError:
            equals = ""
        if not (key and equals and value) or (several and not settings[key]):
            raise InputError(f"--set {assignment}: expected KEY=VALUE, such as control/gains=tight")
    return settings


def new_folder(stem: str) -> Path:
    """A folder under ./flights that holds no earlier flight."""
    number = 1
    while (folder := Path("flights") / f"{stem}_{number}").exists():
        number += 1
    return folder


def check_outputs(inputs: list[Path], outputs: list[Path]) -> None:
    """An input may be the folder of a flight record."""
    taken = {path.resolve() for path in inputs}
    taken |= {path.resolve() / name for path in inputs for name in FILES}
    for path in outputs:
        if path.resolve() in taken:
            raise InputError(f"{path}: that would overwrite an input, or the other output")
        taken.add(path.resolve())
