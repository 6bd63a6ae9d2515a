"""The navigator as a process of its own, which is stopped and killed in flight."""

import math
import signal

import numpy as np
import pytest

from mrs_uav.client import Interrupted, connect
from mrs_uav.core.sensors import Cloud
from mrs_uav.ros.wire.navigation import cloud_fields
from ros_support import Watch, call, now, publisher, until, xyz
from sweeps.navigation import pole, world_text


def test_it_goes_round_a_trunk_and_only_stops_when_it_dies(system):
    def fly(navigator):
        vehicle, truth = connect(), Watch("ground_truth", "nav_msgs/Odometry")
        events, routes = (
            Watch("events", "mrs_uav_msgs/FlightEvent"),
            Watch("navigator/route", "nav_msgs/Path"),
        )
        vehicle.take_off()
        assert np.linalg.norm(vehicle.scan(), axis=1).min() == pytest.approx(4, abs=0.3)
        assert (
            len(
                Watch(
                    "simulator/obstacle_markers", "visualization_msgs/MarkerArray", latched=True
                ).last.markers
            )
            == 1
        )
        assert Watch("navigator/map", "sensor_msgs/PointCloud2").last.width > 100

        other = publisher("lidar_3d/points", "sensor_msgs/PointCloud2")

        def is_refused():
            other.publish(cloud_fields(Cloud(now(), np.ones((5, 3)), "elsewhere")))
            return any("unknown frame 'elsewhere'" in event.message for event in events.all)

        until(is_refused)
        assert call("octomap_planner/goto", "mrs_msgs/Vec4", [10, 0, 2, 0]).success
        until(lambda: vehicle.pose.x > 1)
        navigator.send_signal(signal.SIGSTOP)
        vehicle.sleep(2.0)
        navigator.send_signal(signal.SIGCONT)
        vehicle.navigate(10, 0, 2, timeout=60)
        assert any(route.poses for route in routes.all)

        vehicle.navigate(0, 0, 2, wait=False)
        until(lambda: vehicle.pose.x < 9)
        navigator.kill()
        with pytest.raises(Interrupted, match="has not answered"):
            vehicle.wait(20)
        places = [xyz(odometry.pose.pose.position) for odometry in truth.all]
        assert min(math.dist(place[:2], (5, 0)) for place in places) > 1.55
        vehicle.land()

    (system.home / "a.world").write_text(world_text(pole(5, 0, 1)))
    simulation = {"lidar_3d": True, "obstacles": "a.world", "speed": 1.0}
    config = {"navigation": {"enabled": True}, "simulation": simulation}
    with system.launch(config={**config, "estimation": {"running": ["rtk"]}}, nodelets=True):
        system.as_node(lambda: (connect().wait_until_ready(), fly(system.node("navigator"))))
