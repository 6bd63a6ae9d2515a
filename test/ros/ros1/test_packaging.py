"""Installations made from the source, and used away from it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT

PLAIN = {
    key: value
    for key, value in os.environ.items()
    if not key.startswith(("ROS", "PYTHON", "VIRTUAL", "CMAKE", "PWD", "PYTEST"))
}
LIBRARY_USE = """
import importlib.util, numpy as np
from mrs_uav.controllers.se3 import Se3Controller
from mrs_uav.plugin import *
from mrs_uav.trackers.mpc import MpcTracker

assert not importlib.util.find_spec("rospy")
config, zero = load_config("x500"), np.zeros(3)
state = State(0.0, zero, zero, zero, np.eye(3), zero, 0.0)
tracker, context = MpcTracker(TrackerContext(config)), ControllerContext(config)
tracker.activate(Reference(zero))
reference = tracker.update(state, context.constraints, 0.01)
command = Se3Controller(context).update(state, reference, 0.01)
assert abs(command.throttle - 0.465) < 0.001
"""


def run(*command, cwd, env=PLAIN):
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]


@pytest.fixture
def source(tmp_path):
    junk = shutil.ignore_patterns(".*", "__pycache__", "build", "*.egg-info")
    return shutil.copytree(ROOT, tmp_path / "ws" / "src" / "mrs_uav", ignore=junk)


def install(python, folder, *requirements):
    run(python, "-m", "venv", folder / "venv", cwd=folder)
    run(
        folder / "venv/bin/pip",
        "install",
        "-q",
        "--no-compile",
        "--prefer-binary",
        *requirements,
        cwd=folder,
    )
    return folder / "venv" / "bin"


def fly(programs, folder):
    run(programs / "python", "-c", LIBRARY_USE, cwd=folder)
    run(programs / "mrs-uav", "fly", ROOT / "examples/data/square.csv", "--waypoints", cwd=folder)


def do_research(programs, folder):
    for name in ("adaptive.py", "policy.py"):
        shutil.copy(ROOT / "examples" / "research" / name, folder)
    (folder / "hop.csv").write_text("0,0,2\n0.1,0,2\n")
    campaign = (
        "campaign hop.csv --controller=adaptive.py:Adaptive --seeds=1 --table=a.md --figure=a.pdf"
    )
    for words in ("replay flights/square_1", "export flights/square_1", campaign):
        run(programs / "mrs-uav", *words.split(), cwd=folder)
    run(programs / "python", "policy.py", "--generations=1", cwd=folder)
    assert "mrs_uav 0.1.0" in (folder / "a.md").read_text()


def python38():
    found = [shutil.which("python3.8"), *Path.home().glob(".pyenv/versions/3.8*/bin/python")]
    working = (
        p for p in found if p and subprocess.run([p, "-V"], capture_output=True).returncode == 0
    )
    return next(working, None) or pytest.skip("no Python 3.8")


@pytest.mark.first
def test_a_wheel_on_python_38_flies_and_passes_the_unit_tests(source, tmp_path):
    python = python38()
    run(sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", source, cwd=tmp_path)
    wheel, pins = next(tmp_path.glob("*.whl")), source / "requirements" / "python38.txt"
    programs = install(
        python, tmp_path, "-c", pins, f"{wheel}[sim,tools,gym]", "pytest", "hypothesis"
    )
    fly(programs, tmp_path)
    assert (tmp_path / "flights/square_1/report.html").is_file()
    do_research(programs, tmp_path)
    run(
        programs / "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        source / "test/unit",
        cwd=tmp_path,
    )


@pytest.mark.long
def test_from_a_git_url_first_without_and_then_with_the_simulator(source, tmp_path):
    for words in (
        "init -q",
        "add .",
        "-c user.name=test -c user.email=test@example.org commit -qm all",
    ):
        run("git", *words.split(), cwd=source)
    programs = install(sys.executable, tmp_path, f"git+{source.as_uri()}")
    on_board = "import importlib.util as u, mrs_uav.managers.control, mrs_uav.analysis.recorder;"
    run(
        programs / "python",
        "-c",
        on_board + "assert not (u.find_spec('mujoco') or u.find_spec('plotly'))",
        cwd=tmp_path,
    )
    run(
        programs / "pip",
        "install",
        "-q",
        "--no-compile",
        "--prefer-binary",
        f"mrs_uav[sim] @ git+file://localhost{source}",
        cwd=tmp_path,
    )
    fly(programs, tmp_path)
    extras = f"mrs_uav[tools,gym] @ git+file://localhost{source}"
    run(programs / "pip", "install", "-q", "--no-compile", "--prefer-binary", extras, cwd=tmp_path)
    do_research(programs, tmp_path)


@pytest.mark.long
def test_a_catkin_install_space_launches_and_flies(source):
    workspace = source.parents[1]
    python_only = {**PLAIN, "ROS_LANG_DISABLE": "gencpp:genlisp"}
    build = "catkin_make", "install", f"-DPYTHON_EXECUTABLE={sys.executable}"
    run(*build, cwd=workspace, env=python_only)
    for folder in ("src", "build", "devel"):
        shutil.rmtree(workspace / folder)
    script = "source install/setup.bash && install/bin/mrs-uav demo --nodelets hop.csv"
    (workspace / "hop.csv").write_text("0,0,2\n0.1,0,2\n")
    run("bash", "-c", script, cwd=workspace)


@pytest.mark.skipif(not shutil.which("catkin_lint"), reason="no catkin_lint")
def test_catkin_lint_is_clean(source):
    run("catkin_lint", "--offline", "--strict", "-W2", source, cwd=source, env=os.environ)
