"""For code that runs as a test's node, under either version of ROS."""

import functools
import time

from mrs_uav.ros.host.clock import SteadyClock
from mrs_uav.ros.node import Delivery
from mrs_uav.ros.versions import client_node


def absolute(name):
    return name if name[0] == "/" else f"/uav1/{name}"


def call(name, kind, *values, **fields):
    """Values fill the request's first fields. It waits for a service that is not there yet."""
    node = client_node()
    names = (name for name, _, _ in node.types.layout(node.types.sides(kind)[0]))
    fields, give_up = {**dict(zip(names, values)), **fields}, time.monotonic() + 60
    while True:
        try:
            return node.call(absolute(name), kind, fields)
        except ConnectionError as error:
            is_absent = "unavailable" in str(error) or "no node offers" in str(error)
            if not is_absent or time.monotonic() > give_up:
                raise
            time.sleep(0.1)


def publisher(name, kind, latched=False):
    topic = client_node().publisher(absolute(name), kind, latched)
    until(lambda: latched or topic.listeners())
    return topic


def place_statically(parent, child, **transform):
    fields = {"header": {"frame_id": parent}, "child_frame_id": child, "transform": transform}
    publisher("/tf_static", "tf2_msgs/TFMessage", latched=True).publish({"transforms": [fields]})


def joint_trajectory(head, position, velocity):
    pose = {"translation": position, "rotation": {"w": 1}}
    return {
        "header": head,
        "points": [{"transforms": [pose], "velocities": [{"linear": velocity}]}],
    }


class Watch:
    """Keeps every message of a topic."""

    def __init__(self, name, kind, latched=False):
        self.all, self._name, node = [], name, client_node()
        self.end = node.subscribe(absolute(name), kind, self.all.append, Delivery.APART, latched)

    @property
    def last(self):
        until(lambda: self.all, what=self._name)
        return self.all[-1]


@functools.lru_cache
def _clock():
    return SteadyClock(client_node())


def now():
    """ROS time, once the simulator's has been heard."""
    give_up = time.monotonic() + 300
    while not 0 < (stamp := sum(_clock().read())) < 1e9:
        assert time.monotonic() < give_up, "there is no /clock"
        time.sleep(0.01)
    return stamp


def until(condition, timeout=60.0, what=""):
    """The timeout is in simulated time, so a busy computer does not fail the test."""
    deadline, give_up = now() + timeout, time.monotonic() + 300
    while not condition():
        assert now() < deadline and time.monotonic() < give_up, f"waited in vain {what}"
        time.sleep(0.02)


def sleep(seconds):
    end = now() + seconds
    until(lambda: now() >= end, seconds + 60)


def xyz(v):
    return v.x, v.y, v.z
