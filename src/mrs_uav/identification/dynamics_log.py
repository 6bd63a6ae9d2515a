"""What a vehicle was told to do and what it did, from any kind of log."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import Any, Callable, NamedTuple, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from mrs_uav.analysis.record import SUMMARY, TABLE, read_record
from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import Array
from mrs_uav.logs.autopilot_log import NO_ROWS, TO_ENU, TO_FLU, AutopilotLog, finite, to_enu
from mrs_uav.logs.bag import is_bag, read_bag
from mrs_uav.logs.reading import AUTOPILOT_READERS
from mrs_uav.managers import topics
from mrs_uav.managers.autopilot import ARDUCOPTER, recognise
from mrs_uav.managers.messages import FELT_COLUMNS

#: An autopilot's own log does not show the time [s] that the stack's link adds.
_USUAL_LINK_DELAY = 0.02
_ODOMETRY = "mavros/local_position/odom"
_RANGE = "mavros/distance_sensor/garmin"


class DynamicsLog(NamedTuple):
    """Rows that each begin with the time [s]. The body's axes are forward, left and up."""

    throttle: Array
    imu: Array  #: roll and pitch rate [rad/s], and specific force [m/s²]
    attitude: Array = NO_ROWS  #: the quaternion x, y, z, w from the body to a level frame
    velocity: Array = NO_ROWS  #: in that frame [m/s]
    rate_setpoint: Array = NO_ROWS  #: roll and pitch [rad/s]
    voltage: Array = NO_ROWS
    range: Array = NO_ROWS  #: downward [m]
    motors: int | None = None
    mass: float | None = None  #: [kg], as the flight's airframe file had it
    offset: float | None = None  #: the thrust curve's b, where the autopilot fixes it
    unseen_delay: float = 0.0  #: [s]
    faster_logging: str = ""  #: as in `AutopilotLog`, like the next
    range_problem: str = ""


def is_log(path: Path) -> bool:
    return _is_record(path) or is_bag(path) or path.suffix.lower() in AUTOPILOT_READERS


def read_dynamics_log(path: Path) -> DynamicsLog:
    if _is_record(path):
        log = _from_record(path)
    elif is_bag(path):
        log = _from_bag(path)
    else:
        log = _from_autopilot(AUTOPILOT_READERS[path.suffix.lower()](path))
    for name, rows in (("thrust setpoint", log.throttle), ("IMU", log.imu)):
        if len(rows) < 2:
            raise InputError(f"{path}: it holds no {name}; log that too, and fly again")
    return log


def _is_record(path: Path) -> bool:
    return path.is_dir() or (path.name in (TABLE, SUMMARY) and path.with_name(SUMMARY).exists())


def _from_record(folder: Path) -> DynamicsLog:
    record = read_record(folder)
    if not set(FELT_COLUMNS) <= set(record.columns):
        raise InputError(f"{folder}: this record is of a release that kept no IMU; give its bag")
    config = record.summary["config"]
    time, heading, x, y = finite(record.rows("t", "est_heading", *FELT_COLUMNS[5:])).T
    up = np.column_stack((x, y, np.sqrt(np.maximum(1 - x * x - y * y, 1e-6))))
    east, north = np.cos(heading), np.sin(heading)
    forward = np.column_stack((east, north, -(east * x + north * y) / up[:, 2]))
    forward /= np.linalg.norm(forward, axis=1, keepdims=True)
    attitude = Rotation.from_matrix(np.stack((forward, np.cross(up, forward), up), axis=2))
    return DynamicsLog(
        finite(record.rows("t", "throttle")),
        finite(record.rows("t", *FELT_COLUMNS[:5])),
        np.column_stack((time, attitude.as_quat())),
        finite(record.rows("t", "est_vx", "est_vy", "est_vz")),
        finite(record.rows("t", "roll_rate", "pitch_rate")),
        motors=config["airframe"]["motor_params"]["n_motors"],
        mass=config["airframe"]["uav_mass"],
    )


def _from_autopilot(log: AutopilotLog) -> DynamicsLog:
    attitude = log.attitude
    if len(attitude):
        matrices = TO_ENU @ Rotation.from_quat(attitude[:, 1:]).as_matrix() @ TO_FLU
        attitude = np.column_stack((attitude[:, 0], Rotation.from_matrix(matrices).as_quat()))
    return DynamicsLog(
        log.throttle,
        log.imu[:, [0, 1, 2, 4, 5, 6]] * (1, 1, -1, 1, -1, -1),
        attitude,
        finite(np.column_stack((log.odometry[:, 0], to_enu(log.odometry[:, 4:])))),
        log.rate_setpoint * (1, 1, -1),
        log.voltage,
        log.range,
        log.motors,
        offset=0.0 if log.straightens_thrust else None,
        faster_logging=log.faster_logging,
        range_problem=log.range_problem,
        unseen_delay=_USUAL_LINK_DELAY,
    )


def _parts(thing: Any, names: str) -> list[float]:
    return [getattr(thing, name) for name in names]


#: What is taken from each message, after its time.
_FROM_BAG: dict[str, Callable[[Any], Sequence[float]]] = {
    topics.SETPOINT.name: lambda m: (m.thrust, *_parts(m.body_rate, "xy")),
    topics.HEARTBEAT.name: lambda m: [recognise(m.mode) is ARDUCOPTER],
    topics.IMU.name: lambda m: (
        _parts(m.angular_velocity, "xy")
        + _parts(m.linear_acceleration, "xyz")
        + _parts(m.orientation, "xyzw")
    ),
    _ODOMETRY: lambda m: (
        _parts(m.twist.twist.linear, "xyz") + _parts(m.pose.pose.orientation, "xyzw")
    ),
    topics.BATTERY.name: lambda m: [m.voltage if m.location in ("", "id0") else np.nan],
    _RANGE: lambda m: [m.range if m.min_range < m.range < m.max_range else np.nan],
}


def _from_bag(path: Path) -> DynamicsLog:
    """By the time of recording, since the stack too acts on a sample when it arrives."""
    found: dict[str, list[tuple[float, ...]]] = defaultdict(list)
    vehicles = set()
    for topic, time, message in read_bag(path, lambda topic: topic.endswith(tuple(_FROM_BAG))):
        vehicle, mavros, rest = topic.rpartition("mavros/")
        vehicles.add(vehicle)
        found[mavros + rest].append((time, *_FROM_BAG[mavros + rest](message)))
    if len(vehicles) != 1 or not (found[topics.SETPOINT.name] and found[topics.IMU.name]):
        needed = f"{topics.SETPOINT.name} and {topics.IMU.name}"
        raise InputError(f"{path}: it must hold one vehicle's {needed}")
    setpoints, makes, imu, odometry, voltage, distances = (
        finite(np.array(found[name], float)) if found[name] else NO_ROWS for name in _FROM_BAG
    )
    odometry = odometry[np.abs(odometry[:, 4:]).sum(axis=1) > 0]
    if len(odometry):  # its twist is in the body frame
        velocity = Rotation.from_quat(odometry[:, 4:]).apply(odometry[:, 1:4].copy())
        odometry = np.column_stack((odometry[:, 0], velocity))
    # ArduCopter is sent a share of the full thrust: throttle², if b is 0.
    offset = 0.0 if makes[:, 1:].any() else None
    throttle = setpoints[:, 1] if offset is None else np.sqrt(setpoints[:, 1])
    return DynamicsLog(
        np.column_stack((setpoints[:, 0], throttle)),
        imu[:, :6],
        imu[np.abs(imu[:, 6:]).sum(axis=1) > 0][:, [0, 6, 7, 8, 9]],
        odometry,
        setpoints[:, [0, 2, 3]],
        voltage,
        distances,
        offset=offset,
    )
