"""Describes the public interface, for comparison with that of a release.

At a release, `python -m surface > released/surface_COMMIT.json` in the folder test freezes it.
"""

import argparse
import importlib
import inspect
import json
from xml.etree import ElementTree

from mrs_uav import client, plugin
from mrs_uav.cli.main import _COMMANDS
from support import ROOT


def flags():
    for command in _COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"mrs_uav.cli.{command}").add_arguments(parser)
        for action in parser._actions:
            for name in action.option_strings or [action.dest]:
                yield f"mrs-uav {command} {name}", [str(action.nargs), str(action.default)]


def launch_arguments():
    for file in sorted((ROOT / "launch").glob("*.launch")):
        for argument in ElementTree.parse(file).getroot().findall("arg"):
            if "value" not in argument.attrib:
                yield f"{file.name} {argument.get('name')}", []


def signatures():
    """Each is a list, of which a later one must be a continuation."""
    listed = ElementTree.parse(ROOT / "plugins.xml").iter("class")
    paths = [entry.get("type").rpartition(".") for entry in listed]
    things = {name: getattr(importlib.import_module(module), name) for module, _, name in paths}
    things.update({name: getattr(m, name) for m in (client, plugin) for name in m.__all__})
    for name, thing in things.items():
        yield name, list(getattr(thing, "_fields", ()))
        members = inspect.getmembers(thing) if inspect.isclass(thing) else [("", thing)]
        for member, value in members:
            if member == "__init__" or not member.startswith("_"):
                is_function = inspect.isfunction(value)
                parameters = inspect.signature(value).parameters if is_function else ()
                if is_function or isinstance(value, property):
                    yield f"{name}.{member}", list(parameters)


def surface():
    return dict((*flags(), *launch_arguments(), *signatures()))


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in surface().items())
    print("{", ",\n".join(lines), "}", sep="\n")
