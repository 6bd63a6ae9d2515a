"""Finds plugins: in a file, by entry point, or in a package's plugins.xml."""

from __future__ import annotations

import functools
import importlib
import importlib.util
import os
import sys
import traceback
from importlib import metadata
from pathlib import Path
from typing import Any, Iterator, NamedTuple
from xml.etree import ElementTree

from mrs_uav.config.schema import Config
from mrs_uav.controllers.base import Controller
from mrs_uav.core.errors import InputError, unknown
from mrs_uav.core.share import share_directory
from mrs_uav.estimation.base import Estimator
from mrs_uav.trackers.base import Tracker

MPC_TRACKER = "MpcTracker"
LANDOFF_TRACKER = "LandoffTracker"
SPEED_TRACKER = "SpeedTracker"
STREAM_TRACKER = "StreamTracker"
EMERGENCY_CONTROLLER = "EmergencyController"
FAILSAFE_CONTROLLER = "FailsafeController"
_BASES = {"tracker": Tracker, "controller": Controller, "estimator": Estimator}


class _Declaration(NamedTuple):
    kind: str
    name: str
    target: str  #: module.Class
    origin: str
    search_path: Path | None = None


def wanted(config: Config, kind: str) -> list[str]:
    """The plugins of one kind that this configuration loads."""
    control, estimation = config.control, config.estimation
    if kind == "estimator":
        return [estimation.estimators[name].plugin for name in estimation.order]
    chosen = {
        "tracker": [control.tracker, *control.extra_trackers],
        "controller": [control.controller, config.takeoff.controller, *control.extra_controllers],
    }[kind]
    ours = [d.name for d in _read_manifest(share_directory() / "plugins.xml") if d.kind == kind]
    return list(dict.fromkeys(ours + chosen))


def check_plugins(config: Config) -> None:
    """Imports every plugin that is wanted, so that a broken one stops the start."""
    for kind in _BASES:
        for name in wanted(config, kind):
            plugin_class(kind, name, config.control.plugin_files.get(name))
    for key, name, reserved in (
        ("control/tracker", config.control.tracker, LANDOFF_TRACKER),
        ("control/controller", config.control.controller, FAILSAFE_CONTROLLER),
        ("takeoff/controller", config.takeoff.controller, FAILSAFE_CONTROLLER),
    ):
        if name == reserved:
            raise InputError(f"{config.where(key)}: {name} is reserved for the stack's own use")


def build(config: Config, kind: str, name: str, *arguments: Any) -> Any:
    plugin = plugin_class(kind, name, config.control.plugin_files.get(name))
    try:
        return plugin(*arguments)
    except Exception as error:
        raise InputError(f"{kind} {name} failed to start: {error!r}") from error


@functools.lru_cache(maxsize=None)
def plugin_class(kind: str, name: str, file: str | None = None) -> Any:
    if file:
        return _from_file(kind, name, Path(file))
    names = []
    problems: list[str] = []
    for declared in _declarations(problems):
        if (declared.kind, declared.name) == (kind, name):
            return _import(declared)
        names += [declared.name] * (declared.kind == kind)
    raise InputError("; ".join([unknown(kind, name, set(names)), *problems]))


def _import(declared: _Declaration) -> Any:
    kind, name, target, origin, search_path = declared
    if search_path and str(search_path) not in sys.path:
        sys.path.append(str(search_path))
    module, _, attribute = target.rpartition(".")
    try:
        plugin = getattr(importlib.import_module(module), attribute)
    except Exception as error:
        raise InputError(f"{kind} {name} ({origin}) failed to load: {error!r}") from error
    return _checked(plugin, declared)


def _from_file(kind: str, name: str, path: Path) -> Any:
    if any(ours.name == name for ours in _read_manifest(share_directory() / "plugins.xml")):
        raise InputError(f"{path}: {name} is the name of a built-in plugin; give yours another")
    if not path.is_file():
        raise InputError(f"{path}: no such file, for the {kind} {name}")
    found = vars(_run_file(path))
    if name not in found:
        own = (
            n for n, each in found.items() if getattr(each, "__module__", "") == found["__name__"]
        )
        raise InputError(f"{path}: {unknown('class', name, own)}")
    return _checked(found[name], _Declaration(kind, name, name, str(path)))


@functools.lru_cache(maxsize=None)
def _run_file(path: Path) -> Any:
    """Under a name of its own, since two may have one stem. It may import what lies beside it."""
    spec = importlib.util.spec_from_file_location(f"_plugin_{len(sys.modules)}", path)
    assert spec and spec.loader
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.parent))
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)
        ]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        raise InputError(f"{path}, line {line}: {type(error).__name__}: {error}") from error
    return module


def _checked(plugin: Any, declared: _Declaration) -> Any:
    kind, name, target, origin, _ = declared
    if not (isinstance(plugin, type) and issubclass(plugin, _BASES[kind])):
        base = f"mrs_uav.plugin.{_BASES[kind].__name__}"
        raise InputError(f"{kind} {name} ({origin}) failed to load: {target} is not a {base}")
    return plugin


def _declarations(problems: list[str]) -> Iterator[_Declaration]:
    yield from _read_manifest(share_directory() / "plugins.xml")
    for distribution in metadata.distributions():
        for entry in distribution.entry_points:
            package, _, kinds = entry.group.partition(".")
            if package == "mrs_uav":
                target = entry.value.replace(":", ".")
                yield _Declaration(kinds[:-1], entry.name, target, f"entry point {entry.value}")
    for manifest in _exported_manifests():
        try:
            yield from _read_manifest(manifest)
        except (OSError, ElementTree.ParseError) as error:
            problems.append(f"{manifest} could not be read: {error}")


def _exported_manifests() -> Iterator[Path]:
    """Files named by <export><mrs_uav plugin="…"/></export> in catkin packages."""
    if not os.environ.get("ROS_PACKAGE_PATH"):
        return
    try:
        import rospkg
    except ImportError:
        return
    packages = rospkg.RosPack()
    for package in sorted(packages.list()):
        try:
            exported = packages.get_manifest(package).get_export("mrs_uav", "plugin")
        except Exception:  # another package's broken manifest is no concern of ours
            continue
        yield from map(Path, exported)


def _read_manifest(path: Path) -> Iterator[_Declaration]:
    for library in ElementTree.parse(path).iter("library"):
        folder = path.parent / library.get("path", ".")
        for entry in library.iter("class"):
            target = entry.get("type", "")
            name = entry.get("name", target).replace("/", ".").rpartition(".")[2]
            kind = entry.get("base_class_type", "").replace("::", ".").rpartition(".")[2].lower()
            ours = target.startswith("mrs_uav.")
            yield _Declaration(kind, name, target, str(path), None if ours else folder)
