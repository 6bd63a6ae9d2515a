"""Each row of the table, brought about by its real cause in a flight."""

from unittest.mock import patch

import numpy as np
import pytest

from mrs_uav.controllers.failsafe import FailsafeController
from mrs_uav.controllers.mpc import MpcController
from mrs_uav.core.geometry import Pose
from mrs_uav.managers.control.telemetry import Telemetry
from mrs_uav.safety.monitors import Monitors
from mrs_uav.safety.policy import TABLE, StateMachine
from sweeps.flight import Flight, wind

ALL = ["gnss", "rtk", "autopilot", "rangefinder"]
SMALL_AREA = {"world/safety_area/horizontal/points": [-5, -5, 5, -5, 5, 5, -5, 5]}
INDOORS = {"simulation/gnss": False}
SLAM = {"estimation/running": ["slam_3d"]}
CAUSES = {}


def causes(*events, start="flying", **settings):
    def register(function):
        CAUSES[function.__name__] = function, events, start, settings.get("keys", {})
        return function

    return register


def broken(owner, method):
    return patch.object(owner, method, side_effect=ZeroDivisionError)


@causes(
    "output_on", "takeoff", "flying", "ehover", "flying/resumed", "landing", "touchdown", "disarmed"
)
def an_ordinary_flight(flight):
    flight.stack.call("control_manager/ehover")
    flight.stack.call("control_manager/enable_callbacks", True)
    flight.stack.call("uav_manager/land")


@causes(
    "landing/on_target",
    "go_around",
    keys={
        "simulation/blocks": [{"centre": [1, 0], "size": [1, 1], "height": 0.05, "marker": True}]
    },
)
def a_target_that_is_lost_in_the_final_descent(flight):
    flight.stack.call("uav_manager/land_on_target")
    flight.until(lambda: flight.phase == "landing", 20)
    flight.inject(sensor_loss=["camera"], duration=1)


@causes("disarming", start="armed")
def a_change_of_mind(flight):
    flight.stack.call("hw_api/arming", False)


@causes("eland", "failsafe")
def the_services(flight):
    flight.stack.call("control_manager/eland")
    flight.stack.call("control_manager/failsafe")


@causes(
    *(f"escalating_failsafe/{stage}" for stage in ("ehover", "eland", "failsafe")),
    keys={"safety/escalation": ["ehover", "eland", "failsafe"]},
)
def the_rc_switch(flight):
    flight.inject(rc={7: 1})


@causes("output_off", "activating", "activation_failed", "activation_failed/alarm")
def activations_that_come_to_nothing(flight):
    flight.inject(pilot="POSCTL")
    flight.world.run(2)
    flight.stack.call("control_manager/activate_midair")
    flight.world.run(4)
    flight.stack.call("control_manager/activate_midair")
    flight.inject(kill="estimation_manager", pilot="AUTO.LAND")


@causes("autopilot_silent")
def a_landing_without_heartbeats(flight):
    flight.inject(mute=["mavros/state"], sensor_loss=["rangefinder"])
    flight.stack.call("uav_manager/land")


@causes("state_invalid", "position_returned")
def a_blackout_that_ends(flight):
    flight.inject(sensor_loss=ALL, duration=2.5)


@causes("state_stale", "handed_over")
def a_dead_estimation_manager(flight):
    flight.inject(kill="estimation_manager")


@causes("control_error", keys={"safety/control_error/MpcController/eland": 0.4})
def a_squall(flight):
    flight.inject(wind=[20, 0, 0])
    flight.world.run(2)
    flight.inject(wind=[0, 0, 0])


@causes("control_error/failsafe", keys={"safety/control_error/MpcController/failsafe": 0.4})
def a_squall_under_a_stricter_limit(flight):
    a_squall(flight)


@causes("innovation", keys={"estimation/absorb_jumps": False, "estimation/initial": "rtk"})
def a_jump_that_is_not_absorbed(flight):
    flight.inject(jump={"rtk": [3.2, 0, 0]})


@causes("heading_innovation", keys={**SLAM, "estimation/absorb_jumps": False})
def a_half_turn_of_the_map(flight):
    flight.inject(turned={"slam_3d": [0, 0, 100]})


@causes("sources_disagree", keys={"estimation/running": ["slam_2d", "slam_3d"], **INDOORS})
def two_maps_that_part_slowly(flight):
    flight.inject(diverge={"slam_3d": [0.015, 0, 0]})


@causes("heading_error", keys={"airframe": "f550"})
def a_lost_motor(flight):
    flight.inject(motor=[2, 0])


@causes("tilt", keys={"safety/max_tilt": 0.15})
def a_steep_dash(flight):
    flight.send_to(20, 0, 5)


@causes("tilt_error", keys={"safety/max_tilt_error": 0.03})
def a_weak_motor(flight):
    flight.inject(motor=[0, 0.4])


@causes("high_throttle")
def a_heavy_load(flight):
    flight.inject(mass=3.7)


@causes("thrust_margin")
def fading_motors(flight):
    flight.inject(thrust=0.5, duration=20)


@causes("takeoff_aborted", start="armed")
def a_caught_leg(flight):
    flight.inject(snag=True)
    flight.stack.call("uav_manager/takeoff")


@causes("low_battery")
def a_flat_pack(flight):
    flight.inject(battery=0.05)


@causes("flight_time", keys={"safety/max_flight_time": 15})
def the_timer(flight):
    pass


@causes("left_area", keys=SMALL_AREA)
def an_area_that_is_switched_on_while_outside(flight):
    flight.stack.call("control_manager/use_safety_area", False)
    flight.vehicle.goto(9, 2, 5)
    flight.stack.call("control_manager/use_safety_area", True)
    flight.world.run(8)
    assert 4 < flight.position[0] < 5.2 and flight.stack.status().flying_normally
    flight.stack.call("uav_manager/land")


@causes(
    "cannot_return",
    keys={**SMALL_AREA, "safety/control_error/MpcController": {"eland": 0, "failsafe": 0}},
)
def a_gale(flight):
    flight.inject(wind=[30, 0, 0])
    flight.until(lambda: flight.phase == "eland", 10)
    flight.inject(wind=[0, 0, 0])


@causes("plugin_failed", "plugin_failed/again")
def two_broken_controllers(flight):
    with broken(MpcController, "update"):
        flight.world.run(0.1)


@causes("internal_error")
def a_fault_in_the_telemetry(flight):
    with broken(Telemetry, "sample"):
        flight.world.run(2)
        assert flight.phase == "eland"


@causes("internal_error", "internal_error/again", "internal_error/last")
def a_fault_in_every_step(flight):
    with broken(Monitors, "effort"), broken(FailsafeController, "update"):
        flight.world.run(0.1)


@causes("inverted")
def a_somersault_onto_its_back(flight):
    flight.stack.call("control_manager/failsafe")
    flight.world.simulator.physics._positions[2:7] = 0.06, 0, 1, 0, 0


@pytest.mark.parametrize("name", CAUSES)
def test_the_cause_brings_its_rows_and_the_flight_ends_on_the_ground(name):
    cause, events, start, keys = CAUSES[name]
    keys, applied, handle = {"simulation/realism": "ideal", **keys}, [], StateMachine.handle

    def spy(machine, event):
        applied.append(handle(machine, event))
        return applied[-1]

    with patch.object(StateMachine, "handle", spy):
        flight = Flight(keys.pop("airframe", "t650"), 0, keys)
        if start == "flying":
            flight.hover_at(5, settle=1)
        else:
            flight.vehicle.wait_until_ready()
            flight.stack.call("hw_api/arming", True)
            flight.stack.call("hw_api/offboard")
            flight.world.run(0.5)
        cause(flight)
        assert flight.until_disarmed(60) < np.inf
        flight.world.run(1.1)
    assert set(events) <= {row.event for row in applied if row}
    assert flight.referee.worst["disarm_height"] < 0.3
    assert name == "a_gale" or flight.body.hardest_impact < 2


def test_every_event_has_a_cause_here():
    flown = {event for _, events, _, _ in CAUSES.values() for event in events}
    assert flown == {row.event for row in TABLE}


def test_the_failsafe_service_is_final_though_the_position_returns():
    flight = Flight("t650", 0).hover_at(8, settle=1)
    flight.inject(sensor_loss=ALL, duration=3)
    flight.until(lambda: flight.phase == "failsafe", 3)
    flight.stack.call("control_manager/failsafe")
    flight.world.run(6)
    assert flight.phase == "failsafe"


def test_an_emergency_reference_may_stay_outside():
    flight = Flight("t650", 0, SMALL_AREA).hover_at(3, settle=0)
    flight.stack.call("control_manager/emergency_reference", Pose(10, 0, 3), "")
    flight.world.run(8)
    flight.stack.call("control_manager/enable_callbacks", True)
    flight.world.run(3)
    assert flight.position[0] > 9 and flight.stack.status().flying_normally


@pytest.mark.parametrize("service", ["ehover", "failsafe_escalating"])
def test_a_hover_asked_for_before_lift_off_ends_the_take_off(service):
    flight = Flight("x500", 0, wind(6, 1.0))
    flight.vehicle.take_off(wait=False)
    flight.world.run(0.3)
    assert flight.ask(f"control_manager/{service}")
    assert flight.until_disarmed(5) < 5 and flight.referee.worst["from_fault"] < 0.1
    assert flight.emergencies == ["takeoff_aborted"]
