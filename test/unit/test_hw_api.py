"""News that crosses in the post, which the headless host delivers too promptly to show."""

from unittest.mock import Mock

from mrs_uav.core.sensors import AutopilotStatus
from mrs_uav.managers import topics
from mrs_uav.managers.hw_api import HwApi
from mrs_uav.managers.messages import EstimationStatus
from mrs_uav.managers.preflight import Preflight
from support import configured


def test_a_heartbeat_that_left_during_a_slow_call_does_not_undo_its_answer():
    bus = Mock(**{"call.return_value": 0})
    hw_api = HwApi(configured(), "uav1", bus)
    inputs = dict(hw_api.inputs())

    def offboard_after_heartbeat(stamp, arrival):
        hw_api.now = arrival
        inputs[topics.HEARTBEAT](AutopilotStatus(stamp, True, True, "POSCTL"))
        return bus.publish.call_args.args[1].offboard

    assert not offboard_after_heartbeat(10.0, 10.0)
    inputs[topics.STATUS](Mock(phase="idle"))
    hw_api.services()["offboard"]()
    assert offboard_after_heartbeat(10.5, 10.8)
    assert not offboard_after_heartbeat(11.5, 11.5)  # the pilot's word


def test_an_armed_autopilot_is_ready_even_for_a_manager_that_heard_of_it_late():
    preflight = Preflight(HwApi(configured(), "uav1", Mock()))
    status = EstimationStatus(0.0, "rtk", ("rtk",), ("",), ("imu",), (100.0,))
    dict(preflight.inputs())[topics.ESTIMATION_STATUS](status)
    for armed in (False, True):
        checks = preflight.checks(AutopilotStatus(0.0, True, armed, "POSCTL"))
        assert {check.name: check.passed for check in checks}["autopilot"] == armed
