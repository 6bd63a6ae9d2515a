"""An autopilot's own log, as the records that MAVROS would have given in that flight."""

from __future__ import annotations

import heapq
import math
from typing import Any, Iterator, NamedTuple, Tuple

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from mrs_uav.config.estimation import BAROMETER, RANGEFINDER, RECEIVER
from mrs_uav.config.loading import Layer
from mrs_uav.config.schema import Config
from mrs_uav.core.geometry import ZERO, Array
from mrs_uav.core.sensors import Altitude, AutopilotStatus, Fix, Imu, Odometry, Range
from mrs_uav.managers import topics
from mrs_uav.managers.topics import Topic

Timed = Tuple[Topic[Any], float, Any]
#: The estimator that needs nothing but the autopilot's odometry, as in a flight without GNSS.
OWN_ESTIMATOR = "autopilot"
_IMU_PERIOD = 0.01
_LONGEST_RANGE_PERIOD = 0.3
#: From north, east, down to east, north, up; and from forward, right, down to forward, left, up.
TO_ENU = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
TO_FLU = np.diag([1.0, -1, -1])
NO_ROWS = np.empty((0, 3))


class AutopilotLog(NamedTuple):
    """Rows that each begin with the time [s], in the autopilot's axes. Any but two may be empty."""

    imu: Array  #: rates [rad/s] and specific force [m/s²]: forward, right, down
    attitude: Array  #: the quaternion x, y, z, w from those axes to north, east, down
    odometry: Array  #: position [m] and velocity [m/s]: north, east, down; NaN if invalid
    global_position: Array  #: of the filter: latitude, longitude [°], altitude [m]
    receiver: Array  #: the same of each 3D fix, and its accuracy [m]
    barometer: Array  #: altitude [m]
    range: Array  #: downward [m]
    armed: Array  #: 1 or 0
    throttle: Array = NO_ROWS  #: as the stack would have had to command it
    rate_setpoint: Array = NO_ROWS  #: about forward and right [rad/s]
    voltage: Array = NO_ROWS
    motors: int | None = None
    straightens_thrust: bool = False  #: the autopilot sees to it that thrust goes with throttle²
    height_reference: str = BAROMETER  #: the group of sources that its filter's height follows
    faster_logging: str = ""  #: how to have it log its rates and its range more often

    @property
    def range_problem(self) -> str:
        """By default PX4 logs its range once a second, which reads as a sensor that drops out."""
        period = np.median(np.diff(self.range[:, 0])) if len(self.range) > 1 else 0.0
        if period < _LONGEST_RANGE_PERIOD:
            return ""
        remedy = f"; {self.faster_logging}" * bool(self.faster_logging)
        return f"the range is logged only every {period:.1f} s, so it is not used{remedy}"


def to_enu(ned: Array) -> Array:
    """Unlike a product with `TO_ENU`, it keeps a NaN to its own axis."""
    return ned[..., [1, 0, 2]] * (1, 1, -1)


def finite(rows: Array) -> Array:
    """The rows without a gap, in strictly rising time."""
    rows = rows[np.isfinite(rows).all(axis=1)]
    return rows[np.unique(rows[:, 0], return_index=True)[1]]


def settings_for(log: AutopilotLog) -> Layer:
    """Puts the world where the flight was, and runs only what the log can feed."""
    running = ["gps_garmin", "gps_baro"] * bool(len(log.global_position)) + [OWN_ESTIMATOR]
    both = {"position": "autopilot", "velocity": "autopilot"}
    recipes = {OWN_ESTIMATOR: {"horizontal": both, "vertical": both}}
    sources = {"autopilot": {"height_group": log.height_reference}}
    estimation = {"running": running, "initial": None, "estimators": recipes, "sources": sources}
    values: dict[str, Any] = {"estimation": estimation}
    for _, latitude, longitude, *_ in (*log.receiver[-1:], *log.global_position[-1:]):
        place = {"units": "LATLON", "origin_x": float(latitude), "origin_y": float(longitude)}
        values["world"] = {"world_origin": place}
    return Layer("the log", values)


def records(log: AutopilotLog, config: Config) -> Iterator[Timed]:
    """In the order of time. The IMU comes last at each instant, since it starts the step."""
    times = log.attitude[:, 0]
    slerp = Slerp(times, Rotation.from_quat(log.attitude[:, 1:]))

    def attitudes(rows: Array) -> Array:
        stamps = np.clip(rows[:, 0], times[0], times[-1])
        return TO_ENU @ slerp(stamps).as_matrix() @ TO_FLU if len(rows) else np.empty((0, 3, 3))

    imu = _thinned(log.imu[(log.imu[:, 0] >= times[0]) & (log.imu[:, 0] <= times[-1])])
    streams: dict[Topic[Any], list[Any]] = {
        topics.HEARTBEAT: [AutopilotStatus(t, True, bool(on)) for t, on in log.armed.tolist()],
        topics.source(config, "autopilot"): [
            Odometry(float(row[0]), to_enu(row[1:4]), to_enu(row[4:]), attitude, ZERO)
            for row, attitude in zip(log.odometry, attitudes(log.odometry))
        ],
        topics.source(config, "gnss"): [Fix(*row) for row in log.global_position.tolist()],
        topics.source(config, RECEIVER): [
            Fix(t, latitude, longitude, z, accuracy=stated or math.nan)
            for t, latitude, longitude, z, stated in log.receiver.tolist()
        ],
        topics.source(config, RANGEFINDER): [
            Range(*row) for row in (() if log.range_problem else log.range.tolist())
        ],
        topics.ALTITUDE: [Altitude(t, z, math.nan) for t, z in log.barometer.tolist()],
        topics.IMU: [
            Imu(float(row[0]), attitude, TO_FLU @ row[1:4], TO_FLU @ row[4:])
            for row, attitude in zip(imu, attitudes(imu))
        ],
    }
    timed = ([(topic, record.stamp, record) for record in each] for topic, each in streams.items())
    return heapq.merge(*timed, key=lambda item: item[1])


def _thinned(rows: Array) -> Array:
    """Means over blocks of about the period at which the stack gets the IMU."""
    size = max(round(_IMU_PERIOD / np.median(np.diff(rows[:, 0]))), 1) if len(rows) > 1 else 1
    blocks = rows[: len(rows) // size * size].reshape(-1, size, rows.shape[1])
    return np.column_stack((blocks[:, -1, 0], blocks[:, :, 1:].mean(axis=1)))
