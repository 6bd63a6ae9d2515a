"""Message types whose Reference[] travels as one array of rows.

Building 200,000 objects would hold the interpreter, and so the control loop, for a second.
"""

from __future__ import annotations

import io
import struct
from typing import Any, Iterator

import genpy
import numpy as np

_COUNT = struct.Struct("<I")
_SIZES = {"bool": 1, "uint32": 4, "int64": 8, "uint64": 8, "float64": 8, "time": 8}


def _fields(message: Any) -> Iterator[tuple[Any, str, str]]:
    """The owner, name and type of every field, in the order of the wire."""
    for name, kind in zip(message.__slots__, message._slot_types):
        value = getattr(message, name)
        yield from _fields(value) if isinstance(value, genpy.Message) else [(message, name, kind)]


def _point_fields(message: Any) -> list[tuple[Any, str]]:
    return [field[:2] for field in _fields(message) if field[2].endswith("/Reference[]")]


def _points_offset(message: Any, data: bytes) -> int:
    """Where the points' count stands in the data. Only scalars and strings may precede it."""
    offset = 0
    for _, _, kind in _fields(message):
        if kind.endswith("[]"):
            break
        offset += 4 + _COUNT.unpack_from(data, offset)[0] if kind == "string" else _SIZES[kind]
    return offset


def message_with_array(plain: Any) -> Any:
    """A subclass with the same bytes on the wire. It reads an array, and writes one or a list."""
    if not _point_fields(plain()):
        return plain

    def deserialize(self: Any, data: bytes) -> Any:
        at = _points_offset(self, data)
        (count,) = _COUNT.unpack_from(data, at)
        rows = np.frombuffer(data, "<f8", 4 * count, at + 4).reshape(count, 4)
        plain.deserialize(self, data[:at] + _COUNT.pack(0) + data[at + 4 + rows.nbytes :])
        setattr(*_point_fields(self)[0], rows)
        return self

    def serialize(self: Any, buffer: Any) -> None:
        field, rest = _point_fields(self)[0], io.BytesIO()
        rows = getattr(*field)
        if not isinstance(rows, np.ndarray):
            return plain.serialize(self, buffer)
        setattr(*field, [])
        plain.serialize(self, rest)
        setattr(*field, rows)
        data = rest.getvalue()
        at = _points_offset(self, data)
        points = _COUNT.pack(len(rows)) + rows.astype("<f8").tobytes()
        buffer.write(data[:at] + points + data[at + 4 :])

    return type(plain.__name__, (plain,), {"deserialize": deserialize, "serialize": serialize})


def service_with_arrays(plain: Any) -> Any:
    sides = ("_request_class", "_response_class")
    classes = {side: message_with_array(getattr(plain, side)) for side in sides}
    return type(plain.__name__, (plain,), classes)
