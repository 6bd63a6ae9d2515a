"""A serial port or a UDP socket, named as MAVROS names it, that outlives a pulled cable."""

from __future__ import annotations

import contextlib
import functools
import math
import os
import re
import socket
import threading
from typing import Any, Callable, Protocol

import serial

from mrs_uav.core.errors import InputError
from mrs_uav.link.framing import Datagrams, messages_in

_SERIAL = re.compile(r"(?:serial(?P<flow>-hwfc)?://)?(?P<device>/[^?]*?)(?::(?P<baud>\d+))?")
_UDP = re.compile(r"udp://([^:@]*)(?::(\d+))?@([^:@]*)(?::(\d+))?")
#: As in MAVROS.
_BAUD = 57600
_OWN_PORT = 14555
_PEERS_PORT = 14550
_CHUNK = 2**16
_RETRY = 0.2
#: A UDP peer that is silent for this long [s] may come back from another port, as after a reboot.
_PEER_LIFETIME = 3.0

#: Whether this message makes its sender the peer, given whether that place is free.
Claims = Callable[[Any, bool], bool]


def _first_come(_message: Any, is_free: bool) -> bool:
    return is_free


class Port(Protocol):
    """None of its calls waits."""

    def fileno(self) -> int: ...

    def receive(self, now: float) -> bytes: ...

    def send(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class _SerialPort:
    def __init__(self, device: str, baud: int, flow_control: bool) -> None:
        self._port = serial.Serial(device, baud, timeout=0, rtscts=flow_control, exclusive=True)
        self.fileno, self.close = self._port.fileno, self._port.close
        with contextlib.suppress(ValueError, OSError):
            self._port.set_low_latency_mode(True)  # an FTDI adapter would hold bytes for 16 ms

    def receive(self, now: float) -> bytes:
        return bytes(self._port.read(_CHUNK))

    def send(self, data: bytes) -> None:
        os.write(self._port.fileno(), data)


class _UdpPort:
    """It keeps to the sender of a message that `claims` it, and hears nobody else.

    It answers to that sender's port, as MAVROS does, but only on the `peer`'s host if one is named.
    """

    def __init__(self, own: tuple[str, int], peer: tuple[str, int] | None, claims: Claims) -> None:
        self._named = self._peer = peer and (socket.gethostbyname(peer[0]), peer[1])
        self._claims, self._datagrams = claims, Datagrams()
        self._sender, self._heard_at = None, -math.inf
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.fileno, self.close = self._socket.fileno, self._socket.close
        self._socket.setblocking(False)
        try:
            self._socket.bind(own)
        except OSError:
            self.close()
            raise

    def receive(self, now: float) -> bytes:
        data, sender = self._socket.recvfrom(_CHUNK)
        if sender != self._sender:
            is_free = now - self._heard_at > _PEER_LIFETIME or sender == self._named
            if not any(self._claims(message, is_free) for message in messages_in(data)):
                return b""
            self._sender = sender
            if not self._named or self._named[0] == sender[0]:
                self._peer = sender
        self._heard_at = now
        return self._datagrams.whole_frames(data)

    def send(self, data: bytes) -> None:
        if self._peer:
            self._socket.sendto(data, self._peer)


def opener(url: str, claims: Claims = _first_come) -> Callable[[], Port]:
    if "?" in url:
        raise InputError(f"{url!r}: leave out ?…, and name the autopilot's id with target_system")
    if found := _SERIAL.fullmatch(url):
        baud = int(found["baud"] or _BAUD)
        if 0 < baud < 2**31:
            return functools.partial(_SerialPort, found["device"], baud, bool(found["flow"]))
    elif found := _UDP.fullmatch(url):
        own, peer = int(found[2] or _OWN_PORT), int(found[4] or _PEERS_PORT)
        if max(own, peer) < 2**16:
            return functools.partial(
                _UdpPort, (found[1], own), (found[3], peer) if found[3] else None, claims
            )
    raise InputError(
        f"{url!r} is neither a serial port, as in /dev/ttyUSB0:921600, "
        "nor UDP, as in udp://127.0.0.1:14540@127.0.0.1:14580"
    )


class Line:
    """Any thread may send. What is sent while it is down or full is dropped, as it would be old."""

    def __init__(self, url: str, say: Callable[[str], None], claims: Claims = _first_come) -> None:
        self._url, self._open, self._say = url, opener(url, claims), say
        self.port: Port | None = None
        self._lock = threading.Lock()
        self._now, self._next_try = 0.0, -math.inf
        self._problem = ""

    def keep_open(self, now: float) -> None:
        self._now = now
        if self.port or now < self._next_try:
            return
        self._next_try = now + _RETRY
        try:
            self.port = self._open()
        except (OSError, ValueError) as error:
            self._fail(error)
        else:
            if self._problem:
                self._say(f"{self._url} is open again")
            self._problem = ""

    def receive(self) -> bytes:
        try:
            return self.port.receive(self._now) if self.port else b""
        except BlockingIOError:
            return b""
        except OSError as error:
            self._fail(error)
            return b""

    def send(self, data: bytes) -> None:
        with self._lock, contextlib.suppress(OSError):  # the reader finds out if the port is gone
            if self.port:
                self.port.send(data)

    def close(self) -> None:
        with self._lock:
            port, self.port = self.port, None
            if port:
                port.close()

    def _fail(self, error: Exception) -> None:
        self.close()
        if str(error) != self._problem:
            self._problem = str(error)
            self._say(f"{self._url}: {error}; trying again")
