"""What a mission node may ask of a flying stack: `plan`, `load` or `flood`."""

import sys
import time

import numpy as np

from mrs_uav.core.records import MAX_SAMPLES, Path, Trajectory
from mrs_uav.ros.versions import client_node
from mrs_uav.ros.wire import parts, requests
from mrs_uav.ros.wire.services import SERVED
from mrs_uav.trials.trial import circle


def five_times(name, **fields):
    for _ in range(5):
        response = client_node().call(f"/uav1/{name}", SERVED[name].type, fields)
        assert response.success, response.message


def plan():
    waypoints = np.random.default_rng(0).uniform((-15, -15, 3, -3), (15, 15, 7, 3), (1000, 4))
    five_times("trajectory_generation/get_path", path=requests.path_fields(Path(waypoints)))


def load():
    longest = Trajectory(np.resize(circle(5.0, 4.0, nose_in=False)[0], (MAX_SAMPLES, 4)), 0.1)
    five_times(
        "control_manager/trajectory_reference", trajectory=requests.trajectory_fields(longest)
    )


def flood():
    goals = client_node().publisher("/uav1/control_manager/reference", "mrs_msgs/ReferenceStamped")
    began = time.monotonic()
    for k in range(5000):
        goals.publish(parts.stamped_reference((k / 1000, 0, 5, 0)))
        time.sleep(max(began + k / 1000 - time.monotonic(), 0.0))


{"plan": plan, "load": load, "flood": flood}[sys.argv[1]]()
