"""Lands a real autopilot on a still target, which a simulated detector reports 100 ms late."""

import math
import time
from collections import deque

import numpy as np
from listening import listen

from mrs_uav.ros.versions import client_node
from mrs_uav.ros.wire import parts
from mrs_uav.ros.wire.decoding import DECODERS

DELAY, PERIOD, HALF_VIEW = 0.1, 0.04, math.radians(50)
#: The detector's error [m], and what each metre of distance adds.
NOISE = 0.005


class Detector:
    def __init__(self):
        self.marker, self.truth = np.zeros(3), None
        self._in_transit, self._noise = deque(), np.random.default_rng(0)
        self._publisher = client_node().publisher(
            "/uav1/landing_target", "geometry_msgs/PoseStamped"
        )
        self._taken_at = 0.0
        listen("/uav1/ground_truth", "nav_msgs/Odometry", self._on_truth)

    def _on_truth(self, message):
        self.truth = truth = DECODERS["odometry"](message)
        place = (self.marker - truth.position) @ truth.attitude
        distance = np.linalg.norm(place)
        is_seen = distance > 0.25 and -place[2] > distance * math.cos(HALF_VIEW)
        if is_seen and truth.stamp - self._taken_at >= PERIOD:
            self._taken_at = truth.stamp
            place += self._noise.normal(0, NOISE * (1 + distance), 3)
            pose = parts.pose(place, truth.attitude.T)
            self._in_transit.append({"header": parts.header(truth.stamp, "fcu"), "pose": pose})
        while self._in_transit and self._in_transit[0]["header"]["stamp"] < truth.stamp - DELAY:
            self._publisher.publish(self._in_transit.popleft())


def land_on_targets(vehicle, count):
    detector = Detector()
    for number in range(count):
        detector.marker = 3 * np.array([math.cos(2.4 * number), math.sin(2.4 * number), 0])
        vehicle.take_off(timeout=120)
        vehicle.goto(0, 0, 6)
        began = time.monotonic()
        vehicle.land_on_target(timeout=120)
        miss = math.dist(detector.truth.position[:2], detector.marker[:2])
        print(
            f"landing {number + 1}: {miss:.2f} m off, in {time.monotonic() - began:.0f} s",
            flush=True,
        )
        time.sleep(3)
