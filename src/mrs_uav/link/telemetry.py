"""From the autopilot's messages to records: north, east, down becomes east, north, up."""

from __future__ import annotations

import math
from typing import Any, Callable, Iterator, NamedTuple, Tuple

import numpy as np
from pymavlink.dialects.v20 import common

from mrs_uav.core import mavlink, sensors
from mrs_uav.core.geometry import Vector3, rotation_from_quaternion, vector
from mrs_uav.link.framing import COPTERS
from mrs_uav.link.trim import Trim
from mrs_uav.managers import topics
from mrs_uav.managers.topics import Topic

Records = Iterator[Tuple[Topic[Any], Any]]

ENU_FROM_NED = np.array(((0.0, 1.0, 0.0), (1.0, 0.0, 0.0), (0.0, 0.0, -1.0)))
#: Between forward, right, down and forward, left, up, either way.
FLIP = vector(1.0, -1.0, -1.0)
_MILLI_G = 9.80665e-3
#: An attitude is passed on only with an acceleration that is at most this old [s].
_ACCELERATION_LIFETIME = 0.5
#: Of DISTANCE_SENSOR's signal_quality.
_INVALID_SIGNAL = 1
#: Of BATTERY_STATUS's voltages.
_UNUSED_CELL = 0xFFFF
_FULL_CHUNK = 50
#: A text's next chunk comes within this long [s].
_CHUNK_LIFETIME = 0.2
_FIX_LIFETIME = 1.5


class MagneticField(NamedTuple):
    stamp: float
    field: Vector3  #: tesla, in the body frame


class ReceiverReport(NamedTuple):
    stamp: float
    message: Any  #: GPS_RAW_INT or GPS2_RAW


LOCAL_POSITION: Topic[sensors.Odometry] = Topic("mavros/local_position/odom", "odometry")
RAW_FIX: Topic[sensors.Fix] = Topic("mavros/global_position/raw/fix", "gnss")
RANGE: Topic[sensors.Range] = Topic("mavros/distance_sensor/garmin", "range")
MAGNETIC_FIELD: Topic[MagneticField] = Topic("mavros/imu/mag")
RECEIVERS: list[Topic[ReceiverReport]] = [Topic(f"mavros/gpsstatus/gps{k}/raw") for k in (1, 2)]


def mode_name(heartbeat: Any) -> str:
    """As MAVROS gives it."""
    number, modes = heartbeat.custom_mode, {}
    if heartbeat.autopilot == common.MAV_AUTOPILOT_PX4:
        modes = {main << 16 | sub << 24: name for name, (main, sub) in mavlink.PX4_MODES.items()}
    elif heartbeat.autopilot == common.MAV_AUTOPILOT_ARDUPILOTMEGA and heartbeat.type in COPTERS:
        modes = {k: name for name, k in mavlink.ARDUCOPTER_MODES.items()}
    return modes.get(number, f"CMODE({number})")


def pressure_altitude(hectopascals: float) -> float:
    """[m] in the standard atmosphere."""
    return 44330.77 * (1 - math.pow(hectopascals / 1013.25, 0.190263))


class Telemetry:
    """`stamp_of` turns a time since the autopilot's boot [s] into a stamp."""

    def __init__(self, stamp_of: Callable[[float], float], say: Callable[[str], None]) -> None:
        self._stamp_of, self._say = stamp_of, say
        self._imu: sensors.Imu | None = None
        self._force, self._force_at = vector(0.0, 0.0, 0.0), -math.inf
        self._fix: sensors.Fix | None = None
        self._fix_time = -1
        self._second_fix_at = -math.inf
        self._begun_text: sensors.StatusText | None = None
        self._text_id = 0
        self.trim = Trim()
        self._geoid: float | None = None  #: over the ellipsoid [m]
        self._above_sea = math.nan
        self._sends_altitude = False
        self._rangefinder: int | None = None
        self._ignored_rangefinders: set[int] = set()
        self._readers: dict[str, Callable[[Any, float], Records]] = {
            "HEARTBEAT": self._heartbeat,
            "STATUSTEXT": self._text,
            "EXTENDED_SYS_STATE": self._landed_state,
            "BATTERY_STATUS": self._battery,
            "RC_CHANNELS": self._radio,
            "SERVO_OUTPUT_RAW": self._motors,
            "SYS_STATUS": self._health,
            "PARAM_VALUE": self._parameter,
            "HIGHRES_IMU": self._fine_imu,
            "SCALED_IMU": self._coarse_imu,
            "ATTITUDE_QUATERNION": self._attitude,
            "LOCAL_POSITION_NED": self._local_position,
            "GLOBAL_POSITION_INT": self._global_position,
            "GPS_RAW_INT": self._first_receiver,
            "GPS2_RAW": self._second_receiver,
            "DISTANCE_SENSOR": self._range,
            "ALTITUDE": self._altitude,
            "SCALED_PRESSURE": self._pressure,
        }

    def read(self, message: Any, arrival: float) -> Records:
        if self._begun_text and arrival - self._begun_text.stamp > _CHUNK_LIFETIME:
            yield from self._end_text()
        if reader := self._readers.get(message.get_type()):
            yield from reader(message, arrival)

    def _stamp(self, m: Any) -> float:
        """A time of 0 is none: PX4 sends that for a fix until it has UTC."""
        since_boot = m.time_usec * 1e-6 if hasattr(m, "time_usec") else m.time_boot_ms * 1e-3
        return self._stamp_of(since_boot or math.inf)

    def _heartbeat(self, m: Any, arrival: float) -> Records:
        armed = bool(m.base_mode & common.MAV_MODE_FLAG_SAFETY_ARMED)
        yield topics.HEARTBEAT, sensors.AutopilotStatus(arrival, True, armed, mode_name(m))

    def _text(self, m: Any, arrival: float) -> Records:
        """A long one comes in full chunks with the same id. PX4 may end it with a full one."""
        if not (m.chunk_seq and m.id == self._text_id):
            yield from self._end_text()
        begun, self._text_id = self._begun_text.text if self._begun_text else "", m.id
        self._begun_text = sensors.StatusText(arrival, m.severity, begun + m.text)
        if len(m.text) < _FULL_CHUNK:
            yield from self._end_text()

    def _end_text(self) -> Records:
        whole, self._begun_text = self._begun_text, None
        if whole and whole.text.strip():
            yield topics.STATUS_TEXT, whole._replace(text=whole.text.strip())

    def _landed_state(self, m: Any, _: float) -> Records:
        if m.landed_state != common.MAV_LANDED_STATE_UNDEFINED:
            yield topics.LANDED, m.landed_state == common.MAV_LANDED_STATE_ON_GROUND

    def _battery(self, m: Any, arrival: float) -> Records:
        cells = (*m.voltages, *getattr(m, "voltages_ext", ()))
        voltage = 1e-3 * sum(cell for cell in cells if cell != _UNUSED_CELL)
        charge = m.battery_remaining / 100
        yield topics.BATTERY, sensors.Battery(arrival, charge, voltage, f"id{m.id}")

    def _radio(self, m: Any, _: float) -> Records:
        pulses = (getattr(m, f"chan{k + 1}_raw") for k in range(min(m.chancount, 18)))
        yield topics.RC, sensors.RcChannels(self._stamp(m), tuple(p / 1000 - 1 for p in pulses))

    def _motors(self, m: Any, arrival: float) -> Records:
        """By arrival, since its own time wraps after 71 minutes."""
        if m.port == 0:
            pulses = (getattr(m, f"servo{k + 1}_raw") for k in range(8))
            yield topics.MOTORS, sensors.MotorOutputs(arrival, tuple(p / 1000 - 1 for p in pulses))

    def _health(self, m: Any, arrival: float) -> Records:
        working = m.onboard_control_sensors_present & m.onboard_control_sensors_health
        yield topics.RADIO, sensors.RadioHealth(arrival, bool(working & mavlink.RC_RECEIVER))

    def _parameter(self, m: Any, _: float) -> Records:
        self.trim.learn(m.param_id, m.param_value)
        yield from ()

    def _fine_imu(self, m: Any, arrival: float) -> Records:
        return self._inertial(m, arrival, 1.0, 1e-4)

    def _coarse_imu(self, m: Any, arrival: float) -> Records:
        return self._inertial(m, arrival, _MILLI_G, 1e-7)

    def _inertial(self, m: Any, arrival: float, force_unit: float, field_unit: float) -> Records:
        force = self.trim.to_vehicle.dot((m.xacc, m.yacc, m.zacc))
        self._force, self._force_at = force_unit * FLIP * force, arrival
        field = field_unit * FLIP * (m.xmag, m.ymag, m.zmag)
        yield MAGNETIC_FIELD, MagneticField(self._stamp(m), field)

    def _attitude(self, m: Any, arrival: float) -> Records:
        if arrival - self._force_at < _ACCELERATION_LIFETIME:
            attitude = ENU_FROM_NED @ rotation_from_quaternion(m.q2, m.q3, m.q4, m.q1) * FLIP
            rates = FLIP * self.trim.to_vehicle.dot((m.rollspeed, m.pitchspeed, m.yawspeed))
            self._imu = sensors.Imu(self._stamp(m), attitude, rates, self._force)
            yield topics.IMU, self._imu

    def _local_position(self, m: Any, _: float) -> Records:
        if self._imu:
            motion = vector(m.y, m.x, -m.z), vector(m.vy, m.vx, -m.vz)
            yield LOCAL_POSITION, sensors.Odometry(self._stamp(m), *motion, *self._imu[1:3])

    def _global_position(self, m: Any, arrival: float) -> Records:
        """Either receiver's fix makes it good. ArduPilot sends zeros until it has a position."""
        if self._fix and self._geoid is not None and (m.lat or m.lon):
            self._above_sea = m.alt * 1e-3
            place = m.lat * 1e-7, m.lon * 1e-7, self._above_sea + self._geoid
            is_on_second = not self._fix.has_fix and arrival - self._second_fix_at < _FIX_LIFETIME
            quality = (True, math.nan) if is_on_second else self._fix[4:6]
            yield topics.GLOBAL_POSITION, sensors.Fix(self._stamp(m), *place, *quality)

    def _first_receiver(self, m: Any, _: float) -> Records:
        """ArduPilot repeats a fix until it has the next."""
        has_fix, stamp = m.fix_type >= common.GPS_FIX_TYPE_3D_FIX, self._stamp(m)
        if has_fix and 0 < m.time_usec == self._fix_time:
            return
        self._fix_time = m.time_usec
        if has_fix and self._geoid is None:
            self._geoid = (m.alt_ellipsoid - m.alt) * 1e-3 if m.alt_ellipsoid else 0.0
        place = m.lat * 1e-7, m.lon * 1e-7, m.alt * 1e-3 + (self._geoid or 0.0)
        self._fix = sensors.Fix(stamp, *place, has_fix, m.h_acc * 1e-3 or math.nan)
        yield RAW_FIX, self._fix
        yield RECEIVERS[0], ReceiverReport(stamp, m)

    def _second_receiver(self, m: Any, arrival: float) -> Records:
        self._second_fix_at = arrival if m.fix_type >= common.GPS_FIX_TYPE_3D_FIX else -math.inf
        yield RECEIVERS[1], ReceiverReport(self._stamp(m), m)

    def _range(self, m: Any, _: float) -> Records:
        """Ids follow the order in which drivers started, so the first downward one is taken."""
        if m.orientation != common.MAV_SENSOR_ROTATION_PITCH_270:
            if m.id not in self._ignored_rangefinders:
                self._ignored_rangefinders.add(m.id)
                self._say(f"rangefinder {m.id} is not used: its orientation is not downward")
            return
        if self._rangefinder is None:
            self._rangefinder = m.id
        if m.id == self._rangefinder:
            is_valid = m.min_distance < m.current_distance < m.max_distance
            is_valid &= m.signal_quality != _INVALID_SIGNAL
            distance = m.current_distance / 100 if is_valid else math.nan
            yield RANGE, sensors.Range(self._stamp(m), distance)

    def _altitude(self, m: Any, _: float) -> Records:
        self._sends_altitude = True
        altitudes = m.altitude_monotonic, m.altitude_amsl
        yield topics.ALTITUDE, sensors.Altitude(self._stamp(m), *altitudes)

    def _pressure(self, m: Any, _: float) -> Records:
        """ArduPilot has no ALTITUDE."""
        if m.press_abs > 0 and not self._sends_altitude:
            altitudes = pressure_altitude(m.press_abs), self._above_sea
            yield topics.ALTITUDE, sensors.Altitude(self._stamp(m), *altitudes)
