"""`link:=mavlink` against the stand-in, which speaks MAVLink on a pseudo-terminal."""

import numpy as np
import pytest

from mrs_uav.client import connect
from ros_support import Watch, call, sleep, until, xyz
from support import long

RELAYED = {
    "capabilities": "mrs_msgs/HwApiCapabilities",
    "imu": "sensor_msgs/Imu",
    "distance_sensor": "sensor_msgs/Range",
    "battery_state": "sensor_msgs/BatteryState",
    "gnss": "sensor_msgs/NavSatFix",
    "gnss_status": "sensor_msgs/NavSatStatus",
    "magnetic_field": "sensor_msgs/MagneticField",
    "odometry": "nav_msgs/Odometry",
}


@pytest.mark.ros2
@pytest.mark.parametrize(
    ("make", "unsafe", "landing"),
    [("px4_1.15", "COM_RCL_EXCEPT", "AUTO.LAND"), long("arducopter_4.6", "FS_GCS_ENABLE", "LAND")],
)
def test_a_noisy_line_and_a_pulled_cable(system, make, unsafe, landing):
    def fly():
        vehicle, state = connect(), Watch("mavros/state", "mavros_msgs/State")
        vehicle.wait_until_ready()
        check = system.run("mrs-uav", "check")
        assert check.returncode == 1 and f"FAIL {unsafe}: 0; set it to" in check.stdout
        assert make.partition("_")[2] in check.stdout
        assert system.run("mrs-uav", "check", "--mend").returncode == 0

        vehicle.take_off()
        vehicle.goto(3, -2, 3, heading=1.0)
        truth = Watch("ground_truth", "nav_msgs/Odometry").last.pose.pose
        assert xyz(truth.position) == pytest.approx((3, -2, 3), abs=0.6)
        assert 2 * np.arctan(truth.orientation.z / truth.orientation.w) == pytest.approx(1, abs=0.1)
        for channels in ("{}", "{6: 1}", "{6: 1, 0: 1}"):
            assert call("simulator/fault", "mrs_msgs/String", f"{{rc: {channels}}}").success
            sleep(0.5)
        until(lambda: np.hypot(*vehicle.status.velocity[:2]) > 0.7, timeout=5)
        assert call("simulator/fault", "mrs_msgs/String", "{radio_loss: true, duration: 4}").success
        until(lambda: np.hypot(*vehicle.status.velocity[:2]) < 0.2, timeout=4)
        assert call("simulator/fault", "mrs_msgs/String", "{rc: {}}").success
        relayed = {
            name: Watch(f"hw_api/{name}", kind, name == "capabilities")
            for name, kind in RELAYED.items()
        }
        assert all(watch.last for watch in relayed.values())
        assert relayed["distance_sensor"].last.range == pytest.approx(3, abs=0.3)
        assert not vehicle.status.emergency

        assert call("simulator/fault", "mrs_msgs/String", "{link_loss: true, duration: 5}").success
        until(lambda: not state.last.connected, timeout=5)
        until(lambda: state.last.connected, timeout=5)
        assert state.last.mode == landing or not state.last.armed
        until(lambda: not state.last.armed, timeout=20)
        assert call("simulator/fault", "mrs_msgs/String", "{reboot: true}").success
        until(lambda: not state.last.connected, timeout=5)
        vehicle.take_off()

    simulation = {"autopilot": make, "autopilot_parameters": {unsafe: 0}, "line_noise": 1e-4}
    with system.launch(config={"simulation": simulation}, link="mavlink", nodelets="true"):
        system.as_node(fly)
