"""What the estimation manager is given, as plain numbers and texts, for the flight's record."""

from __future__ import annotations

import math
from typing import Any, Iterator, NamedTuple

import numpy as np

from mrs_uav.core import sensors
from mrs_uav.managers import topics
from mrs_uav.managers.messages import EstimatorInput, Input

_SHAPES = {
    "attitude": (3, 3),
    **dict.fromkeys(("position", "velocity", "acceleration", "body_rate", "specific_force"), (3,)),
}
_TEXTS = ("mode", "phase")
_FLAGS = ("has_fix", "from_autopilot", "connected", "armed", "offboard")


class _Thrust(NamedTuple):
    """All that is read of the control manager's status."""

    phase: str
    throttle: float
    mass: float


#: By the kind of topic.
RECORDS: dict[str, Any] = {
    "odometry": sensors.Odometry,
    "gnss": sensors.Fix,
    "rtk": sensors.Fix,
    "range": sensors.Range,
    "flow": sensors.Flow,
    topics.IMU.kind: sensors.Imu,
    topics.ALTITUDE.kind: sensors.Altitude,
    topics.HEARTBEAT.kind: sensors.AutopilotStatus,
    topics.AUTOPILOT.kind: sensors.AutopilotStatus,
    topics.ESTIMATOR_INPUT.kind: EstimatorInput,
    topics.STATUS.kind: _Thrust,
}


def flatten(given: Input, numbers: list[float], texts: list[str]) -> None:
    """Appends the record's fields, each to one of the two."""
    for name in RECORDS[given.kind]._fields:
        value = getattr(given.record, name)
        if name in _SHAPES:
            numbers += value.ravel().tolist()
        else:
            (texts if name in _TEXTS else numbers).append(value)


def unflatten(kind: str, numbers: Iterator[float], texts: Iterator[str]) -> Any:
    """Takes one record's fields from the two. Raises `StopIteration` if they run out."""
    fields: list[Any] = []
    for name in RECORDS[kind]._fields:
        if name in _SHAPES:
            values = [next(numbers) for _ in range(math.prod(_SHAPES[name]))]
            fields.append(np.array(values).reshape(_SHAPES[name]))
        elif name in _TEXTS:
            fields.append(next(texts))
        else:
            fields.append(bool(next(numbers)) if name in _FLAGS else next(numbers))
    return RECORDS[kind](*fields)
