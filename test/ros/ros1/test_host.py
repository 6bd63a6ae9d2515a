"""What the ROS host does for the managers, on a running stack."""

import gc
import socket
import time

import pytest
import rospy
from mavros_msgs import msg as mavros_msg

from mrs_uav import msg
from mrs_uav.client import connect
from mrs_uav.ros.host import realtime
from mrs_uav.ros.wire.decoding import DECODERS
from ros_support import Watch, call, now, sleep, until


def drop_and_await_another(topic):
    until(topic.get_num_connections)
    (first,) = topic.impl.connections
    first.socket.shutdown(socket.SHUT_RDWR)
    until(lambda: any(each is not first for each in topic.impl.connections), 10, topic.name)


def test_the_autopilots_rtk_is_passed_on_and_a_dropped_connection_is_made_again(system):
    def probe():
        connect().wait_until_ready()
        name, fixes = "/uav1/mavros/gpsstatus/gps2/raw", Watch("hw_api/rtk", "mrs_msgs/RtkGps")
        receiver = rospy.Publisher(name, mavros_msg.GPSRAW, queue_size=1)
        sectors = rospy.Publisher(
            "/uav1/bumper/obstacle_sectors", msg.ObstacleSectors, queue_size=1
        )

        def report(fix_type, latitude):
            fix = mavros_msg.GPSRAW(fix_type=fix_type, lat=latitude, lon=85455940, h_acc=14)
            fix.header.stamp = rospy.Time.now()
            receiver.publish(fix)
            sleep(0.1)

        until(lambda: report(5, 470000000) or report(6, 473977430) or len(fixes.all) > 2)
        for fix in map(DECODERS["rtk"], fixes.all):
            assert fix[1:] == pytest.approx((47.397743, 8.545594, 0, True, 0.014, True))

        drop_and_await_another(sectors)
        # A command has a thread of its own, where a sensor shares one.
        goals = "/uav1/control_manager/reference"
        drop_and_await_another(rospy.Publisher(goals, msg.ReferenceStamped, queue_size=1))

    with system.launch(config={"estimation": {"running": ["gps_baro"]}}, nodelets="true"):
        system.as_node(probe)


def test_garbage_waits_for_the_end_of_the_step():
    def step(_):
        for _ in range(5000):
            cycle = []
            cycle.append(cycle)
        phases.append("step")

    phases, thresholds = [], gc.get_threshold()
    realtime.defer_collection()
    gc.callbacks.append(lambda phase, _: phases.append(phase))
    try:
        realtime.then_collect(step)(None)
    finally:
        gc.callbacks.pop()
        gc.set_threshold(*thresholds)
    assert phases == ["step", "start", "stop"]


def test_simulated_time_waits_for_a_starved_estimator_while_no_setpoints_flow(system):
    def probe():
        vehicle = connect()
        vehicle.wait_until_ready()
        assert call("control_manager/toggle_output", "std_srvs/SetBool", False).success
        sleep(0.5)
        node = system.node("estimation_manager")
        node.suspend()
        try:
            time.sleep(0.3)
            began = now()
            time.sleep(1.0)
            assert now() - began < 0.5
        finally:
            node.resume()
        until(lambda: now() > began + 1)

    with system.launch():
        system.as_node(probe)
