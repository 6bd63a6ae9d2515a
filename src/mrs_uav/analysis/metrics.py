"""The figures that sum up a flight."""

from __future__ import annotations

import math
import re

import numpy as np

from mrs_uav.analysis.record import FlightRecord
from mrs_uav.core.geometry import Array
from mrs_uav.managers.control.telemetry import MISSION
from mrs_uav.safety.phases import AIRBORNE, Phase

LANDED = "landed"
EMERGENCY = "emergency"
INCOMPLETE = "incomplete"
#: A longer gap [s] between rows is a step of the wall clock, or a time without control.
_CLOCK_STEP = 0.5
#: A timed trajectory was kept if the reference stayed this near to it [m].
_NOTABLE_LAG = 0.2
MOTOR = "motor_"
#: A motor is weak if it needs this share more throttle than any other. Sound ones on two real
#: aircraft differed from their mean by up to 11 %.
_WEAK = 0.15
#: Rows of flight that it takes to say so.
_ENOUGH_ROWS = 200
#: All that `outcome` and `metrics` read.
COLUMNS = {
    **dict.fromkeys(("t", "armed", "mass", "tilt", "est_tilt", "lag"), "f8"),
    **dict.fromkeys(("throttle", "roll_rate", "pitch_rate"), "f8"),
    **{f"{prefix}{axis}": "f8" for prefix in ("", "est_", "ref_") for axis in "xyz"},
    "phase": f"U{max(len(phase.value) for phase in Phase)}",
}


def outcome(record: FlightRecord) -> str:
    if any(event.emergency for event in record.events):
        return EMERGENCY
    names = [event.name for event in record.events]
    # The last row is from before the disarming if the IMU's next sample was lost.
    is_disarmed = not record.columns["armed"][-1] or names[-1:] == ["disarmed"]
    return LANDED if "touchdown" in names and is_disarmed else INCOMPLETE


def metrics(record: FlightRecord) -> dict[str, float]:
    """Errors [m] are over the mission, or over normal flight if there was none.

    `effort` is the root mean square of the commanded rate in roll and pitch [rad/s].
    """
    columns = record.columns
    during = columns["phase"] == MISSION
    normal = during | (columns["phase"] == Phase.FLYING.value)
    during = during if during.any() else normal
    dt = np.diff(columns["t"], prepend=columns["t"][0])
    dt[(dt < 0) | (dt > _CLOCK_STEP)] = 0.0
    tilt = columns["tilt" if record.has_truth else "est_tilt"]
    figures = {
        "armed_time": dt[columns["armed"] > 0].sum(),
        "mission_time": dt[columns["phase"] == MISSION].sum(),
        "max_tilt_degrees": np.degrees(np.nanmax(tilt)),
    }
    if during.any():
        error = record.error[during]
        estimated = record.rows("est_x", "est_y", "est_z") - record.reference
        figures["mean_error"], figures["max_error"] = np.nanmean(error), np.nanmax(error)
        figures["mean_control_error"] = np.linalg.norm(estimated[during], axis=1).mean()
        figures["rms_error"] = np.sqrt(np.nanmean(error**2))
        figures["mean_throttle"] = columns["throttle"][during].mean()
        figures["mass_estimate"] = columns["mass"][normal][-1]
    if during.any() and {"roll_rate", "pitch_rate"} <= columns.keys():
        tilting = np.hypot(columns["roll_rate"], columns["pitch_rate"])[during]
        figures["effort"] = np.sqrt(np.mean(tilting**2))
    if "lag" in columns and during.any() and columns["lag"].max() > _NOTABLE_LAG:
        figures["mean_lag"], figures["max_lag"] = (
            columns["lag"][during].mean(),
            columns["lag"].max(),
        )
    return {name: round(float(value), 4) for name, value in figures.items() if math.isfinite(value)}


def separation(record: FlightRecord, swarm: list[FlightRecord]) -> Array:
    """At each row, the distance [m] to the nearest other vehicle whose record has that time."""
    times, nearest = record.columns["t"], np.full(len(record.columns["t"]), math.nan)
    for other in (each for each in swarm if each is not record):
        order = np.argsort(other.columns["t"])
        stamps, axes = other.columns["t"][order], other.position[order].T
        places = np.column_stack([np.interp(times, stamps, a, math.nan, math.nan) for a in axes])
        nearest = np.fmin(nearest, np.linalg.norm(places - record.position, axis=1))
    return nearest


def weak_motor(record: FlightRecord) -> str:
    """Names the motor that works much harder than the others, over some stretch of the flight."""
    names = [name for name in record.columns if re.fullmatch(rf"{MOTOR}\d+", name)]
    airborne = np.isin(record.columns["phase"], [MISSION, *(phase.value for phase in AIRBORNE)])
    rows = record.rows(*names)[airborne] if names else np.empty((0, 1))
    rows = rows[(rows > 0).all(axis=1)]
    count = len(rows) // _ENOUGH_ROWS
    if not count:
        return ""
    means = rows[: count * _ENOUGH_ROWS].reshape(count, _ENOUGH_ROWS, -1).mean(axis=1)
    # As they are, and against the first stretch, which takes out how unequal they always were.
    loads = np.vstack((means, means / means[0]))
    # A turn or a tilt loads two motors, so each is compared with the next hardest.
    excess = loads / np.sort(loads, axis=1)[:, -2:-1] - 1
    stretch, motor = np.unravel_index(excess.argmax(), excess.shape)
    if excess[stretch, motor] < _WEAK:
        return ""
    finding = f"its throttle rose {excess[stretch, motor]:.0%} above any other's"
    return f"motor {motor + 1} is weak, or carries more of the load: {finding}"


def describe(figures: dict[str, float]) -> str:
    if "mean_error" not in figures:
        return "no tracking error: the vehicle never flew normally"
    text = "tracking error: mean {mean_error:.3f} m, max {max_error:.3f} m "
    text += "(against the estimate: mean {mean_control_error:.3f} m)"
    if "max_lag" in figures:
        text += (
            "\ndistance from the trajectory as asked: mean {mean_lag:.2f} m, max {max_lag:.2f} m"
        )
    return text.format(**figures)
