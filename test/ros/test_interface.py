"""Every topic and service of the stack, over real connections, in one flight."""

import functools
import json
import math
import re

import numpy as np
import pytest

from mrs_uav.client import Refusal, connect
from mrs_uav.core.records import Path, Trajectory, VelocityCommand
from mrs_uav.ros.host.nodelet import public_views
from mrs_uav.ros.host.transform_tree import TransformTree
from mrs_uav.ros.versions import client_node, ros_version
from mrs_uav.ros.wire import parts, requests
from mrs_uav.ros.wire.parts import Owner
from mrs_uav.ros.wire.parts import stamped_reference as stamped
from mrs_uav.ros.wire.services import COMMAND_TOPICS, SERVED
from ros_support import Watch, call, now, place_statically, publisher, sleep, until, xyz
from support import ROOT, configured, long

if ros_version() == 1:
    import ros1_support as particular
else:
    import ros2_support as particular

VIEWS = public_views(Owner(configured(), "uav1"))
ON_REQUEST = (
    "trajectory_generation/original_path",
    "control_manager/payload_items",
    "navigator/plan",
)
STREAM = "control_manager/stream_tracker/command"


@functools.lru_cache
def commands(name):
    return publisher(name, COMMAND_TOPICS[name].type)


def check_transforms():
    tree = TransformTree()
    tree.add(Watch("/tf", "tf2_msgs/TFMessage").last)
    place, attitude = tree.look_up("uav1/world_origin", "uav1/fcu", 0.0)
    ahead = place + attitude[:, 0]

    moved = call(
        "control_manager/transform_reference",
        "mrs_msgs/TransformReferenceSrv",
        "world_origin",
        stamped((1, 0, 0, 0), "fcu"),
    )
    assert xyz(moved.reference.reference.position) == pytest.approx(ahead, abs=0.1)
    assert moved.reference.header.frame_id == "uav1/world_origin"
    pose = {"header": parts.header(0.0, "uav1/fcu"), "pose": parts.level_pose((1, 0, 0, 0))}
    moved = call(
        "control_manager/transform_pose", "mrs_msgs/TransformPoseSrv", "world_origin", pose
    ).pose.pose
    assert xyz(moved.position) == pytest.approx(ahead, abs=0.1)
    nose = {"header": parts.header(0.0, "fcu"), "vector": parts.vector3((1, 0, 0))}
    moved = call(
        "control_manager/transform_vector3", "mrs_msgs/TransformVector3Srv", "world_origin", nose
    )
    assert xyz(moved.vector.vector) == pytest.approx(attitude[:, 0], abs=0.1)

    # A camera, from another program, that looks straight down from 1 m ahead.
    place_statically("uav1/fcu", "camera", translation={"x": 1}, rotation={"x": 1, "w": 0})
    request = (
        "control_manager/transform_reference",
        "mrs_msgs/TransformReferenceSrv",
        "world_origin",
        stamped((0, 0, 2, 0), "camera"),
    )
    until(lambda: call(*request).success)
    assert xyz(call(*request).reference.reference.position) == pytest.approx(
        ahead - (0, 0, 2), abs=0.15
    )


def check_command_topics(vehicle):
    commands("control_manager/reference").publish(stamped((2, 1, 2, 1.0), "world_origin"))
    until(lambda: np.allclose(vehicle.pose, (2, 1, 2, 1), atol=0.1))
    commands("control_manager/goto_horizontal").publish(
        {"header": parts.header(0.0, "uav1/world_origin"), "pose": parts.level_pose((0, 0, 0, 1))}
    )
    until(lambda: np.allclose(vehicle.pose, (0, 0, 2, 1), atol=0.15))

    velocities, state = (
        commands("control_manager/velocity_reference"),
        Watch("estimation_manager/uav_state", "mrs_msgs/UavState"),
    )
    odometry, command = (
        Watch("estimation_manager/odom_main", "nav_msgs/Odometry"),
        VelocityCommand(np.array([1.0, 0, 0])),
    )
    until(
        lambda: (
            velocities.publish(requests.velocity_fields(command))
            or state.last.velocity.linear.x > 0.95
        )
    )
    assert xyz(odometry.last.twist.twist.linear) == pytest.approx(
        (math.cos(1), -math.sin(1), 0), abs=0.2
    )

    line = np.array([(3.0, 0, 2, 0), (3, 1, 2, 0)])
    commands("control_manager/trajectory_reference").publish(
        requests.trajectory_fields(Trajectory(line, 1.0, fly_now=True))
    )
    until(lambda: np.allclose(vehicle.status.pose, line[1], atol=0.1))
    commands("trajectory_generation/path").publish(
        requests.path_fields(Path(line[:1], fly_now=True))
    )
    until(lambda: np.allclose(vehicle.status.pose, line[0], atol=0.1))
    planned = call(
        "trajectory_generation/get_path", "mrs_msgs/GetPathSrv", requests.path_fields(Path(line))
    )
    points = parts.read_references(planned.trajectory.points)
    assert points[planned.waypoint_trajectory_idxs[1], :3] == pytest.approx(line[1, :3], abs=0.05)

    speeds = commands("control_manager/speed_tracker/command")
    vehicle.switch(tracker="SpeedTracker")
    until(lambda: speeds.publish({"z": 3.0, "use_z": True}) or vehicle.pose.z > 2.7)
    until(lambda: vehicle.status.tracker == "MpcTracker")


def check_streams(vehicle):
    """The simulator does not wait for this planner, so after a stall it goes on where it was."""
    timeout = configured().control.stream.timeout
    vehicle.switch(tracker="StreamTracker")
    for publish in particular.stream_publishers(f"/uav1/{STREAM}"):
        start, stamp, t = np.array(vehicle.pose[:3]), now(), 0.0
        while t < math.pi:
            way, speed = (0, 1 - math.cos(t), 0), parts.vector3((0, math.sin(t), 0))
            publish(parts.header(stamp, "uav1/world_origin"), parts.vector3(start + way), speed)
            sleep(0.02)
            previous, stamp = stamp, now()
            t += min(stamp - previous, timeout)
        until(lambda: not vehicle.status.have_goal)
        assert vehicle.pose[:3] == pytest.approx(start + np.array((0, 2, 0)), abs=0.3)
    vehicle.switch(tracker="MpcTracker")


def check_a_mission(vehicle, folder):
    geodesy, passed = configured().world.world_origin.geodesy(), []

    def place(x, y):
        return list(geodesy.to_degrees(x, y))

    items = [
        {"command": command, "frame": 3, "params": [0, 0, 0, None, *place(x, 5.0), 3]}
        for command, x in ((16, 3.0), (203, 0.0), (16, 1.0))
    ]
    fence = {"circles": [{"circle": {"center": place(0.0, 0.0), "radius": 12}}]}
    mission = {"plannedHomePosition": [*place(0.0, 0.0), 0], "items": items}
    (folder / "a.plan").write_text(json.dumps({"mission": mission, "geoFence": fence}))
    vehicle.on_payload_item(passed.append)
    vehicle.fly_mission(folder / "a.plan")
    assert vehicle.pose[:3] == pytest.approx((1, 5, 3), abs=0.3)
    assert [(item.label, item.command) for item in passed] == [("item 2", 203)]
    with pytest.raises(Refusal, match="geofence"):
        vehicle.goto(20, 0, 3)
    assert call("control_manager/clear_geofence", "std_srvs/Trigger").success


def check_groups(vehicle):
    gains = particular.Gains()
    limits = Watch("control_manager/current_constraints", "mrs_msgs/DynamicsConstraints")
    vehicle.switch(gains="tight", constraints="fast")
    until(lambda: gains.get("kpxy") == configured().gains["tight"].kpxy)
    gains.set("kpxy", 4.5)
    assert gains.get("kpxy") == 4.5
    assert call(
        "constraint_manager/constraints_override", "mrs_msgs/ConstraintsOverride", 0.5, 0.3
    ).success
    until(
        lambda: (
            (limits.last.horizontal_acceleration, limits.last.vertical_ascending_acceleration)
            == (0.5, 0.3)
        )
    )
    assert limits.last.horizontal_speed == 8
    vehicle.switch(constraints="medium")


def check_empty_requests():
    """Whatever takes more than a trigger or a switch survives a request of zeros."""
    types = client_node().types
    for name, codec in SERVED.items():
        fields = [field for field, _, _ in types.layout(types.sides(codec.type)[0])]
        if fields not in ([], ["data"]) and "land" not in name and "emergency" not in name:
            try:
                response = call(name, codec.type)
                assert response.success or len(response.message) > 20, name
            except ConnectionError as error:
                assert "validate_reference_array refused" in str(error)


def check_a_refused_array():
    """As in the original, the call itself fails where it can."""
    name, array = "control_manager/validate_reference_array", {"array": np.zeros((1, 4))}
    request = name, SERVED[name].type, {"header": parts.header(0.0, "nowhere"), **array}
    if ros_version() == 1:
        with pytest.raises(ConnectionError, match="unknown frame"):
            call(*request)
    else:
        assert "unknown frame" in call(*request).message and not call(*request).success


def check_floods(vehicle):
    angles = 0.05 * np.arange(100_000)
    points = np.column_stack((3 * np.sin(angles), 3 * np.cos(angles), 3 + 0 * angles, 0 * angles))
    assert call(
        "control_manager/trajectory_reference",
        "mrs_msgs/TrajectoryReferenceSrv",
        requests.trajectory_fields(Trajectory(points)),
    ).success
    goals = commands("control_manager/reference")
    for k in range(2000):
        goals.publish(stamped((k / 1000, 0, 2, 0)))
    until(
        lambda: (
            goals.publish(stamped((2, 0, 2, 0)))
            or np.allclose(vehicle.status.pose, (2, 0, 2, 0), atol=0.1)
        )
    )


@pytest.mark.ros2
@pytest.mark.parametrize("nodelets", [long("false"), "true"])
def test_the_whole_interface(system, nodelets):
    def fly():
        vehicle = connect()
        vehicle.wait_until_ready()
        # Under ROS 2 a publisher can know its listener before that knows it, and lose a message.
        for name in COMMAND_TOPICS.keys() - {STREAM}:
            commands(name)
        assert system.run("mrs-uav", "check").returncode == 0
        check_a_refused_array()
        assert call("control_manager/toggle_output", "std_srvs/SetBool", True).success
        vehicle.take_off()
        check_command_topics(vehicle)
        check_streams(vehicle)
        check_a_mission(vehicle, system.home)
        check_transforms()
        check_groups(vehicle)
        check_floods(vehicle)
        for view in VIEWS:
            if view.name not in ON_REQUEST:
                watch = Watch(view.name, view.type, view.latched)
                assert watch.last
                watch.end()
        check_empty_requests()
        assert vehicle.status.flying_normally
        assert particular.listeners("/uav1/ground_truth") == ["/uav1/recorder"]

    config = {"simulation": {"lidar": True}, "navigation": {"enabled": True}}
    with system.launch(nodelets=nodelets, config=config):
        system.as_node(fly)


def test_the_manual_lists_every_topic_and_service():
    page = (ROOT / "docs" / "ros_interface.md").read_text()
    names = [*SERVED, *COMMAND_TOPICS, *(view.name for view in VIEWS)]
    short = {re.sub(r"^(gps_\w+|rtk)/", "<estimator>/", name.partition("/")[2]) for name in names}
    assert not [name for name in short if not re.search(rf"[`/]{re.escape(name)}`", page)]
