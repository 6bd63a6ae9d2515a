"""Reads the sensors and the commands from ArduPilot's .bin files, of version 3.3 and later."""

from __future__ import annotations

import contextlib
import io
from collections import defaultdict
from pathlib import Path
from typing import Any, Dict, List

import numpy as np
from scipy.spatial.transform import Rotation

from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import Array
from mrs_uav.logs.autopilot_log import AutopilotLog, finite

Messages = List[Dict[str, Any]]
_MAGIC = b"\xa3\x95"
#: The navigation filter's output, newest first.
_FILTERS = ("XKF1", "NKF1", "EKF1")
_STATUSES = ("XKF4", "NKF4", "EKF4")
#: Bits of its status: it has a relative or an absolute horizontal position.
_LOCATED = 0b11000
_TYPES = [
    *("IMU", "ATT", "POS", "GPS", "GPA", "BARO", "RFND", "EV", "ARM", *_FILTERS),
    *("ANG", "RATE", "BAT", "CURR", "PARM", *_STATUSES),
]
#: Where the number of the sensor, filter or battery stands.
_INSTANCES = ("I", "C", "Inst", "Instance")
_ARMED = 10
_DISARMED = 11
_FIX_3D = 3
_DOWNWARD = 25
_RANGE_GOOD = 4


def read_dataflash(path: Path) -> AutopilotLog:
    found = _read(path)
    own = next((found[name] for name in _FILTERS if found[name]), [])
    # From 4.6 on, ATT stays at 10 Hz, and fast logging writes ANG.
    is_fast = len(found["ANG"]) > 2 * len(found["ATT"])
    angles = _rows(found["ANG" if is_fast else "ATT"], "Roll", "Pitch", "Yaw")
    turns = (
        Rotation.from_euler("xyz", angles[:, 1:], degrees=True).as_quat() if len(angles) else angles
    )
    fixes = _rows([m for m in found["GPS"] if m["Status"] >= _FIX_3D], "Lat", "Lng", "Alt")
    stated = _rows(found["GPA"], "HAcc")
    accuracy = np.interp(fixes[:, 0], *stated.T) if len(stated) else np.zeros(len(fixes))
    events = [
        {**m, "ArmState": m["Id"] == _ARMED} for m in found["EV"] if m["Id"] in (_ARMED, _DISARMED)
    ]
    commands = _rows(found["RATE"], "AOut", "RDes", "PDes")
    if commands[:, 1].max(initial=0) > 2:  # up to 3.3, in thousandths and in centidegrees
        commands *= (1, 1e-3, 1e-2, 1e-2)
    statuses = _rows(next((found[name] for name in _STATUSES if found[name]), []), "SS")
    odometry = _rows(own, "PN", "PE", "PD", "VN", "VE", "VD")
    odometry[~_is_located(odometry, statuses)] *= (1, np.nan, np.nan, 1, np.nan, np.nan, 1)
    places = _rows(found["POS"], "Lat", "Lng", "Alt")
    return AutopilotLog(
        _imu(found["IMU"], found["PARM"]),
        np.column_stack((angles[:, 0], turns)),
        odometry,
        places[_is_located(places, statuses)],
        np.column_stack((fixes, accuracy)),
        _rows(found["BARO"], "Alt"),
        _rows(_downward(found["RFND"]), "Dist"),
        _arming(_rows(found["ARM"] or events, "ArmState"), commands),
        np.column_stack((commands[:, 0], np.sqrt(np.maximum(commands[:, 1], 0)))),
        np.column_stack((commands[:, 0], np.radians(commands[:, 2:]))),
        _rows(found["BAT"] or found["CURR"], "Volt"),
        straightens_thrust=True,
        faster_logging="set bits 0 and 18 of LOG_BITMASK",
    )


def _is_located(rows: Array, statuses: Array) -> Array:
    """Without a position, the filter logs a constant one, and POS is the raw receiver's."""
    if not len(statuses):
        return np.ones(len(rows), bool)
    latest = np.maximum(np.searchsorted(statuses[:, 0], rows[:, 0], "right") - 1, 0)
    return np.asarray(statuses[latest, 1].astype(int) & _LOCATED > 0)


def _imu(samples: Messages, parameters: Messages) -> Array:
    """It is logged in the board's axes, and the attitude in the vehicle's: exp(trim) apart."""
    values = {m["Name"]: m["Value"] for m in parameters}
    trim = Rotation.from_rotvec([values.get("AHRS_TRIM_X", 0), values.get("AHRS_TRIM_Y", 0), 0])
    rows = _rows(samples, "GyrX", "GyrY", "GyrZ", "AccX", "AccY", "AccZ")
    rows[:, 1:] = rows[:, 1:] @ np.kron(np.eye(2), trim.as_matrix().T)
    return rows


def _downward(ranges: Messages) -> Messages:
    """The good readings of the first rangefinder that points down."""
    good = [m for m in ranges if m.get("Orient") == _DOWNWARD and m.get("Stat") == _RANGE_GOOD]
    first = min((m.get("Instance", 0) for m in good), default=0)
    return [m for m in good if m.get("Instance", 0) == first]


def _arming(changes: Array, commands: Array) -> Array:
    """By default a log opens just after arming, and so lacks that event."""
    if not len(commands):
        return changes
    began_armed = not changes[0, 1] if len(changes) else commands[:, 1].any()
    return np.vstack(([commands[0, 0], 1.0], changes)) if began_armed else changes


def _read(path: Path) -> dict[str, Messages]:
    """The messages of the first IMU, filter, receiver and barometer, each with its `time` [s]."""
    try:
        from pymavlink.DFReader import DFReader_binary
    except ImportError:
        raise InputError("reading .bin needs pymavlink: install the extra mrs_uav[tools]") from None
    found: dict[str, Messages] = defaultdict(list)
    time = 0.0
    try:
        with open(path, "rb") as file:
            if file.read(len(_MAGIC)) != _MAGIC:
                raise ValueError("it does not begin as one does")
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            reader = DFReader_binary(str(path))
            while message := reader.recv_match(type=_TYPES):
                fields = message.to_dict()
                time = _time_of(fields, time)
                if message.get_type() == "RFND" or not any(map(fields.get, _INSTANCES)):
                    found[message.get_type()].append({**fields, "time": time})
    except Exception as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"{path}: not a readable ArduPilot log: {cause}") from None
    return found


def _time_of(fields: dict[str, Any], last: float) -> float:
    """In old logs a fix's TimeMS is the GPS week's, and an event has no time of its own."""
    if "TimeUS" in fields:
        return float(fields["TimeUS"] * 1e-6)
    return float(1e-3 * fields.get("T" if "Week" in fields else "TimeMS", 1e3 * last))


def _rows(messages: Messages, *fields: str) -> Array:
    rows = [[m.get(field, np.nan) for field in ("time", *fields)] for m in messages]
    return finite(np.array(rows, float).reshape(-1, 1 + len(fields)))
