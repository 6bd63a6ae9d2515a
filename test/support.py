"""What many tests share."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mrs_uav.config.loading import Layer, load_config, nest
from mrs_uav.core.limits import limit_ratios

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
RELEASED = ROOT / "test" / "released"
needs_real_files = pytest.mark.skipif(not DATA.is_dir(), reason="no ../shared/data")


def example_folders():
    """The release's frozen examples, and today's too once any of those has changed."""
    frozen, present = RELEASED / "examples", ROOT / "examples"
    files = [path for path in frozen.rglob("*.*") if "__pycache__" not in path.parts]
    pairs = [(path, present / path.relative_to(frozen)) for path in files]
    is_same = all(new.exists() and old.read_bytes() == new.read_bytes() for old, new in pairs)
    return [frozen] if is_same else [frozen, present]


each_set_of_examples = pytest.mark.parametrize(
    "examples", example_folders(), ids=lambda folder: folder.parent.name.replace(ROOT.name, "today")
)


def configured(settings=None, airframe=None):
    layers = [Layer("test", nest(key, value)) for key, value in (settings or {}).items()]
    return load_config(airframe, overrides=layers)


GROUPS = {name: group.record() for name, group in configured().constraints.items()}


def worst_ratio(samples, dt, limits):
    """The largest share of any limit, up to snap, by differences of rows of x, y, z, heading."""
    rows = np.column_stack((samples[:, :3], np.unwrap(samples[:, 3])))
    differences = ((np.diff(rows, order, axis=0) / dt**order, order) for order in (1, 2, 3, 4))
    return max(limit_ratios(rows, order, limits).max() for rows, order in differences)


def mrs_uav(*arguments, **options):
    """Runs the command as a user would."""
    command = [sys.executable, str(ROOT / "scripts" / "mrs-uav"), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)


def processes_with(variable, value):
    """The command lines of the processes that have this in their environment."""
    import psutil

    found = (process.info for process in psutil.process_iter(["environ", "cmdline"]))
    return [info["cmdline"] for info in found if (info["environ"] or {}).get(variable) == value]


def still_fails(why):
    """A known fault of the stack. Once it is mended, the mark itself fails until it is removed."""
    return pytest.mark.xfail(reason=why, raises=AssertionError, strict=True)


def long(*values, failing=""):
    """One more case of a test that CI flies, left to `./run test -m long`."""
    marks = [pytest.mark.long, still_fails(failing)] if failing else [pytest.mark.long]
    return pytest.param(*values, marks=marks)
