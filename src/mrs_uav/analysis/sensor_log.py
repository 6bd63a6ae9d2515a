"""sensors.bin: all that the estimation manager was given, so that a record can be replayed.

After a line that names the format, each entry is a topic's number (2 bytes), a length (2 bytes),
and that many bytes. A sample is little-endian doubles: the time of its arrival, then its fields.
An entry with the number 65535 is text: the next word. Topics and texts are numbered as words.
"""

from __future__ import annotations

import math
import struct
from collections import deque
from pathlib import Path
from typing import IO, Any, Iterator, NamedTuple

import numpy as np

from mrs_uav.config.schema import Config
from mrs_uav.core import sensors
from mrs_uav.core.errors import InputError
from mrs_uav.managers import topics
from mrs_uav.managers.messages import EstimatorInput
from mrs_uav.managers.topics import Topic

_MAGIC = b"mrs_uav sensors 1\n"
_HEAD = struct.Struct("<HH")
_WORD = 0xFFFF
#: Samples that are kept from before a record opens: about a minute of them.
_EARLIER = 16_000
_SHAPES = {
    "attitude": (3, 3),
    **dict.fromkeys(("position", "velocity", "acceleration", "body_rate", "specific_force"), (3,)),
}
_TEXTS = ("mode", "phase")
_FLAGS = ("has_fix", "from_autopilot", "connected", "armed", "offboard")


class _Thrust(NamedTuple):
    """What the estimation manager reads of the control manager's status."""

    phase: str
    throttle: float
    mass: float


#: By the kind of topic.
_RECORDS: dict[str, Any] = {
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


def logged_topics(config: Config) -> list[Topic[Any]]:
    sources = (topics.source(config, name) for name in config.estimation.sources_in_use)
    fixed = topics.IMU, topics.ALTITUDE, topics.HEARTBEAT, topics.AUTOPILOT
    every: list[Topic[Any]] = [*sources, *fixed, topics.ESTIMATOR_INPUT, topics.STATUS]
    return list({topic.name: topic for topic in every}.values())


class SensorLog:
    """Samples wait here until `write` takes them."""

    def __init__(self) -> None:
        self._waiting: deque[tuple[Topic[Any], float, Any]] = deque(maxlen=_EARLIER)
        self._words: dict[str, int] = {}

    def add(self, topic: Topic[Any], time: float, record: Any) -> None:
        self._waiting.append((topic, time, record))

    def begin(self, file: IO[bytes]) -> None:
        self._words.clear()
        file.write(_MAGIC)

    def write(self, file: IO[bytes]) -> None:
        entries: list[bytes] = []
        for topic, time, record in self._waiting:
            numbers = [time]
            for name in _RECORDS[topic.kind]._fields:
                value = getattr(record, name)
                if name in _SHAPES:
                    numbers += value.ravel().tolist()
                else:
                    numbers.append(self._number(value, entries) if name in _TEXTS else value)
            head = self._number(topic.name, entries), 8 * len(numbers)
            entries.append(struct.pack(f"<HH{len(numbers)}d", *head, *numbers))
        self._waiting.clear()
        file.write(b"".join(entries))

    def _number(self, word: str, entries: list[bytes]) -> int:
        if word not in self._words:
            self._words[word], text = len(self._words), word.encode()[:_WORD]
            entries.append(_HEAD.pack(_WORD, len(text)) + text)
        return self._words[word]


def read_samples(path: Path, wanted: list[Topic[Any]]) -> Iterator[tuple[Topic[Any], float, Any]]:
    """Topic, time of arrival and record, up to the first entry that is not whole."""
    by_name = {topic.name: topic for topic in wanted if topic.kind in _RECORDS}
    words: list[str] = []
    with open(path, "rb") as file:
        if file.read(len(_MAGIC)) != _MAGIC:
            raise InputError(f"{path}: it does not begin as a log of sensors does")
        while len(head := file.read(_HEAD.size)) == _HEAD.size and any(head):
            number, size = _HEAD.unpack(head)
            if len(data := file.read(size)) < size:
                return
            try:
                if number == _WORD:
                    words.append(data.decode(errors="replace"))
                elif topic := by_name.get(words[number]):
                    values = np.frombuffer(data, "<f8")
                    yield topic, values.item(0), _record(_RECORDS[topic.kind], values[1:], words)
            except (IndexError, ValueError, OverflowError):
                raise InputError(
                    f"{path}: the entry before byte {file.tell()} is damaged"
                ) from None


def _record(kind: Any, values: Any, words: list[str]) -> Any:
    fields: list[Any] = []
    for name in kind._fields:
        size = math.prod(_SHAPES.get(name, ()))
        value, values = values[:size], values[size:]
        if name in _SHAPES:
            fields.append(value.reshape(_SHAPES[name]))
        elif name in _TEXTS:
            fields.append(words[int(value.item())])
        else:
            fields.append(bool(value.item()) if name in _FLAGS else value.item())
    return kind(*fields)
