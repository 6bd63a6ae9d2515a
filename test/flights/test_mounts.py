"""Sensors that sit off the centre, or are turned."""

import json
import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from mrs_uav.config.estimation import Mount
from mrs_uav.core.errors import Refusal
from mrs_uav.core.sensors import Scan
from mrs_uav.safety.bumper import sectors_of
from sweeps.flight import Flight

ANGLES = st.floats(-180, 180)


def fitted(sensor, estimator, true, told):
    simulation = {
        "realism": "ideal",
        "sensors": {sensor: {"position": true.get("position", [0, 0, 0])}},
        "faults": [{"fault": {"turned": {sensor: true["rotation"]}}}] if "rotation" in true else [],
    }
    estimation = {"running": [estimator], "sources": {sensor: {"mount": told}}}
    return Flight("t650", 0, {"simulation": simulation, "estimation": estimation})


@given(ANGLES, ANGLES, ANGLES)
def test_the_rotation_is_roll_then_pitch_then_yaw(roll, pitch, yaw):
    expected = Rotation.from_euler("xyz", (roll, pitch, yaw), degrees=True).as_matrix()
    assert Mount(rotation=(roll, pitch, yaw)).matrix() == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("sensor", "estimator", "mount"),
    [
        ("rtk", "rtk", {"position": [0.3, -0.2, 0.2]}),
        ("slam_3d", "slam_3d", {"position": [0.3, 0.2, 0], "rotation": [180, 20, 90]}),
        ("passthrough", "passthrough", {"position": [0, 0.4, 0.1], "rotation": [0, -35, 140]}),
        ("optflow", "optflow", {"position": [0.4, 0, 0], "rotation": [0, 0, 90]}),
        ("rangefinder", "gps_garmin", {"position": [0.3, 0, 0.1], "rotation": [25, 0, 0]}),
    ],
)
def test_with_its_mount_a_sensor_flies_as_if_at_the_centre(sensor, estimator, mount):
    flight = fitted(sensor, estimator, mount, mount)
    flight.vehicle.take_off()
    flight.vehicle.goto(3, 0, 1, heading=3, frame="fcu_untilted")
    flight.vehicle.sleep(1)
    assert flight.position == pytest.approx((3, 0, 2.65), abs=0.25)
    assert estimator != "gps_garmin" or flight.vehicle.status.pose[2] == pytest.approx(
        flight.position[2], abs=0.05
    )


@pytest.mark.parametrize(
    ("rotation", "finding"), [([0, 30, 0], "tilted by 30°"), ([180, 0, 0], "upside down")]
)
def test_the_checks_name_the_mount_that_mends_a_tilted_sensor(rotation, finding):
    true = {"rotation": rotation}
    with pytest.raises(Refusal, match=f"slam_3d is {finding}") as refusal:
        fitted("slam_3d", "slam_3d", true, {}).vehicle.wait_until_ready(12)
    remedy = json.loads(re.search(r"mount/rotation is (\[.*?\])", str(refusal.value))[1])
    assert np.abs(remedy) == pytest.approx(rotation, abs=1)
    fitted("slam_3d", "slam_3d", true, {"rotation": remedy}).vehicle.take_off()


def test_a_rangefinder_that_is_said_to_face_forward_gives_no_height():
    forward = {"rotation": [0, -90, 0]}
    flight = fitted("rangefinder", "gps_garmin", {}, forward)
    flight.vehicle.take_off()
    assert math.isnan(flight.stack.managers["control_manager"]._localisation.estimate.state.height)


def test_an_inverted_lidar_ahead_of_the_centre_sees_left_as_right():
    scan = Scan(0.0, math.pi / 2, 0.1, np.array([2.0]))
    sectors = sectors_of(scan, Mount(position=(2, 0, 0), rotation=(180, 0, 0))).sectors
    assert sectors.argmin() == 21 and sectors.min() == pytest.approx(math.sqrt(8))
