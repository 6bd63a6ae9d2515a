"""One thread that reads the clock and all of the managers' inputs.

rospy reads each connection on a thread of its own. A busy computer can starve one of those while
the others run, and a manager would then see time stand still, or a healthy sensor fall silent.
"""

from __future__ import annotations

import contextlib
import io
import selectors
import socket
import struct
import threading
import time
from typing import Any, Callable

import rospy
from rospy.exceptions import TransportInitError
from rospy.impl.tcpros_base import TCPROSTransport

from mrs_uav.ros.ros1.patches.discovery import announce_again

_LENGTH = struct.Struct("<I")
_CHUNK = 2**16
#: Between two attempts to connect again [s].
_RETRY = 0.5
#: Of each attempt [s].
_TIMEOUT = 2.0
_CLOCK = "rosgraph_msgs/Clock"
_read_alone = TCPROSTransport.receive_loop

#: rospy's callback for a connection: it takes a list of messages, and the transport.
Deliver = Callable[..., None]


class _Stream:
    """One publisher's messages: each is its length, then its bytes."""

    def __init__(self, transport: Any, deliver: Deliver) -> None:
        self.transport, self.deliver = transport, deliver
        self._type = transport.protocol.recv_data_class
        # A latched message can arrive together with the connection's header.
        self._unread = bytearray(transport.read_buff.getvalue()[: transport.read_buff.tell()])

    def feed(self, data: bytes) -> None:
        self._unread += data
        while len(self._unread) >= _LENGTH.size:
            end = _LENGTH.size + _LENGTH.unpack_from(self._unread)[0]
            if len(self._unread) < end:
                return
            whole = bytes(self._unread[_LENGTH.size : end])
            del self._unread[:end]
            try:
                self.deliver([self._type().deserialize(whole)], self.transport)
            except Exception as error:
                if rospy.is_shutdown():
                    return
                rospy.logerr_throttle(1.0, f"skipped a message on {self.transport.name}: {error}")


class Receiver:
    """Every round serves every connection that has data, so none falls behind the others."""

    def __init__(self) -> None:
        self._names: set[str] = set()
        self._selector = selectors.DefaultSelector()
        threading.Thread(target=self._work, name="receiver", daemon=True).start()

    def install(self) -> None:
        """Call it before `init_node`, which subscribes to the clock."""

        def receive_loop(transport: Any, deliver: Deliver) -> None:
            if transport.name in self._names or transport.type == _CLOCK:
                self.adopt(transport, deliver)
            else:
                _read_alone(transport, deliver)
                announce_again(transport.name, transport.endpoint_id)

        TCPROSTransport.receive_loop = receive_loop

    def subscribe(self, name: str, message_type: Any, callback: Callable[[Any], None]) -> Any:
        """The callback must not wait: it holds up every other input."""
        self._names.add(rospy.resolve_name(name))
        return rospy.Subscriber(name, message_type, callback, tcp_nodelay=True)

    def adopt(self, transport: Any, deliver: Deliver) -> None:
        # rospy may close a transport at any moment, and empties its attributes when it does.
        with contextlib.suppress(AttributeError, OSError):
            stream = _Stream(transport, deliver)
            stream.feed(b"")
            # A copy of the socket outlives that, and then reads as the end of the stream.
            self._selector.register(transport.socket.dup(), selectors.EVENT_READ, stream)

    def _work(self) -> None:
        while True:
            for key, _ in self._selector.select():
                self._read(key.fileobj, key.data)

    def _read(self, connection: Any, stream: _Stream) -> None:
        try:
            data = connection.recv(_CHUNK, socket.MSG_DONTWAIT)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            stream.feed(data)
        else:
            self._selector.unregister(connection)
            connection.close()
            threading.Thread(target=self._connect_again, args=(stream,), daemon=True).start()

    def _connect_again(self, stream: _Stream) -> None:
        """The master tells of no change when only the network has failed, so nobody else would.

        rospy closes the transport for good once the publisher refuses, or has left the master.
        """
        transport = stream.transport
        with contextlib.suppress(AttributeError, OSError):
            transport.socket.close()
        while transport.dest_address and not (transport.done or rospy.is_shutdown()):
            transport.socket, transport.read_buff = None, io.BytesIO()
            with contextlib.suppress(AttributeError, TransportInitError):
                if not transport.done:
                    transport.connect(*transport.dest_address, transport.endpoint_id, _TIMEOUT)
                    self.adopt(transport, stream.deliver)
                    return
            time.sleep(_RETRY)
        transport.close()
        announce_again(transport.name, transport.endpoint_id)
