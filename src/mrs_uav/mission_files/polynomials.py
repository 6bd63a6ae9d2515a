"""Crazyswarm's trajectories: pieces of degree seven in x, y, z and yaw, one on each row."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
from numpy.polynomial.polynomial import polyval

from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import Array
from mrs_uav.core.records import MAX_SAMPLES

_AXES = ("x", "y", "z", "heading")
_TERMS = 8
_STEP = 0.05
#: The duration [s], and then each axis's coefficients in rising powers of the piece's own time.
COLUMNS = 1 + len(_AXES) * _TERMS


def sample(rows: Array, lines: list[int], path: Path) -> tuple[dict[str, Array], list[int]]:
    """Evenly timed columns, and the line that each sample comes from."""
    durations = rows[:, 0]
    if (durations <= 0).any():
        raise InputError(f"{path}, line {lines[(durations <= 0).argmax()]}: no positive duration")
    if durations.sum() > _STEP * MAX_SAMPLES:
        raise InputError(f"{path}: it lasts {durations.sum():.3g} s; are its times in seconds?")
    starts = np.cumsum(durations) - durations
    times = np.linspace(0, durations.sum(), math.ceil(durations.sum() / _STEP) + 1)
    pieces = np.searchsorted(starts, times, side="right") - 1
    coefficients = rows[pieces, 1:].reshape(-1, len(_AXES), _TERMS).T
    values = polyval(times - starts[pieces], coefficients, tensor=False)
    return {"t": times, **dict(zip(_AXES, values))}, [lines[piece] for piece in pieces]
