"""Reads an autopilot's own log: PX4's .ulg or ArduPilot's .bin."""

from __future__ import annotations

from pathlib import Path

from mrs_uav.core.errors import InputError
from mrs_uav.logs.autopilot_log import AutopilotLog
from mrs_uav.logs.dataflash import read_dataflash
from mrs_uav.logs.ulog import read_ulog

AUTOPILOT_READERS = {".ulg": read_ulog, ".bin": read_dataflash}


def read_autopilot_log(path: Path) -> AutopilotLog | None:
    """None for a file that is not named as one."""
    reader = AUTOPILOT_READERS.get(path.suffix.lower())
    if reader is None:
        return None
    log = reader(path)
    for name, rows in (("IMU", log.imu), ("attitude", log.attitude), ("position", log.odometry)):
        if len(rows) < 2:
            raise InputError(f"{path}: it holds no {name}; log that too, and fly again")
    return log
