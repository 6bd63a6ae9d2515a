"""From messages to records. It imports no ROS, so it also reads messages from bags."""

from __future__ import annotations

import math
from typing import Any, Callable

import numpy as np

from mrs_uav.core import mavlink, sensors
from mrs_uav.core.geometry import ZERO, Pose, Rotation3, Vector3, rotation_from_quaternion, vector
from mrs_uav.core.records import Estimate, State
from mrs_uav.managers import topics
from mrs_uav.managers.messages import EstimatorInput, Status
from mrs_uav.ros.wire.clouds import read_cloud

#: Of MAV_LANDED_STATE.
ON_GROUND = 1
IN_AIR = 2
RTK_FIX = 5
#: The frame_id of an RTK fix from the receiver that the autopilot flies on.
AUTOPILOTS_RECEIVER = "autopilot"
#: Body rates and thrust, and no attitude.
RATES_AND_THRUST = 128


def seconds(time: Any) -> float:
    whole, part = (time.secs, time.nsecs) if hasattr(time, "secs") else (time.sec, time.nanosec)
    return float(whole + 1e-9 * part)


def plain(value: Any) -> Any:
    """ROS 1, ROS 2 and bags each have their own kinds of list. All become tuples."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return tuple(value) if isinstance(value, list) else value


def xyz(v: Any) -> Vector3:
    return vector(v.x, v.y, v.z)


def rotation(q: Any) -> Rotation3:
    return rotation_from_quaternion(q.x, q.y, q.z, q.w)


def _stamp(message: Any) -> float:
    return seconds(message.header.stamp)


def _imu(m: Any) -> sensors.Imu:
    attitude, rates = rotation(m.orientation), xyz(m.angular_velocity)
    return sensors.Imu(_stamp(m), attitude, rates, xyz(m.linear_acceleration))


def _odometry(m: Any) -> sensors.Odometry:
    """The twist of an Odometry message is in the body frame."""
    pose, twist = m.pose.pose, m.twist.twist
    attitude = rotation(pose.orientation)
    velocity = attitude @ xyz(twist.linear)
    return sensors.Odometry(_stamp(m), xyz(pose.position), velocity, attitude, xyz(twist.angular))


def _accuracy(covariance: Any) -> float:
    """MAVROS marks an unknown covariance with −1, and others leave it at 0."""
    return math.sqrt(max(covariance[0], covariance[4])) if covariance[0] > 0 else math.nan


def _gnss(m: Any) -> sensors.Fix:
    accuracy = _accuracy(m.position_covariance) if m.position_covariance_type else math.nan
    place = m.latitude, m.longitude, m.altitude
    return sensors.Fix(_stamp(m), *place, m.status.status >= 0, accuracy)


def _rtk(m: Any) -> sensors.Fix:
    """A float or standalone solution can be metres off, so only a fixed one counts."""
    latitude = m.gps.latitude if m.fix_type.fix_type == RTK_FIX else math.nan
    place = latitude, m.gps.longitude, m.gps.altitude
    is_shared = m.header.frame_id == AUTOPILOTS_RECEIVER
    return sensors.Fix(_stamp(m), *place, True, _accuracy(m.gps.covariance), is_shared)


def _range(m: Any) -> sensors.Range:
    """MAVROS passes on readings beyond the sensor's limits, and a blind sensor reads its limit."""
    return sensors.Range(_stamp(m), m.range if m.min_range < m.range < m.max_range else math.nan)


def _scan(m: Any) -> sensors.Scan:
    distances = np.array(m.ranges, dtype=float)
    distances[~((distances >= m.range_min) & (distances <= m.range_max))] = math.inf
    return sensors.Scan(_stamp(m), m.angle_min, m.angle_increment, distances)


def _sectors(m: Any) -> sensors.Obstacles:
    count = min(m.n_horizontal_sectors, len(m.sectors), 360)
    distances = np.append(np.array(m.sectors[: count + 2], dtype=float), (-1.0, -1.0))
    distances[~(distances >= 0)] = math.inf
    return sensors.Obstacles(_stamp(m), distances[:count], distances[count], distances[count + 1])


def _rc(m: Any) -> sensors.RcChannels:
    """A pulse of 1000 to 2000 µs. Anything far outside that is a channel that is not there."""
    shares = [(pulse - 1000) / 1000 if 700 < pulse < 2300 else math.nan for pulse in m.channels]
    return sensors.RcChannels(_stamp(m), tuple(shares))


def _setpoint(m: Any) -> sensors.Setpoint:
    if m.type_mask & ~64 != RATES_AND_THRUST:
        return sensors.Setpoint(_stamp(m), math.nan + ZERO, 0.0)
    return sensors.Setpoint(_stamp(m), xyz(m.body_rate), 0.0 if m.type_mask & 64 else m.thrust)


def _estimate(m: Any) -> Estimate:
    v = np.array(m.state)
    state = State(m.stamp, v[:3], v[3:6], v[6:9], v[9:18].reshape(3, 3), v[18:21], *v[21:].tolist())
    poses = {
        frame: Pose(*map(float, m.poses[4 * k : 4 * k + 4])) for k, frame in enumerate(m.frames)
    }
    # Bags from the first release have only the first four of these.
    rest = {name: plain(getattr(m, name)) for name in Estimate._fields[4:] if hasattr(m, name)}
    return Estimate(state, m.estimator, m.iteration, poses, **rest)


#: By the kind of topic.
DECODERS: dict[str, Callable[[Any], Any]] = {
    "odometry": _odometry,
    "gnss": _gnss,
    "rtk": _rtk,
    "range": _range,
    "flow": lambda m: sensors.Flow(_stamp(m), xyz(m.twist.twist.linear)),
    "scan": _scan,
    "cloud": lambda m: read_cloud(m, _stamp(m)),
    topics.IMU.kind: _imu,
    topics.ALTITUDE.kind: lambda m: sensors.Altitude(_stamp(m), m.monotonic, m.amsl),
    topics.HEARTBEAT.kind: lambda m: sensors.AutopilotStatus(
        _stamp(m), m.connected, m.armed, m.mode
    ),
    topics.STATUS_TEXT.kind: lambda m: sensors.StatusText(_stamp(m), m.severity, m.text),
    topics.LANDED.kind: lambda m: m.landed_state == ON_GROUND,
    topics.BATTERY.kind: lambda m: sensors.Battery(_stamp(m), m.percentage, m.voltage, m.location),
    topics.ESTIMATE.kind: _estimate,
    topics.AUTOPILOT.kind: lambda m: sensors.AutopilotStatus(
        seconds(m.stamp), m.connected, m.armed, m.mode, m.offboard
    ),
    topics.STATUS.kind: lambda m: Status(
        **{name: getattr(m, name) for name in Status._fields if hasattr(m, name)}
    ),
    topics.LANDING_TARGET.kind: lambda m: sensors.Sighting(
        _stamp(m), xyz(m.pose.position), rotation(m.pose.orientation), m.header.frame_id
    ),
    topics.RC.kind: _rc,
    topics.MOTORS.kind: lambda m: sensors.MotorOutputs(*_rc(m)),
    topics.RADIO.kind: lambda m: sensors.RadioHealth(
        _stamp(m), bool(m.sensors_present & m.sensors_health & mavlink.RC_RECEIVER)
    ),
    topics.SECTORS.kind: _sectors,
    topics.SETPOINT.kind: _setpoint,
    topics.ESTIMATOR_INPUT.kind: lambda m: EstimatorInput(
        _stamp(m), xyz(m.control_acceleration), m.control_hdg_rate
    ),
}
