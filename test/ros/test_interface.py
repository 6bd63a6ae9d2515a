"""Every topic and service of the stack, over real connections, in one flight."""

import math
import re

import numpy as np
import pytest
import rosgraph
import rospy
import tf2_ros
from dynamic_reconfigure.client import Client
from geometry_msgs.msg import PoseStamped, TransformStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from std_srvs.srv import SetBool

from mrs_uav import msg, srv
from mrs_uav.client import connect
from mrs_uav.core.records import Path, Trajectory, VelocityCommand
from mrs_uav.ros.host.nodelet import public_views
from mrs_uav.ros.host.outlet import Owner
from mrs_uav.ros.wire import parts, requests
from mrs_uav.ros.wire.decoding import rotation
from mrs_uav.ros.wire.services import COMMAND_TOPICS, SERVED
from ros_support import Watch, call, until, xyz
from support import ROOT, configured, long

VIEWS = public_views(Owner(configured(), "uav1"))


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
        check_transforms()
        check_groups(vehicle)
        check_floods(vehicle)
        for view in VIEWS:
            if view.name != "trajectory_generation/original_path":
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
