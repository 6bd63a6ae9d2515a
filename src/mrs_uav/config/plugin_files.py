"""Lets a key name a plugin as FILE.py:Class, with no packaging."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path
from typing import Any, Callable, Mapping

from mrs_uav.core.errors import InputError

#: The keys that take a plugin's name, or a list of them. `*` is any name.
_KEYS = (
    *("control/tracker", "control/extra_trackers"),
    *("control/controller", "control/extra_controllers", "takeoff/controller"),
    *("estimation/initial", "estimation/estimators/*/plugin"),
)


def anchored(values: Mapping[str, Any], folder: Path) -> Mapping[str, Any]:
    """With each such file as an absolute path."""

    def anchor(file: str, name: str) -> str:
        return f"{os.path.abspath(folder / os.path.expanduser(file))}:{name}"

    return _rewritten(values, anchor)


def registered(values: Mapping[str, Any]) -> dict[str, Any]:
    """With the class's name in place of each, and its file under `control/plugin_files`.

    As `estimation/initial`, it also becomes an estimator with the sources of the first that runs.
    """
    files: dict[str, str] = {}

    def register(file: str, name: str) -> str:
        if files.setdefault(name, file) != file:
            raise InputError(f"{file} and {files[name]} both name a plugin {name}; rename one")
        return name

    found = dict(_rewritten(values, register))
    control, estimation = found["control"], found["estimation"]
    if files and isinstance(control, dict) and isinstance(control.get("plugin_files", {}), dict):
        control["plugin_files"] = {**control.get("plugin_files", {}), **files}
    with contextlib.suppress(LookupError, TypeError):  # the schema names such mistakes
        name, recipes = estimation["initial"], estimation["estimators"]
        if name in files:
            recipes.setdefault(name, {**recipes[estimation["running"][0]], "plugin": name})
    return found


def _rewritten(values: Mapping[str, Any], rewrite: Callable[[str, str], str]) -> Mapping[str, Any]:
    for key in _KEYS:
        values = _rewritten_at(values, key.split("/"), rewrite)
    return values


def _rewritten_at(value: Any, key: list[str], rewrite: Callable[[str, str], str]) -> Any:
    if key and isinstance(value, Mapping):
        return {
            name: _rewritten_at(inner, key[1:], rewrite) if key[0] in (name, "*") else inner
            for name, inner in value.items()
        }
    if not key and isinstance(value, list):
        return [_rewritten_at(each, [], rewrite) for each in value]
    if key or not isinstance(value, str):
        return value
    file, _, name = value.rpartition(":")
    if file.endswith(".py") and name.isidentifier():
        return rewrite(file, name)
    if value.endswith(".py") or file.endswith(".py"):
        raise InputError(f"{value}: name the plugin's class too, as FILE.py:Class")
    return value
