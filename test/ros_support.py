"""For code that runs as a test's node."""

import time

import rospy


def call(name, service_type, *arguments, uav="uav1"):
    rospy.wait_for_service(f"/{uav}/{name}", 60)
    return rospy.ServiceProxy(f"/{uav}/{name}", service_type)(*arguments)


class Watch:
    """Keeps every message of a topic."""

    def __init__(self, name, message_type):
        self.all = []
        rospy.Subscriber(name if name[0] == "/" else f"/uav1/{name}", message_type, self.all.append)

    @property
    def last(self):
        until(lambda: self.all)
        return self.all[-1]


def until(condition, timeout=60.0):
    """The timeout is in simulated time, so a busy computer does not fail the test."""
    give_up = time.monotonic() + 300
    while not rospy.get_time() and time.monotonic() < give_up:
        time.sleep(0.01)
    deadline = rospy.get_time() + timeout
    while not condition():
        assert rospy.get_time() < deadline and time.monotonic() < give_up, "waited in vain"
        time.sleep(0.02)


def xyz(v):
    return v.x, v.y, v.z
