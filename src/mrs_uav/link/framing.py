"""MAVLink's frames: how they are written and read, and which of them is an autopilot's."""

from __future__ import annotations

import threading
from typing import Any, Callable

from pymavlink.dialects.v20 import common

#: Bytes of a frame besides its payload, by its first byte: MAVLink 1 and 2.
_OVERHEADS = {0xFE: 8, 0xFD: 12}
#: The first byte of MAVLink 2, which alone can be signed.
_SIGNED_START = 0xFD
#: Its signature's length [bytes].
_SIGNATURE = 13
_MAKES = (common.MAV_AUTOPILOT_PX4, common.MAV_AUTOPILOT_ARDUPILOTMEGA)
COPTERS = (
    common.MAV_TYPE_QUADROTOR,
    common.MAV_TYPE_HEXAROTOR,
    common.MAV_TYPE_OCTOROTOR,
    common.MAV_TYPE_TRICOPTER,
    common.MAV_TYPE_DECAROTOR,
    common.MAV_TYPE_DODECAROTOR,
)
#: Also the kinds of VTOL, 19 to 25, and the generic multirotor, 43.
_HOVERING = (*COPTERS, common.MAV_TYPE_COAXIAL, common.MAV_TYPE_HELICOPTER, *range(19, 26), 43)


class Codec:
    """MAVLink 2 on a line that may garble it. Any thread may send."""

    def __init__(self, write: Callable[[bytes], None], system: int, component: int) -> None:
        self.write, self._lock = write, threading.Lock()
        self._mavlink = common.MAVLink(self, system, component)
        self._mavlink.robust_parsing = True

    def send(self, message: Any) -> None:
        with self._lock:
            self._mavlink.send(message)

    def parse(self, data: bytes) -> list[Any]:
        """Leaves out what is garbled or of another dialect."""
        return [m for m in self._mavlink.parse_buffer(data) or () if m.get_msgId() >= 0]

    def frames(self, data: bytes) -> list[bytes]:
        """Of any dialect, to pass on."""
        messages = self._mavlink.parse_buffer(data) or ()
        return [bytes(m.get_msgbuf()) for m in messages if m.get_type() != "BAD_DATA"]


def messages_in(datagram: bytes) -> list[Any]:
    return Codec(lambda _: None, 0, 0).parse(datagram)


def is_autopilot(message: Any) -> bool:
    """The heartbeat of a vehicle that can hover. Gimbals and antenna trackers have one too."""
    is_heartbeat = message.get_type() == "HEARTBEAT"
    return is_heartbeat and message.autopilot in _MAKES and message.type in _HOVERING


class Datagrams:
    """Passes on whole frames only, so that a cut one cannot swallow those that follow it.

    A serial-to-UDP bridge cuts frames anywhere, so the rest may still come in the next datagram.
    """

    def __init__(self) -> None:
        self._begun = b""

    def whole_frames(self, datagram: bytes) -> bytes:
        data, frames, start = self._begun + datagram, [], 0
        may_be_fresh = self._begun and 0 < _frame_length(datagram, 0) <= len(datagram)
        if may_be_fresh and not messages_in(data[: _frame_length(data, 0)]):
            data = datagram
        while start < len(data):
            end = start + _frame_length(data, start)
            if end > len(data):
                break
            frames.append(data[start:end])
            start = max(end, start + 1)
        self._begun = data[start:]
        return b"".join(frames)


def _frame_length(data: bytes, start: int) -> int:
    """By its header; 0 if no frame begins there."""
    first, payload, flags = data[start : start + 3].ljust(3, b"\0")
    is_signed = first == _SIGNED_START and flags & 1
    return _OVERHEADS[first] + payload + _SIGNATURE * is_signed if first in _OVERHEADS else 0
