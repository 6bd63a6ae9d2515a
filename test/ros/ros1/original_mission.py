"""A mission node as the original's users write them. It knows `mrs_msgs`, and nothing of ours."""

import math

import rospy
from mrs_msgs.msg import ControlManagerDiagnostics, Path, Reference
from mrs_msgs.srv import PathSrv
from nav_msgs.msg import Odometry
from std_srvs.srv import SetBool, Trigger

assert Path._type == "mrs_msgs/Path"
rospy.init_node("mission")
seen = {"track": []}
rospy.Subscriber(
    "control_manager/diagnostics", ControlManagerDiagnostics, lambda m: seen.update(control=m)
)
rospy.Subscriber(
    "estimation_manager/odom_main", Odometry, lambda m: seen["track"].append(m.pose.pose.position)
)


def call(name, kind, *arguments):
    rospy.wait_for_service(name)
    response = rospy.ServiceProxy(name, kind)(*arguments)
    rospy.loginfo(response.message)
    return response.success


def wait_for(condition):
    while not ("control" in seen and condition(seen["control"])):
        rospy.sleep(0.1)


# Once, as soon as there are diagnostics. The answer comes at the very moment when the stack first
# allows arming, and the take-off follows at once.
wait_for(lambda control: True)
assert call("hw_api/arming", SetBool, True)
assert call("hw_api/offboard", Trigger)
assert call("uav_manager/takeoff", Trigger)
wait_for(lambda control: control.flying_normally)

CORNERS = [(4, 0, 3), (4, 4, 3)]
path = Path(fly_now=True, use_heading=True, points=[Reference(heading=1.0) for _ in CORNERS])
for point, corner in zip(path.points, CORNERS):
    point.position.x, point.position.y, point.position.z = corner
assert call("trajectory_generation/path", PathSrv, path)
wait_for(lambda control: control.tracker_status.have_goal)
wait_for(lambda control: not control.tracker_status.have_goal)
for corner in CORNERS:
    assert min(math.dist(corner, (p.x, p.y, p.z)) for p in seen["track"]) < 0.2

assert call("uav_manager/land", Trigger)
wait_for(lambda control: not control.output_enabled)
assert seen["control"].active_tracker == "NullTracker" and seen["track"][-1].z < 0.4
