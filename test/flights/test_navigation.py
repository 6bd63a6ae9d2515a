"""The navigator in flight, in `field`."""

import json
import math

import numpy as np
import pytest

from mrs_uav.analysis.metrics import outcome
from mrs_uav.analysis.record import read_record
from mrs_uav.core.errors import Refusal
from mrs_uav.core.geometry import Pose
from mrs_uav.core.sensors import Cloud
from mrs_uav.managers import topics
from mrs_uav.missions.vehicle import Interrupted
from mrs_uav.trials.scenario import Bounds
from support import long, needs_real_files, still_fails
from sweeps import navigation
from sweeps.flight import Flight
from sweeps.navigation import NAVIGATING, among, box, fence, pole

AREA = fence(-5, -5, 20, 5, 4.0)


def flying(solids, settings=None):
    flight = among(solids, "f450", 0, {**AREA, "control/constraints": "fast", **(settings or {})})
    flight.vehicle.take_off()
    return flight


def names(flight):
    return [event.name for event in flight.stack.events]


@pytest.mark.parametrize(
    "family",
    [
        navigation.seeded_forest,
        navigation.door,
        navigation.aisle,
        long(navigation.thin_pole),
        long(navigation.narrow_sensor),
        pytest.param(navigation.bug_trap, marks=needs_real_files),
        *(
            pytest.param(family, marks=[needs_real_files, pytest.mark.long])
            for family in (navigation.sando, navigation.sando_agile)
        ),
        pytest.param(
            navigation.faster,
            marks=[needs_real_files, pytest.mark.long, still_fails("it makes good under 2.5 m/s")],
        ),
    ],
    ids=lambda family: family.__name__,
)
def test_the_first_of_each_family(family):
    passed, figures = family(0)
    assert passed, figures


def test_a_failed_navigator_only_stops_the_vehicle():
    passed, figures = navigation.failing_navigator(0, every=1.5, leg=3.0)
    assert passed and figures["top_speed"] > 4, figures


@pytest.mark.parametrize(
    ("failure", "cause"), [("killed", "has not answered"), ("silenced", "no cloud on lidar_3d")]
)
def test_the_client_is_told_why(failure, cause):
    flight = flying([pole(8, 0, 0.5)])
    flight.inject(**navigation.FAILURES[failure])
    with pytest.raises(Interrupted, match=cause):
        flight.vehicle.navigate(15, 0, 2, timeout=8)
    flight.vehicle.land(timeout=15)
    assert flight.referee.clearance > 0.1


def test_occupied_and_unreachable_goals_are_reported():
    flight = flying([box(6, 0, 0.3, 30, 12)])
    with pytest.raises(Refusal, match="outside the safety area"):
        flight.vehicle.navigate(50, 0, 2)
    with pytest.raises(Interrupted, match="the goal is occupied"):
        flight.vehicle.navigate(5.8, 0, 2, timeout=5)
    with pytest.raises(Interrupted, match="the goal cannot be reached"):
        flight.vehicle.navigate(12, 0, 2, timeout=30)
    assert flight.referee.clearance > 0.05 and not flight.emergencies


def test_a_detour_keeps_the_path_and_the_map_and_land_home_goes_round(tmp_path):
    flight = among([pole(6, 0, 1)], "f450", 0, {**AREA, "control/constraints": "fast"})
    flight.stack.record(tmp_path)
    vehicle = flight.vehicle
    vehicle.take_off()
    assert np.linalg.norm(vehicle.scan(), axis=1).min() == pytest.approx(5, abs=0.5)
    vehicle.follow([(0, 0, 2), (0, 3, 2)], wait=False)
    vehicle.sleep(1.0)
    vehicle.navigate(2, -2, 2)
    vehicle.resume(wait=True)
    assert vehicle.pose[:2] == pytest.approx((0, 3), abs=0.3)

    flight.stack.call("octomap_planner/reference", Pose(12, 0, 2, 1), "world_origin")
    vehicle.sleep(2.0)
    vehicle.switch(estimator="rtk")
    flight.until(lambda: not vehicle.status.task, 20)
    assert vehicle.pose == pytest.approx((12, 0, 2, 1), abs=0.4)
    vehicle.land(home=True, timeout=40)
    assert math.hypot(*flight.position[:2]) < 0.7 and flight.referee.clearance > 0.1

    flight.world.close()
    kept = read_record(tmp_path).surroundings
    points = np.array(kept["map"])
    trunk = points[points[:, 2] > 1]
    assert np.abs(np.hypot(trunk[:, 0] - 6, trunk[:, 1]) - 1).mean() < 0.3 and kept["routes"]
    assert kept == json.loads((tmp_path / "surroundings.json").read_text())


def test_stop_brakes_along_the_plan_and_a_late_plan_is_dropped():
    flight, plans, track = flying([pole(8, 0, 1.5)]), [], []
    flight.stack.listen(topics.PLAN, plans.append)
    flight.vehicle.navigate(18, 0, 1.5, wait=False)
    flight.until(lambda: flight.position[0] > 3, 10)
    flight.inject(hang="navigator")
    flight.world.run(0.4)
    wrong = plans[-1]._replace(points=plans[-1].points + np.array((0, 0, 1, 0)))
    flight.stack.publish(topics.PLAN, wrong._replace(stamp=flight.world.now - 0.3))
    flight.world.run(0.2)
    flight.stack.call("navigator/stop")
    flight.stack.listen(topics.CONTROL_STEP, lambda step: track.append(step.reference.position))
    flight.world.run(4.0)
    line = np.linspace(plans[-2].points[:-1, :3], plans[-2].points[1:, :3], 20).reshape(-1, 3)
    assert np.linalg.norm(np.array(track)[::10, None] - line, axis=2).min(axis=1).max() < 0.15
    assert not flight.stack.status().have_goal


@pytest.mark.parametrize(("first", "then"), [(7.0, 2.0), long(1.5, 6.0)])
def test_it_looks_from_the_side_to_go_where_it_is_blind(first, then):
    flight = Flight("f450", 0, {**NAVIGATING, "control/constraints": "fast"}).hover_at(first, 0)
    flight.stack.start("navigator")  # with an empty map
    flight.vehicle.navigate(0, 0, then, timeout=60)
    assert flight.position[2] == pytest.approx(then, abs=0.7)


def test_bad_clouds_get_a_word_and_the_flight_goes_on():
    flight, some = flying([pole(8, 0, 0.5)]), np.full((9, 3), 15.0)
    flight.vehicle.navigate(15, 0, 2, wait=False)
    for points, frame, word in (
        (np.vstack((some, (math.nan, math.inf, 0))), "livox_frame", "not finite"),
        (some[:0], "livox_frame", "it has 0 points"),
        (some, "velodyne", "unknown frame 'velodyne'"),
        (np.broadcast_to(some[0], (10**7, 3)), "livox_frame", "10,000,000 points"),
        (math.nan * some, "livox_frame", "is it covered?"),
    ):
        flight.inject(sensor_loss=["lidar_3d"], duration=0.3)
        flight.world.run(0.2)
        cloud = Cloud(flight.world.now - 0.05, points, frame)
        flight.stack.publish(topics.cloud(flight.world.config), cloud)
        flight.world.run(0.5)
        assert word in flight.stack.events[-1].message
    flight.vehicle.wait(20)
    assert flight.referee.clearance > 0.1 and not flight.emergencies


def test_without_the_navigator_a_collision_is_called_one(tmp_path):
    flight = among([pole(4, 0, 0.5)], "f450", 0, {"navigation/enabled": False})
    flight.stack.record(tmp_path)
    flight.vehicle.take_off()
    with pytest.raises(Refusal, match="navigation/enabled"):
        flight.vehicle.navigate(8, 0, 1.5)
    flight.send_to(8, 0, 1.5)
    flight.world.run(4.0)
    flight.world.close()
    assert flight.emergencies[0] == "collision" and names(flight).count("collision") == 1
    causes = [breach.cause for breach in flight.referee.breaches(Bounds(clearance=0.1))]
    assert {"collision", "clearance"} <= set(causes)
    assert outcome(read_record(tmp_path)) == "emergency"
