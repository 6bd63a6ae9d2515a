"""Sends a message from the publishing thread when that cannot block.

rospy hands every message to a thread for each subscriber, and waking that thread costs more than
the sending. Its only other way is to block, which would let a slow subscriber stall the loop.
"""

from __future__ import annotations

import socket
import threading
from collections import deque
from typing import Any

import rospy.topics
from rospy.exceptions import TransportException, TransportTerminated

_REPLACED = rospy.topics.QueuedConnection


class DirectConnection:
    """Stands in for rospy's QueuedConnection. It has a thread only while the subscriber lags."""

    def __init__(self, transport: Any, queue_size: int) -> None:
        self._transport = transport
        self._backlog: deque[bytes] = deque(maxlen=queue_size or None)
        self._lagging = False
        self._lock = threading.Lock()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)

    def write_data(self, data: bytes) -> None:
        connected = self._transport.socket
        if connected is None:
            raise TransportTerminated("connection closed")
        with self._lock:
            if self._lagging:
                self._backlog.append(data)
                return
            try:
                sent = connected.send(data, socket.MSG_DONTWAIT)
            except OSError:  # full or broken, and the blocking write will find out which
                sent = 0
            if sent < len(data):
                self._lagging = True
                threading.Thread(target=self._catch_up, args=(data[sent:],), daemon=True).start()

    def _catch_up(self, data: bytes) -> None:
        try:
            while data:
                self._transport.write_data(data)
                with self._lock:
                    data = self._backlog.popleft() if self._backlog else b""
                    self._lagging = bool(data)
        except (OSError, TransportException):
            self._transport.close()


def send_directly() -> None:
    """For every publisher with a queue that this process makes from now on."""
    rospy.topics.QueuedConnection = DirectConnection
