"""How each kind of topic travels over ROS: its message type, and the conversions both ways."""

from __future__ import annotations

import math
from typing import Any, Callable, NamedTuple

import numpy as np
from geometry_msgs.msg import PoseStamped, Quaternion, TwistWithCovarianceStamped
from nav_msgs.msg import Odometry, Path
from sensor_msgs.msg import (
    BatteryState,
    Imu,
    LaserScan,
    NavSatFix,
    NavSatStatus,
    PointCloud2,
    Range,
)

from mrs_uav.core import mavlink, sensors
from mrs_uav.core.mission import PayloadItem
from mrs_uav.core.records import Constraints, Estimate, Gains, PeerPrediction
from mrs_uav.estimation.status import SourceStatus
from mrs_uav.managers import messages, topics
from mrs_uav.ros.message_types import mavros_msg, msg
from mrs_uav.ros.wire import decoding, navigation, parts
from mrs_uav.ros.wire.parts import header, vector3

_BODY = "base_link"
_STANDBY, _ACTIVE = 3, 4
_FARTHEST = 40.0
#: MAVROS has had it since 1.18.
_SysStatus = getattr(mavros_msg, "SysStatus", msg.SysStatus)


class Channel(NamedTuple):
    type: Any
    encode: Callable[[Any], Any]
    decode: Callable[[Any], Any]
    #: Whether a slow reader needs every message, or only the newest.
    every_message: bool = False
    latched: bool = False


def _imu(r: sensors.Imu) -> Any:
    attitude, rates, force = parts.quaternion(r.attitude), r.body_rate, r.specific_force
    return Imu(header(r.stamp, _BODY), attitude, None, vector3(rates), None, vector3(force), None)


def _covariance(r: sensors.Fix) -> list[float] | None:
    return (r.accuracy**2 * np.eye(3)).ravel().tolist() if r.accuracy > 0 else None


def _gnss(r: sensors.Fix) -> Any:
    latitude, longitude = round(r.latitude, 7), round(r.longitude, 7)
    status = NavSatStatus(NavSatStatus.STATUS_FIX if r.has_fix else NavSatStatus.STATUS_NO_FIX, 0)
    place = latitude, longitude, round(r.altitude, 3)
    is_known = NavSatFix.COVARIANCE_TYPE_APPROXIMATED * (r.accuracy > 0)
    return NavSatFix(header(r.stamp, _BODY), status, *place, _covariance(r), is_known)


def _rtk(r: sensors.Fix) -> Any:
    place = msg.GpsData(r.latitude, r.longitude, r.altitude, _covariance(r))
    frame = decoding.AUTOPILOTS_RECEIVER * r.from_autopilot
    return msg.RtkGps(header(r.stamp, frame), place, None, msg.RtkFixType(decoding.RTK_FIX))


def _range(r: sensors.Range) -> Any:
    distance = _FARTHEST if math.isnan(r.distance) else r.distance
    farthest = _FARTHEST if math.isnan(r.distance) else max(_FARTHEST, 2 * distance)
    return Range(header(r.stamp, "garmin"), Range.INFRARED, 0.0, 0.02, farthest, distance)


def _flow(r: sensors.Flow) -> Any:
    message = TwistWithCovarianceStamped(header=header(r.stamp, _BODY))
    message.twist.twist.linear = vector3(r.velocity)
    return message


def _scan(r: sensors.Scan) -> Any:
    last = r.first_angle + r.angle_step * (len(r.distances) - 1)
    angles = r.first_angle, last, r.angle_step
    return LaserScan(header(r.stamp, "fcu_untilted"), *angles, 0, 0, 0.05, 100.0, r.distances, [])


def _heartbeat(r: sensors.AutopilotStatus) -> Any:
    guided = r.mode == sensors.OFFBOARD or r.mode.startswith(("AUTO", "GUIDED"))
    system = (_ACTIVE if r.armed else _STANDBY) * r.connected
    return mavros_msg.State(header(r.stamp), r.connected, r.armed, guided, False, r.mode, system)


def _radio(r: sensors.RadioHealth) -> Any:
    bit = mavlink.RC_RECEIVER
    flags = {"sensors_present": bit, "sensors_enabled": bit, "sensors_health": bit * r.is_received}
    return _SysStatus(header=header(r.stamp), **flags)


def _setpoint(r: sensors.Setpoint) -> Any:
    if not math.isfinite(r.throttle + r.body_rate.sum()):
        raise ValueError(f"refusing to send {r}")  # PX4 would take a NaN thrust for zero
    level = Quaternion(0.0, 0.0, 0.0, 1.0)
    mask = decoding.RATES_AND_THRUST
    return mavros_msg.AttitudeTarget(header(r.stamp), mask, level, vector3(r.body_rate), r.throttle)


def _estimate(r: Estimate) -> Any:
    s = r.state
    parts_of_state = (
        s.position,
        s.velocity,
        s.acceleration,
        s.attitude.ravel(),
        s.body_rate,
        (s.heading, s.height),
    )
    poses = [value for pose in r.poses.values() for value in pose]
    state = np.concatenate(parts_of_state).tolist()
    return msg.ControlEstimate(
        s.stamp, state, r.estimator, r.iteration, list(r.poses), poses, *r[4:]
    )


def _prediction(r: PeerPrediction) -> Any:
    points = [msg.FuturePoint(*point) for point in r.points.tolist()]
    return msg.FutureTrajectory(parts.ros_time(r.stamp), r.uav_name, r.priority, r.avoiding, points)


def _read_prediction(m: Any) -> PeerPrediction:
    points = np.array([(p.x, p.y, p.z) for p in m.points[:200]]).reshape(-1, 3)
    points = points if np.isfinite(points).all() else points[:0]
    return PeerPrediction(m.stamp.to_sec(), m.uav_name, m.priority, m.collision_avoidance, points)


def _samples(rows: list[messages.Sample]) -> Any:
    stamps, numbers, labels = zip(*rows)
    return msg.FlightSamples(stamps, sum(numbers, ()), sum(labels, ()))


def _read_samples(m: Any) -> list[messages.Sample]:
    def rows(values: Any) -> list[tuple[Any, ...]]:
        width = len(values) // len(m.stamps)
        return [tuple(values[k : k + width]) for k in range(0, len(values), width)]

    return list(map(messages.Sample, m.stamps, rows(m.numbers), rows(m.labels)))


def read_constraints(m: Any) -> Constraints:
    return Constraints.from_flat([getattr(m, name) for name in m.__slots__])


def _group(message_type: Any, r: messages.GroupStatus, values: Any) -> Any:
    return message_type(parts.ros_time(r.stamp), r.loaded, r.available, r.current, values)


def _read_group(m: Any, values: Constraints | Gains) -> messages.GroupStatus:
    return messages.GroupStatus(m.stamp.to_sec(), m.loaded, m.available, m.current_name, values)


def _flat(message_type: Any, record: Any, every_message: bool = False) -> Channel:
    """For a message with the same fields as its record."""

    def decode(m: Any) -> Any:
        values = (getattr(m, name) for name in record._fields)
        return record(*(tuple(v) if isinstance(v, list) else v for v in values))

    return Channel(message_type, lambda r: message_type(*r), decode, every_message)


_ESTIMATION = _flat(msg.EstimationStatus, messages.EstimationStatus)
_SOURCE = _flat(msg.SourceStatus, SourceStatus)


def _estimation_status(r: messages.EstimationStatus) -> Any:
    return _ESTIMATION.encode(r._replace(sources=tuple(map(_SOURCE.encode, r.sources))))


def _read_estimation_status(m: Any) -> Any:
    return _ESTIMATION.decode(m)._replace(sources=tuple(map(_SOURCE.decode, m.sources)))


def _recorded(kind: str, message_type: Any, encode: Callable[[Any], Any], **flags: bool) -> Any:
    """For a kind that is also read from bags, so that `decoding` has its decoder."""
    return kind, Channel(message_type, encode, decoding.DECODERS[kind], **flags)


CHANNELS: dict[str, Channel] = dict(
    (
        _recorded(
            "odometry",
            Odometry,
            lambda r: parts.odometry(header(r.stamp, "map"), _BODY, *r[1:]),
            every_message=True,
        ),
        _recorded("gnss", NavSatFix, _gnss),
        _recorded("rtk", msg.RtkGps, _rtk),
        _recorded("range", Range, _range),
        _recorded("flow", TwistWithCovarianceStamped, _flow),
        _recorded("scan", LaserScan, _scan),
        _recorded("cloud", PointCloud2, navigation.cloud_message),
        _recorded(topics.ESTIMATE.kind, msg.ControlEstimate, _estimate),
        _recorded(
            topics.AUTOPILOT.kind,
            msg.HwApiStatus,
            lambda r: msg.HwApiStatus(
                parts.ros_time(r.stamp), r.connected, r.armed, r.offboard, r.mode
            ),
        ),
        _recorded(topics.IMU.kind, Imu, _imu),
        _recorded(
            topics.LANDING_TARGET.kind,
            PoseStamped,
            lambda r: PoseStamped(header(r.stamp, r.frame), parts.pose(r.position, r.attitude)),
        ),
        _recorded(topics.RADIO.kind, _SysStatus, _radio, every_message=True),
        _recorded(topics.SETPOINT.kind, mavros_msg.AttitudeTarget, _setpoint),
        _recorded(topics.HEARTBEAT.kind, mavros_msg.State, _heartbeat, latched=True),
        _recorded(
            topics.ALTITUDE.kind,
            mavros_msg.Altitude,
            lambda r: mavros_msg.Altitude(header(r.stamp, "map"), *r[1:], *[math.nan] * 4),
        ),
        _recorded(
            topics.STATUS_TEXT.kind,
            mavros_msg.StatusText,
            lambda r: mavros_msg.StatusText(header(r.stamp), r.severity, r.text),
            every_message=True,
        ),
        _recorded(
            topics.LANDED.kind,
            mavros_msg.ExtendedState,
            lambda landed: mavros_msg.ExtendedState(
                None, 0, decoding.ON_GROUND if landed else decoding.IN_AIR
            ),
        ),
        _recorded(
            topics.BATTERY.kind,
            BatteryState,
            lambda r: BatteryState(
                header=header(r.stamp), voltage=r.voltage, percentage=r.charge, location=r.location
            ),
            every_message=True,  # several packs share the topic
        ),
        _recorded(
            topics.RC.kind,
            mavros_msg.RCIn,
            lambda r: mavros_msg.RCIn(
                header(r.stamp), 255, [round(1000 * (1 + c)) for c in r.channels]
            ),
        ),
        _recorded(
            topics.SECTORS.kind,
            msg.ObstacleSectors,
            lambda r: msg.ObstacleSectors(
                header(r.stamp), len(r.sectors), 0.0, [*r.sectors, r.below, r.above], []
            ),
        ),
        _recorded(
            topics.ESTIMATOR_INPUT.kind,
            msg.EstimatorInput,
            lambda r: msg.EstimatorInput(
                header(r.stamp, "fcu_untilted"), vector3(r.acceleration), r.heading_rate
            ),
        ),
    )
)
CHANNELS.update(
    {
        topics.PREDICTION.kind: Channel(msg.FutureTrajectory, _prediction, _read_prediction),
        topics.ESTIMATION_STATUS.kind: Channel(
            msg.EstimationStatus, _estimation_status, _read_estimation_status
        ),
        topics.CONSTRAINT_GROUP.kind: Channel(
            msg.ConstraintManagerDiagnostics,
            lambda r: _group(
                msg.ConstraintManagerDiagnostics, r, msg.DynamicsConstraints(*r.values.flat())
            ),
            lambda m: _read_group(m, read_constraints(m.current_values)),
        ),
        topics.GAIN_GROUP.kind: Channel(
            msg.GainManagerDiagnostics,
            lambda r: _group(
                msg.GainManagerDiagnostics, r, msg.Se3Gains(kaxy=1, kaz=1, **r.values._asdict())
            ),
            lambda m: _read_group(
                m, Gains(*(getattr(m.current_values, name) for name in Gains._fields))
            ),
        ),
        topics.PLAN_REQUEST.kind: Channel(
            msg.PlanRequest, navigation.request_message, navigation.read_request
        ),
        topics.PLAN.kind: Channel(msg.Plan, navigation.plan_message, navigation.read_plan),
        topics.ROUTE.kind: Channel(Path, navigation.route_message, navigation.read_route),
        topics.STATUS.kind: _flat(msg.ControlStatus, messages.Status),
        topics.SAMPLES.kind: Channel(
            msg.FlightSamples, _samples, _read_samples, every_message=True
        ),
        topics.EVENTS.kind: _flat(msg.FlightEvent, messages.Event, every_message=True),
        topics.PAYLOAD_ITEMS.kind: _flat(msg.PayloadItem, PayloadItem, every_message=True),
        topics.CONSTRAINTS.kind: Channel(
            msg.DynamicsConstraints, lambda r: msg.DynamicsConstraints(*r.flat()), read_constraints
        ),
    }
)
