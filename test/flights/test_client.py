"""The mission client against the headless simulator, and the example missions."""

import math

import numpy as np
import pytest

from mrs_uav.analysis.record import read_record
from mrs_uav.cli.main import main
from mrs_uav.client import Emergency, Interrupted, Refusal
from mrs_uav.trials.trial import Trial
from support import each_set_of_examples


@pytest.fixture
def trial(tmp_path):
    trial = Trial(tmp_path, {"estimation/running": ["rtk"]}, height=3.0)
    yield trial
    trial.finish()


def true_position(trial):
    return trial.stack.aircraft.body.truth.position


def test_a_refusal_and_a_timeout_leave_the_flight_going(trial):
    with pytest.raises(Refusal, match=r"above the ceiling of 50\.0 m \(safety_area/vertical/max_z"):
        trial.vehicle.goto(0, 0, 60)
    with pytest.raises(TimeoutError):
        trial.vehicle.goto(20, 0, 3, timeout=1)
    trial.vehicle.wait()
    assert true_position(trial) == pytest.approx((20, 0, 3), abs=0.2)


def test_a_path_is_paused_resumed_and_replaced(trial):
    vehicle = trial.vehicle
    vehicle.follow([(60, 0, 3)], wait=False)
    vehicle.sleep(4)
    vehicle.pause()
    vehicle.sleep(4)
    paused_at = true_position(trial)
    vehicle.sleep(2)
    assert true_position(trial) == pytest.approx(paused_at, abs=0.1) and 5 < paused_at[0] < 20
    vehicle.resume()
    vehicle.sleep(4)
    assert true_position(trial)[0] > paused_at[0] + 5
    vehicle.follow([(30, 10, 4)])
    assert true_position(trial) == pytest.approx((30, 10, 4), abs=0.2)


def test_an_arrival_time_is_kept(trial):
    trial.vehicle.follow([(10, 0, 3), (20, 0, 3)], times=[12, math.nan], wait=False)
    trial.vehicle.sleep(12)
    assert true_position(trial) == pytest.approx((10, 0, 3), abs=0.5)


@pytest.mark.parametrize(
    ("fault", "exception", "reason"),
    [
        ({"sensor_loss": ["rtk"]}, Emergency, "rtk"),
        ({"pilot": "POSCTL"}, Emergency, "OFFBOARD"),
        ({"kill": "control_manager"}, Emergency, "silent"),
        ({"obstacle": (0, 1.0)}, Interrupted, "bumper"),
    ],
)
def test_a_wait_notices_trouble(trial, fault, exception, reason):
    trial.vehicle.goto(30, 0, 3, wait=False)
    trial.inject(**fault)
    with pytest.raises(exception, match=reason):
        trial.vehicle.wait(timeout=30)


def fly_example(script, out, *flags):
    assert len(script.read_text().splitlines()) <= 30
    assert main(["mission", str(script), f"--out={out}", *flags]) == 0


@each_set_of_examples
def test_first_flight(examples, tmp_path):
    fly_example(examples / "first_flight.py", tmp_path)
    track = read_record(tmp_path).position
    assert (
        np.linalg.norm(track - (10, 5, 3), axis=1).min() < 0.4 and math.hypot(*track[-1, :2]) < 0.5
    )


@each_set_of_examples
def test_survey(examples, tmp_path):
    fly_example(examples / "survey.py", tmp_path)
    track = read_record(tmp_path).position
    for corner in [(x, y, 8) for x in (0, 30) for y in (0, 5, 10, 15)]:
        assert np.linalg.norm(track - corner, axis=1).min() < 0.5


@each_set_of_examples
def test_outdoor_to_indoor(examples, tmp_path):
    fly_example(examples / "outdoor_to_indoor.py", tmp_path, f"--config={examples / 'indoor.yaml'}")
    record = read_record(tmp_path)
    indoors = record.position[record.columns["estimator"] == "slam_3d"]
    assert np.linalg.norm(indoors - (18, 3, 2), axis=1).min() < 0.5


@each_set_of_examples
def test_moving_target(examples, tmp_path, capsys):
    fly_example(examples / "moving_target.py", tmp_path)
    assert float(capsys.readouterr().out.partition(" m from the target")[0]) < 0.7


@pytest.mark.long
@each_set_of_examples
def test_flocking(examples, tmp_path):
    fly_example(examples / "flocking.py", tmp_path, "--uavs=4")
    # The records end together, but each begins with its vehicle's first estimate.
    records = [read_record(tmp_path / f"uav{n}") for n in range(1, 5)]
    shared = min(len(record.position) for record in records)
    tracks = np.array([record.position[-shared:] for record in records])
    # The flocking ends as the first one lands. The others run on for a second.
    end = list(records[0].columns["phase"][-shared:]).index("landing")
    gaps = np.linalg.norm(tracks[:, None] - tracks, axis=3)[np.triu_indices(4, 1)]
    assert gaps.min() > 2 and gaps[:, end].max() < 8 and tracks[:, -1, 0].min() > 5


@each_set_of_examples
def test_the_example_scenario_and_tables(examples, tmp_path):
    assert main(["scenario", str(examples / "scenarios" / "gust_and_rtk_loss.yaml")]) == 0
    assert main(["plan", str(examples / "data" / "square.csv"), f"--out={tmp_path}/a.csv"]) == 0
    assert (
        main(["calibrate", str(examples / "data" / "hover.csv"), f"--out={tmp_path}/a.yaml"]) == 0
    )
