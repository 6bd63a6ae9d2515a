"""One suite for the stand-in and for real MAVROS and PX4. See docs/gazebo.md for the latter."""

import math
import os
import subprocess

import numpy as np
import pytest
import rospy
from mavros_msgs import msg as mavros_msg
from sensor_msgs.msg import Imu

from mrs_uav.client import connect
from ros_support import Watch, call, sleep, until, xyz

REAL = pytest.mark.skipif(
    not os.environ.get("MRS_UAV_REAL_PX4"), reason="MRS_UAV_REAL_PX4 is not set"
)
pytestmark = pytest.mark.parametrize(
    "launch",
    [
        pytest.param("simulation", id="stand-in"),
        pytest.param("gazebo", id="real", marks=REAL),
    ],
)
SETPOINTS = "mavros/setpoint_raw/attitude"
ON_GROUND, IN_AIR = 1, 2


def command(number, first=0.0, second=0.0):
    return call(
        "mavros/cmd/command", "mavros_msgs/CommandLong", False, number, 0, first, second, *[0] * 5
    ).result


def arm(on):
    return call("mavros/cmd/arming", "mavros_msgs/CommandBool", on).result


def set_mode(name):
    return call("mavros/set_mode", "mavros_msgs/SetMode", 0, name).mode_sent


def rate_of(watch, seconds=4.0):
    start = len(watch.all)
    sleep(seconds)
    stamps = [m.header.stamp.to_sec() for m in watch.all[start:]]
    return (len(stamps) - 1) / (stamps[-1] - stamps[0]) if len(stamps) > 1 else 0.0


def test_the_bare_autopilot(system, launch):
    def probe():
        connect().wait_until_ready()
        state, landed = (
            Watch("mavros/state", "mavros_msgs/State"),
            Watch("mavros/extended_state", "mavros_msgs/ExtendedState"),
        )
        assert rate_of(state) == pytest.approx(1, rel=0.1)
        assert rate_of(Watch("mavros/imu/data", "sensor_msgs/Imu")) == pytest.approx(100, rel=0.1)
        assert Watch(
            "mavros/imu/data", "sensor_msgs/Imu"
        ).last.linear_acceleration.z == pytest.approx(9.81, abs=0.7)
        assert Watch(
            "mavros/distance_sensor/garmin", "sensor_msgs/Range"
        ).last.range == pytest.approx(0.15, abs=0.08)
        fix, altitude = (
            Watch("mavros/global_position/global", "sensor_msgs/NavSatFix").last,
            Watch("mavros/altitude", "mavros_msgs/Altitude").last,
        )
        assert (fix.latitude, fix.longitude) == pytest.approx((47.397743, 8.545594), abs=2e-5)
        assert fix.altitude - altitude.amsl == pytest.approx(47.3, abs=2)

        system.node("control_manager").kill()
        sleep(1.0)
        assert set_mode("offboard") and not set_mode("SIDEWAYS") and command(176, 1, 6) == 1
        assert call("mavros/set_message_interval", "mavros_msgs/MessageInterval", 9999, 10).success
        assert command(511, 9999, 1e5) == 4
        sleep(1.5)
        assert state.last.mode != "OFFBOARD"

        stream = rospy.Publisher(f"/uav1/{SETPOINTS}", mavros_msg.AttitudeTarget, queue_size=1)
        setpoint, imu = mavros_msg.AttitudeTarget(type_mask=128), "/uav1/mavros/imu/data"
        rospy.Subscriber(imu, Imu, lambda _: stream.publish(setpoint))
        until(lambda: command(176, 1, 6) == 0)
        assert arm(True) == 0
        until(lambda: state.last.armed and state.last.mode == "OFFBOARD")
        until(lambda: not state.last.armed, timeout=13)  # unused, it disarms by itself

        assert state.last.mode == "OFFBOARD" and arm(True) == 0
        setpoint.thrust = 0.15
        until(lambda: landed.last.landed_state == IN_AIR)
        assert arm(False) == 2
        setpoint.body_rate.x = math.nan  # which counts as silence
        until(lambda: state.last.mode != "OFFBOARD" or not state.last.armed)
        setpoint.body_rate.x = 0.0
        until(lambda: state.last.mode == "OFFBOARD")  # unasked
        assert command(400, 0, 21196) == 0
        until(lambda: not state.last.armed and landed.last.landed_state == ON_GROUND)

    with system.launch(launch):
        system.as_node(probe)


def test_frames_and_the_pilots_word(system, launch):
    def fly():
        vehicle, state = connect(), Watch("mavros/state", "mavros_msgs/State")
        setpoints, odometry = (
            Watch(SETPOINTS, "mavros_msgs/AttitudeTarget"),
            Watch("mavros/local_position/odom", "nav_msgs/Odometry"),
        )
        vehicle.take_off()
        vehicle.goto(0, 0, 3, heading=math.pi / 2)

        def has_the_velocity():
            vehicle.set_velocity(0, 2, 1)
            # The lockstep does not wait for this node, so only a current sample counts.
            seen = odometry.last
            is_current = (rospy.Time.now() - seen.header.stamp).to_sec() < 0.2
            moving = xyz(seen.twist.twist.linear) == pytest.approx((2, 0, 1), abs=0.3)
            return is_current and moving and seen.pose.pose.position.y > 4

        until(has_the_velocity, timeout=10)
        vehicle.hover()
        vehicle.wait()
        truth = Watch("ground_truth", "nav_msgs/Odometry").last.pose.pose.position
        assert xyz(truth) == pytest.approx(vehicle.pose[:3], abs=1) and truth.y > 3
        assert arm(False) == 2

        vehicle.goto(*vehicle.pose[:2], 15)  # it is about to sink, and time waits for no client
        assert set_mode("AUTO.LOITER")
        until(lambda: vehicle.status.phase == "off", timeout=3)
        sleep(1.0)
        assert rate_of(setpoints) == 0 and state.last.mode == "AUTO.RTL"  # there is no radio
        activation = call("uav_manager/midair_activation", "std_srvs/Trigger")
        assert activation.success, activation.message
        until(lambda: vehicle.status.flying_normally)
        vehicle.land()
        assert all(
            m.type_mask == 128 and np.isfinite([m.thrust, *xyz(m.body_rate)]).all()
            for m in setpoints.all
        )

    with system.launch(launch):
        system.as_node(fly)


def test_px4_lands_without_the_control_manager_and_a_new_one_lets_it(system, launch):
    def fly():
        vehicle, state = connect(), Watch("mavros/state", "mavros_msgs/State")
        vehicle.take_off()
        vehicle.goto(0, 0, 12)
        node = system.node("control_manager")
        again, first_start = [*node.cmdline(), "__ns:=uav1"], vehicle.status.started_at
        node.kill()
        until(lambda: state.last.mode == "AUTO.LAND", timeout=5)
        setpoints = Watch(SETPOINTS, "mavros_msgs/AttitudeTarget")
        with subprocess.Popen(again, cwd=system.home) as restarted:
            try:
                until(lambda: vehicle.status.started_at != first_start)
                assert vehicle.status.world_pose[2] > 1 or math.isnan(vehicle.status.world_pose[2])
                until(lambda: not state.last.armed)
            finally:
                restarted.kill()
        assert (
            not setpoints.all
            and Watch("ground_truth", "nav_msgs/Odometry").last.pose.pose.position.z < 0.3
        )

    # In real time, so that the new manager is up before the vehicle is down.
    with system.launch(launch, config={"simulation": {"speed": 1.0}}):
        system.as_node(fly)
