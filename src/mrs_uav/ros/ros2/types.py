"""ROS 2's message types."""

from __future__ import annotations

import functools
import re
from importlib import import_module
from typing import Any, Iterable

from mrs_uav.ros.wire.parts import Fields, reference
from mrs_uav.ros.wire.types import Convert, Types

_TIMES = ("builtin_interfaces/Time", "builtin_interfaces/Duration")


@functools.lru_cache(maxsize=None)
def _find(name: str, module: str) -> Any:
    package, *_, short = name.split("/")
    return getattr(import_module(f"{package}.{module}"), short)


class Ros2Types(Types):
    def message(self, name: str) -> Any:
        return _find(name, "msg")

    def service(self, name: str) -> Any:
        return _find(name, "srv")

    def sides(self, name: str) -> tuple[Any, Any]:
        return self.service(name).Request, self.service(name).Response

    def layout(self, message_type: Any) -> Iterable[tuple[str, str, bool]]:
        for name, kind in message_type.get_fields_and_field_types().items():
            element = re.split(r"[\[<>,]", kind.replace("sequence<", ""))[0]
            yield name, element, "sequence<" in kind or "[" in kind

    def converted(self, message_type: Any, fields: Fields) -> Fields:
        """No checksum binds a user's own package, whose type may have lost a field."""
        converters = self._converters_of(message_type)
        return {
            name: converters[name](value) for name, value in fields.items() if name in converters
        }

    def _special(self, kind: str, is_list: bool) -> Convert | None:
        if is_list and kind == "mrs_msgs/Reference":
            point = self.message(kind)
            return lambda rows: [self.build(point, reference(row)) for row in rows.tolist()]
        if kind in _TIMES and not is_list:
            return functools.partial(_time, self.message(kind))
        return None

    def definition(self, name: str) -> str:
        """The type's text with that of its parts, as a bag holds it. Constants are left out."""
        names = [name.replace("/msg/", "/")]
        texts: list[str] = []
        for each in names:  # which grows
            message_type = self.message(each)
            names += dict.fromkeys(
                kind
                for _, kind, _ in self.layout(message_type)
                if "/" in kind and kind not in names
            )
            fields = message_type.get_fields_and_field_types().items()
            title = f"{'=' * 80}\nMSG: {each}\n" if texts else ""
            texts.append(title + "".join(f"{_spelled(kind)} {field}\n" for field, kind in fields))
        return "".join(texts)


def _time(time_type: Any, seconds: float) -> Any:
    whole, part = divmod(round(max(seconds, 0.0) * 1e9), 10**9)
    return time_type(sec=whole, nanosec=part)


def _spelled(kind: str) -> str:
    """From the spelling of an .idl file to that of a .msg file."""
    words = {"double": "float64", "float": "float32", "boolean": "bool", "octet": "byte"}
    kind = re.sub(r"sequence<(.*?)(, \d+)?>$", r"\1[]", kind)
    return re.sub(r"^[\w/]+", lambda word: words.get(word[0], word[0]), re.sub(r"<\d+>", "", kind))
