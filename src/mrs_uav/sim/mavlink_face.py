"""The stand-in autopilot as MAVLink shows it: north, east, down, and time since its boot."""

from __future__ import annotations

import math
from typing import Any, Callable, Iterator

from pymavlink.dialects.v20 import common
from scipy.spatial.transform import Rotation

from mrs_uav.core import mavlink, sensors
from mrs_uav.core.geometry import vector
from mrs_uav.link import telemetry
from mrs_uav.link.framing import Codec
from mrs_uav.link.requests import parameter_field, parameter_value
from mrs_uav.managers import topics
from mrs_uav.managers.topics import Topic
from mrs_uav.sim.aircraft import Aircraft
from mrs_uav.sim.firmware import ArduCopter
from mrs_uav.sim.sensors import GEOID

_NED_FROM_ENU = Rotation.from_euler("xz", (180, 90), degrees=True)
_FLU_FROM_FRD = Rotation.from_euler("x", 180, degrees=True)
#: Of BATTERY_STATUS's voltages.
_NO_CELL = 0xFFFF
#: The rangefinder's reach [cm].
_FARTHEST = 4000


class MavlinkFace:
    """`speak` takes what the aircraft emits for MAVROS's topics, and `listen` the line's bytes."""

    def __init__(self, aircraft: Aircraft, write: Callable[[bytes], None]) -> None:
        self._aircraft, self._codec = aircraft, Codec(write, 1, common.MAV_COMP_ID_AUTOPILOT1)
        self._is_px4 = not isinstance(aircraft.autopilot, ArduCopter)
        self._services = aircraft.services()
        #: Those whose heartbeats it forwards: a gimbal with its own id, and an antenna tracker.
        self._others = {
            Codec(write, 1, common.MAV_COMP_ID_GIMBAL): common.MAV_TYPE_GIMBAL,
            Codec(write, 2, common.MAV_COMP_ID_AUTOPILOT1): common.MAV_TYPE_ANTENNA_TRACKER,
        }
        self._writers: dict[str, Callable[[Any, float], Iterator[Any]]] = {
            topics.HEARTBEAT.name: self._heartbeat,
            topics.STATUS_TEXT.name: _text,
            topics.LANDED.name: _landed_state,
            topics.BATTERY.name: _battery,
            topics.RC.name: _radio,
            topics.MOTORS.name: _motors,
            topics.RADIO.name: _health,
            topics.IMU.name: self._imu,
            topics.ALTITUDE.name: self._altitude,
            topics.GLOBAL_POSITION.name: self._global_position,
            telemetry.RAW_FIX.name: _raw_fix,
            telemetry.LOCAL_POSITION.name: _local_position,
            telemetry.RANGE.name: _range,
        }

    def carries(self, topic: Topic[Any]) -> bool:
        return topic.name in self._writers

    def speak(self, topic: Topic[Any], record: Any) -> None:
        boot = self._aircraft.clock_offset + self._aircraft.booted_at
        since_boot = max(getattr(record, "stamp", 0.0) - boot, 0.0)
        for codec, kind in self._others.items() if topic is topics.HEARTBEAT else ():
            make = common.MAV_AUTOPILOT_ARDUPILOTMEGA
            codec.send(common.MAVLink_heartbeat_message(kind, make, 0, 0, 3, 3))
        for message in self._writers[topic.name](record, since_boot):
            self._codec.send(message)

    def listen(self, data: bytes, now: float) -> bool:
        """True if a setpoint came."""
        messages = self._codec.parse(data)
        for message in messages:
            for answer in self._answers(message, now - self._aircraft.booted_at):
                self._codec.send(answer)
        return any(m.get_type() == "SET_ATTITUDE_TARGET" for m in messages)

    def _answers(self, m: Any, since_boot: float) -> Iterator[Any]:
        kind, autopilot = m.get_type(), self._aircraft.autopilot
        if kind == "SET_ATTITUDE_TARGET":
            rates = vector(m.body_roll_rate, -m.body_pitch_rate, -m.body_yaw_rate)
            self._aircraft.receive(sensors.Setpoint(since_boot, rates, m.thrust))
        elif kind == "TIMESYNC" and m.tc1 == 0:
            yield common.MAVLink_timesync_message(round(since_boot * 1e9), m.ts1)
        elif kind == "COMMAND_LONG" and m.command == common.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES:
            version, blank = mavlink.packed_version(autopilot.version), [[0] * 8] * 3
            yield common.MAVLink_autopilot_version_message(0, version, 0, 0, 0, *blank, 0, 0, 0)
        elif kind == "COMMAND_LONG":
            result = self._services["mavros/cmd/command"](m.command, m.param1, m.param2, m.param3)
            # It has also accepted a ground station's command of the same kind.
            yield common.MAVLink_command_ack_message(m.command, mavlink.ACCEPTED, 0, 0, 255, 190)
            asker = m.get_srcSystem(), m.get_srcComponent()
            yield common.MAVLink_command_ack_message(m.command, result, 0, 0, *asker)
        elif kind in ("PARAM_REQUEST_READ", "PARAM_SET") and m.param_id in autopilot.parameters:
            if kind == "PARAM_SET":
                self._services["mavros/param/set"](m.param_id, parameter_value(m, self._is_px4))
            value = autopilot.parameters[m.param_id]
            is_whole = isinstance(value, int)
            form = common.MAV_PARAM_TYPE_INT32 if is_whole else common.MAV_PARAM_TYPE_REAL32
            field = parameter_field(value, form, self._is_px4)
            yield common.MAVLink_param_value_message(m.param_id.encode(), field, form, 1, 0)

    def _heartbeat(self, r: sensors.AutopilotStatus, _: float) -> Iterator[Any]:
        if self._is_px4:
            main, sub = mavlink.PX4_MODES[r.mode]
            make, mode = common.MAV_AUTOPILOT_PX4, main << 16 | sub << 24
        else:
            make, mode = common.MAV_AUTOPILOT_ARDUPILOTMEGA, mavlink.ARDUCOPTER_MODES[r.mode]
        flags = common.MAV_MODE_FLAG_SAFETY_ARMED * r.armed + int(mavlink.CUSTOM_MODE)
        yield common.MAVLink_heartbeat_message(common.MAV_TYPE_QUADROTOR, make, flags, mode, 3, 3)

    def _imu(self, r: sensors.Imu, t: float) -> Iterator[Any]:
        trim = [self._aircraft.autopilot.parameters.get(f"AHRS_TRIM_{k}", 0.0) for k in "XYZ"]
        to_board = (_FLU_FROM_FRD * Rotation.from_rotvec(trim)).inv()
        force, rates = to_board.apply((r.specific_force, r.body_rate))
        if self._is_px4:
            yield common.MAVLink_highres_imu_message(_us(t), *force, *rates, *[0.0] * 7, 0x3F)
        else:
            coarse = (max(-32767, min(round(f / 9.80665e-3), 32767)) for f in force)
            yield common.MAVLink_scaled_imu_message(_ms(t), *coarse, *[0] * 6)
        x, y, z, w = (_NED_FROM_ENU * Rotation.from_matrix(r.attitude) * _FLU_FROM_FRD).as_quat()
        yield common.MAVLink_attitude_quaternion_message(_ms(t), w, x, y, z, *rates)

    def _altitude(self, r: sensors.Altitude, t: float) -> Iterator[Any]:
        if self._is_px4:
            yield common.MAVLink_altitude_message(_us(t), *r[1:], *[math.nan] * 4)
        else:
            pressure = 1013.25 * (1 - 2.25577e-5 * r.barometric) ** 5.25588
            yield common.MAVLink_scaled_pressure_message(_ms(t), pressure, 0.0, 1500)

    def _global_position(self, r: sensors.Fix, t: float) -> Iterator[Any]:
        """Without a filter, the receiver's fix is the position. Without a fix, it says so."""
        if not (self._aircraft.avionics.has_filter and r.has_fix):
            yield from _raw_fix(r, t)
        yield common.MAVLink_global_position_int_message(_ms(t), *_place(r), *[0] * 5)


def _ms(t: float) -> int:
    return round(t * 1e3)


def _us(t: float) -> int:
    return round(t * 1e6)


def _place(r: sensors.Fix) -> tuple[int, int, int]:
    return round(r.latitude * 1e7), round(r.longitude * 1e7), round((r.altitude - GEOID) * 1e3)


def _raw_fix(r: sensors.Fix, t: float) -> Iterator[Any]:
    kind = common.GPS_FIX_TYPE_3D_FIX if r.has_fix else common.GPS_FIX_TYPE_NO_FIX
    rest = (0, 0, 0, 0, 12, round(r.altitude * 1e3))
    yield common.MAVLink_gps_raw_int_message(_us(t), kind, *_place(r), *rest)


def _local_position(r: sensors.Odometry, t: float) -> Iterator[Any]:
    motion = _NED_FROM_ENU.apply((r.position, r.velocity)).ravel()
    yield common.MAVLink_local_position_ned_message(_ms(t), *motion)


def _range(r: sensors.Range, t: float) -> Iterator[Any]:
    distance = max(round(r.distance * 100), 0) if r.distance * 100 < _FARTHEST else _FARTHEST
    down = common.MAV_SENSOR_ROTATION_PITCH_270
    yield common.MAVLink_distance_sensor_message(_ms(t), 2, _FARTHEST, distance, 0, 0, down, 255)


def _text(r: sensors.StatusText, _: float) -> Iterator[Any]:
    yield common.MAVLink_statustext_message(r.severity, r.text.encode())


def _landed_state(landed: bool, _: float) -> Iterator[Any]:
    state = common.MAV_LANDED_STATE_ON_GROUND if landed else common.MAV_LANDED_STATE_IN_AIR
    yield common.MAVLink_extended_sys_state_message(0, state)


def _battery(r: sensors.Battery, _: float) -> Iterator[Any]:
    cells, charge = [round(r.voltage * 1e3), *[_NO_CELL] * 9], max(round(r.charge * 100), -1)
    number = int(r.location[2:])
    yield common.MAVLink_battery_status_message(number, 0, 0, 0, cells, -1, -1, -1, charge)


def _health(r: sensors.RadioHealth, _: float) -> Iterator[Any]:
    bit = mavlink.RC_RECEIVER
    yield common.MAVLink_sys_status_message(bit, bit, bit * r.is_received, *[0] * 10)


def _motors(r: sensors.MotorOutputs, t: float) -> Iterator[Any]:
    pulses = [*(round(1000 * (1 + share)) for share in r.channels), *[0] * 8][:8]
    yield common.MAVLink_servo_output_raw_message(_us(t) % 2**32, 0, *pulses)


def _radio(r: sensors.RcChannels, t: float) -> Iterator[Any]:
    pulses = [*(round(1000 * (1 + share)) for share in r.channels), *[0] * 18][:18]
    yield common.MAVLink_rc_channels_message(_ms(t), len(r.channels), *pulses, 255)
