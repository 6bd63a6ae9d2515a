"""The MAVLink link's parts, against messages whose meaning is known."""

import contextlib
import math
import select
import socket
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.dialects.v20 import common
from scipy.spatial.transform import Rotation

from mrs_uav.core import mavlink
from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import heading_of
from mrs_uav.core.sensors import Setpoint
from mrs_uav.link.bridge import Bridge
from mrs_uav.link.framing import Codec, Datagrams
from mrs_uav.link.line import Line, opener
from mrs_uav.link.timesync import TimeSync

PX4, ARDUPILOT = common.MAV_AUTOPILOT_PX4, common.MAV_AUTOPILOT_ARDUPILOTMEGA
RANGE = "mavros/distance_sensor/garmin"


def heartbeat(make=PX4, mode=6 << 16, kind=common.MAV_TYPE_QUADROTOR):
    return common.MAVLink_heartbeat_message(kind, make, 129, mode, 4, 3)


def packed(message, system=1, component=1):
    return message.pack(common.MAVLink(None, system, component))


class Wire:
    """A bridge that has met system 7."""

    def __init__(self, system=0):
        self.heard, self.said, self._sent = defaultdict(list), [], SimpleQueue()
        self.bridge = Bridge(
            self._sent.put, lambda t, r: self.heard[t.name].append(r), self.said.append, system
        )
        self.say(heartbeat())

    def say(self, message, system=7, component=1):
        Codec(self.bridge.feed, system, component).send(message)

    def sent(self):
        (message,) = Codec(print, 7, 1).parse(self._sent.get(timeout=60))
        return message


def test_north_east_down_becomes_east_north_up():
    wire, half = Wire(), math.radians(30) / 2
    wire.say(common.MAVLink_highres_imu_message(0, 1, 2, -9, *[0] * 10, 0))
    nose_up_to_the_north = math.cos(half), 0, math.sin(half), 0
    wire.say(common.MAVLink_attitude_quaternion_message(0, *nose_up_to_the_north, 1, 2, 3))
    wire.say(common.MAVLink_local_position_ned_message(0, 1, 2, -3, 4, 5, -6))
    (imu,), (odometry,) = wire.heard["mavros/imu/data"], wire.heard["mavros/local_position/odom"]
    assert imu.attitude[:, 0] == pytest.approx((0, math.sqrt(0.75), 0.5))
    assert imu.attitude[:, 1] == pytest.approx((-1, 0, 0), abs=1e-6)
    assert heading_of(imu.attitude) == pytest.approx(math.pi / 2)
    assert (*imu.body_rate, *imu.specific_force) == (1, -2, -3, 1, -2, 9)
    assert (*odometry.position, *odometry.velocity) == (2, 1, 3, 5, 4, 6)


def test_a_setpoint_goes_to_the_autopilot_in_its_axes_unless_it_is_not_finite():
    wire = Wire()
    wire.bridge.send_setpoint(Setpoint(0, np.array((1, np.nan, 3)), 0.25))
    wire.bridge.send_setpoint(Setpoint(0, np.array((1.0, 2, 3)), 0.5))
    m = wire.sent()
    assert (m.body_roll_rate, m.body_pitch_rate, m.body_yaw_rate, m.thrust) == (1, -2, -3, 0.5)
    assert (m.target_system, m.type_mask) == (7, 128)


def test_only_valid_readings_of_the_first_downward_rangefinder_count():
    def reading(number, orientation, centimetres, quality=0):
        fields = 0, 10, 4000, centimetres, 0, number, orientation, 255
        wire.say(common.MAVLink_distance_sensor_message(*fields, signal_quality=quality))

    wire = Wire()
    for arguments in ((0, 0, 100), (1, 25, 200), (2, 25, 300), (1, 25, 400, 1), (1, 25, 4000)):
        reading(*arguments)
    distances = [sample.distance for sample in wire.heard[RANGE]]
    assert distances == pytest.approx([2, math.nan, math.nan], nan_ok=True)
    assert "rangefinder 0 is not used" in wire.said[-1]


def test_other_systems_and_components_are_not_taken_for_ours():
    wire = Wire()
    wire.say(heartbeat(mode=1 << 16), system=8)
    wire.say(heartbeat(common.MAV_AUTOPILOT_INVALID), component=154)
    assert [status.mode for status in wire.heard["mavros/state"]] == ["OFFBOARD"]


@pytest.mark.parametrize(
    ("message", "mode"),
    [
        (heartbeat(PX4, 0x06040000), "AUTO.LAND"),
        (heartbeat(ARDUPILOT, 20), "GUIDED_NOGPS"),
        (heartbeat(ARDUPILOT, 20, common.MAV_TYPE_FIXED_WING), "CMODE(20)"),
    ],
)
def test_modes_have_mavross_names(message, mode):
    wire = Wire()
    wire.say(message)
    assert wire.heard["mavros/state"][-1][1:4] == (True, True, mode)


@given(st.binary(max_size=600))
def test_after_any_rubbish_the_messages_come_again(rubbish):
    wire = Wire()
    wire.bridge.feed(rubbish)
    for _ in range(30):
        wire.say(heartbeat())
    assert len(wire.heard["mavros/state"]) > 10


def test_an_integer_parameter_of_px4_travels_as_its_bytes():
    wire, four = Wire(), np.int32(4).view(np.float32).item()
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(wire.bridge.requests.services()["mavros/param/get"], "COM_RCL_EXCEPT")
        assert wire.sent().param_id == "COM_RCL_EXCEPT"
        wire.say(common.MAVLink_param_value_message(b"COM_RCL_EXCEPT", four, 6, 1, 0))
        assert answer.result() == 4


def test_an_unanswered_disarm_is_not_sent_again():
    wire = Wire()
    assert wire.bridge.requests.command(mavlink.ARM_DISARM, 0, mavlink.FORCE) == mavlink.FAILED
    wire.bridge.send_setpoint(Setpoint(0, np.zeros(3), 0.5))
    assert [wire.sent().get_type() for _ in "12"] == ["COMMAND_LONG", "SET_ATTITUDE_TARGET"]


@pytest.mark.parametrize("seed", range(5))
def test_the_clock_is_found_through_jitter_drift_and_a_reboot(seed):
    sync, chance = TimeSync(), np.random.default_rng(seed)
    for boot, begin in ((100.0, 130.0), (159.0, 160.0)):
        for now in np.arange(begin, begin + 30, 0.1):
            up, down = 0.001 + chance.exponential(0.004, 2)
            sync.learn(now, (now + up - boot) * 1.0001, now + up + down)
            error = sync.when((now - 0.5 - boot) * 1.0001, now) - (now - 0.5)
            assert abs(error) < (0.002 if now > begin + 5 else 0.02)
    assert sync.when(1.7e9, now) == now  # a receiver's UTC


@pytest.mark.parametrize(
    "url", ["", "ttyUSB0", "tcp://127.0.0.1:5760", "udp://:99999@", "/dev/ttyUSB0:0"]
)
def test_a_wrong_url_is_named(url):
    with pytest.raises(InputError, match="neither a serial port"):
        opener(url)


def test_udp_waits_for_its_port_and_answers_the_sender():
    said = []
    with socket.socket(type=socket.SOCK_DGRAM) as autopilot:
        with socket.socket(type=socket.SOCK_DGRAM) as squatter:
            squatter.bind(("127.0.0.1", 0))
            address = squatter.getsockname()
            autopilot.bind(("127.0.0.1", 0))
            line = Line(f"udp://127.0.0.1:{address[1]}@", said.append)
            for now in (0, 1):
                line.keep_open(now)
        line.keep_open(2)
        autopilot.sendto(packed(heartbeat()), address)
        select.select([line.port], [], [], 60)
        assert line.receive() == packed(heartbeat())
        line.send(b"pong")
        assert autopilot.recv(9) == b"pong"
        line.close()
    assert len(said) == 2 and "in use" in said[0] and "open again" in said[1]


def test_a_long_text_is_put_together():
    wire, text = Wire(), b"Arming denied: Resolve system health failures first\t"
    for number, chunk in enumerate((text[:50], text[50:])):
        wire.say(common.MAVLink_statustext_message(2, chunk, 9, number))
    assert [each.text for each in wire.heard["mavros/statustext/recv"]] == [text.decode().strip()]


def test_the_position_is_good_while_either_receiver_has_a_fix():
    wire, place = Wire(), (473977430, 85455940, 488000)
    for time, (first, second) in enumerate(((3, 0), (1, 3), (1, 1))):
        wire.say(common.MAVLink_gps_raw_int_message(time, first, *place, 0, 0, 0, 0, 9, 535300))
        wire.say(common.MAVLink_gps2_raw_message(time, second, *place, *[0] * 7))
        wire.say(common.MAVLink_global_position_int_message(time, *place, *[0] * 5))
    fixes = wire.heard["mavros/global_position/global"]
    assert [fix.has_fix for fix in fixes] == [True, True, False]
    assert fixes[0][1:4] == pytest.approx((47.397743, 8.545594, 535.3))


@pytest.mark.parametrize(
    ("stranger", "system", "component"),
    [
        (heartbeat(common.MAV_AUTOPILOT_GENERIC, kind=common.MAV_TYPE_GIMBAL), 3, 154),
        (heartbeat(common.MAV_AUTOPILOT_GENERIC, kind=common.MAV_TYPE_GCS), 255, 190),
        (heartbeat(ARDUPILOT, kind=common.MAV_TYPE_ANTENNA_TRACKER), 1, 1),
        (heartbeat(ARDUPILOT, kind=common.MAV_TYPE_GROUND_ROVER), 1, 1),
    ],
)
def test_only_a_vehicle_that_hovers_becomes_the_autopilot(stranger, system, component):
    bridge = Bridge(print, lambda *_: None, print)
    bridge.feed(packed(stranger, system, component) + packed(heartbeat(), 3))
    assert bridge.requests.target == (3, 1)


@pytest.mark.parametrize(
    ("named", "is_flown", "target"), [(0, False, 1), (0, True, 7), (7, False, 7), (9, False, 9)]
)
def test_the_named_id_wins_and_else_the_usual_one_until_another_is_flown(named, is_flown, target):
    wire = Wire(named)
    if is_flown:
        wire.bridge.send_setpoint(Setpoint(0, np.zeros(3), 0.5))
    for system in (1, 9):
        wire.say(heartbeat(), system)
    assert wire.bridge.requests.target == (target, 1)
    assert any("target_system" in text for text in wire.said)


class Network:
    """Our link, the autopilot and a stranger, each on a UDP port of its own."""

    def __init__(self, stack, named):
        self.autopilot, self.stranger, self.rebooted, free = ends = [
            stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(4)
        ]
        for end in ends:
            end.bind(("127.0.0.1", 0))
        self.address, self.modes = free.getsockname(), []
        free.close()
        peer = f"127.0.0.1:{getattr(self, named).getsockname()[1]}" if named else ""
        self.bridge = Bridge(lambda data: self.line.send(data), self.note, print)
        self.line = Line(
            f"udp://127.0.0.1:{self.address[1]}@{peer}", print, self.bridge.claims_line
        )
        self.line.keep_open(0.0)
        stack.callback(self.line.close)

    def note(self, _, status):
        self.modes.append(status.mode)

    def hear(self, sender, data):
        sender.sendto(data, self.address)
        select.select([self.line.port], [], [], 60)
        self.bridge.feed(self.line.receive())

    def who_gets_the_setpoint(self):
        self.bridge.send_setpoint(Setpoint(0, np.zeros(3), 0.5))
        (end,) = select.select([self.autopilot, self.stranger, self.rebooted], [], [], 60)[0]
        end.recv(99)
        return end


@pytest.mark.parametrize("named", ["", "autopilot", "rebooted"])
def test_udp_keeps_to_the_autopilots_port_until_that_falls_silent(named):
    manual = heartbeat(mode=1 << 16)
    with contextlib.ExitStack() as stack:
        net = Network(stack, named)
        net.hear(net.stranger, b"\xfd\xff\x00")
        net.hear(net.autopilot, packed(heartbeat()))
        for data in (b"x", packed(manual), packed(manual, 2)):
            net.hear(net.stranger, data)
        assert net.who_gets_the_setpoint() is net.autopilot and net.modes == ["OFFBOARD"]
        net.line.keep_open(4.0)
        net.hear(net.stranger, packed(manual, 2))
        net.hear(net.rebooted, packed(manual))
        assert net.who_gets_the_setpoint() is net.rebooted and net.modes == ["OFFBOARD", "MANUAL"]


LONG_TEXT = packed(common.MAVLink_statustext_message(2, b"a" * 50, 9, 0))


@given(st.integers(1, len(LONG_TEXT) - 1))
def test_a_cut_datagram_loses_only_itself_and_nothing_if_the_rest_follows(cut):
    datagrams, beat = Datagrams(), packed(heartbeat())
    assert datagrams.whole_frames(beat + LONG_TEXT[:cut]) == beat
    assert datagrams.whole_frames(beat + LONG_TEXT[:cut]) == beat
    assert datagrams.whole_frames(LONG_TEXT[cut:] + beat) == LONG_TEXT + beat


@pytest.mark.parametrize("url", ["/dev/ttyUSB0:921600?ids=1,240", "udp://:14540@?ids=1,240"])
def test_ids_in_a_url_are_refused(url):
    with pytest.raises(InputError, match="target_system"):
        opener(url)


def test_another_stations_acknowledgement_is_not_ours_and_a_repeat_is_numbered():
    wire, number = Wire(), mavlink.SET_MESSAGE_INTERVAL
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(wire.bridge.requests.command, number, 30, 1e4)
        assert wire.sent().confirmation == 0
        wire.say(common.MAVLink_command_ack_message(number, mavlink.ACCEPTED, 0, 0, 255, 190))
        assert wire.sent().confirmation == 1
        ours = mavlink.OUR_SYSTEM, mavlink.OUR_COMPONENT
        wire.say(common.MAVLink_command_ack_message(number, mavlink.DENIED, 0, 0, *ours))
        assert answer.result() == mavlink.DENIED


def test_a_text_of_exactly_one_chunk_is_not_lost():
    wire = Wire()
    for number, letter in enumerate((b"a", b"b"), 1):
        wire.say(common.MAVLink_statustext_message(2, letter * 50, number, 0))
    wire.bridge.now += 0.3
    wire.say(heartbeat())
    assert [each.text for each in wire.heard["mavros/statustext/recv"]] == ["a" * 50, "b" * 50]


def test_cells_beyond_the_tenth_count():
    wire, fields = Wire(), (0, 0, 0, 0, [4000] * 10, -1, -1, -1, 50)
    wire.say(common.MAVLink_battery_status_message(*fields, voltages_ext=[4000, 4000, 0, 0]))
    assert wire.heard["mavros/battery"][0].voltage == pytest.approx(48)


@pytest.mark.parametrize("epoch", [0, 1.8e15])
def test_fixes_with_no_time_or_with_utc_are_stamped_on_arrival(epoch):
    wire = Wire()
    wire.bridge.now = 100.0
    wire.bridge.tick()
    wire.say(common.MAVLink_timesync_message(30 * 10**9, 100 * 10**9))
    for k in range(3):
        wire.bridge.now = 100.0 + k
        time = int(epoch and epoch + k * 1e6)
        wire.say(common.MAVLink_gps_raw_int_message(time, 3, 473977430, 85455940, *[0] * 6))
    assert [fix.stamp for fix in wire.heard["mavros/global_position/raw/fix"]] == [100, 101, 102]


@pytest.mark.parametrize(("present", "health"), [(1, 1), (1, 0), (0, 1)])
def test_the_radio_is_received_if_it_is_both_present_and_healthy(present, health):
    """ArduPilot clears the second flag when it is lost, and PX4 the first."""
    wire = Wire()
    wire.say(common.MAVLink_sys_status_message(present << 16, 1 << 16, health << 16, *[0] * 10))
    assert wire.heard["mavros/sys_status"][0].is_received == (present and health)


def test_ardupilots_trim_is_asked_for_and_leaves_no_false_bias():
    wire, trim = Wire(), (0.05, -0.03)
    wire.say(heartbeat(ARDUPILOT, 0))
    wire.bridge.tick()
    asked = [getattr(wire.sent(), "param_id", "") for _ in range(4)][2:]
    for name, angle in zip(asked, trim):
        wire.say(common.MAVLink_param_value_message(name.encode(), angle, 9, 1, 0))
    board = Rotation.from_euler("xyz", (0.2, 0.1, 1.0))
    force = board.inv().apply((0, 0, -1000)).round().astype(int)
    x, y, z, w = (board * Rotation.from_rotvec((*trim, 0)).inv()).as_quat()
    wire.say(common.MAVLink_scaled_imu_message(1, *force, *[0] * 6))
    wire.say(common.MAVLink_attitude_quaternion_message(1, w, x, y, z, 0, 0, 0))
    (imu,) = wire.heard["mavros/imu/data"]
    assert imu.attitude @ imu.specific_force == pytest.approx((0, 0, 9.807), abs=0.01)
