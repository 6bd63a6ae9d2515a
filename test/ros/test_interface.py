"""Every topic and service of the stack, over real connections, in one flight."""

import json
import math
import re

import numpy as np
import pytest
import rosgraph
import rospy
import tf2_ros
from dynamic_reconfigure.client import Client
from genpy.dynamic import generate_dynamic
from geometry_msgs.msg import (
    Point,
    PoseStamped,
    Transform,
    TransformStamped,
    Twist,
    Vector3,
    Vector3Stamped,
)
from nav_msgs.msg import Odometry
from std_msgs.msg import Header
from std_srvs.srv import SetBool, Trigger
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from mrs_uav import msg, srv
from mrs_uav.client import Refusal, connect
from mrs_uav.core.records import Path, Trajectory, VelocityCommand
from mrs_uav.ros.host.nodelet import public_views
from mrs_uav.ros.host.outlet import Owner
from mrs_uav.ros.wire import parts, requests
from mrs_uav.ros.wire.decoding import rotation
from mrs_uav.ros.wire.services import COMMAND_TOPICS, SERVED
from ros_support import Watch, call, until, xyz
from support import RELEASED, ROOT, configured, long

VIEWS = public_views(Owner(configured(), "uav1"))
ON_REQUEST = ("trajectory_generation/original_path", "control_manager/payload_items")
STREAM, POSITION_COMMAND = (
    "control_manager/stream_tracker/command",
    "quadrotor_msgs/PositionCommand",
)
STATUSES = (
    "EMPTY",
    "READY",
    "",
    "COMPLETED",
    "ABORT",
    "ILLEGAL_START",
    "ILLEGAL_FINAL",
    "IMPOSSIBLE",
)
#: The layout that EGO-Planner and Fast-Planner publish, with their spelling.
EGO_PLANNERS = "\n".join(
    [
        "Header header\ngeometry_msgs/Point position",
        "geometry_msgs/Vector3 velocity\ngeometry_msgs/Vector3 acceleration",
        "float64 yaw\nfloat64 yaw_dot\nfloat64[3] kx\nfloat64[3] kv",
        "uint32 trajectory_id\nuint8 trajectory_flag",
        *(f"uint8 TRAJECTORY_STATUS_{name} = {k}" for k, name in enumerate(STATUSES) if name),
        *(f"{'=' * 80}\nMSG: {part._type}\n{part._full_text}" for part in (Header, Point, Vector3)),
    ]
).replace("TRAJECTORY_STATUS_ABORT", "TRAJECTROY_STATUS_ABORT")


def stamped(goal, frame=""):
    return msg.ReferenceStamped(parts.header(0.0, frame), parts.reference(goal))


def publisher(name):
    topic = rospy.Publisher(f"/uav1/{name}", COMMAND_TOPICS[name].type, queue_size=1)
    until(topic.get_num_connections)
    return topic


def check_transforms():
    buffer = tf2_ros.Buffer()
    listener = tf2_ros.TransformListener(buffer)
    until(lambda: buffer.can_transform("uav1/world_origin", "uav1/fcu", rospy.Time()))
    body = buffer.lookup_transform("uav1/world_origin", "uav1/fcu", rospy.Time()).transform
    listener.unregister()
    ahead = xyz(body.translation) + rotation(body.rotation)[:, 0]

    moved = call(
        "control_manager/transform_reference",
        srv.TransformReferenceSrv,
        "world_origin",
        stamped((1, 0, 0, 0), "fcu"),
    )
    assert xyz(moved.reference.reference.position) == pytest.approx(ahead, abs=0.1)
    assert moved.reference.header.frame_id == "uav1/world_origin"
    pose = PoseStamped(parts.header(0.0, "uav1/fcu"), parts.level_pose((1, 0, 0, 0)))
    moved = call(
        "control_manager/transform_pose", srv.TransformPoseSrv, "world_origin", pose
    ).pose.pose
    assert xyz(moved.position) == pytest.approx(ahead, abs=0.1)
    nose = Vector3Stamped(parts.header(0.0, "fcu"), parts.vector3((1, 0, 0)))
    moved = call("control_manager/transform_vector3", srv.TransformVector3Srv, "world_origin", nose)
    assert xyz(moved.vector.vector) == pytest.approx(rotation(body.rotation)[:, 0], abs=0.1)

    # A camera, from another program, that looks straight down from 1 m ahead.
    camera = TransformStamped(parts.header(0.0, "uav1/fcu"), "camera", None)
    camera.transform.translation.x, camera.transform.rotation.x = 1.0, 1.0
    broadcaster = tf2_ros.StaticTransformBroadcaster()
    broadcaster.sendTransform(camera)
    request = (
        "control_manager/transform_reference",
        srv.TransformReferenceSrv,
        "world_origin",
        stamped((0, 0, 2, 0), "camera"),
    )
    until(lambda: call(*request).success)
    assert xyz(call(*request).reference.reference.position) == pytest.approx(
        ahead - (0, 0, 2), abs=0.15
    )


def check_command_topics(vehicle):
    publisher("control_manager/reference").publish(stamped((2, 1, 2, 1.0), "world_origin"))
    until(lambda: np.allclose(vehicle.pose, (2, 1, 2, 1), atol=0.1))
    publisher("control_manager/goto_horizontal").publish(
        PoseStamped(parts.header(0.0, "uav1/world_origin"), parts.level_pose((0, 0, 0, 1)))
    )
    until(lambda: np.allclose(vehicle.pose, (0, 0, 2, 1), atol=0.15))

    velocities, state = (
        publisher("control_manager/velocity_reference"),
        Watch("estimation_manager/uav_state", msg.UavState),
    )
    odometry, command = (
        Watch("estimation_manager/odom_main", Odometry),
        VelocityCommand(np.array([1.0, 0, 0])),
    )
    until(
        lambda: (
            velocities.publish(requests.velocity_message(command))
            or state.last.velocity.linear.x > 0.95
        )
    )
    assert xyz(odometry.last.twist.twist.linear) == pytest.approx(
        (math.cos(1), -math.sin(1), 0), abs=0.2
    )

    line = np.array([(3.0, 0, 2, 0), (3, 1, 2, 0)])
    publisher("control_manager/trajectory_reference").publish(
        requests.trajectory_message(Trajectory(line, 1.0, fly_now=True))
    )
    until(lambda: np.allclose(vehicle.status.pose, line[1], atol=0.1))
    publisher("trajectory_generation/path").publish(
        requests.path_message(Path(line[:1], fly_now=True))
    )
    until(lambda: np.allclose(vehicle.status.pose, line[0], atol=0.1))
    planned = call(
        "trajectory_generation/get_path", srv.GetPathSrv, requests.path_message(Path(line))
    )
    assert xyz(
        planned.trajectory.points[planned.waypoint_trajectory_idxs[1]].position
    ) == pytest.approx(line[1, :3], abs=0.05)

    speeds = publisher("control_manager/speed_tracker/command")
    vehicle.switch(tracker="SpeedTracker")
    until(
        lambda: speeds.publish(msg.SpeedTrackerCommand(z=3.0, use_z=True)) or vehicle.pose.z > 2.7
    )
    until(lambda: vehicle.status.tracker == "MpcTracker")


def check_streams(vehicle):
    """Both kinds of message, the second in a type that the stack has never been built with."""
    command_type = generate_dynamic(POSITION_COMMAND, EGO_PLANNERS)[POSITION_COMMAND]
    assert command_type._md5sum == "4712f0609ca29a79af79a35ca3e3967a"
    vehicle.switch(tracker="StreamTracker")

    def command(head, position, velocity):
        return command_type(header=head, position=Point(*position), velocity=velocity)

    def trajectory(head, position, velocity):
        pose = Transform(parts.vector3(position), parts.quaternion(np.eye(3)))
        point = MultiDOFJointTrajectoryPoint([pose], [Twist(linear=velocity)], [], None)
        return MultiDOFJointTrajectory(head, [], [point])

    for kind, build in ((MultiDOFJointTrajectory, trajectory), (command_type, command)):
        topic = rospy.Publisher(f"/uav1/{STREAM}", kind, queue_size=1)
        until(topic.get_num_connections)
        start, began = np.array(vehicle.pose[:3]), rospy.get_time()
        while (t := min(rospy.get_time() - began, math.pi)) < math.pi:
            way, speed = (0, 1 - math.cos(t), 0), parts.vector3((0, math.sin(t), 0))
            topic.publish(build(parts.header(began + t, "uav1/world_origin"), start + way, speed))
            rospy.sleep(0.02)
        topic.unregister()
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
    assert call("control_manager/clear_geofence", Trigger).success


def check_groups(vehicle):
    gains, limits = (
        Client("/uav1/control_manager/se3_controller"),
        Watch("control_manager/current_constraints", msg.DynamicsConstraints),
    )
    vehicle.switch(gains="tight", constraints="fast")
    until(lambda: gains.get_configuration()["kpxy"] == configured().gains["tight"].kpxy)
    assert gains.update_configuration({"kpxy": 4.5})["kpxy"] == 4.5
    assert call(
        "constraint_manager/constraints_override", srv.ConstraintsOverride, 0.5, 0.3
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
    for name, codec in SERVED.items():
        request = codec.type._request_class()
        if (
            request.__slots__ not in ([], ["data"])
            and "land" not in name
            and "emergency" not in name
        ):
            try:
                response = call(name, codec.type, request)
                assert response.success or len(response.message) > 20, name
            except rospy.ServiceException as error:
                assert "validate_reference_array refused" in str(error)


def check_floods(vehicle):
    angles = 0.05 * np.arange(100_000)
    points = np.column_stack((3 * np.sin(angles), 3 * np.cos(angles), 3 + 0 * angles, 0 * angles))
    assert call(
        "control_manager/trajectory_reference",
        srv.TrajectoryReferenceSrv,
        requests.trajectory_message(Trajectory(points)),
    ).success
    goals = publisher("control_manager/reference")
    for k in range(2000):
        goals.publish(stamped((k / 1000, 0, 2, 0)))
    until(
        lambda: (
            goals.publish(stamped((2, 0, 2, 0)))
            or np.allclose(vehicle.status.pose, (2, 0, 2, 0), atol=0.1)
        )
    )


@pytest.mark.parametrize("nodelets", [long("false"), "true"])
def test_the_whole_interface(system, nodelets):
    def fly():
        vehicle = connect()
        vehicle.wait_until_ready()
        assert system.run("mrs-uav", "check").returncode == 0
        with pytest.raises(rospy.ServiceException, match="unknown frame"):
            call(
                "control_manager/validate_reference_array",
                srv.ValidateReferenceArray,
                msg.ReferenceArray(parts.header(0.0, "nowhere"), [msg.Reference()]),
            )
        assert call("control_manager/toggle_output", SetBool, True).success
        vehicle.take_off()
        check_command_topics(vehicle)
        check_streams(vehicle)
        check_a_mission(vehicle, system.home)
        check_transforms()
        check_groups(vehicle)
        check_floods(vehicle)
        for view in VIEWS:
            if view.name not in ON_REQUEST:
                rospy.wait_for_message(
                    view.name if view.name[0] == "/" else f"/uav1/{view.name}", view.type, 120
                )
        check_empty_requests()
        assert vehicle.status.flying_normally

        listeners = dict(rosgraph.Master("/test").getSystemState()[1])["/uav1/ground_truth"]
        assert listeners == ["/uav1/recorder"]

    with system.launch(nodelets=nodelets, config={"simulation": {"lidar": True}}):
        system.as_node(fly)


def test_the_manual_lists_every_topic_and_service():
    page = (ROOT / "docs" / "ros_interface.md").read_text()
    names = [*SERVED, *COMMAND_TOPICS, *(view.name for view in VIEWS)]
    short = {re.sub(r"^(gps_\w+|rtk)/", "<estimator>/", name.partition("/")[2]) for name in names}
    assert not [name for name in short if not re.search(rf"[`/]{re.escape(name)}`", page)]


def test_every_released_topic_and_service_keeps_its_checksum():
    kinds = {f"service {name}": codec.type for name, codec in SERVED.items()}
    kinds.update({f"input {name}": codec.type for name, codec in COMMAND_TOPICS.items()})
    kinds.update({f"output {view.name}": view.type for view in VIEWS})
    released = json.loads((RELEASED / "ros_names.json").read_text())
    assert len(released) > 100
    assert {name: kinds[name]._md5sum for name in released} == released
