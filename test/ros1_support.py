"""The parts of the interface that ROS 1 has in a form of its own."""

import rosgraph
import rospy
from dynamic_reconfigure.client import Client
from genpy.dynamic import generate_dynamic
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import Header
from trajectory_msgs.msg import MultiDOFJointTrajectory

from mrs_uav.ros.ros1.types import Ros1Types
from ros_support import joint_trajectory, until

POSITION_COMMAND = "quadrotor_msgs/PositionCommand"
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


def stream_publishers(name):
    """Both kinds of message, the second in a type that the stack has never been built with."""
    command_type = generate_dynamic(POSITION_COMMAND, EGO_PLANNERS)[POSITION_COMMAND]
    assert command_type._md5sum == "4712f0609ca29a79af79a35ca3e3967a"

    def command(head, position, velocity):
        return {"header": head, "position": position, "velocity": velocity}

    for kind, fields in ((MultiDOFJointTrajectory, joint_trajectory), (command_type, command)):
        topic, types = rospy.Publisher(name, kind, queue_size=1), Ros1Types()
        until(topic.get_num_connections)
        yield lambda *state: topic.publish(types.build(kind, fields(*state)))  # noqa: B023
        topic.unregister()


class Gains:
    SERVER = "/uav1/control_manager/se3_controller"

    def __init__(self):
        self._client = Client(self.SERVER)

    def get(self, name):
        """The server stores it before it replies. The client's copy comes later, on a topic."""
        return rospy.get_param(f"{self.SERVER}/{name}")

    def set(self, name, value):
        self._client.update_configuration({name: value})


def listeners(name):
    return dict(rosgraph.Master("/test").getSystemState()[1])[name]
