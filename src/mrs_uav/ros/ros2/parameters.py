"""The SE(3) gains as the control manager's parameters."""

from __future__ import annotations

from typing import Any, Callable

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult

from mrs_uav.core.errors import Refusal
from mrs_uav.ros.ros2.services import GAIN_PREFIX
from mrs_uav.ros.wire.gains import GAIN_RANGES

_RANGES = {GAIN_PREFIX + name: limits for name, _, *limits in GAIN_RANGES}


def declare_gains(
    node: Any, gains: dict[str, float], apply: Callable[[dict[str, float]], None]
) -> None:
    for name, text, least, most in GAIN_RANGES:
        # Of any type, because `ros2 param set` takes 4 for an integer.
        about = ParameterDescriptor(description=f"{text}, {least} to {most}", dynamic_typing=True)
        node.declare_parameter(GAIN_PREFIX + name, float(gains[name]), about)

    def on_set(parameters: list[Any]) -> Any:
        try:
            wanted = dict(_checked(p.name, p.value) for p in parameters if p.name in _RANGES)
            if wanted:
                apply({**gains, **wanted})
        except Refusal as refusal:
            return SetParametersResult(successful=False, reason=str(refusal))
        gains.update(wanted)
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(on_set)


def _checked(name: str, value: Any) -> tuple[str, float]:
    least, most = _RANGES[name]
    if type(value) not in (int, float) or not least <= value <= most:
        raise Refusal(f"{name} must be a number from {least} to {most}, not {value!r}")
    return name[len(GAIN_PREFIX) :], float(value)
