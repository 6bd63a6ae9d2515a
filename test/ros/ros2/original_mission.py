"""A mission node with default QoS. It knows `rclpy` and `mrs_msgs`, and nothing of ours."""

import math

import rclpy
from mrs_msgs.msg import ControlManagerDiagnostics, Path, Reference
from mrs_msgs.srv import PathSrv
from nav_msgs.msg import Odometry
from std_srvs.srv import SetBool, Trigger

rclpy.init()
node, seen, track = rclpy.create_node("mission", namespace="uav1"), {}, []
node.create_subscription(
    ControlManagerDiagnostics, "control_manager/diagnostics", lambda m: seen.update(control=m), 10
)
node.create_subscription(
    Odometry, "estimation_manager/odom_main", lambda m: track.append(m.pose.pose.position), 10
)


def call(name, kind, **fields):
    client = node.create_client(kind, name)
    client.wait_for_service()
    response = client.call_async(kind.Request(**fields))
    rclpy.spin_until_future_complete(node, response)
    print(response.result().message)
    return response.result().success


def wait_for(condition):
    while not ("control" in seen and condition(seen["control"])):
        rclpy.spin_once(node)


wait_for(lambda control: True)
assert call("hw_api/arming", SetBool, data=True)
assert call("hw_api/offboard", Trigger)
assert call("uav_manager/takeoff", Trigger)
wait_for(lambda control: control.flying_normally)

CORNERS = [(4.0, 0.0, 3.0), (4.0, 4.0, 3.0)]
path = Path(fly_now=True, use_heading=True, points=[Reference(heading=1.0) for _ in CORNERS])
for point, corner in zip(path.points, CORNERS):
    point.position.x, point.position.y, point.position.z = corner
assert call("trajectory_generation/path", PathSrv, path=path)
wait_for(lambda control: control.tracker_status.have_goal)
wait_for(lambda control: not control.tracker_status.have_goal)
for corner in CORNERS:
    assert min(math.dist(corner, (p.x, p.y, p.z)) for p in track) < 0.2

assert call("uav_manager/land", Trigger)
wait_for(lambda control: not control.output_enabled)
assert seen["control"].active_tracker == "NullTracker" and track[-1].z < 0.4
