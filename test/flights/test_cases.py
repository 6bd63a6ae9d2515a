"""Situations that users of such stacks report."""

import numpy as np
import pytest

from mrs_uav.config.loading import load_config
from mrs_uav.core.records import PeerPrediction
from mrs_uav.managers import topics
from mrs_uav.trials.cases import make_case
from mrs_uav.trials.runner import fly_scenario
from mrs_uav.trials.trial import Trial, between, circle
from support import ROOT

FLIGHTS = ROOT / "test" / "cases" / "flights"
SENSORS = FLIGHTS.with_name("sensors")
AUTHORITY = FLIGHTS.with_name("authority")
NAMES = sorted(path.stem for path in FLIGHTS.glob("*.yaml"))
#: Refusing to take off passes these.
MAY_REFUSE = [name for name in NAMES if "start: boot" in (FLIGHTS / f"{name}.yaml").read_text()]


@pytest.mark.parametrize("name", NAMES)
def test_case(name):
    case = make_case(str(FLIGHTS / f"{name}.yaml"), None, {})
    assert fly_scenario(case.scenario, case.config).failures == []


@pytest.mark.parametrize(
    "path", sorted([*SENSORS.glob("*.yaml"), *AUTHORITY.glob("*.yaml")]), ids=lambda path: path.stem
)
def test_sensor_or_authority_case(path):
    case = make_case(str(path), None, {})
    assert fly_scenario(case.scenario, case.config).failures == []


@pytest.mark.parametrize("name", MAY_REFUSE)
def test_without_its_fault_a_case_that_may_refuse_takes_off(name):
    case = make_case(str(FLIGHTS / f"{name}.yaml"), None, {})
    calls = [step for step in case.scenario.steps if step.call][:3]
    steps = [step.model_copy(update={"refused": None, "may_refuse": False}) for step in calls]
    config = case.config.model_copy(update={"simulation": load_config().simulation})
    assert steps[-1].call == "uav_manager/takeoff"
    assert fly_scenario(case.scenario.model_copy(update={"steps": steps}), config).failures == []


@pytest.mark.parametrize("clock", [0, -3600, 30])
def test_peers_send_predictions_of_any_length_and_clock(tmp_path, clock):
    settings = {"avoidance": {"robot_names": ["uav2", "uav3"], "frame_name": "world_origin"}}
    trial = Trial(tmp_path, settings)
    trial.vehicle.goto(20, 0, 5, wait=False)
    nearest = np.inf
    for _ in range(100):
        for name, count, place in (("uav2", 40, (80.0, 80, 5)), ("uav3", 3, (10.0, 0, 5))):
            points = np.tile(place, (count, 1))
            peer = PeerPrediction(trial.now + clock, name, int(name[-1]), False, points)
            trial.stack.publish(topics.prediction_of(name), peer)
        trial.world.run(0.2)
        nearest = min(nearest, np.linalg.norm(trial.stack.aircraft.body.truth.position - place))
    trial.finish()
    assert nearest > 2.5
    assert not trial.emergencies
    assert trial.stack.aircraft.body.truth.position == pytest.approx((20, 0, 5), abs=0.5)


def test_the_circle_with_the_compass_off_by_ten_degrees(tmp_path):
    control = {"controller": "Se3Controller", "constraints": "agile", "gains": "tight"}
    faults = [{"fault": {"compass": 10}}]
    settings = {"estimation/initial": "rtk", "control": control, "simulation/faults": faults}
    trial = Trial(tmp_path, settings)
    points, dt = circle(5.0, 7.0, nose_in=True)
    trial.vehicle.track(points, dt, loop=True)
    lap = len(points) * dt
    trial.world.run(5 * lap)
    record = trial.finish()
    assert record.error[between(record, trial.now - 2 * lap)].mean() < 0.08


@pytest.mark.parametrize("seed", [0, 8])
def test_in_field_level_legs_stay_level(tmp_path, seed):
    """On real PX4 in Gazebo, such legs climb 4 m."""
    control = {"controller": "Se3Controller", "constraints": "agile"}
    trial = Trial(tmp_path, {"simulation": {"realism": "field", "seed": seed}, "control": control})
    for leg in range(6):
        trial.vehicle.goto(8 * (1 - leg % 2), 0, 5, frame="fixed_origin", wait=False)
        trial.world.run(4)
    assert trial.finish().columns["z"][-1] == pytest.approx(5, abs=0.5)
