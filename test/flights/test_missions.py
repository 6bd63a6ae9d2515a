"""Missions that are interrupted, stop over, come home round a zone, or end on a target."""

import math

import numpy as np
import pytest

from mrs_uav.cli.main import main
from mrs_uav.client import Interrupted, Refusal
from mrs_uav.core.geometry import vector
from mrs_uav.core.records import PeerPrediction
from mrs_uav.core.sensors import Sighting
from mrs_uav.managers import topics
from mrs_uav.trials.cases import make_case
from mrs_uav.trials.runner import fly_scenario
from support import ROOT, configured, long, needs_real_files
from sweeps import missions
from sweeps.flight import Flight, wind

CASES = ROOT / "test" / "cases" / "missions"
LIGHT = {"simulation/realism": "ideal", "estimation/running": ["rtk"]}
ZONE = {"world/safety_area/no_fly_cylinders": [{"x": 8, "y": 6, "radius": 3}]}
ORIGIN = configured().world.world_origin.geodesy()


def airborne(settings=None):
    flight = Flight("t650", 0, {**LIGHT, **(settings or {})}).hover_at(3, settle=0)
    flight.track = []
    flight.world.after_step.append(lambda: flight.track.append(flight.position))
    return flight


def names(flight):
    return [event.name for event in flight.stack.events]


def wpl(folder, *items):
    """Each is a command, its first parameter, and x, y and height or nothing."""
    lines = ["QGC WPL 110", "0 1 0 16 0 0 0 0 {} {} 400 1".format(*ORIGIN.to_degrees(0.0, 0.0))]
    for number, (command, first, *place) in enumerate(items, start=1):
        where = (*ORIGIN.to_degrees(*map(float, place[:2])), place[2]) if place else (0, 0, 0)
        lines.append(f"{number} 0 3 {command} {first} 0 0 0 " + "{} {} {} 1".format(*where))
    (folder / "mine.waypoints").write_text("\n".join(lines))
    return folder / "mine.waypoints"


@pytest.mark.parametrize("name", ["land_nowait", long("survey_slowed"), long("survey_detour")])
def test_script(name, tmp_path):
    script = (CASES / f"{name}.py").read_text() + "\nuav.land()" * name.startswith("survey")
    (tmp_path / "script.py").write_text(script)
    assert main(["mission", str(tmp_path / "script.py"), f"--out={tmp_path}"]) == 0


def test_home_behind_a_no_fly_zone():
    case = make_case(str(CASES / "home_behind_no_fly_zone.yaml"), None, {})
    assert fly_scenario(case.scenario, case.config).failures == []


def test_after_a_detour_it_goes_round_a_zone_to_where_it_left():
    flight = airborne(ZONE)
    vehicle = flight.vehicle
    vehicle.follow([(16, 0, 3), (16, -4, 3)], wait=False)
    flight.until(lambda: flight.position[0] > 6, 10)
    before, left_at = vehicle.status, flight.position
    assert before.item == "" and before.distance_left == pytest.approx(14, abs=1.5)
    vehicle.goto(16, 2, 3)
    vehicle.goto(10, 12, 3)
    flight.track.clear()
    vehicle.resume(wait=True)
    track = np.array(flight.track)
    assert np.linalg.norm(track - left_at, axis=1).min() < 0.5
    assert np.linalg.norm(track[:, :2] - (8, 6), axis=1).min() > 3.5
    status = vehicle.status
    assert (status.item, status.distance_left, status.time_left) == ("waypoint 1", 0, 0)


def test_the_time_left_allows_for_lower_limits():
    flight = airborne()
    flight.vehicle.follow([(15, 0, 3)], wait=False)
    flight.vehicle.switch(constraints="slow")
    flight.vehicle.sleep(1)
    told = flight.vehicle.status.time_left
    assert flight.until(lambda: not flight.vehicle.status.have_goal, 30) == pytest.approx(
        told, abs=2
    )


def test_an_obstacle_that_stays_ends_the_path():
    wall = {"centre": [10, 0], "size": [1, 10], "height": 8}
    flight = airborne({"simulation/lidar": True, "simulation/blocks": [wall]})
    with pytest.raises(Interrupted):
        flight.vehicle.follow([(20, 0, 3)], timeout=60)
    assert "task_ended" in names(flight) and max(x for x, _, _ in flight.track) < 9


@pytest.mark.parametrize(("stays_for", "is_skipped"), [(8, False), (math.inf, True)])
def test_a_peer_on_the_line_is_waited_for_and_at_last_passed(stays_for, is_skipped):
    flight = airborne({"avoidance": {"robot_names": ["uav0"], "frame_name": "world_origin"}})
    flight.vehicle.follow([(12, 0, 3), (24, 0, 3)], wait=False)
    began = flight.world.now
    while flight.vehicle.status.have_goal and flight.world.now < began + 60:
        place = (12.0, 0.0 if flight.world.now < began + stays_for else 50.0, 3.0)
        peer = PeerPrediction(flight.world.now, "uav0", 0, False, np.tile(place, (40, 1)))
        flight.stack.publish(topics.prediction_of("uav0"), peer)
        flight.world.run(0.2)
    nearest = np.linalg.norm(np.subtract(flight.track, (12, 0, 3)), axis=1).min()
    assert flight.position == pytest.approx((24, 0, 3), abs=0.3)
    assert ("path_skipped" in names(flight), nearest > 2.5) == (is_skipped, is_skipped)
    assert is_skipped or nearest < 0.3


def test_a_timed_trajectory_that_cannot_be_kept_says_so(tmp_path, capsys):
    (tmp_path / "fast.csv").write_text("".join(f"{1.6 * k},0,2\n" for k in range(10)))
    assert main(["fly", str(tmp_path / "fast.csv"), f"--out={tmp_path}"]) == 0
    said = capsys.readouterr().out.partition("as asked: ")[2]
    assert (
        float(said.split()[4]) > 5 and "trajectory_lag" in (tmp_path / "events.jsonl").read_text()
    )


DELIVERY = (22, 0, 0, 0, 2), (21, 0, 6, 0, 0), (183, 9), (93, 3), (183, 10), (22, 0, 6, 0, 3)


@pytest.mark.parametrize("autopilot", ["px4_1.15", long("arducopter_4.6")])
def test_a_delivery_lands_waits_and_comes_home(tmp_path, autopilot):
    flight, fired = airborne({"simulation/autopilot": autopilot}), []
    flight.vehicle.on_payload_item(lambda item: fired.append((item, flight.autopilot.armed)))
    began = flight.world.now
    flight.vehicle.fly_mission(wpl(tmp_path, *DELIVERY, (16, 0, 6, 5, 3)), wait=False)
    assert flight.world.now - began < 0.3
    flight.vehicle.wait(timeout=90)
    assert flight.position == pytest.approx((6, 5, 3), abs=0.3)
    assert [(item.parameters[0], is_armed) for item, is_armed in fired] == [(9, False), (10, False)]
    assert fired[1][0].stamp - fired[0][0].stamp == pytest.approx(3, abs=0.2)
    flight.vehicle.land(home=True)
    assert math.hypot(*flight.position[:2]) < 0.3


@pytest.mark.parametrize("cause", ["battery", "pause"])
def test_a_stopover_does_not_take_off_if_it_may_not(tmp_path, cause):
    flight = airborne()
    flight.vehicle.fly_mission(wpl(tmp_path, *DELIVERY), wait=False)
    assert flight.until_disarmed(40) < 40 and flight.vehicle.status.item == "line 4"
    if cause == "pause":
        flight.vehicle.pause()
    else:
        flight.body.pack.charge = 0.05
    with pytest.raises(Interrupted):
        flight.vehicle.wait(timeout=60)
    flight.world.run(5)
    assert names(flight).count("takeoff") == 1 and not flight.autopilot.armed
    assert cause == "pause" or any("battery: 5%" in e.message for e in flight.stack.events)


def test_a_mission_starts_at_an_item_with_its_camera_set_and_returns_round_a_zone(tmp_path):
    items = (16, 0, -9, 0, 3), (206, 5), (2000, 0), (16, 0, 14, 0, 3), (16, 0, 14, 11, 3), (20, 0)
    flight, fired = airborne(ZONE), []
    flight.vehicle.on_payload_item(lambda item: fired.append((item.command, flight.position[0])))
    with pytest.raises(Refusal, match="no item '70'"):
        flight.vehicle.fly_mission(wpl(tmp_path, *items), start_at=70)
    flight.vehicle.fly_mission(wpl(tmp_path, *items), start_at="line 6")
    track = np.array(flight.track)
    assert fired == [(206, pytest.approx(14, abs=0.3))] and track[:, 0].min() > -0.5
    assert np.linalg.norm(track[:, :2] - (8, 6), axis=1).min() > 3.5
    assert flight.position == pytest.approx((0, 0, 3), abs=0.3)


@needs_real_files
@pytest.mark.parametrize("seed", [0, long(1), long(2)])
def test_the_real_survey_is_flown_whole_however_it_is_interrupted(seed):
    passed, figures = missions.interrupted_survey(seed)
    assert passed and figures["interruptions"] >= 3, figures


def test_it_turns_for_home_in_time_against_the_wind():
    settings = {"safety/return_on_battery": True, "estimation/running": ["rtk"], **wind(5, 0)}
    flight = Flight("x500", 0, {**settings, **missions.square(500)})
    flight.body.pack.charge = 0.2
    flight.hover_at(5, settle=0).send_to(450, 0, 5)
    flight.until_disarmed(200)
    assert "returning_home" in names(flight) and "low_battery" not in names(flight)
    assert math.hypot(*flight.position[:2]) < 1 and 0.1 < flight.body.pack.charge < 0.14


@pytest.mark.parametrize("family", [missions.still_target, missions.moving_target])
def test_it_lands_on_the_target(family):
    passed, figures = family(0)
    assert passed, figures


def test_it_goes_around_when_the_marker_is_lost_and_cannot_take_off_from_the_moving_deck():
    flight, miss = missions.over_a_deck(1, 1.0, LIGHT)
    flight.vehicle.land_on_target(wait=False)
    assert flight.until(lambda: flight.phase == "landing", 40) < 40
    flight.inject(sensor_loss=["camera"], duration=2.5)
    flight.world.run(2.5)
    assert {"go_around", "target_lost"} <= set(names(flight)) and flight.position[2] > 2.5
    flight.vehicle.wait(timeout=40)
    assert miss() < 0.2 and flight.position[2] > 1
    with pytest.raises(Refusal, match=r"the ground is moving at 1\.0 m/s"):
        flight.vehicle.take_off(timeout=2)


def test_a_target_that_seems_to_be_above_the_vehicle_starts_no_descent():
    flight = airborne()
    flight.vehicle.land_on_target(wait=False)
    for _ in range(30):
        flight.stack.publish(
            topics.LANDING_TARGET, Sighting(0.0, vector(0, 0, 1), np.eye(3), "fcu")
        )
        flight.world.run(0.1)
    assert "landing" not in names(flight) and flight.position[2] > 3


def test_a_goal_in_the_targets_frame_moves_with_it():
    deck = {"centre": [-12, 2], "size": [1, 1], "height": 0.2, "velocity": [0.7, 0], "marker": True}
    flight = Flight("t650", 0, {**LIGHT, "simulation/blocks": [deck]})
    flight.vehicle.take_off()
    with pytest.raises(Refusal, match="no target is seen"):
        flight.vehicle.goto(0, 0, 3, frame="target_origin")
    flight.vehicle.goto(0, 0, 5)
    flight.vehicle.goto(-1, 0, 3, frame="target_origin", timeout=15)
    flight.world.run(4)
    assert flight.position == pytest.approx((-13 + 0.7 * flight.world.now, 2, 3.2), abs=0.15)


@pytest.mark.parametrize(
    ("age", "x", "cause"), [(100, 1, "is its clock ours"), (0, math.nan, "is not known")]
)
def test_a_bad_sighting_is_named_once_and_the_flight_goes_on(age, x, cause):
    flight = airborne()
    flight.vehicle.land_on_target(wait=False)
    for _ in range(10):
        sighting = Sighting(flight.world.now + age, vector(x, 0, -3), np.eye(3), "fcu")
        flight.stack.publish(topics.LANDING_TARGET, sighting)
        flight.world.run(0.1)
    assert sum(cause in event.message for event in flight.stack.events) == 1
    assert flight.vehicle.status.task == "searching for the target"
