"""Every service, in every state, with values that no caller should send."""

import inspect
import math

import numpy as np
import pytest

from mrs_uav.core.errors import Refusal
from mrs_uav.core.geometry import Pose
from mrs_uav.core.mission import Geofence, Mission
from mrs_uav.core.records import (
    MAX_SAMPLES,
    MAX_WAYPOINTS,
    Constraints,
    Gains,
    Path,
    Stream,
    Trajectory,
    VelocityCommand,
)
from mrs_uav.core.sensors import Sighting
from mrs_uav.managers.base import Staged
from mrs_uav.missions.vehicle import Vehicle
from mrs_uav.sim.headless import Headless
from mrs_uav.trials.referee import Referee
from mrs_uav.trials.scenario import Bounds
from support import configured

NUMBERS = (math.nan, math.inf, -math.inf, 1e12)
NAMES = ("", "nowhere", "x" * 10_000)
HERE = Pose(0, 0, 2, 0)
POSES = [HERE._replace(**{axis: number}) for axis in Pose._fields for number in NUMBERS]
FRAMED = [(pose, frame) for pose in POSES for frame in ("", "latlon_origin")] + [(HERE, "nowhere")]
ROWS = [np.empty((0, 4)), *(np.array([HERE, pose]) for pose in POSES)]
LINE = np.array([HERE, HERE._replace(x=1)], dtype=float)
VELOCITIES = [
    *(
        VelocityCommand(**{part: np.full(3, n)})
        for part in ("velocity", "acceleration", "force")
        for n in NUMBERS
    ),
    *(VelocityCommand(**{part: n}) for part in ("z", "heading", "heading_rate") for n in NUMBERS),
    VelocityCommand(np.ones(3), frame="nowhere"),
]
PATHS = [
    *map(Path, ROWS),
    Path(LINE, "nowhere"),
    *(Path(LINE, **{key: n}) for key in ("max_deviation", "stamp") for n in NUMBERS),
    *(Path(LINE, **{key: np.full(2, n)}) for key in ("speeds", "times") for n in NUMBERS),
    Path(LINE, speeds=np.ones(5)),
]
TRAJECTORIES = [
    *map(Trajectory, ROWS),
    Trajectory(LINE, frame="nowhere"),
    *(Trajectory(LINE, n, fly_now=True) for n in NUMBERS),
    *(Trajectory(LINE, fly_now=True, stamp=n) for n in NUMBERS),
]
MISSIONS = [
    *map(Mission, TRAJECTORIES[: len(ROWS)]),
    *(Mission(Trajectory(LINE), (), Geofence((np.full((3, 2), n),))) for n in NUMBERS),
]


def each(values):
    return [(value,) for value in values]


#: By the last part of the service's name.
ARGUMENTS = {
    **dict.fromkeys(("goto", "goto_fcu", "goto_relative"), each(POSES)),
    **dict.fromkeys(
        (
            "reference",
            "reference_round",
            "navigate",
            "emergency_reference",
            "validate_reference",
            "validate_reference_2d",
            "goto_horizontal",
        ),
        FRAMED,
    ),
    **dict.fromkeys(("goto_altitude", "set_heading", "set_heading_relative"), each(NUMBERS)),
    **dict.fromkeys(
        ("switch_tracker", "switch_controller", "change_estimator", "reset_estimator", "set_gains"),
        each(NAMES),
    ),
    **dict.fromkeys(("velocity_reference", "command"), each(VELOCITIES)),
    **dict.fromkeys(("path", "timed_path", "get_path"), each(PATHS)),
    # It ignores z, so any z makes a valid order to land.
    "land_there": [(pose, frame) for pose, frame in FRAMED if pose.z == HERE.z],
    "trajectory_reference": each(TRAJECTORIES),
    "get_approach": [(n, step) for n in NUMBERS for step in (0.2, 0, n)],
    **dict.fromkeys(("load_mission", "load_path"), each(MISSIONS)),
    "see_target": each(
        Sighting(stamp, np.full(3, n), np.eye(3), frame)
        for n in NUMBERS
        for stamp, frame in ((0.0, "fcu"), (n, ""), (0.0, "nowhere"), (0.0, "latlon_origin"))
    ),
    "control_manager/stream_tracker/command": each(
        Stream(np.zeros(1), np.full((1, 4, 4), n)) for n in NUMBERS
    ),
    "constraint_manager/set_constraints": each(NAMES),
    "control_manager/set_constraints": each(Constraints.from_flat([n] * 20) for n in (*NUMBERS, 0)),
    "control_manager/landoff_tracker/takeoff": each(NUMBERS),
    "set_parameters": each(Gains(*[n] * len(Gains._fields)) for n in (*NUMBERS, 0)),
    "constraints_override": [(n, n) for n in (*NUMBERS, 0)],
    "set_min_z": [*((n, "") for n in NUMBERS), (1.0, "nowhere")],
    "transform_reference": [(*framed, "fcu") for framed in FRAMED] + [(HERE, "", "nowhere")],
    "transform_reference_array": [(rows, "", "latlon_origin") for rows in ROWS],
    "transform_pose": [((np.full(3, n), np.eye(3)), "", "fcu") for n in NUMBERS]
    + [((np.zeros(3), np.full((3, 3), math.nan)), "", "fcu")],
    "transform_vector3": [(np.full(3, n), "", "fcu") for n in NUMBERS],
    "validate_reference_array": [(rows, "") for rows in ROWS] + [(LINE, "nowhere")],
}
SWITCHES = (
    "arming",
    "arm",
    "check_parameters",
    "toggle_output",
    "toggle_service_callbacks",
    "enable_callbacks",
    "enable_min_height_check",
    "use_safety_area",
    "bumper",
    "get_area",
    "collision_avoidance",
)
#: The service that leads from normal flight to each later state.
STATES = {
    "boot": "",
    "idle": "",
    "takeoff": "",
    "flying": "",
    "ehover": "control_manager/ehover",
    "landing": "uav_manager/land",
    "eland": "control_manager/eland",
    "failsafe": "control_manager/failsafe",
}


def enter(state):
    world = Headless(configured({"estimation/running": ["gps_garmin"]}))
    stack = world.stacks["uav1"]
    if state != "boot":
        Vehicle(stack).wait_until_ready()
    if state not in ("boot", "idle"):
        Vehicle(stack).take_off(wait=state != "takeoff")
    if STATES[state]:
        stack.call(STATES[state])
    assert state == "boot" or stack.status().phase == state
    return world, stack


def services(stack):
    """Ours, with how many arguments each takes. The ROS host alone calls learn_frame."""
    return {
        name: len(
            inspect.signature(served.prepare if isinstance(served, Staged) else served).parameters
        )
        for name, served in stack.services.items()
        if not name.startswith("mavros/") and not name.endswith("learn_frame")
    }


def call_twice(stack, service, *arguments):
    for _ in range(2):
        try:
            stack.call(service, *arguments)
        except Refusal as refusal:
            assert 5 < len(str(refusal)) < 2000, service


def assert_comes_down_safely(world, stack, referee):
    for _ in range(80):
        world.run(0.5)
        if not stack.aircraft.autopilot.armed:
            break
        call_twice(stack, "uav_manager/land")
        call_twice(stack, "hw_api/arming", False)
    assert not stack.aircraft.autopilot.armed
    assert referee.breaches(Bounds(emergency=True, tilt=30)) == []


@pytest.mark.parametrize("state", STATES)
def test_absurd_values_are_survived(state):
    world, stack = enter(state)
    referee, emergencies = Referee(world), sum(event.emergency for event in stack.events)
    for name, count in services(stack).items():
        short = name.rpartition("/")[2]
        if count and short not in SWITCHES:
            for arguments in ARGUMENTS.get(name) or ARGUMENTS[short]:
                call_twice(stack, name, *arguments)
            world.run(0.01 * (state != "boot"))
    world.run(1.0)
    assert sum(event.emergency for event in stack.events) == emergencies
    assert state != "flying" or stack.status().phase == "flying"
    assert_comes_down_safely(world, stack, referee)


@pytest.mark.parametrize("state", STATES)
def test_triggers_and_switches_in_any_order_are_survived(state):
    world, stack = enter(state)
    referee, calls = Referee(world), []
    for name, count in services(stack).items():
        if name.rpartition("/")[2] in SWITCHES:
            calls += [(name, True), (name, False)]
        elif not count:
            calls.append((name,))
    for index in np.random.default_rng(len(state)).permutation(len(calls)):
        call_twice(stack, *calls[index])
        world.run(0.01 * (state != "boot"))
    assert_comes_down_safely(world, stack, referee)


def test_size_limits_and_a_flood_of_goals():
    world, stack = enter("flying")
    angles = 0.05 * np.arange(MAX_SAMPLES + 1)
    points = np.column_stack((np.sin(angles), np.cos(angles), 2 + 0 * angles, 0 * angles))
    assert not stack.call("control_manager/trajectory_reference", Trajectory(points[1:])).modified
    with pytest.raises(Refusal, match=f"{MAX_SAMPLES:,}"):
        stack.call("control_manager/trajectory_reference", Trajectory(points))
    with pytest.raises(Refusal, match=f"{MAX_WAYPOINTS:,}"):
        stack.call("trajectory_generation/path", Path(points[: MAX_WAYPOINTS + 1]))
    for goals in points[:2000].reshape(200, 10, 4):
        for goal in goals:
            stack.call("control_manager/goto", Pose(*goal))
        world.run(0.01)
    assert stack.status().flying_normally
