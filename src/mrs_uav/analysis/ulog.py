"""Reads the sensors from PX4's .ulg files."""

from __future__ import annotations

import contextlib
import io
from pathlib import Path
from typing import Any, Sequence

import numpy as np

from mrs_uav.analysis.autopilot_log import AutopilotLog, finite
from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import Array

_DOWNWARD, _FIX_3D = 25, 3
_TOPICS = (
    *("sensor_combined", "vehicle_attitude", "vehicle_local_position", "vehicle_global_position"),
    *("vehicle_gps_position", "vehicle_air_data", "distance_sensor", "actuator_armed"),
)


def open_ulog(path: Path, names: Sequence[str]) -> Any:
    try:
        from pyulog import ULog
    except ImportError:
        raise InputError("reading .ulg needs pyulog: install the extra mrs_uav[tools]") from None
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # its remarks on a file cut short
            return ULog(str(path), list(names))
    except Exception as error:
        raise InputError(f"{path}: not a readable PX4 log: {error}") from None


def read_ulog(path: Path) -> AutopilotLog:
    logged = open_ulog(path, _TOPICS).data_list
    tables = {table.name: table.data for table in logged if table.multi_id == 0}
    ranges = [table.data for table in logged if table.name == "distance_sensor"]
    downward: dict[str, Array] = next(
        (data for data in ranges if data["orientation"][0] == _DOWNWARD), {}
    )
    rates = [f"gyro_rad[{k}]" for k in range(3)]
    forces = [f"accelerometer_m_s2[{k}]" for k in range(3)]
    odometry = _rows(
        tables.get("vehicle_local_position"), "x", "y", "z", "vx", "vy", "vz", "z_valid"
    )
    distances = _rows(downward, "current_distance", "min_distance", "max_distance")
    in_reach = (distances[:, 2] < distances[:, 1]) & (distances[:, 1] < distances[:, 3])
    return AutopilotLog(
        _rows(tables.get("sensor_combined"), *rates, *forces),
        _rows(tables.get("vehicle_attitude"), "q[1]", "q[2]", "q[3]", "q[0]"),
        odometry[odometry[:, -1] > 0, :-1],
        _rows(tables.get("vehicle_global_position"), "lat", "lon", "alt"),
        _fixes(tables.get("vehicle_gps_position", {})),
        _rows(tables.get("vehicle_air_data"), "baro_alt_meter"),
        distances[in_reach, :2],
        _rows(tables.get("actuator_armed"), "armed"),
    )


def _fixes(table: dict[str, Array]) -> Array:
    if "lat" in table:  # up to PX4 1.14, in whole units
        rows = _rows(table, "lat", "lon", "alt", "eph", "fix_type") * (1, 1e-7, 1e-7, 1e-3, 1, 1)
    else:
        rows = _rows(table, "latitude_deg", "longitude_deg", "altitude_msl_m", "eph", "fix_type")
    return rows[rows[:, -1] >= _FIX_3D, :-1]


def _rows(table: dict[str, Array] | None, *fields: str) -> Array:
    if not table or not all(field in table for field in fields):
        return np.empty((0, 1 + len(fields)))
    return finite(np.column_stack([table["timestamp"] * 1e-6, *(table[f] for f in fields)]))
