"""Reads the sensors and the commands from PX4's .ulg files."""

from __future__ import annotations

import contextlib
import io
from pathlib import Path
from typing import Any

import numpy as np

from mrs_uav.config.estimation import BAROMETER, GNSS, GROUND
from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import Array
from mrs_uav.logs.autopilot_log import AutopilotLog, finite

#: Of distance_sensor's orientation.
_DOWNWARD = 25
#: Of a receiver's fix_type.
_FIX_3D = 3
_ARMED = 2
_ODOMETRY = ("x", "y", "z", "vx", "vy", "vz")
#: The group whose errors the filter's height shares, by EKF2_HGT_REF.
_HEIGHT_REFERENCES = {0: BAROMETER, 1: GNSS, 2: GROUND, 3: "vision"}
_MOTORS_BY_MAV_TYPE = {2: 4, 13: 6, 14: 8}
#: Where PX4 logs its collective thrust, best first, and the sign that makes it positive.
_THRUST_FIELDS = (
    ("vehicle_rates_setpoint", "thrust_body[2]", -1),  # like ours, before the battery's scaling
    ("vehicle_thrust_setpoint", "xyz[2]", -1),
    ("actuator_controls_0", "control[3]", 1),
)
_TOPICS = (
    *("sensor_combined", "vehicle_attitude", "vehicle_local_position", "vehicle_global_position"),
    *("vehicle_gps_position", "vehicle_air_data", "distance_sensor", "actuator_armed"),
    *("vehicle_status", "battery_status", *(name for name, _, _ in _THRUST_FIELDS)),
)


def _open(path: Path) -> Any:
    try:
        from pyulog import ULog
    except ImportError:
        raise InputError("reading .ulg needs pyulog: install the extra mrs_uav[tools]") from None
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # its remarks on a file cut short
            return ULog(str(path), list(_TOPICS))
    except Exception as error:
        raise InputError(f"{path}: not a readable PX4 log: {error}") from None


def read_ulog(path: Path) -> AutopilotLog:
    log = _open(path)
    logged, parameters = log.data_list, log.initial_parameters
    tables = {table.name: table.data for table in logged if table.multi_id == 0}
    ranges = [table.data for table in logged if table.name == "distance_sensor"]
    downward: dict[str, Array] = next(
        (data for data in ranges if data["orientation"][0] == _DOWNWARD), {}
    )
    rates = [f"gyro_rad[{k}]" for k in range(3)]
    forces = [f"accelerometer_m_s2[{k}]" for k in range(3)]
    distances = _rows(downward, "current_distance", "min_distance", "max_distance")
    in_reach = (distances[:, 2] < distances[:, 1]) & (distances[:, 1] < distances[:, 3])
    return AutopilotLog(
        _rows(tables.get("sensor_combined"), *rates, *forces),
        _rows(tables.get("vehicle_attitude"), "q[1]", "q[2]", "q[3]", "q[0]"),
        _odometry(tables.get("vehicle_local_position", {})),
        _rows(tables.get("vehicle_global_position"), "lat", "lon", "alt"),
        _fixes(tables.get("vehicle_gps_position", {})),
        _rows(tables.get("vehicle_air_data", tables.get("sensor_combined")), "baro_alt_meter"),
        distances[in_reach, :2],
        _arming(tables),
        _throttle(tables, parameters.get("THR_MDL_FAC", 0.0)),
        _rows(tables.get("vehicle_rates_setpoint"), "roll", "pitch"),
        _rows(tables.get("battery_status"), "voltage_v"),
        parameters.get("CA_ROTOR_COUNT") or _MOTORS_BY_MAV_TYPE.get(parameters.get("MAV_TYPE")),
        faster_logging="set bits 4 and 7 of SDLOG_PROFILE",
        height_reference=_HEIGHT_REFERENCES.get(
            parameters.get("EKF2_HGT_REF", parameters.get("EKF2_HGT_MODE")), BAROMETER
        ),
    )


def _odometry(table: dict[str, Array]) -> Array:
    """Without horizontal aiding PX4 goes on integrating, and marks the position as invalid."""
    rows = _rows(table, *_ODOMETRY, "xy_valid" if "xy_valid" in table else "z_valid", "z_valid")
    rows[np.ix_(rows[:, -2] == 0, [1, 2, 4, 5])] = np.nan
    return rows[rows[:, -1] > 0, :-2]


def _arming(tables: dict[str, dict[str, Array]]) -> Array:
    """Old PX4 logs it only in `vehicle_status`."""
    rows = _rows(tables.get("actuator_armed"), "armed")
    times, states = _rows(tables.get("vehicle_status"), "arming_state").T
    return rows if len(rows) else np.column_stack((times, states == _ARMED))


def _throttle(tables: dict[str, dict[str, Array]], factor: float) -> Array:
    """PX4 gives the motors u, where thrust = factor·u² + (1 − factor)·u. We fly with factor 0."""
    found = (_rows(tables.get(name), field) * (1, sign) for name, field, sign in _THRUST_FIELDS)
    times, thrust = next((rows for rows in found if len(rows)), np.empty((0, 2))).T
    thrust, linear = np.maximum(thrust, 1e-9), 1 - factor
    return np.column_stack(
        (times, 2 * thrust / (linear + np.sqrt(linear**2 + 4 * factor * thrust)))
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
