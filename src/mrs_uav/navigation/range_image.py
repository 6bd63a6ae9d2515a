"""How far a scan has seen in each direction."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.config.navigation import FieldOfView
from mrs_uav.core.geometry import Array
from mrs_uav.navigation.scan import Scan

#: Side of a pixel [rad]. A Mid-360 puts four rays of each scan into one.
_PIXEL = math.radians(2.0)
_ROWS = round(math.pi / _PIXEL)
_COLUMNS = round(math.tau / _PIXEL)
#: A pixel without a return, among this many neighbours with one, is a hole and not the sky.
_SURROUNDED = 4


def pixels_of(offsets: Array) -> tuple[Array, Array]:
    """For rows of x, y, z from the sensor: each one's pixel, and its distance."""
    x, y, z = np.ascontiguousarray(offsets.T, dtype=np.float32)
    level = x * x + y * y
    row = ((np.arctan2(z, np.sqrt(level)) + math.pi / 2) / _PIXEL).astype(np.intp)
    column = ((np.arctan2(y, x) + math.pi) / _PIXEL).astype(np.intp)
    return np.minimum(row, _ROWS - 1) * _COLUMNS + column % _COLUMNS, np.sqrt(level + z * z)


def _directions() -> Array:
    rows, columns = np.indices((_ROWS, _COLUMNS)).reshape(2, -1) + 0.5
    up, around = rows * _PIXEL - math.pi / 2, columns * _PIXEL - math.pi
    return np.array((np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)))


_DIRECTIONS = _directions()


def range_image(scan: Scan, view: FieldOfView, reach: float) -> Array:
    """The distance [m] that is free in each pixel, along the map's own axes.

    It is that of the pixel's nearest return, so no ray that grazes an obstacle frees it.
    With no return it is the reach, and outside the field of view it is zero.
    """
    image = np.full(_ROWS * _COLUMNS, np.inf, np.float32)
    np.minimum.at(image, *pixels_of(scan.points - scan.origin))
    image = np.minimum(_without_holes(image.reshape(_ROWS, _COLUMNS)).ravel(), reach)
    low, high = math.sin(math.radians(view.lowest)), math.sin(math.radians(view.highest))
    for attitude in scan.attitudes:
        x, y, z = attitude.T @ _DIRECTIONS
        image *= (low <= z) & (z <= high)
        if view.width < 360:
            image *= x >= math.cos(math.radians(view.width) / 2) * np.hypot(x, y)
    return image


def _without_holes(image: Array) -> Array:
    padded = np.pad(np.pad(image, ((0, 0), (1, 1)), "wrap"), ((1, 1), (0, 0)), "edge")
    around = np.array([padded[i : i + _ROWS, j : j + _COLUMNS] for i, j in np.ndindex(3, 3)])
    is_hole = np.isinf(image) & (np.isfinite(around).sum(axis=0, dtype=np.uint8) >= _SURROUNDED)
    return np.where(is_hole, around.min(axis=0), image)
