"""How each kind of topic travels over ROS: its message type, and the conversions both ways."""

from __future__ import annotations

from typing import Any, Callable, NamedTuple

import numpy as np

from mrs_uav.core.mission import PayloadItem
from mrs_uav.core.records import Constraints, Estimate, Gains, PeerPrediction
from mrs_uav.estimation.status import SourceStatus
from mrs_uav.managers import messages, topics
from mrs_uav.managers.inputs import flatten, unflatten
from mrs_uav.ros.wire import encoding, navigation, parts
from mrs_uav.ros.wire.decoding import DECODERS, plain, seconds
from mrs_uav.ros.wire.parts import Fields

_AXES = ("horizontal", "vertical_ascending", "vertical_descending", "heading")
#: The fields of DynamicsConstraints, in the order of `Constraints.flat`.
_LIMITS = (
    *(f"{axis}_{order}" for axis in _AXES for order in ("speed", "acceleration", "jerk", "snap")),
    *("roll_rate", "pitch_rate", "yaw_rate", "tilt"),
)


class Channel(NamedTuple):
    type: str
    encode: Callable[[Any], Fields]
    decode: Callable[[Any], Any]
    #: Whether a slow reader needs every message, or only the newest.
    every_message: bool = False
    latched: bool = False


def _estimate(r: Estimate) -> Fields:
    s = r.state
    motion = s.position, s.velocity, s.acceleration, s.attitude.ravel(), s.body_rate
    return {
        **r._asdict(),
        "stamp": s.stamp,
        "state": np.concatenate((*motion, (s.heading, s.height))),
        "frames": list(r.poses),
        "poses": [value for pose in r.poses.values() for value in pose],
    }


def _prediction(r: PeerPrediction) -> Fields:
    return {
        "stamp": r.stamp,
        "uav_name": r.uav_name,
        "priority": r.priority,
        "collision_avoidance": r.avoiding,
        "points": list(map(parts.vector3, r.points.tolist())),
    }


def _read_prediction(m: Any) -> PeerPrediction:
    points = np.array([(p.x, p.y, p.z) for p in m.points[:200]]).reshape(-1, 3)
    points = points if np.isfinite(points).all() else points[:0]
    return PeerPrediction(seconds(m.stamp), m.uav_name, m.priority, m.collision_avoidance, points)


def _samples(rows: list[messages.Sample]) -> Fields:
    stamps, numbers, labels = zip(*rows)
    return {"stamps": stamps, "numbers": sum(numbers, ()), "labels": sum(labels, ())}


def _read_samples(m: Any) -> list[messages.Sample]:
    def rows(values: Any) -> list[tuple[Any, ...]]:
        width = len(values) // len(m.stamps)
        return [tuple(values[k : k + width]) for k in range(0, len(values), width)]

    return list(map(messages.Sample, m.stamps, rows(m.numbers), rows(m.labels)))


def _inputs(batch: list[messages.Input]) -> Fields:
    numbers: list[float] = []
    labels: list[str] = []
    for given in batch:
        labels += given.topic, given.kind
        flatten(given, numbers, labels)
    return {"stamps": [given.time for given in batch], "numbers": numbers, "labels": labels}


def _read_inputs(m: Any) -> list[messages.Input]:
    numbers, labels, batch = iter(m.numbers), iter(m.labels), []
    for time, topic, kind in zip(m.stamps, labels, labels):
        batch.append(messages.Input(topic, kind, time, unflatten(kind, numbers, labels)))
    return batch


def constraints_fields(r: Constraints) -> Fields:
    return dict(zip(_LIMITS, r.flat()))


def read_constraints(m: Any) -> Constraints:
    return Constraints.from_flat([getattr(m, name) for name in _LIMITS])


def _group(r: messages.GroupStatus, values: Fields) -> Fields:
    names = {"loaded": r.loaded, "available": r.available, "current_name": r.current}
    return {"stamp": r.stamp, **names, "current_values": values}


def _read_group(m: Any, values: Constraints | Gains) -> messages.GroupStatus:
    return messages.GroupStatus(seconds(m.stamp), m.loaded, m.available, m.current_name, values)


def _read_flat(record: Any, m: Any) -> Any:
    """From a message with the same fields as the record."""
    return record(*(plain(getattr(m, name)) for name in record._fields))


def _flat(name: str, record: Any, every_message: bool = False) -> Channel:
    kind = f"mrs_uav_msgs/{name}"
    return Channel(kind, record._asdict, lambda m: _read_flat(record, m), every_message)


def _estimation_status(r: messages.EstimationStatus) -> Fields:
    return {**r._asdict(), "sources": [source._asdict() for source in r.sources]}


def _read_estimation_status(m: Any) -> Any:
    sources = tuple(_read_flat(SourceStatus, source) for source in m.sources)
    return _read_flat(messages.EstimationStatus, m)._replace(sources=sources)


#: The kinds that are also read from bags, so that `decoding` has their decoders.
_RECORDED: dict[str, tuple[str, Callable[[Any], Fields]]] = {
    "odometry": ("nav_msgs/Odometry", encoding.odometry),
    "gnss": ("sensor_msgs/NavSatFix", encoding.gnss),
    "rtk": ("mrs_msgs/RtkGps", encoding.rtk),
    "range": ("sensor_msgs/Range", encoding.distance),
    "flow": ("geometry_msgs/TwistWithCovarianceStamped", encoding.flow),
    "scan": ("sensor_msgs/LaserScan", encoding.scan),
    "cloud": ("sensor_msgs/PointCloud2", navigation.cloud_fields),
    topics.ESTIMATE.kind: ("mrs_uav_msgs/ControlEstimate", _estimate),
    topics.AUTOPILOT.kind: ("mrs_msgs/HwApiStatus", encoding.hw_api_status),
    topics.IMU.kind: ("sensor_msgs/Imu", encoding.imu),
    topics.LANDING_TARGET.kind: ("geometry_msgs/PoseStamped", encoding.sighting),
    topics.RADIO.kind: ("mavros_msgs/SysStatus", encoding.radio),
    topics.SETPOINT.kind: ("mavros_msgs/AttitudeTarget", encoding.setpoint),
    topics.HEARTBEAT.kind: ("mavros_msgs/State", encoding.heartbeat),
    topics.ALTITUDE.kind: ("mavros_msgs/Altitude", encoding.altitude),
    topics.STATUS_TEXT.kind: ("mavros_msgs/StatusText", encoding.status_text),
    topics.LANDED.kind: ("mavros_msgs/ExtendedState", encoding.landed),
    topics.BATTERY.kind: ("sensor_msgs/BatteryState", encoding.battery),
    topics.RC.kind: ("mavros_msgs/RCIn", encoding.rc),
    topics.MOTORS.kind: ("mavros_msgs/RCOut", encoding.motors),
    topics.SECTORS.kind: ("mrs_msgs/ObstacleSectors", encoding.sectors),
    topics.ESTIMATOR_INPUT.kind: ("mrs_msgs/EstimatorInput", encoding.estimator_input),
}
#: Several packs share the battery's topic.
_EVERY_MESSAGE = ("odometry", topics.RADIO.kind, topics.STATUS_TEXT.kind, topics.BATTERY.kind)

CHANNELS: dict[str, Channel] = {
    **{
        kind: Channel(*way, DECODERS[kind], kind in _EVERY_MESSAGE, kind == topics.HEARTBEAT.kind)
        for kind, way in _RECORDED.items()
    },
    topics.PREDICTION.kind: Channel("mrs_msgs/FutureTrajectory", _prediction, _read_prediction),
    topics.ESTIMATION_STATUS.kind: Channel(
        "mrs_uav_msgs/EstimationStatus", _estimation_status, _read_estimation_status
    ),
    topics.CONSTRAINT_GROUP.kind: Channel(
        "mrs_msgs/ConstraintManagerDiagnostics",
        lambda r: _group(r, constraints_fields(r.values)),
        lambda m: _read_group(m, read_constraints(m.current_values)),
    ),
    topics.GAIN_GROUP.kind: Channel(
        "mrs_msgs/GainManagerDiagnostics",
        lambda r: _group(r, {"kaxy": 1, "kaz": 1, **r.values._asdict()}),
        lambda m: _read_group(m, _read_flat(Gains, m.current_values)),
    ),
    topics.PLAN_REQUEST.kind: Channel(
        "mrs_uav_msgs/PlanRequest", navigation.request_fields, navigation.read_request
    ),
    topics.PLAN.kind: Channel("mrs_uav_msgs/Plan", navigation.plan_fields, navigation.read_plan),
    topics.ROUTE.kind: Channel("nav_msgs/Path", navigation.route_fields, navigation.read_route),
    topics.STATUS.kind: _flat("ControlStatus", messages.Status),
    topics.SAMPLES.kind: Channel(
        "mrs_uav_msgs/FlightSamples", _samples, _read_samples, every_message=True
    ),
    topics.INPUTS.kind: Channel(
        "mrs_uav_msgs/FlightSamples", _inputs, _read_inputs, every_message=True
    ),
    topics.EVENTS.kind: _flat("FlightEvent", messages.Event, every_message=True),
    topics.PAYLOAD_ITEMS.kind: _flat("PayloadItem", PayloadItem, every_message=True),
    topics.CONSTRAINTS.kind: Channel(
        "mrs_msgs/DynamicsConstraints", constraints_fields, read_constraints
    ),
}
