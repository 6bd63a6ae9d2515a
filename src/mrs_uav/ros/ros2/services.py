"""The services of others whose types are ROS 2's own."""

from __future__ import annotations

from typing import Any

from mrs_uav.core.errors import Refusal
from mrs_uav.ros.wire.parts import Fields
from mrs_uav.ros.wire.services import GAINS, Codec

GAIN_PREFIX = "se3_controller."
#: Of rcl_interfaces/ParameterType.
_INTEGER = 2
_DOUBLE = 3


def _parameter(value: float | None) -> Fields:
    if isinstance(value, int):
        return {"type": _INTEGER, "integer_value": value}
    return {} if value is None else {"type": _DOUBLE, "double_value": value}


def read_parameter(m: Any) -> Any:
    return {_INTEGER: m.integer_value, _DOUBLE: m.double_value}.get(m.type)


def _gains_request(gains: Any) -> Fields:
    values = ((GAIN_PREFIX + name, float(value)) for name, value in gains._asdict().items())
    return {"parameters": [{"name": name, "value": _parameter(value)} for name, value in values]}


def _gains_answer(response: Any) -> str:
    if not response.result.successful:
        raise Refusal(f"gains refused: {response.result.reason}")
    return "gains set"


CODECS = {
    GAINS: Codec(
        "rcl_interfaces/SetParametersAtomically",
        lambda _: (),
        _gains_request,
        answer=_gains_answer,
        name="control_manager/set_parameters_atomically",
    ),
    "mavros/param/get": Codec(
        "rcl_interfaces/GetParameters",
        lambda r: (r.names[0] if r.names else "",),
        lambda name: {"names": [name]},
        lambda value, _: {"values": [_parameter(value)]},
        lambda r: read_parameter(r.values[0]) if r.values else None,
        name="mavros/param/get_parameters",
    ),
    "mavros/param/set": Codec(
        "mavros_msgs/ParamSetV2",
        lambda r: (r.param_id, r.value.double_value or r.value.integer_value),
        lambda name, value: {"param_id": name, "value": _parameter(value)},
        lambda is_set, _: {"success": is_set},
        lambda r: r.success,
    ),
}
