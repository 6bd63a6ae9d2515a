"""Each fault and feature of the simulated world does what its key says, and the referee sees it."""

import math

import numpy as np
import pytest
import yaml

from bench import Bench
from mrs_uav.cli.main import main
from mrs_uav.config.loading import Layer, load_config
from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import GRAVITY, heading_of, tilt_of
from mrs_uav.managers import topics
from mrs_uav.sim.headless import Headless
from mrs_uav.trials.runner import fly_scenario
from mrs_uav.trials.scenario import Scenario
from mrs_uav.trials.trial import Trial, between, circle
from support import DATA, ROOT, configured, needs_real_files

IMU, SLAM, RANGE = "mavros/imu/data", "slam_3d/odom", "mavros/distance_sensor/garmin"
EXACT = {"noise": 0, "drift": 0, "angle_noise": 0, "dropouts": 0, "delay": 0, "rate": 100}
WITH_SLAM = {
    "estimation/running": ["slam_3d", "optflow"],
    "simulation/sensors/slam_3d": {**EXACT, "origin": [0, 0, 0, 0]},
}


def fly(text, **settings):
    scenario = Scenario.model_validate(yaml.safe_load(text))
    return fly_scenario(scenario, scenario.configure(ROOT, [Layer("test", settings)]))


@pytest.mark.parametrize(
    ("kind", "halfway", "speed", "final"), [("ramp", 1.0, 0.5, 2.0), ("diverge", 1.0, 1.0, 4.0)]
)
def test_an_error_grows_with_a_velocity_to_match_and_then_stays(kind, halfway, speed, final):
    bench = Bench(WITH_SLAM)
    bench.inject(**{kind: {"slam_3d": [0, 0.5, 0]}}, duration=4)
    for seconds, error, rate in ((2, halfway, speed), (4, final, 0)):
        bench.run(seconds)
        seen = bench.heard[SLAM][-1]
        assert (seen.position[1], seen.velocity[1]) == pytest.approx((error, rate), abs=0.01)


def test_a_ramp_reaches_range_flow_and_barometer():
    bench = Bench(
        {**WITH_SLAM, "simulation/blocks": [{"centre": [6, 0], "size": [4, 4], "height": 3}]}, 5
    )
    before = bench.column("mavros/altitude", "barometric").mean()
    bench.inject(ramp={name: [1, 0, 1] for name in ("rangefinder", "optflow", "barometer")})
    bench.run(6)
    assert bench.heard[RANGE][-1].distance == pytest.approx(5.15 + 6, abs=0.3)
    assert bench.column("optic_flow/velocity", "velocity", 2).mean(axis=0)[0] == pytest.approx(
        1, abs=0.1
    )
    assert bench.heard["mavros/altitude"][-1].barometric - before == pytest.approx(6, abs=0.5)


def test_a_turned_sensor_reports_its_own_attitude_and_looks_its_own_way():
    wall = {"centre": [8, 0], "size": [2, 9], "height": 9}
    bench = Bench({**WITH_SLAM, "simulation/blocks": [wall]})
    bench.inject(turned={"slam_3d": [0, 0, 90], "rangefinder": [0, -90, 0], "imu": [180, 0, 0]})
    bench.run(1)
    assert heading_of(bench.heard[SLAM][-1].attitude) == pytest.approx(math.pi / 2)
    assert bench.heard[RANGE][-1].distance == pytest.approx(7, abs=0.06)
    assert bench.heard[IMU][-1].specific_force[2] == pytest.approx(-GRAVITY, abs=0.4)


def test_the_compass_fault_turns_the_autopilots_heading_but_not_its_velocity():
    bench = Bench(height=5)
    bench.inject(compass=90, pilot="POSCTL", sticks=[2, 0, 0])
    bench.run(6)
    odometry = bench.heard["mavros/local_position/odom"][-1]
    headings = heading_of(bench.heard[IMU][-1].attitude), heading_of(odometry.attitude)
    assert headings == pytest.approx([math.pi / 2] * 2, abs=0.02)
    assert odometry.velocity == pytest.approx((2, 0, 0), abs=0.15)


@pytest.mark.parametrize(("height", "bias"), [(None, 0), (5, -2)])
def test_the_accelerometer_fault_needs_running_motors(height, bias):
    bench = Bench(height=height)
    bench.inject(accelerometer=[0, 0, -2])
    bench.run(1)
    felt = bench.column(IMU, "specific_force", last=1)[:, 2].mean()
    assert felt == pytest.approx(GRAVITY + bias, abs=0.05)


@pytest.mark.parametrize(("index", "signs"), [(0, (-1, 1)), (1, (-1, -1)), (3, (1, 1))])
def test_a_weak_motor_lets_its_corner_drop(index, signs):
    bench = Bench(height=5)
    bench.inject(motor=[index, 0.6])
    bench.run(0.01)
    assert bench.aircraft.body.specific_force[2] == pytest.approx(0.9 * GRAVITY, abs=0.1)
    assert tuple(np.sign(bench.aircraft.body.truth.body_rate[:2])) == signs


def test_a_muted_topic_falls_silent_for_its_duration():
    bench = Bench()
    bench.inject(mute=["mavros/state"], duration=3)
    bench.run(2.9)
    assert bench.silence("mavros/state") > 2.9 and bench.silence(IMU) < 0.02
    bench.run(1)
    assert bench.silence("mavros/state") < 1


def test_a_clock_step_moves_every_stamp_and_not_the_physics():
    world = Headless(configured({"simulation/faults": [{"after": 1, "fault": {"clock_step": 60}}]}))
    stack, samples = world.stacks["uav1"], []
    stack.listen(topics.IMU, samples.append)
    world.run(2)
    assert np.diff([sample.stamp for sample in samples]).max() == pytest.approx(60.01, abs=0.015)
    assert (world.now, stack.time(), samples[-1].stamp) == pytest.approx((2, 62, 62))


def test_a_vehicle_stands_on_sloping_ground():
    bench = Bench({"simulation": {"slope": [10, -5], "starts": [[20, 4, 1]]}})
    truth, rise = bench.aircraft.body.truth, np.tan(np.radians([10, -5]))
    assert tilt_of(truth.attitude) == pytest.approx(math.atan(math.hypot(*rise)), abs=0.005)
    assert truth.position[2] == pytest.approx(rise @ (20, 4) + 0.15, abs=0.02)
    assert truth.position[:2] == pytest.approx((20, 4), abs=0.05)


def test_a_moving_deck_carries_the_vehicle():
    deck = {"centre": [0, 0], "size": [3, 3], "height": 1, "velocity": [1, 0]}
    body = Bench({"simulation/blocks": [deck]}).aircraft.body
    assert body.truth.position == pytest.approx((4, 0, 1.15), abs=0.02) and body.on_ground


def test_a_second_battery_shares_the_topic():
    heard = Bench({"simulation/second_battery": -1}).heard["mavros/battery"]
    assert {(b.location, b.charge) for b in heard} == {("id0", 1.0), ("id1", -1.0)}


def test_the_pilot_takes_off_flies_against_the_wind_and_lands():
    bench = Bench({"simulation": {"realism": "field", "wind": {"velocity": [5, 0, 0]}}})
    bench.aircraft.autopilot.arm(True)
    bench.inject(pilot="ALTCTL", sticks=[-2, 0, 1], duration=10)
    bench.run(9)
    assert bench.aircraft.body.truth.velocity == pytest.approx((-2, 0, 1), abs=0.1)
    bench.run(6)
    assert bench.aircraft.body.truth.velocity == pytest.approx((0, 0, 0), abs=0.1)
    bench.inject(sticks=[0, 0, -1])
    bench.run(20)
    assert not bench.aircraft.autopilot.armed and bench.aircraft.body.hardest_impact < 1.2


def test_the_true_aircraft_may_differ_from_the_stacks(tmp_path):
    heavy = (ROOT / "config/airframes/t650.yaml").read_text().replace("3.5", "4.2")
    (tmp_path / "heavy.yaml").write_text(heavy)
    (tmp_path / "config.yaml").write_text("simulation: {airframe: heavy.yaml}")
    config = load_config(config=tmp_path / "config.yaml")
    assert (config.airframe.uav_mass, config.true_airframe.uav_mass) == (3.5, 4.2)
    assert configured({"simulation/airframe": "f550"}).true_airframe.motor_params.n_motors == 6
    trial = Trial(tmp_path, {"simulation/airframe": str(tmp_path / "heavy.yaml")})
    assert trial.finish().columns["mass"][-1] == pytest.approx(4.2, rel=0.02)


def test_explicit_keys_win_over_the_realism():
    keys = {"simulation/command_delay": 0.06, "simulation/sensors/rangefinder/outliers": 0}
    simulation = configured({**keys, "simulation/realism": "field"}).simulation
    assert simulation.command_delay == 0.06 and simulation.sensors["rangefinder"].outliers == 0
    assert simulation.autopilot_filter and simulation.sensors["rangefinder"].dropouts


@pytest.mark.parametrize(
    ("simulation", "expected"),
    [
        ({"realism": "feld"}, "did you mean 'field'"),
        ({"airframe": "t600"}, "simulation/airframe: unknown airframe 't600': did you mean 't650'"),
        ({"airframe": "absent.yaml"}, "absent.yaml: cannot read it"),
        ({"command_delay": [0.05, 0.02]}, r"command_delay: should be a number from 0.02 to 0.5"),
        ({"imperfections": {"vibration": True}}, "vibration: should be a number"),
        ({"faults": [{"phase": "land", "fault": {}}]}, "faults/0: unknown phase 'land'"),
        ({"faults": [{"uav": 2, "fault": {}}]}, "there are only 1"),
        ({"faults": [{"fault": {"motor": [4, 0]}}]}, "no motor 4; they are 0 to 3"),
        ({"faults": [{"fault": {"mute": ["state"]}}]}, "did you mean 'mavros/state'"),
        ({"faults": [{"fault": {"turned": {"gnss": [0, 0, 9]}}}]}, "sensor with a direction"),
        ({"faults": [{"fault": {"ramp": {"imu": [0, 0, 9]}}}]}, "sensor of motion"),
    ],
)
def test_a_mistake_is_named(simulation, expected):
    with pytest.raises(InputError, match=expected):
        fly("steps: [{sleep: 1}]", simulation=simulation)


def test_a_fault_may_begin_in_a_phase():
    faults = [{"phase": "landing", "after": 1.5, "fault": {"pilot": "POSCTL"}}]
    scenario = """
        steps:
          - {sleep: 3, call: uav_manager/land, expect: {mode: OFFBOARD}, hold: 1.4}
          - {sleep: 0.2, expect: {mode: POSCTL}}
        always: {emergency: true}
    """
    assert fly(scenario, simulation={"faults": faults}).failures == []


BLOWN_AWAY = """
config: {world: {safety_area: {horizontal: {points: [-12, -12, 12, -12, 12, 12, -12, 12]}}}}
steps:
  - {call: control_manager/goto, arguments: [10, 0, 8, 0], expect: {have_goal: false}, timeout: 15}
  - {sleep: 1, call: control_manager/failsafe}
  - {fault: {wind: [7, 0, 0]}, expect: {armed: false}, timeout: 40}
always: {emergency: true, impact: 9, outside_ever: 1, from_fault: 1, sideways: 0.2, time_to_land: 5}
"""


def test_the_referee_measures_a_failsafe_that_drifts_out(tmp_path):
    scenario = Scenario.model_validate(yaml.safe_load(BLOWN_AWAY))
    result = fly_scenario(scenario, scenario.configure(ROOT), tmp_path)
    assert sorted(result.causes) == ["from_fault", "outside_ever", "sideways", "time_to_land"]
    rows = np.genfromtxt(tmp_path / "flight.csv", delimiter=",", names=True, usecols=range(9))
    began = next(event.stamp for event in result.events if event.name == "failsafe")
    contact = np.flatnonzero((rows["z"] < 0.2) & (rows["t"] > began))[0]
    figures = result.figures
    assert figures["from_fault"] == pytest.approx(rows["x"].max() - 10, abs=0.3)
    assert figures["outside_ever"] == pytest.approx(rows["x"].max() - 12, abs=0.2)
    assert figures["sideways"] == pytest.approx(rows["vx"][contact], abs=0.2)
    assert figures["time_to_land"] == pytest.approx(rows["t"][-1] - began, abs=0.35)
    assert figures["outside"] == 0


def test_the_referee_counts_switches_and_jumps_and_wants_a_landing():
    result = fly(
        """
        steps:
          - {call: estimation_manager/change_estimator, arguments: rtk}
          - {sleep: 1, fault: {jump: {rtk: [2, 0, 0]}}}
          - {sleep: 2}
        always: {switches: 0, jumps: 0, time_to_land: 60}
        """
    )
    assert sorted(result.causes) == ["jumps", "switches", "time_to_land"]
    assert (result.figures["switches"], result.figures["jumps"]) == (1, 1)


@pytest.mark.parametrize("seed", range(3))
def test_in_field_the_mass_estimate_rises_as_in_gazebo(tmp_path, seed):
    """There it rises by 35 % on this circle."""
    control = {"controller": "Se3Controller", "constraints": "agile", "gains": "supersoft"}
    simulation = {"realism": "field", "seed": seed, "command_delay": 0.02}
    trial = Trial(
        tmp_path, {"control": control, "simulation": simulation, "estimation/initial": "rtk"}
    )
    at_hover = trial.stack.status().mass
    trial.vehicle.track(*circle(5.0, 7.0, nose_in=False), loop=True)
    trial.world.run(15)
    record = trial.finish()
    rise = record.columns["mass"][between(record, trial.now - 4)].mean() / at_hover - 1
    assert not trial.emergencies and 0.3 < rise < 0.6


@needs_real_files
def test_the_real_circle_flies_in_field(tmp_path):
    flags = "--constraints=fast", "--realism=field", f"--out={tmp_path}"
    assert main(["fly", str(DATA / "circle_10_5.txt"), *flags]) == 0
