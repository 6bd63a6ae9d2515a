"""Finds message types by name, and builds a message from its fields."""

from __future__ import annotations

import abc
from typing import Any, Callable, Iterable

import numpy as np

from mrs_uav.ros.wire.parts import Fields

Convert = Callable[[Any], Any]
#: As a topic's type: whichever its publisher has.
ANY = "*"
_SCALARS: dict[str, Convert] = {
    **dict.fromkeys(("float32", "float64", "float", "double"), float),
    **dict.fromkeys((f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)), int),
    **dict.fromkeys(("bool", "boolean"), bool),
    "string": str,
    "octet": bytes,
}


class Types(abc.ABC):
    """Types are named as under ROS 2, such as `mrs_msgs/Path`."""

    def __init__(self) -> None:
        self._converters: dict[Any, dict[str, Convert]] = {}

    @abc.abstractmethod
    def message(self, name: str) -> Any: ...

    @abc.abstractmethod
    def service(self, name: str) -> Any: ...

    @abc.abstractmethod
    def sides(self, name: str) -> tuple[Any, Any]:
        """A service's request and response."""

    @abc.abstractmethod
    def layout(self, message_type: Any) -> Iterable[tuple[str, str, bool]]:
        """Each field's name and type, and whether it is a list of that type."""

    @abc.abstractmethod
    def _special(self, kind: str, is_list: bool) -> Convert | None:
        """For what the versions of ROS hold differently: times, and references in an array."""

    def build(self, message_type: Any, fields: Fields) -> Any:
        if not isinstance(fields, dict):  # a message that is passed on
            return fields
        return message_type(**self.converted(message_type, fields))

    def converted(self, message_type: Any, fields: Fields) -> Fields:
        """Each value in the type of its field, since ROS 2 would misread an int as a float."""
        converters = self._converters_of(message_type)
        return {name: converters[name](value) for name, value in fields.items()}

    def has_field(self, message_type: Any, name: str) -> bool:
        return name in self._converters_of(message_type)

    def _converters_of(self, message_type: Any) -> dict[str, Convert]:
        if message_type not in self._converters:
            self._converters[message_type] = {
                name: self._converter(*kind) for name, *kind in self.layout(message_type)
            }
        return self._converters[message_type]

    def _converter(self, kind: Any, is_list: Any) -> Convert:
        if special := self._special(kind, is_list):
            return special
        if is_list:
            each = self._converter(kind, False)
            return lambda values: _converted(each, values)
        if kind in _SCALARS:
            return _SCALARS[kind]
        part = self.message(kind)
        return lambda fields: self.build(part, fields)


def _converted(each: Convert, values: Any) -> Any:
    if isinstance(values, bytes):
        return values
    return list(map(each, values.tolist() if isinstance(values, np.ndarray) else values))
