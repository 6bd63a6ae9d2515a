"""A mission with a stopover and a landing on a target, with a process for each manager."""

import json

import pytest

from mrs_uav.client import connect
from mrs_uav.ros.wire import parts
from ros_support import call, now, place_statically, publisher, until, xyz
from support import configured

DECK = {"centre": [9, 0], "size": [1.5, 1.5], "height": 0.5, "marker": True}


def check_a_detector_in_its_own_frame(vehicle):
    place_statically("uav1/fcu", "camera", translation={"x": 0.5}, rotation={"x": 1, "w": 0})
    detector = publisher("landing_target", "geometry_msgs/PoseStamped")
    request = "world_origin", parts.stamped_reference((0, 0, 0, 0), "target_origin")

    def target():
        head = parts.header(now() - 0.1, "camera")
        detector.publish({"header": head, "pose": parts.level_pose((0, 1, 1, 0))})
        return call(
            "control_manager/transform_reference", "mrs_msgs/TransformReferenceSrv", *request
        )

    until(lambda: target().success)
    x, y, z, _ = vehicle.pose
    place = xyz(target().reference.reference.position)
    assert place == pytest.approx((x + 0.5, y - 1, z - 1), abs=0.2)


def test_it_stops_over_and_then_lands_on_the_marker(system):
    geodesy = configured().world.world_origin.geodesy()
    items = [
        {"command": command, "frame": 3, "params": [0, 0, 0, None, *geodesy.to_degrees(x, 0.0), z]}
        for command, x, z in ((21, 3.0, 0), (183, 0.0, 0), (22, 3.0, 2), (16, 8.0, 3))
    ]
    mission = {"plannedHomePosition": [*geodesy.to_degrees(0.0, 0.0), 0], "items": items}
    (system.home / "a.plan").write_text(json.dumps({"mission": mission}))

    def fly():
        vehicle, passed = connect(), []
        vehicle.on_payload_item(lambda item: passed.append(vehicle.status.task))
        vehicle.take_off()
        check_a_detector_in_its_own_frame(vehicle)
        vehicle.fly_mission(system.home / "a.plan", timeout=90)
        assert passed == ["stopover"] and vehicle.status.item == "item 4"
        vehicle.land_on_target(timeout=60)
        assert vehicle.pose[:2] == pytest.approx((9, 0), abs=0.3)

    config = {"estimation": {"running": ["rtk"]}, "simulation": {"blocks": [DECK]}}
    with system.launch(config=config):
        system.as_node(fly)
