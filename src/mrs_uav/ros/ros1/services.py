"""The services of others whose types are ROS 1's own."""

from __future__ import annotations

from typing import Any

from mrs_uav.ros.wire.parts import Fields
from mrs_uav.ros.wire.services import GAINS, Codec, named


def _parameter(value: float) -> Fields:
    return {"integer" if isinstance(value, int) else "real": value}


def _read_parameter(m: Any) -> Any:
    return m.real or m.integer


def _gains_request(gains: Any) -> Fields:
    return {"config": {"doubles": [{"name": k, "value": v} for k, v in gains._asdict().items()]}}


CODECS = {
    GAINS: Codec(
        "dynamic_reconfigure/Reconfigure",
        lambda _: (),
        _gains_request,
        answer=lambda _: "gains set",
    ),
    "mavros/param/get": Codec(
        "mavros_msgs/ParamGet",
        lambda r: (r.param_id,),
        named("param_id"),
        lambda value, _: {"success": value is not None, "value": _parameter(value or 0)},
        lambda r: _read_parameter(r.value) if r.success else None,
    ),
    "mavros/param/set": Codec(
        "mavros_msgs/ParamSet",
        lambda r: (r.param_id, _read_parameter(r.value)),
        lambda name, value: {"param_id": name, "value": _parameter(value)},
        lambda is_set, _: {"success": is_set},
        lambda r: r.success,
    ),
}
