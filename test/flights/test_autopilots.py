"""The same services and safety rules on each autopilot that the stand-in can be."""

from types import SimpleNamespace

import numpy as np
import pytest

from mrs_uav.core.errors import Refusal
from mrs_uav.managers import topics
from mrs_uav.ros.host.load import LoadMeter
from mrs_uav.sim.firmware import FIRMWARE
from mrs_uav.trials.trial import circle
from sweeps.flight import Flight

#: The newest versions differ from these only in their parameters and stamps.
each_make = pytest.mark.parametrize("make", ["px4_1.11", "px4_1.15", "arducopter_4.6"])
LAND = {make: "LAND" if "copter" in make else "AUTO.LAND" for make in FIRMWARE}


def flight_on(make, parameters=None, **settings):
    chosen = {"simulation/autopilot": make, "simulation/autopilot_parameters": parameters or {}}
    return Flight("x500", 1, {**chosen, **settings})


def flies_again(flight):
    assert flight.until_disarmed() < 90 and flight.body.height < 0.3
    flight.world.run(3)
    flight.vehicle.take_off()
    return flight.stack.status().flying_normally and flight.body.height > 1


@each_make
def test_it_flies_lands_and_arms_again(make):
    flight = flight_on(make).hover_at(3)
    assert flight.stack.status().mass == pytest.approx(flight.body.mass, rel=0.15)
    flight.vehicle.land()
    assert flies_again(flight) and not flight.emergencies


@each_make
def test_it_lands_by_itself_when_the_control_manager_dies(make):
    flight = flight_on(make).hover_at(3)
    flight.inject(kill="control_manager")
    assert flight.until(lambda: flight.autopilot.mode == LAND[make], 5) < 1.5
    flight.inject(restart="control_manager")
    assert flies_again(flight)


@each_make
def test_it_lands_by_itself_when_the_link_is_cut_and_a_restored_one_lets_it(make):
    flight = flight_on(make).hover_at(6)
    flight.inject(link_loss=True, duration=4)
    assert flight.until(lambda: flight.autopilot.mode == LAND[make], 5) < 2.5
    flight.world.run(4)
    assert flight.autopilot.mode == LAND[make] and flight.phase == "off"
    assert flies_again(flight)


@each_make
def test_the_pilot_keeps_a_landing_that_they_take_over(make):
    flight, mode = flight_on(make).hover_at(3), "LOITER" if "copter" in make else "POSCTL"
    flight.vehicle.land(wait=False)
    flight.until(lambda: flight.body.height < 1, 20)
    flight.inject(pilot=mode, sticks=[0, 0, 1], duration=2)
    flight.world.run(8)
    assert (flight.autopilot.mode, flight.phase) == (mode, "off") and flight.body.height > 1.5
    flight.inject(pilot=LAND[make])
    assert flies_again(flight)


@each_make
def test_it_flies_through_a_gap_in_gnss_and_lands_without_any(make):
    flight = flight_on(make, **{"estimation/running": ["gps_garmin", "gps_baro"]}).hover_at(3)
    flight.inject(sensor_loss=["gnss"], duration=2)
    flight.world.run(8)
    assert flight.phase == "flying" and not flight.emergencies
    flight.inject(sensor_loss=["gnss"], duration=40)
    assert flight.until_disarmed() < 40 and np.hypot(*flight.position[:2]) < 10
    flight.world.run(30)
    assert flies_again(flight)


@pytest.mark.parametrize(
    ("make", "parameter", "unsafe", "safe"),
    [
        ("px4_1.11", "COM_OF_LOSS_T", 0.0, 0.5),
        ("px4_1.15", "COM_OBL_RC_ACT", 0, 4),
        ("px4_1.15", "COM_RCL_EXCEPT", 1, 5),
        ("px4_1.15", "THR_MDL_FAC", 0.3, 0),
        ("arducopter_4.6", "GUID_OPTIONS", 1, 9),
        ("arducopter_4.6", "FS_GCS_ENABLE", 0, 5),
        ("arducopter_4.6", "FS_OPTIONS", 4, 28),
        ("arducopter_4.6", "FS_EKF_ACTION", 3, 1),
        ("arducopter_4.6", "FS_THR_ENABLE", 0, 1),
        ("arducopter_4.6", "PILOT_THR_FILT", 2, 0),
        ("arducopter_4.6", "SYSID_MYGCS", 1, 254),
        ("arducopter_4.7", "MAV_GCS_SYSID", 255, 254),
        ("px4_1.18", "COM_OF_LOSS_T", 1, 0.5),
    ],
)
def test_an_unsafe_parameter_is_named_and_is_set_only_when_asked(make, parameter, unsafe, safe):
    flight = flight_on(make, {parameter: unsafe})
    flight.world.run(1)
    with pytest.raises(Refusal, match=f"FAIL {parameter}: {unsafe:g}; set it to {safe:g}, or"):
        flight.stack.call("hw_api/check_parameters", False)
    assert flight.autopilot.parameters[parameter] == unsafe
    assert f"is now {safe:g}. This also means" in flight.stack.call("hw_api/check_parameters", True)
    assert flight.autopilot.parameters[parameter] == safe
    assert make.partition("_")[2] in flight.stack.call("hw_api/check_parameters", False)


def parameter_check(flight):
    try:
        return flight.stack.call("hw_api/check_parameters", False)
    except Refusal as refusal:
        return str(refusal)


@pytest.mark.parametrize("make", FIRMWARE)
def test_what_cannot_be_read_is_never_called_ok(make):
    flight = flight_on(make)
    flight.world.run(1)
    parameters, lines = flight.autopilot.parameters, parameter_check(flight).splitlines()
    assert all(line.startswith("ok") for line in lines)
    named = [name for line in lines if (name := line.split()[1][:-1]) in parameters]
    further = ["RCMAP_ROLL", "RC2_REVERSED", "RC7_OPTION", "MOT_THST_HOVER"]
    further = further if "copter" in make else ["RC_MAP_ROLL", "RC2_REV", "RC_MAP_RETURN_SW"]
    assert len(named) >= 4
    for name in (*named, *further):
        value = parameters.pop(name)
        failed = [line for line in parameter_check(flight).splitlines() if line.startswith("FAIL")]
        assert len(failed) == 1 and name in failed[0]
        parameters[name] = value


@pytest.mark.parametrize(
    ("make", "version", "line"),
    [
        ("px4_1.18", (1, 19, 0), "warn version: PX4 1.19.0 is newer"),
        ("arducopter_4.7", (4, 8, 1), "warn version: ArduCopter 4.8.1 is newer"),
        ("arducopter_4.6", (4, 5, 7), "ok   version: ArduCopter 4.5.7"),
        ("px4_1.15", (1, 14, 3), "ok   version: PX4 1.14.3"),
        ("px4_1.15", (0, 0, 0), "FAIL version"),
    ],
)
def test_a_version_that_is_not_known_is_named(make, version, line):
    flight = flight_on(make)
    flight.autopilot.version = version
    flight.world.run(1)
    first, *rest = parameter_check(flight).splitlines()
    assert first.startswith(line) and all(each.startswith("ok") for each in rest)


@pytest.mark.parametrize("topic", ["distance_sensor/garmin", "altitude", "extended_state"])
def test_a_silent_stream_is_never_called_ok(topic):
    flight = flight_on("px4_1.15", **{"estimation/initial": "rtk"})
    flight.vehicle.wait_until_ready()
    assert "ok   stream rates" in flight.stack.call("uav_manager/check")
    flight.inject(mute=[f"mavros/{topic}"])
    flight.world.run(2.5)
    assert "warn stream rates" in flight.stack.call("uav_manager/check")


@pytest.mark.parametrize(("speed", "mode"), [(1.0, "POSCTL"), (-1.0, "OFFBOARD")])
def test_the_check_warns_of_sticks_that_leave_offboard(speed, mode):
    flight = flight_on("px4_1.18", {"MAN_OVERRIDE_SPD": speed}).hover_at(2, settle=0)
    flight.inject(rc={0: 1.0})
    assert flight.autopilot.mode == mode
    assert ("warn MAN_OVERRIDE_SPD" in parameter_check(flight)) == (mode == "POSCTL")


@pytest.mark.parametrize("make", ["px4_1.18", "arducopter_4.7"])
def test_a_lost_radio_ends_rc_steering_but_not_the_flight(make):
    flight = flight_on(make).hover_at(3, settle=0)
    for channels in ({}, {6: 1.0}, {6: 1.0, 0: 1.0}):
        flight.inject(rc=channels)
        flight.world.run(1.5)
    assert np.hypot(*flight.body.truth.velocity[:2]) > 0.7
    flight.inject(radio_loss=True)
    start = flight.position
    flight.world.run(6)
    assert np.linalg.norm(flight.position - start) < 1.5 and flight.phase == "flying"
    assert [event.name for event in flight.stack.events].count("radio_lost") == 1


@pytest.mark.parametrize(("options", "mode"), [(28, "LAND"), (4, "RTL")])
def test_a_radio_that_is_lost_in_arducopters_own_landing(options, mode):
    flight = flight_on("arducopter_4.6", {"FS_OPTIONS": options}).hover_at(2, settle=0)
    flight.inject(pilot="LAND", rc={})
    flight.inject(radio_loss=True)
    assert flight.autopilot.mode == mode


def test_an_id_that_a_gimbal_shares_hides_a_cut_link_and_is_named_at_arming():
    flight = flight_on("arducopter_4.6", {"SYSID_MYGCS": 1}).hover_at(2, settle=0)
    (warning,) = (e.message for e in flight.stack.events if e.name == "unsafe_parameter")
    flight.inject(link_loss=True)
    flight.world.run(4)
    assert flight.autopilot.mode == "GUIDED_NOGPS" and "set it to 254" in warning


def test_streams_that_a_ground_station_slows_are_asked_for_again():
    flight = flight_on("arducopter_4.6").hover_at(2, settle=0)
    flight.inject(stream_rate=2)
    flight.world.run(2)
    ranges = []
    flight.stack.listen(topics.source(flight.world.config, "rangefinder"), ranges.append)
    flight.world.run(2)
    assert len(ranges) > 40 and not flight.emergencies


@pytest.mark.parametrize("make", ["px4_1.18", "arducopter_4.7"])
def test_it_flies_again_after_the_autopilot_reboots(make):
    flight = flight_on(make).hover_at(2, settle=0)
    flight.vehicle.land()
    flight.inject(reboot=True)
    flight.world.run(5)
    assert flies_again(flight) and not flight.emergencies
    assert not [event for event in flight.stack.events if event.name.startswith("source_")]


def test_a_fix_that_is_stamped_in_utc_keeps_its_delay():
    def ages(make):
        flight = flight_on(make)
        flight.world.run(4)
        return flight.stack.managers["estimation_manager"].bank.integrity.channels["receiver"].age

    assert ages("px4_1.18") == pytest.approx(ages("px4_1.15"), abs=0.1) and ages("px4_1.18") > 0.1


def test_a_radio_that_is_mapped_otherwise_is_named():
    mapped = {"RC_MAP_PITCH": 2, "RC_MAP_THROTTLE": 3, "RC2_REV": -1, "RC_MAP_KILL_SW": 8}
    mapped["RC_MAP_RETURN_SW"] = 7
    flight = flight_on("px4_1.15", mapped)
    flight.world.run(1)
    with pytest.raises(Refusal) as refusal:
        flight.stack.call("hw_api/check_parameters", False)
    for advice in ("safety/rc/pitch to 1", "add pitch to", "RC_MAP_KILL_SW uses the channel"):
        assert advice in str(refusal.value)
    assert "RC_MAP_RETURN_SW uses the channel of safety/rc/steering_switch" in str(refusal.value)


def test_arducopter_is_not_armed_while_it_would_take_thrust_for_a_climb_rate():
    flight = flight_on("arducopter_4.6", {"GUID_OPTIONS": 0})
    with pytest.raises(Refusal, match="GUID_OPTIONS is 0; set it to 8"):
        flight.vehicle.take_off(timeout=10)
    assert not flight.autopilot.armed


@pytest.mark.parametrize(
    ("make", "words"), [("px4_1.15", "ekf2 missing data"), ("arducopter_4.6", "not initialised")]
)
def test_a_refusal_to_arm_carries_the_autopilots_reason(make, words):
    flight = flight_on(make)
    flight.autopilot.ready_time = 100
    with pytest.raises(Refusal, match=words):
        flight.vehicle.take_off(timeout=10)


def test_a_dead_link_is_not_blamed_on_an_estimator():
    flight = flight_on("px4_1.15")
    flight.vehicle.wait_until_ready()
    flight.inject(link_loss=True)
    flight.world.run(1.5)
    with pytest.raises(Refusal, match="FAIL link"):
        flight.stack.call("uav_manager/check")


def test_the_check_warns_while_the_autopilot_sends_no_position():
    flight = flight_on("px4_1.15", **{"estimation/initial": "rtk"})
    flight.vehicle.wait_until_ready()
    assert "no position" not in flight.stack.call("uav_manager/check")
    flight.inject(mute=["mavros/local_position/odom"])
    flight.world.run(2.0)
    assert "sends no position of its own" in flight.stack.call("uav_manager/check")


def stall(flight, name, seconds):
    """As under ROS: the IMU's samples queue up, and of other inputs only the newest waits."""
    stack, manager, backlog = flight.stack, flight.stack.managers[name], []
    stack.kill(name)
    queues = [(t, lambda r, t=t, h=h: backlog.append((t, h, r))) for t, h in manager.inputs()]
    for topic, queue in queues:
        stack.listen(topic, queue)
    flight.world.run(seconds)
    for topic, queue in queues:
        flight.world.listeners[f"/uav1/{topic.name}"].remove(queue)
    stack.host(manager)
    manager.now = flight.world.now
    newest = {topic.name: (handler, record) for topic, handler, record in backlog}
    is_queued = topics.IMU in manager.every_message
    for key, (handler, record) in newest.items():
        if not (is_queued and key == topics.IMU.name):
            handler(record)
    for topic, handler, record in backlog if is_queued else ():
        if topic is topics.IMU:
            handler(record)


@pytest.mark.parametrize(("name", "reach"), [("estimation_manager", 0.3), ("control_manager", 1.0)])
def test_a_stall_on_the_circle_is_ridden_through(name, reach):
    flight = flight_on("px4_1.15", **{"control/constraints": "fast"}).hover_at(5)
    flight.vehicle.track(*circle(5.0, 4.0, nose_in=False), loop=True)
    flight.world.run(8)
    radius = np.hypot(*flight.position[:2])
    for _ in range(3):
        stall(flight, name, 0.4)
        for _ in range(30):
            flight.world.run(0.1)
            assert abs(np.hypot(*flight.position[:2]) - radius) < reach + 0.3
    blamed = [event.message for event in flight.stack.events if event.name.startswith("source_")]
    assert flight.phase == "flying" and not flight.emergencies and not blamed


@pytest.mark.parametrize(("waits", "runs"), [(0.0, 0.006), (0.02, 0.001)], ids=["slow", "shared"])
def test_check_warns_of_a_slow_computer_for_as_long_as_it_is_slow(waits, runs):
    """Every step runs for so long [s], and every tenth first waits for a core."""
    flight, clock = Flight("x500", 0), SimpleNamespace(now=1.0)
    flight.vehicle.wait_until_ready()

    def spend(seconds):
        clock.now += seconds

    meter = LoadMeter(flight.stack.managers["estimation_manager"], lambda: clock.now)
    arrive, step = meter.stamped(spend), meter.timed(spend)
    for wait, run, warns in ((0.002, 0.001, False), (waits, runs, True), (0.002, 0.001, False)):
        for k in range(1500):
            arrive(0.0 if k % 10 else wait)
            step(run)
            spend(0.01 - run)
            if k % 100 == 0:
                flight.world.run(1.0)
        assert ("warn computer" in flight.stack.call("uav_manager/check")) == warns
