"""The figures that sum up a flight."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.analysis.record import FlightRecord
from mrs_uav.managers.control.telemetry import MISSION
from mrs_uav.safety.phases import Phase

LANDED = "landed"
EMERGENCY = "emergency"
INCOMPLETE = "incomplete"
#: A longer gap [s] between rows is a step of the wall clock, or a time without control.
_CLOCK_STEP = 0.5
#: A timed trajectory was kept if the reference stayed this near to it [m].
_NOTABLE_LAG = 0.2
#: All that `outcome` and `metrics` read.
COLUMNS = {
    **dict.fromkeys(("t", "armed", "mass", "tilt", "est_tilt", "lag"), "f8"),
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
    """Errors [m] are over the mission, or over normal flight if there was none."""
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
        figures["mass_estimate"] = columns["mass"][normal][-1]
    if "lag" in columns and during.any() and columns["lag"].max() > _NOTABLE_LAG:
        figures["mean_lag"], figures["max_lag"] = (
            columns["lag"][during].mean(),
            columns["lag"].max(),
        )
    return {name: round(float(value), 4) for name, value in figures.items() if math.isfinite(value)}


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
