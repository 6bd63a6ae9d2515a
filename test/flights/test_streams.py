"""An outside planner's stream: followed, limited, and braked where it must be."""

import math

import numpy as np
import pytest

from mrs_uav.core.errors import Refusal
from mrs_uav.core.frames import WORLD
from mrs_uav.core.geometry import Pose
from mrs_uav.core.records import Stream, VelocityCommand
from mrs_uav.managers import topics
from support import GROUPS, long
from sweeps.flight import Flight
from sweeps.planners import HEIGHT, STREAM, Planner, along, circle, line

IDEAL = {"simulation/realism": "ideal", "estimation/running": ["rtk"]}
SQUARE = {"world/safety_area/horizontal/points": [-20, -20, 20, -20, 20, 20, -20, 20]}
WALL = {"centre": [21, 0], "size": [2, 30], "height": 10}


def assert_within_limits(planner, group="fast"):
    limits = GROUPS[group]
    for order, name in enumerate(("velocity", "acceleration", "jerk")):
        values = np.array([getattr(reference, name) for reference in planner.references])
        assert np.hypot(*values[:, :2].T).max() < 1.03 * limits.horizontal[order], name
        assert np.abs(values[:, 2]).max() < 1.03 * limits.ascending[order], name


def assert_ends_in_a_hover(planner, group="fast"):
    flight = planner.flight
    flight.world.run(4)
    assert flight.stack.status().flying_normally and not flight.stack.status().have_goal
    assert np.linalg.norm(flight.body.truth.velocity) < 0.2
    assert_within_limits(planner, group)


@pytest.mark.parametrize(
    ("states", "seconds"),
    [(line(5, 0.3), 8), long(line(7, -2.4), 7), (line(0, climb=-2), 5)],
    ids=["side", "corner", "floor"],
)
def test_a_stream_through_the_fence_ends_inside(states, seconds):
    planner = Planner(seed=2, settings=SQUARE)
    planner.send(states, seconds)
    assert_ends_in_a_hover(planner)
    flown = np.array(planner.positions)
    assert np.abs(flown[:, :2]).max() < 20 and flown[:, 2].min() > 0.4
    assert planner.events == ["stream_fenced"]


def test_a_stream_that_jumps_is_braked_and_taken_up_again_where_the_vehicle_is():
    planner = Planner(settings=IDEAL)
    planner.send(line(5), 4)
    planner.send(lambda t: line(5)(t) + np.outer([1, 0, 0, 0], [0, 3, 0, 0]), 1)
    assert_ends_in_a_hover(planner)
    assert planner.events == ["stream_too_far"] and abs(planner.positions[-1][1]) < 0.1
    start, planner.began = planner.positions[-1], planner.flight.stack.time()
    _, errors = planner.send(along(lambda t: (*start[:2], HEIGHT + 0.2 * t * t, 0)), 3)
    assert errors.max() < 0.1


def test_a_stream_that_is_too_fast_is_held_to_the_limits_and_dropped():
    planner = Planner(settings={**IDEAL, "control/constraints": "medium"})
    planner.send(circle(6.0), 6)
    assert_ends_in_a_hover(planner, "medium")
    assert planner.events == ["stream_too_far"]


def test_the_bumper_stops_a_stream_before_a_wall():
    wall = {"simulation/lidar": True, "simulation/blocks": [WALL]}
    planner = Planner(settings={**IDEAL, **wall})
    planner.send(line(4), 9)
    assert_ends_in_a_hover(planner)
    assert "bumper" in planner.events and max(x for x, _, _ in planner.positions) < 19.2


@pytest.mark.parametrize(
    "absent", [np.s_[1:], np.s_[2:], np.s_[0, :2]], ids=["pose", "twist", "xy"]
)
def test_states_may_be_left_out_in_a_turned_frame(absent):
    planner = Planner(settings={**IDEAL, "estimation/running": ["rtk", "slam_3d"]})
    stack = planner.flight.stack
    origin, _ = stack.call("control_manager/transform_reference", Pose(), WORLD, "slam_3d_origin")

    def states(t):
        given = origin.apply_states(circle(3.0)(t))
        given[absent] = math.nan
        return given

    planner.send(states, 8, "slam_3d_origin")
    wanted = circle(3.0)(stack.time() - planner.began)
    assert planner.flight.body.truth.velocity == pytest.approx(wanted[1, :3], abs=0.25)
    assert planner.positions[-1] == pytest.approx(wanted[0, :3], abs=0.35) and not planner.events


def test_a_whole_trajectory_in_one_message_is_played_and_hover_ends_it():
    planner, times = Planner(settings=IDEAL), np.arange(0, 20, 0.1)
    stack = planner.flight.stack
    stack.call(STREAM, Stream(times, np.array([circle(4.0)(t) for t in times]), WORLD))
    planner.flight.world.run(7)
    assert planner.positions[-1] == pytest.approx(circle(4.0)(7)[0, :3], abs=0.1)
    planner.flight.vehicle.hover()
    assert_ends_in_a_hover(planner)


def test_a_bad_message_is_refused_with_its_cause():
    planner = Planner(settings=IDEAL)
    stack, here = planner.flight.stack, line(0)(0)[None]
    lopsided = here.copy()
    lopsided[0, 0, 0] = math.nan
    for stream, cause in (
        (Stream(np.zeros(1), here, WORLD, stack.time() + 1e9), "same clock"),
        (Stream(np.zeros(1), here, "nowhere"), "unknown frame"),
        (Stream(np.zeros(1), here + math.inf), "not a finite number"),
        (Stream(np.zeros(1), lopsided), "x and y are given together"),
        (Stream(np.zeros(2), np.vstack((here, here))), "must rise"),
        (Stream(np.zeros(0), here[:0]), "1 to 20,000 points"),
    ):
        with pytest.raises(Refusal, match=cause):
            stack.call(STREAM, stream)
    planner.flight.vehicle.switch(tracker="MpcTracker")
    with pytest.raises(Refusal, match="switch to StreamTracker"):
        stack.call(STREAM, Stream(np.zeros(1), here))


@pytest.mark.parametrize("controller", ["Se3Controller", "MpcController"])
def test_a_state_that_is_left_out_is_not_corrected(controller):
    settings = {"control/speed_holds_position": False, "control/controller": controller}
    flight = Flight("t650", 0, {**IDEAL, **settings}).hover_at(3, settle=1)
    flight.vehicle.switch(tracker="SpeedTracker")
    steps = []
    flight.stack.listen(topics.CONTROL_STEP, steps.append)

    def command(seconds, **parts):
        for _ in range(seconds * 10):
            flight.stack.call(
                "control_manager/speed_tracker/command", VelocityCommand(z=3, **parts)
            )
            flight.world.run(0.1)
        state, reference = steps[-1].estimate.state, steps[-1].reference
        assert flight.position[2] == pytest.approx(3, abs=0.1)
        return reference.position - state.position, reference.velocity - state.velocity

    offset, _ = command(4, velocity=np.array([0.8, 0, 0]))
    assert not offset[:2].any() and offset[2] and steps[-1].left_out == {"horizontal/position"}
    assert flight.body.truth.velocity[0] == pytest.approx(0.8, abs=0.1)
    _, shortfall = command(2, acceleration=np.array([-0.6, 0, 0]))
    assert not shortfall[:2].any()
    assert flight.body.truth.velocity[0] == pytest.approx(-0.3, abs=0.25)


def test_slam_with_optical_flow_flies_and_coasts_on_the_flow():
    flight = Flight("x500", 1, {"estimation/running": ["slam_2d_optflow"]}).hover_at(3, settle=1)
    start = flight.position
    flight.ask("control_manager/goto_relative", Pose(4, 0, 0, 0))
    flight.world.run(2)
    flight.inject(sensor_loss=["slam_2d"], duration=3.0)
    flight.world.run(7)
    assert not flight.emergencies
    assert np.linalg.norm(flight.position - start) == pytest.approx(4, abs=0.4)
