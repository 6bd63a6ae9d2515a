"""The parts of the interface that ROS 2 has in a form of its own."""

from mrs_uav.ros.versions import client_node
from ros_support import call, joint_trajectory, publisher


def stream_publishers(name):
    topic = publisher(name, "trajectory_msgs/MultiDOFJointTrajectory")
    yield lambda *state: topic.publish(joint_trajectory(*state))


class Gains:
    def get(self, name):
        request = "rcl_interfaces/GetParameters", [f"se3_controller.{name}"]
        return call("control_manager/get_parameters", *request).values[0].double_value

    def set(self, name, value):
        """A gain beyond its range is refused, and the next still counts."""
        wanted = [
            {"name": f"se3_controller.{name}", "value": {"type": 3, "double_value": each}}
            for each in (-1.0, value)
        ]
        response = call("control_manager/set_parameters", "rcl_interfaces/SetParameters", wanted)
        refused, accepted = response.results
        assert "from 0.01 to" in refused.reason and not refused.successful and accepted.successful


def listeners(name):
    found = client_node().rclpy_node.get_subscriptions_info_by_topic(name)
    return [f"{each.node_namespace}/{each.node_name}" for each in found]
