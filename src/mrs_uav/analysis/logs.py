"""Reads other programs' logs: rosbags, PX4's .ulg files and ArduPilot's .bin files."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, Callable, Iterator, NamedTuple

import numpy as np

from mrs_uav.analysis.autopilot_log import AutopilotLog
from mrs_uav.analysis.dataflash import read_dataflash
from mrs_uav.analysis.ulog import open_ulog, read_ulog
from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import Array
from mrs_uav.managers import topics
from mrs_uav.managers.autopilot import ARDUCOPTER, recognise

_MOTORS_BY_MAV_TYPE = {2: 4, 13: 6, 14: 8}
#: Where PX4 logs its collective thrust, newest first, and the sign that makes it positive.
_THRUST_FIELDS = (
    ("vehicle_rates_setpoint", "thrust_body[2]", -1),  # like ours, before the battery's scaling
    ("vehicle_thrust_setpoint", "xyz[2]", -1),
    ("actuator_controls_0", "control[3]", 1),
)
_POSITION = "vehicle_local_position"
_ODOMETRY = "mavros/local_position/odom"


class ThrustLog(NamedTuple):
    throttle: Array  #: rows of time [s] and throttle
    lift: Array  #: rows of time and specific force [m/s²] along the thrust axis
    speed: Array  #: rows of time and speed [m/s]; none if the log does not know it
    motors: int | None


def read_bag(path: Path, wanted: Callable[[str], bool]) -> Iterator[tuple[str, float, Any]]:
    """Topic, time of recording [s] and message, in that order of time."""
    try:
        from rosbags.highlevel import AnyReader
    except ImportError:
        raise InputError("reading bags needs rosbags: install the extra mrs_uav[tools]") from None
    try:
        with AnyReader([path]) as bag:
            connections = [c for c in bag.connections if wanted(c.topic)]
            for connection, time, data in bag.messages(connections) if connections else ():
                yield connection.topic, time * 1e-9, bag.deserialize(data, connection.msgtype)
    except Exception as error:
        hint = "; if it was cut short, run `rosbag reindex` on it" * path.is_file()
        raise InputError(f"{path}: not a readable bag: {error}{hint}") from None


def read_autopilot_log(path: Path) -> AutopilotLog | None:
    """None for a file that is not named as one."""
    reader = {".ulg": read_ulog, ".bin": read_dataflash}.get(path.suffix.lower())
    if reader is None:
        return None
    log = reader(path)
    for name, rows in (("IMU", log.imu), ("attitude", log.attitude), ("position", log.odometry)):
        if len(rows) < 2:
            raise InputError(f"{path}: it holds no {name}; log that too, and fly again")
    return log


def read_thrust_log(path: Path) -> ThrustLog:
    return _read_ulog(path) if path.suffix.lower() == ".ulg" else _read_thrust_bag(path)


def _read_thrust_bag(path: Path) -> ThrustLog:
    readers: dict[str, Callable[[Any], float]] = {
        topics.SETPOINT.name: lambda m: m.thrust,
        topics.HEARTBEAT.name: lambda m: recognise(m.mode) is ARDUCOPTER,
        topics.IMU.name: lambda m: m.linear_acceleration.z,
        _ODOMETRY: lambda m: math.hypot(*(getattr(m.twist.twist.linear, axis) for axis in "xyz")),
    }
    rows: dict[str, list[tuple[float, float]]] = {name: [] for name in readers}
    vehicles = set()
    for topic, time, message in read_bag(path, lambda topic: topic.endswith(tuple(readers))):
        vehicle, mavros, rest = topic.rpartition("mavros/")
        vehicles.add(vehicle)
        rows[mavros + rest].append((time, readers[mavros + rest](message)))
    throttle, is_arducopter, lift, speed = (np.reshape(series, (-1, 2)) for series in rows.values())
    if len(vehicles) != 1 or not (len(throttle) and len(lift)):
        needed = f"{topics.SETPOINT.name} and {topics.IMU.name}"
        raise InputError(f"{path}: it must hold one vehicle's {needed}")
    if is_arducopter[:, 1].any():  # it is sent a share of the full thrust: throttle², if b is 0
        throttle[:, 1] = np.sqrt(throttle[:, 1])
    return ThrustLog(throttle, lift, speed, None)


def _read_ulog(path: Path) -> ThrustLog:
    log = open_ulog(path, ["sensor_combined", _POSITION, *(name for name, _, _ in _THRUST_FIELDS)])
    tables = {table.name: table.data for table in log.data_list if table.multi_id == 0}

    def series(name: str, field: str, sign: int) -> Array:
        return np.column_stack((tables[name]["timestamp"] * 1e-6, sign * tables[name][field]))

    thrusts = [place for place in _THRUST_FIELDS if place[1] in tables.get(place[0], ())]
    if not thrusts or "sensor_combined" not in tables:
        raise InputError(f"{path}: it has no thrust setpoint, or no sensor_combined")
    parameters = log.initial_parameters
    motors = parameters.get("CA_ROTOR_COUNT") or _MOTORS_BY_MAV_TYPE.get(parameters.get("MAV_TYPE"))
    speed, place = np.empty((0, 2)), tables.get(_POSITION)
    if place:
        level = np.hypot(place["vx"], place["vy"]) * place["v_xy_valid"]
        speed = np.column_stack((place["timestamp"] * 1e-6, np.hypot(level, place["vz"])))
    lift = series("sensor_combined", "accelerometer_m_s2[2]", -1)
    return ThrustLog(series(*thrusts[0]), lift, speed, motors)
