"""Reads a PointCloud2 of any layout. It imports no ROS."""

from __future__ import annotations

from typing import Any

import numpy as np

from mrs_uav.core.geometry import Array
from mrs_uav.core.sensors import Cloud
from mrs_uav.navigation.scan import MOST_POINTS

#: By PointField's datatype.
_TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), start=1))
#: What the drivers of Velodyne, Ouster, Livox and Hesai call a point's time.
_TIME_FIELDS = ("time", "t", "offset_time", "timestamp")
#: No scan takes longer [s].
_LONGEST_SCAN = 0.5
#: A larger time counts in nanoseconds.
_LATEST_SECOND = 1e12


def read_cloud(message: Any, stamp: float) -> Cloud:
    frame, count = message.header.frame_id, message.width * message.height
    try:
        if count > MOST_POINTS:
            raise ValueError(f"it has {count:,} points, over {MOST_POINTS:,}")
        if not count:
            return Cloud(stamp, np.empty((0, 3)), frame)
        fields = {field.name: field for field in message.fields}
        if missing := [axis for axis in "xyz" if axis not in fields]:
            raise ValueError(f"it has no field {missing[0]}")
        points = np.column_stack([_values(message, fields[axis]) for axis in "xyz"])
        timing = next((fields[name] for name in _TIME_FIELDS if name in fields), None)
        times = _seconds(_values(message, timing)) if timing else None
    except ValueError as error:
        return Cloud(stamp, np.empty((0, 3)), frame, problem=str(error))
    return Cloud(stamp, points.astype(np.float32, copy=False), frame, times)


def _values(message: Any, field: Any) -> Array:
    if field.datatype not in _TYPES:
        raise ValueError(f"its field {field.name[:40]} has the unknown type {field.datatype}")
    kind = ("<", ">")[bool(message.is_bigendian)] + _TYPES[field.datatype]
    steps = message.row_step or message.width * message.point_step, message.point_step
    try:
        rows: Array = np.ndarray(
            (message.height, message.width), kind, message.data, field.offset, steps
        )
    except (TypeError, ValueError):
        raise ValueError(f"its {len(message.data):,} bytes do not hold all its points") from None
    return rows.ravel()


def _seconds(values: Array) -> Array | None:
    """After the stamp. A time of day counts from the first point. None if they make no sense."""
    times = values.astype(float)
    if not np.isfinite(times).all():
        return None
    if values.dtype.kind != "f" or times.max() > _LATEST_SECOND:
        times *= 1e-9
    if times.min() > _LONGEST_SCAN:
        times -= times.min()
    return times if np.abs(times).max() < _LONGEST_SCAN else None
