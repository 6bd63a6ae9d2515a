"""Lays the user's files over the defaults, remembering which file set which key."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, Iterator, Mapping, NamedTuple, Sequence

from mrs_uav.config.fields import Key, validate
from mrs_uav.config.gazebo_world import read_gazebo_world
from mrs_uav.config.plugin_files import anchored, registered
from mrs_uav.config.schema import Config
from mrs_uav.core.errors import InputError, unknown, warn
from mrs_uav.core.share import share_directory
from mrs_uav.core.text import read_yaml

DEFAULT_AIRFRAME = "t650"
DEFAULT_WORLD = "default"
_TRUE_AIRFRAME = ("simulation", "airframe")


class Layer(NamedTuple):
    source: str
    values: Mapping[str, Any]
    section: Key = ()  #: where the file's own keys sit in the whole


def load_config(
    airframe: str | Path | None = None,
    world: str | Path | None = None,
    config: str | Path | None = None,
    overrides: Sequence[Layer] = (),
) -> Config:
    """`airframe` and `world` are shipped names or paths. `config` overrides any key."""
    layers = [file_layer(share_directory() / "config" / "defaults.yaml")]
    for section, choice, default in (
        ("airframe", airframe, DEFAULT_AIRFRAME),
        ("world", world, DEFAULT_WORLD),
    ):
        layers.append(file_layer(_find(section, str(choice or default)), section))
    if config:
        layers.append(file_layer(Path(config)))
    layers = _expand_simulation([*layers, *overrides])
    layers = [layer._replace(values=anchored(layer.values, _folder_of(layer))) for layer in layers]

    merged: dict[str, Any] = {}
    for layer in layers:
        merged = merge(merged, layer.values)
    merged["set_in"] = {
        "/".join(key): Path(layer.source).name
        for layer in layers[1:]
        for key in ([layer.section] if layer.section else _leaves(layer.values))
    }
    loaded = validate(Config, registered(merged), lambda keys: _blame(layers, keys))
    if (world := loaded.simulation.obstacles) and (note := read_gazebo_world(Path(world)).note):
        warn(f"{world}: {note}")
    return loaded


def _folder_of(layer: Layer) -> Path:
    return Path(layer.source).parent if os.path.isfile(layer.source) else Path()


def _expand_simulation(layers: list[Layer]) -> list[Layer]:
    """Adds the files that `simulation/realism` and `simulation/airframe` stand for.

    A file that a file names is looked for beside it.
    """
    expanded, realism = [], None
    for layer in layers:
        expanded.append(layer)
        simulation = layer.values.get("simulation")
        if not isinstance(simulation, Mapping):
            continue
        realism, aircraft = simulation.get("realism", realism), simulation.get("airframe")
        if (world := simulation.get("obstacles")) and isinstance(world, str):
            found = _folder_of(layer) / world
            place = os.path.abspath(os.path.expanduser(world if world[0] == "~" else found))
            expanded.append(Layer(layer.source, nest("simulation/obstacles", place)))
        if isinstance(aircraft, str):
            beside = Path(layer.source).parent / aircraft
            is_file = Path(aircraft).suffix and not layer.source.startswith("--")
            try:
                path = _find("airframe", str(beside) if is_file else aircraft)
                expanded.append(file_layer(path, "simulation/airframe"))
            except InputError as error:
                raise InputError(f"{_blame([layer], [_TRUE_AIRFRAME])}: {error}") from None
    if realism == "field":
        expanded.insert(1, file_layer(share_directory() / "config" / "field.yaml"))
    return expanded


def nest(key: str, value: Any) -> dict[str, Any]:
    """'a/b', 1 gives {'a': {'b': 1}}."""
    first, _, rest = key.partition("/")
    return {first: nest(rest, value) if rest else value}


def flag_layers(settings: Mapping[str, Any]) -> list[Layer]:
    return [Layer(f"--set {key}", nest(key, value)) for key, value in settings.items()]


def merge(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Sections merge key by key; lists and values are replaced. An empty section sets nothing."""
    merged = dict(base)
    for key, value in over.items():
        if isinstance(base.get(key), Mapping) and (value is None or isinstance(value, Mapping)):
            value = merge(base[key], value or {})
        merged[key] = value
    return merged


def shipped(section: str) -> dict[str, Path]:
    """The airframe or world files that come with the package, by name."""
    folder = share_directory() / "config" / f"{section}s"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def _find(section: str, choice: str) -> Path:
    known = shipped(section)
    if choice in known:
        return known[choice]
    if Path(choice).suffix or Path(choice).exists():
        return Path(choice)
    raise InputError(f"{unknown(section, choice, known)}; or give the path of a YAML file")


def file_layer(path: Path, section: str = "") -> Layer:
    values = read_yaml(path)
    if section == "world":
        values = _in_our_layout(values)
    if not section:
        return Layer(str(path), values)
    return Layer(str(path), nest(section, values), tuple(section.split("/")))


def _in_our_layout(world: dict[str, Any]) -> dict[str, Any]:
    """The original's worlds for ROS 2 have the same keys, under the names of its managers."""
    for manager in ("mrs_uav_managers", "safety_area_manager"):
        if isinstance(world.get(manager), Mapping):
            world = {**{k: v for k, v in world.items() if k != manager}, **world[manager]}
    return world


def _leaves(values: Any, key: Key = ()) -> Iterator[Key]:
    if isinstance(values, Mapping):
        for name, inner in values.items():
            yield from _leaves(inner, (*key, str(name)))
    elif len(key) > 1:
        yield key


def _depth(values: Any, key: Key) -> int:
    """How many leading parts of the key these values have."""
    if not key or not isinstance(values, Mapping):
        return len(key) if isinstance(values, list) else 0
    inner = {str(name): value for name, value in values.items()}
    return 1 + _depth(inner[key[0]], key[1:]) if key[0] in inner else 0


def _blame(layers: Sequence[Layer], keys: Sequence[Key]) -> str:
    """The last layer that sets one of the keys, or else comes nearest to doing so."""
    candidates = [(key, layer) for layer in reversed(layers) for key in keys]
    key, layer = max(candidates, key=lambda pair: _depth(pair[1].values, pair[0]) - len(pair[0]))
    if layer.source.startswith("--"):
        return layer.source
    return f"{layer.source}: {'/'.join(key[len(layer.section) :]) or 'top level'}"
