"""sensors.bin: all that the estimation manager was given, so that a record can be replayed.

After a line that names the format, each entry is a topic's number (2 bytes), a length (2 bytes),
and that many bytes. A sample is little-endian doubles: the time of its arrival, the numbers among
its fields, and then its text, if it has one. An entry with the number 65535 is the next word.
Topics and texts are given by their number among those words.
"""

from __future__ import annotations

import struct
from collections import deque
from pathlib import Path
from typing import IO, Any, Iterator

from mrs_uav.core.errors import InputError
from mrs_uav.managers.inputs import RECORDS, flatten, unflatten
from mrs_uav.managers.messages import Input
from mrs_uav.managers.topics import Topic

_MAGIC = b"mrs_uav sensors 1\n"
_HEAD = struct.Struct("<HH")
_WORD = 0xFFFF
#: Samples that are kept from before a record opens: about a minute of them.
_EARLIER = 16_000


class SensorLog:
    def __init__(self) -> None:
        self.waiting: deque[Input] = deque(maxlen=_EARLIER)  #: until `write` takes them
        self._words: dict[str, int] = {}

    def begin(self, file: IO[bytes]) -> None:
        self._words.clear()
        file.write(_MAGIC)

    def write(self, file: IO[bytes]) -> None:
        entries: list[bytes] = []
        for given in self.waiting:
            numbers, texts = [given.time], [given.topic]
            flatten(given, numbers, texts)
            topic, *words = [self._number(text, entries) for text in texts]
            count = len(numbers) + len(words)
            entries.append(struct.pack(f"<HH{count}d", topic, 8 * count, *numbers, *words))
        self.waiting.clear()
        file.write(b"".join(entries))

    def _number(self, word: str, entries: list[bytes]) -> int:
        if word not in self._words:
            self._words[word], text = len(self._words), word.encode()[:_WORD]
            entries.append(_HEAD.pack(_WORD, len(text)) + text)
        return self._words[word]


def read_samples(path: Path, wanted: list[Topic[Any]]) -> Iterator[tuple[Topic[Any], float, Any]]:
    """Topic, time of arrival and record, up to the first entry that is not whole."""
    by_name = {topic.name: topic for topic in wanted if topic.kind in RECORDS}
    words: list[str] = []
    with open(path, "rb") as file:
        if file.read(len(_MAGIC)) != _MAGIC:
            raise InputError(f"{path}: it does not begin as a log of sensors does")
        while len(head := file.read(_HEAD.size)) == _HEAD.size:
            number, size = _HEAD.unpack(head)
            # After a power cut, the last block of a file may be zeros.
            if not (size or number == _WORD) or len(data := file.read(size)) < size:
                return
            try:
                if number == _WORD:
                    words.append(data.decode(errors="replace"))
                elif topic := by_name.get(words[number]):
                    time, *values = struct.unpack(f"<{size // 8}d", data)
                    text = (words[int(last)] for last in values[-1:])
                    yield topic, time, unflatten(topic.kind, iter(values), text)
            except (IndexError, ValueError, OverflowError, StopIteration, struct.error):
                raise InputError(
                    f"{path}: the entry before byte {file.tell()} is damaged"
                ) from None
