"""Many benchmarks need a real autopilot, so no test runs them. Their calls must still fit."""

import ast
import importlib
import inspect

import pytest

from support import ROOT


def imported(tree):
    """What the script takes from the stack, by the name that it gives it."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("mrs_uav"):
            module = importlib.import_module(node.module)
            for alias in node.names:
                found = getattr(module, alias.name, None)
                if found is None:
                    found = importlib.import_module(f"{node.module}.{alias.name}")
                yield alias.asname or alias.name, found


@pytest.mark.parametrize("script", sorted((ROOT / "benchmarks").glob("*.py")), ids=lambda p: p.name)
def test_every_call_of_the_stack_fits_its_signature(script):
    tree = ast.parse(script.read_text())
    names, misfits = dict(imported(tree)), []
    for call in ast.walk(tree):
        if isinstance(call, ast.Call) and (called := names.get(getattr(call.func, "id", None))):
            keywords = {word.arg: None for word in call.keywords}
            if None not in keywords and not any(isinstance(a, ast.Starred) for a in call.args):
                try:
                    inspect.signature(called).bind(*call.args, **keywords)
                except TypeError as error:
                    misfits.append(f"line {call.lineno}: {error}")
    assert misfits == []
