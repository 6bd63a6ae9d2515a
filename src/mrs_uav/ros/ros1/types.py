"""ROS 1's message types. It compares checksums and not packages, so ours stand for the others'."""

from __future__ import annotations

import functools
from importlib import import_module
from typing import Any, Iterable

import genpy
import rospy

from mrs_uav.ros.ros1.point_arrays import message_with_array, service_with_arrays
from mrs_uav.ros.wire.types import ANY, Convert, Types


@functools.lru_cache(maxsize=None)
def _find(name: str, module: str) -> Any:
    package, short = name.split("/")
    if package not in ("mrs_msgs", "mrs_uav_msgs"):
        try:
            found = getattr(import_module(f"{package}.{module}"), short)
        except (ImportError, AttributeError):
            if package != "mavros_msgs":  # which may be missing, or older than a type
                raise
        else:
            return found
    own = getattr(import_module(f"mrs_uav.{module}"), short)
    return message_with_array(own) if module == "msg" else service_with_arrays(own)


def _time(seconds: float) -> Any:
    return genpy.Time(nsecs=round(max(seconds, 0.0) * 1e9))


class Ros1Types(Types):
    def message(self, name: str) -> Any:
        return rospy.AnyMsg if name == ANY else _find(name, "msg")

    def service(self, name: str) -> Any:
        return _find(name, "srv")

    def sides(self, name: str) -> tuple[Any, Any]:
        return self.service(name)._request_class, self.service(name)._response_class

    def layout(self, message_type: Any) -> Iterable[tuple[str, str, bool]]:
        for name, kind in zip(message_type.__slots__, message_type._slot_types):
            yield name, kind.partition("[")[0], "[" in kind

    def _special(self, kind: str, is_list: bool) -> Convert | None:
        if is_list:
            return (lambda rows: rows) if kind == "mrs_uav/Reference" else None
        if kind == "std_msgs/Time":
            return lambda seconds: self.message(kind)(_time(seconds))
        return {"time": _time, "duration": genpy.Duration.from_sec}.get(kind)
