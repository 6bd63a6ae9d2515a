"""Tells outliers from jumps of a measurement source."""

from __future__ import annotations

import enum

from mrs_uav.estimation.filter import Value

_AGREEING, _AGREEING_FOR = 3, 0.1


class Verdict(enum.Enum):
    FUSE = enum.auto()
    OUTLIER = enum.auto()
    JUMP = enum.auto()


class Gate:
    """A sample beyond the gate is an outlier. Several that agree mean that the source jumped."""

    def __init__(self, width: float | None) -> None:
        self._width = width
        self._suspect: Value = 0.0
        self._count = 0
        self._since = 0.0

    def judge(self, innovation: Value, stamp: float) -> Verdict:
        if self._width is None or abs(innovation) <= self._width:
            self._count = 0
            return Verdict.FUSE
        if not self._count or abs(innovation - self._suspect) > self._width:
            self._count, self._since = 0, stamp
        self._suspect = innovation
        self._count += 1
        if self._count < _AGREEING or stamp - self._since < _AGREEING_FOR:
            return Verdict.OUTLIER
        self._count = 0
        return Verdict.JUMP
