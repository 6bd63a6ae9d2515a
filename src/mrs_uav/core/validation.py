"""Checks on the numbers in a command."""

from __future__ import annotations

from typing import Any, Iterable

import numpy as np

from mrs_uav.core.errors import Refusal
from mrs_uav.core.geometry import Array

#: Above any UTM northing.
_LARGEST = 2e7


def check_numbers(values: Iterable[Any]) -> None:
    """Each value is a number or an array."""
    for value in values:
        if not np.all(np.abs(value) < _LARGEST):
            raise Refusal(f"{value} is not a finite number under {_LARGEST:g}")


def check_points(points: Any, what: str, most: int) -> Array:
    """Rows of x, y, z, heading, as an array."""
    if not 0 < len(points) <= most:
        raise Refusal(f"a {what} takes 1 to {most:,} points, not {len(points):,}")
    rows = np.asarray(points, dtype=float)
    if rows.ndim != 2 or rows.shape[1] != 4:
        raise Refusal(f"the points of a {what} are rows of x, y, z, heading")
    usable = (np.abs(rows) < _LARGEST).all(axis=1)
    if not usable.all():
        index = int(usable.argmin())
        raise Refusal(f"point {index}, {rows[index].tolist()}, is not finite or over {_LARGEST:g}")
    return rows
