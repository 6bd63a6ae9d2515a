"""A researcher's afternoon: a plugin in one file, a campaign, and its table and figure."""

import csv
import re
import shlex
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from mrs_uav.analysis.record import read_record
from mrs_uav.cli.main import main
from mrs_uav.config.loading import load_config
from mrs_uav.trials.campaign import fly_case
from mrs_uav.trials.cases import Extras, make_case
from support import ROOT, mrs_uav

MINE = """
from mrs_uav.controllers.se3 import Se3Controller
from mrs_uav.estimation.kalman import KalmanEstimator
from mrs_uav.trackers.mpc import MpcTracker
from beside import NUMBER

class Control(Se3Controller): pass
class Track(MpcTracker): pass
class Estimate(KalmanEstimator): pass
"""
#: What Windows or macOS lacks.
NOT_LINUX = """
import os, signal, sys
sys.modules.update(dict.fromkeys(("resource", "termios", "tty", "pty", "rospy", "rclpy")))
del signal.SIGHUP, signal.SIGKILL, os.sched_getaffinity, os.sched_setscheduler, os.nice
from mrs_uav.cli.main import entry
entry()
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "beside.py").write_text("NUMBER = 1")
    (tmp_path / "hop.csv").write_text("0,0,2\n0.1,0,2\n")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.first
def test_the_tutorials_three_commands_give_a_table_and_a_figure(tmp_path):
    page = (ROOT / "docs" / "tutorial.md").read_text().replace("\\\n", "")
    commands = re.findall(r"^\$ (.*)", page, re.M)
    assert len(commands) == 3
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    script = "\n".join(commands).replace("mrs-uav", f"{sys.executable} -m mrs_uav.cli")
    run = subprocess.run(["bash", "-ec", script], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr

    rows = list(csv.DictReader((tmp_path / "flights.csv").open()))
    errors = {
        (row["control/controller"], row["simulation/wind/velocity"], row["seed"]): row["mean_error"]
        for row in rows
    }
    assert len(errors) == 12 and all(0 < float(error) < 0.4 for error in errors.values())
    assert {row["outcome"] for row in rows} == {"landed"}
    assert "Adaptive & {[}4, 0, 0{]} & 3/3" in (tmp_path / "table.tex").read_text()
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")

    again = mrs_uav(*shlex.split(rows[-1]["command"])[1:], "--out=again", cwd=tmp_path)
    assert again.returncode == 0, again.stderr
    metrics = read_record(tmp_path / "again").summary["metrics"]
    assert metrics["mean_error"] == float(rows[-1]["mean_error"])


def test_each_kind_of_plugin_flies_from_a_file_on_a_laptop_that_is_not_linux(folder):
    flags = (
        "--controller=mine.py:Control",
        "--tracker=mine.py:Track",
        "--estimator=mine.py:Estimate",
    )
    for words in (("fly", "hop.csv", "--out=r", *flags), ("replay", "r"), ("export", "r")):
        run = subprocess.run([sys.executable, "-c", NOT_LINUX, *words], capture_output=True)
        assert run.returncode == 0, run.stderr.decode()
    columns = read_record(folder / "r").columns
    flown = {
        columns[kind][columns["phase"] == "mission"][0]
        for kind in ("controller", "tracker", "estimator")
    }
    assert flown == {"Control", "Track", "Estimate"}


def test_a_config_file_finds_a_plugin_beside_it(folder):
    (folder / "sub").mkdir()
    (folder / "sub" / "a.yaml").write_text("control: {extra_trackers: ['../mine.py:Track']}")
    control = load_config(config="sub/a.yaml").control
    assert control.extra_trackers == ["Track"]
    assert control.plugin_files == {"Track": str(folder / "mine.py")}


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("fly hop.csv --controller mine.py", "as FILE.py:Class"),
        ("fly hop.csv --controller gone.py:Control", "gone.py: no such file"),
        ("fly hop.csv --controller mine.py:Contrl", "did you mean 'Control'"),
        ("fly hop.csv --controller mine.py:Track", "is not a mrs_uav.plugin.Controller"),
        ("fly hop.csv --controller mine.py:Se3Controller", "the name of a built-in plugin"),
        ("fly hop.csv --controller broken.py:A", "broken.py, line 2: ZeroDivisionError"),
        ("fly hop.csv --controller unfinished.py:A", "unfinished.py, line 1: SyntaxError"),
        ("fly hop.csv --controller mine.py:A --tracker broken.py:A", "both name a plugin A"),
        ("campaign hop.csv --table a.xlsx", "name it .csv or .md or .tex"),
        ("campaign hop.csv --table hop.csv", "would overwrite an input"),
        ("campaign hop.csv --figure nowhere/a.pdf", "there is no folder"),
        ("campaign random --waypoints", "--waypoints is not for a scenario"),
        ("campaign hop.csv --controller gone.py:A", "gone.py"),
        ("export . --out a.csv", "name it .mcap"),
    ],
)
def test_a_mistake_is_named_before_any_flight(folder, capsys, words, expected):
    (folder / "broken.py").write_text("\n1 / 0")
    (folder / "unfinished.py").write_text("class A(")
    assert main(words.split()) == 2
    assert expected in capsys.readouterr().err and not list(folder.glob("flights/*/*"))


def test_an_edit_of_the_plugin_or_the_trajectory_is_flown_again(folder):
    def key():
        return make_case("hop.csv", 0, {"control/controller": "mine.py:Control"}).key

    keys = [key(), key()]
    for name, more in (("mine.py", "GAIN = 2\n"), ("hop.csv", "0.2,0,2\n")):
        (folder / name).write_text((folder / name).read_text() + more)
        keys.append(key())
    assert keys[0] == keys[1] and len(set(keys)) == 3


def test_a_script_is_a_campaign_and_its_own_failure_is_a_result(folder):
    lines = "from mrs_uav.client import connect", "v = connect('uav2')", "v.take_off()", "v.land()"
    (folder / "a.py").write_text("\n".join([*lines, "raise SystemExit('too slow')"]))
    result = fly_case(make_case("a.py", 3, {"estimation/running": ["rtk"]}, Extras(uavs=2)))
    assert result["failures"] == ["the script exited with 'too slow'"]
    assert result["figures"]["mean_error"] < 0.2 and result["figures"]["separation"] > 1
    assert result["command"].startswith("mrs-uav mission a.py --seed 3 --uavs=2")


def test_a_figure_keeps_a_users_text_as_text():
    from mrs_uav.trials.figures import draw

    results = [
        {"seed": 0, "settings": {"a": name}, "failures": failures, "figures": {"mean_error": 0.1}}
        for name, failures in (("$\\nonsense<b>$", []), ("_second", ["it fell"]))
    ]
    texts = set(ElementTree.fromstring(draw(results, "the command", ".svg")).itertext())
    assert {"$\\nonsense<b>$", "_second"} <= texts and any("the command" in t for t in texts)
