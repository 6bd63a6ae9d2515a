"""Plugins from outside the package: found, flown, and contained when they fail."""

import itertools
import math
import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from mrs_uav.analysis.record import read_record
from mrs_uav.controllers.se3 import Se3Controller
from mrs_uav.core.errors import InputError, Refusal
from mrs_uav.estimation.kalman import KalmanEstimator
from mrs_uav.managers import plugins
from mrs_uav.managers.control import containment
from mrs_uav.trackers.mpc import MpcTracker
from mrs_uav.trials.referee import Referee
from mrs_uav.trials.scenario import Bounds
from mrs_uav.trials.trial import Trial
from support import configured, each_set_of_examples, mrs_uav


class Faulty:
    """One of ours, until a test gives it a `fault`, which takes and returns its output."""

    fault = None

    def update(self, *arguments):
        output = super().update(*arguments)
        return Faulty.fault(output) if Faulty.fault else output


class FaultyController(Faulty, Se3Controller):
    pass


class FaultyTracker(Faulty, MpcTracker):
    pass


class FaultyEstimator(Faulty, KalmanEstimator):
    pass


SETTINGS = {
    "controller": {"control/controller": "FaultyController"},
    "tracker": {"control/tracker": "FaultyTracker"},
    "estimator": {"estimation/estimators/gps_garmin/plugin": "FaultyEstimator"},
}


@pytest.fixture
def flying(tmp_path, monkeypatch):
    """Starts a flight at speed on a faulty plugin, and sets its fault off."""
    find = plugins.plugin_class
    monkeypatch.setattr(
        plugins, "plugin_class", lambda kind, name, _file: globals().get(name) or find(kind, name)
    )

    def start(kind, fault):
        with monkeypatch.context() as patient:  # a busy computer is no fault
            patient.setattr(containment, "HANG", 60.0)
            patient.setattr(containment, "BUDGET", 60.0)
            trial = Trial(tmp_path, SETTINGS[kind], height=3.0)
            trial.vehicle.goto(30, 0, 3, wait=False)
            trial.vehicle.sleep(3)
        monkeypatch.setattr(Faulty, "fault", fault)
        return trial

    return start


def assert_lands_gently(trial, reason):
    referee = Referee(trial.world)
    trial.world.run(15)
    assert reason in trial.stack.status().emergency and not trial.stack.aircraft.autopilot.armed
    assert referee.breaches(Bounds(emergency=True, impact=1, tilt=30)) == []


@pytest.mark.parametrize(
    ("kind", "fault", "reason"),
    [
        ("controller", lambda _: 1 / 0, "ZeroDivisionError('division by zero') at test_plugins.py"),
        ("controller", lambda _: sys.exit(), "SystemExit"),
        ("controller", lambda _: None, "a malformed NoneType"),
        ("controller", lambda command: command._replace(throttle=math.nan), "throttle nan"),
        ("controller", lambda command: command._replace(body_rate=np.full(3, 1e3)), "body rate"),
        ("tracker", lambda _: [][0], "IndexError"),
        (
            "tracker",
            lambda reference: reference._replace(velocity=np.full(3, np.inf)),
            "velocity inf",
        ),
        (
            "tracker",
            lambda reference: reference._replace(position=np.full(3, 1e4)),
            "from its last",
        ),
    ],
)
def test_a_bad_output_is_replaced_in_the_same_step(flying, kind, fault, reason):
    trial = flying(kind, fault)
    trial.world.run(0.01)
    status = trial.stack.status()
    assert (status.tracker, status.controller) == ("LandoffTracker", "EmergencyController")
    assert_lands_gently(trial, reason)


def spin(_):
    for _ in itertools.count():
        pass


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (lambda command: time.sleep(0.012) or command, "FaultyController"),
        (lambda _: threading.Event().wait(), "did not return"),
        (spin, "did not return"),
    ],
    ids=["slow", "blocked", "spinning"],
)
def test_a_slow_or_hung_controller_ends_in_a_landing(flying, fault, reason):
    assert_lands_gently(flying("controller", fault), reason)


@pytest.mark.parametrize(
    "fault", [lambda _: 1 / 0, lambda h: h._replace(climb=math.nan), lambda _: None]
)
def test_a_failing_estimator_gives_way_to_the_next(flying, fault):
    trial = flying("estimator", fault)
    trial.vehicle.wait()
    assert trial.vehicle.status.estimator == "gps_baro"
    assert trial.stack.aircraft.body.truth.position == pytest.approx((30, 0, 3), abs=0.5)
    with pytest.raises(Refusal, match="not healthy"):
        trial.vehicle.switch(estimator="gps_garmin")


@each_set_of_examples
def test_the_examples_fly_by_entry_point_and_by_plugins_xml(examples, tmp_path):
    pytest.importorskip("rospkg")
    assert all(
        len(path.read_text().splitlines()) < 60 for path in (examples / "plugins").rglob("*.py")
    )
    subprocess.run(["cp", "-r", examples / "plugins" / "entry_point", tmp_path], check=True)
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-build-isolation", "--target=site"]
    subprocess.run([*pip, "./entry_point"], cwd=tmp_path, check=True)
    (tmp_path / "mine.yaml").write_text(
        "control: {tracker: GlideTracker, controller: SlidingController}"
    )
    paths = {
        "PYTHONPATH": f"{tmp_path / 'site'}:{os.environ.get('PYTHONPATH', '')}",
        "ROS_PACKAGE_PATH": str(examples / "plugins"),
    }
    mission = examples / "first_flight.py"
    run = mrs_uav(
        "mission",
        mission,
        "--config=mine.yaml",
        "--out=out",
        cwd=tmp_path,
        env={**os.environ, **paths},
    )
    assert run.returncode == 0, run.stderr
    record = read_record(tmp_path / "out")
    theirs = (record.columns["tracker"] == "GlideTracker") & (
        record.columns["controller"] == "SlidingController"
    )
    assert np.linalg.norm(record.position[theirs] - (10, 5, 3), axis=1).min() < 0.4


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import nowhere", "No module named 'nowhere'"),
        ("class Mine: pass", "is not a mrs_uav.plugin.Tracker"),
    ],
)
def test_a_plugin_that_fails_to_load_is_named_with_the_reason(
    tmp_path, monkeypatch, source, reason
):
    module = tmp_path.name
    (tmp_path / f"{module}.py").write_text(source)
    (tmp_path / "mine-1.dist-info").mkdir()
    (tmp_path / "mine-1.dist-info" / "entry_points.txt").write_text(
        f"[mrs_uav.trackers]\nMine = {module}:Mine"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=f"tracker Mine .* failed to load: .*{reason}"):
        plugins.check_plugins(configured({"control/extra_trackers": ["Mine"]}))


@pytest.mark.parametrize("key", ["control/tracker", "control/controller", "takeoff/controller"])
def test_an_unknown_plugin_stops_the_start(key):
    with pytest.raises(InputError, match=r"unknown \w+ 'Nobody'"):
        plugins.check_plugins(configured({key: "Nobody"}))
