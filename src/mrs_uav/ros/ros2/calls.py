"""The two ends of a service. DDS has no connection, so neither learns at once of the other."""

from __future__ import annotations

import contextlib
import threading
import time
import warnings
from concurrent import futures
from typing import Any, Callable

#: A new client may take this long [s] to find its service, and a service to find the client.
_DISCOVERY = 10.0
#: How often [s] a caller looks whether its service is still there.
_LOOK = 0.25

# rclpy only warns when it drops a response, for a client whose reader it has not found yet.
warnings.filterwarnings("error", "failed to send response", RuntimeWarning)


class Caller:
    def __init__(self, node: Any, client: Any) -> None:
        self._node, self._client, self._made_at = node, client, time.monotonic()
        self._lock = threading.Lock()
        self._pending: dict[int, futures.Future[Any]] = {}

    def call(self, request: Any, timeout: float, before_sending: Callable[[], None] | None) -> Any:
        deadline = time.monotonic() + timeout
        while not self._client.service_is_ready():
            if time.monotonic() > min(self._made_at + _DISCOVERY, deadline):
                raise ConnectionError("no node offers it")
            time.sleep(0.01)
        if before_sending:
            before_sending()
        response: futures.Future[Any] = futures.Future()
        asked, trouble = self._servers(), ""
        with self._lock:
            number = self._client.handle.send_request(request)
            self._pending[number] = response
        try:
            while time.monotonic() < deadline:
                with contextlib.suppress(futures.TimeoutError):
                    return response.result(_LOOK)
                if trouble:
                    raise ConnectionError(trouble)
                if not self._client.service_is_ready():
                    trouble = "its node has gone"
                elif asked and self._servers() - asked:
                    trouble = "its node has been started again"
            raise ConnectionError(f"no answer in {timeout:g} s")
        finally:
            del self._pending[number]

    def _servers(self) -> set[bytes]:
        """A killed one stays among them for its lease of 20 s. Empty without DDS."""
        try:
            ends = self._node.get_publishers_info_by_topic(f"rr{self._client.srv_name}Reply", True)
        except RuntimeError:
            return set()
        return {bytes(end.endpoint_gid) for end in ends}

    def take(self) -> None:
        header, response = self._client.handle.take_response(self._client.srv_type.Response)
        with self._lock:
            if header and (awaited := self._pending.get(header.request_id.sequence_number)):
                awaited.set_result(response)


def take_request(service: Any, on_error: Callable[[], None]) -> None:
    request, header = service.handle.service_take_request(service.srv_type.Request)
    if header:
        threading.Thread(
            target=_respond, args=(service, request, header, on_error), daemon=True
        ).start()


def _respond(service: Any, request: Any, header: Any, on_error: Callable[[], None]) -> None:
    """After an error the response is empty, and so no success: the caller must not wait in vain."""
    response = service.srv_type.Response()
    try:
        response = service.callback(request, response)
    except Exception:
        on_error()
    deadline = time.monotonic() + _DISCOVERY
    while time.monotonic() < deadline:
        try:
            return service.send_response(response, header)
        except RuntimeWarning:
            time.sleep(_LOOK)
        except Exception:
            return on_error()
