"""Calls to services in other processes, and answers to calls from them."""

from __future__ import annotations

from typing import Any, Callable

from mrs_uav.core.errors import Refusal
from mrs_uav.ros.node import FailedCall, Node
from mrs_uav.ros.wire.parts import Fields, Owner
from mrs_uav.ros.wire.services import FAILING_CALLS, FOREIGN, SERVED, Codec


def _codec(node: Node, service: str) -> Codec:
    return SERVED.get(service) or FOREIGN.get(service) or node.codecs[service]


def call_remote(
    node: Node,
    uav_name: str,
    service: str,
    *arguments: Any,
    in_time: Callable[[], bool] | None = None,
) -> Any:
    """With `in_time`, the request is sent only if that still holds once the service is found."""
    codec = _codec(node, service)
    assert codec.request, f"{service} is never called from here"

    def check_time() -> None:
        if in_time and not in_time():
            raise Refusal(f"{service} was not called: it would have come too late")

    name, fields = f"/{uav_name}/{codec.name or service}", codec.request(*arguments)
    try:
        response = node.call(name, codec.type, fields, check_time if in_time else None)
    except ConnectionError as error:
        raise Refusal(f"{service} failed: {error}") from None
    if service in SERVED and not response.success:
        raise Refusal(response.message.replace(_prefix(service), "", 1) or f"{service} failed")
    return codec.answer(response)


def serve(node: Node, owner: Owner, service: str, handler: Callable[..., Any]) -> None:
    codec = _codec(node, service)
    response_type = node.types.sides(codec.type)[1]

    def respond(request: Any) -> Fields:
        try:
            fields = {"success": True, **codec.fields(handler(*codec.arguments(request)), owner)}
        except Refusal as refusal:
            if service in FAILING_CALLS and node.calls_can_fail:
                raise FailedCall(_prefix(service) + str(refusal)) from None
            fields = {"message": _prefix(service) + str(refusal)}
        return {k: v for k, v in fields.items() if node.types.has_field(response_type, k)}

    node.serve(owner.resolve(codec.name or service), codec.type, respond)


def _prefix(service: str) -> str:
    return f"{service.rpartition('/')[2]} refused: "
