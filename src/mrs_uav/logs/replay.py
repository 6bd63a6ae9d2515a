"""Runs recorded sensor data through the estimation manager again."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any, Iterable, Mapping, NamedTuple

import numpy as np

from mrs_uav.config.schema import Config
from mrs_uav.core.errors import InputError, Refusal
from mrs_uav.core.frames import origin_of
from mrs_uav.core.geometry import Array
from mrs_uav.estimation.status import SourceStatus
from mrs_uav.managers import topics
from mrs_uav.managers.estimation import EstimationManager
from mrs_uav.managers.messages import Event, Hypotheses
from mrs_uav.managers.topics import Topic

_NOWHERE = (math.nan,) * 3
#: A record rounds its stamps to less than this [s].
_SAME_STEP = 0.001


class Comparison(NamedTuple):
    """One estimator's positions at each step, NaN where there is none."""

    old: Array
    new: Array

    def difference(self) -> float:
        """Root mean square [m]."""
        return _rms(self.new - self.old)


def roughness(positions: Array) -> float:
    """Root mean square [m] of the second difference: noise that the controller would feel."""
    return _rms(np.diff(positions, 2, axis=0))


def error_against(truth: Array, positions: Array) -> float:
    """Root mean square [m], after the turn and shift that best align the two frames."""
    both = np.isfinite(truth + positions).all(axis=1)
    if not both.any():
        return math.nan
    a, b = (rows[both] - rows[both].mean(axis=0) for rows in (truth, positions))
    a_level, b_level = a[:, 0] + 1j * a[:, 1], b[:, 0] + 1j * b[:, 1]
    turn = np.exp(1j * np.angle(np.vdot(b_level, a_level)))
    return _rms(np.column_stack((np.abs(b_level * turn - a_level), b[:, 2] - a[:, 2])))


def _rms(rows: Array) -> float:
    squares = (rows**2).sum(axis=1)
    return float(np.sqrt(np.nanmean(squares))) if np.isfinite(squares).any() else math.nan


class Replay:
    """It is the manager's bus. `topics` are those to read from the bag."""

    def __init__(self, config: Config) -> None:
        self._names = config.estimation.order
        self._manager = EstimationManager(config, "", self)
        self._inputs = self._manager.inputs()
        self.topics = [topic for topic, _ in self._inputs] + [topics.ESTIMATE, topics.GROUND_TRUTH]
        self.events: list[Event] = []
        self._new: dict[float, list[tuple[float, float, float]]] = {}
        self._old: dict[float, list[tuple[float, float, float]]] = {}
        self._truth: list[tuple[float, ...]] = []
        #: By source: its status ten times a second, while armed.
        self.statuses: dict[str, list[SourceStatus]] = defaultdict(list)
        self._ticked_at = -math.inf

    def feed(self, records: Iterable[tuple[Topic[Any], float, Any]]) -> None:
        for topic, time, record in records:
            self._manager.now = time
            if topic is topics.ESTIMATE:
                poses = [record.poses.get(origin_of(name), _NOWHERE)[:3] for name in self._names]
                self._old[round(record.state.stamp, 6)] = poses
            elif topic.name == topics.GROUND_TRUTH.name:
                self._truth.append((record.stamp, *record.position))
            for wanted, handler in self._inputs:
                if wanted.name == topic.name:
                    handler(record)
            integrity = self._manager.bank.integrity
            if integrity.armed and abs(time - self._ticked_at) >= self._manager.period:
                self._ticked_at = time
                for status in integrity.findings.statuses():
                    self.statuses[status.name].append(status)

    def compare_with(self, columns: Mapping[str, Array]) -> None:
        """Takes the old estimates and the truth from a flight record's table."""
        times, stamps = columns["t"], np.array(list(self._new))
        rows = np.minimum(np.searchsorted(times, stamps - _SAME_STEP), len(times) - 1)
        absent = np.full(len(times), math.nan)
        old = np.array(
            [[columns.get(f"{n}_{axis}", absent) for axis in "xyz"] for n in self._names]
        )
        for stamp, row in zip(self._new, rows.tolist()):
            if abs(times[row] - stamp) < _SAME_STEP:
                self._old[stamp] = old[:, :, row].tolist()
        self._truth = list(zip(times, *(columns[axis] for axis in "xyz")))

    @property
    def has_estimates(self) -> bool:
        return bool(self._new)

    def results(self) -> tuple[Array, Array, dict[str, Comparison]]:
        """Stamps, the true positions, and a comparison for each estimator."""
        if not self._new:
            problems = (f"{name}: {h.problem}" for name, h in self._manager.bank.hypotheses.items())
            raise InputError(f"no estimator ever became healthy ({'; '.join(problems)})")
        stamps, new = np.array(list(self._new)), np.array(list(self._new.values()))
        old = np.array([self._old.get(stamp, [_NOWHERE] * len(self._names)) for stamp in self._new])
        times, *axes = np.array(self._truth or [(0.0, *_NOWHERE)]).T
        truth = np.column_stack(
            [np.interp(stamps, times, axis, math.nan, math.nan) for axis in axes]
        )
        return (
            stamps,
            truth,
            {n: Comparison(old[:, k], new[:, k]) for k, n in enumerate(self._names)},
        )

    def publish(self, topic: Topic[Any], record: Any) -> None:
        if isinstance(record, Event):
            self.events.append(record)
        elif isinstance(record, Hypotheses):
            poses = [_NOWHERE if h.problem else h.pose[:3] for h in map(record.now, record.by_name)]
            self._new[round(record.imu.stamp, 6)] = poses

    def call(self, service: str, *arguments: Any) -> Any:
        raise Refusal(f"{service} cannot be called in a replay")

    send = call

    def send_within(self, seconds: float, service: str, *arguments: Any) -> None:
        pass

    def parameter(self, name: str) -> Any:
        return None
