import io
import queue
import socket
import struct
import threading

import numpy as np
import pytest
import rospy
from rospy.impl.tcpros_base import TCPROSTransport
from rospy.impl.tcpros_pubsub import TCPROSSub
from std_msgs.msg import Int32

from mrs_uav.ros.ros1.patches.receiver import Receiver

PATIENCE = 60


def framed(*numbers):
    return b"".join(struct.pack("<Ii", 4, number) for number in numbers)


class Wiring:
    """A receiver, and what it has delivered."""

    def __init__(self):
        self._receiver, self._heard, self.sockets = Receiver(), queue.SimpleQueue(), []
        self.running = threading.Event()
        self.running.set()

    def connect(self, name, with_the_header=b""):
        ours, publisher = socket.socketpair()
        self.sockets += [ours, publisher]
        transport = TCPROSTransport(TCPROSSub(name, Int32), name)
        transport.set_socket(ours, "/publisher")
        transport.read_buff = io.BytesIO()
        transport.read_buff.write(with_the_header)
        self._receiver.adopt(transport, self._deliver)
        return transport, publisher

    def _deliver(self, messages, transport):
        for message in messages:
            self._heard.put((transport.name, message.data))
        self.running.wait(PATIENCE)

    def take(self, count):
        return [self._heard.get(timeout=PATIENCE) for _ in range(count)]


@pytest.fixture
def wiring():
    wiring = Wiring()
    yield wiring
    for end in wiring.sockets:
        end.close()


@pytest.mark.parametrize("seed", range(5))
def test_messages_arrive_whole_however_the_bytes_are_cut(wiring, seed):
    data = framed(*range(200))
    cuts = np.sort(np.random.default_rng(seed).integers(len(data), size=50))
    _, publisher = wiring.connect("/a", with_the_header=data[: cuts[0]])
    for start, end in zip(cuts, [*cuts[1:], None]):
        publisher.sendall(data[start:end])
    assert wiring.take(200) == [("/a", number) for number in range(200)]


def test_no_input_runs_ahead_of_one_that_is_held_up(wiring):
    (_, clock), (_, imu) = wiring.connect("/clock"), wiring.connect("/imu")
    wiring.running.clear()
    clock.sendall(framed(0))
    assert wiring.take(1) == [("/clock", 0)]
    clock.sendall(framed(1))
    imu.sendall(framed(1))
    wiring.running.set()
    assert sorted(wiring.take(2)) == [("/clock", 1), ("/imu", 1)]


def test_a_flood_does_not_shut_out_another_input(wiring):
    (_, flood), (_, imu) = wiring.connect("/flood"), wiring.connect("/imu")
    wiring.running.clear()
    flood.sendall(framed(*range(20_000)))
    imu.sendall(framed(1))
    wiring.running.set()
    assert wiring.take(20_001).index(("/imu", 1)) < 20_000


def test_a_broken_message_is_skipped_with_its_topic_named(wiring, monkeypatch):
    errors = []
    monkeypatch.setattr(rospy, "logerr_throttle", lambda _, text: errors.append(text))
    _, publisher = wiring.connect("/a")
    publisher.sendall(framed(1) + struct.pack("<Ib", 1, 0) + framed(2))
    assert wiring.take(2) == [("/a", 1), ("/a", 2)]
    assert len(errors) == 1 and "/a" in errors[0]


@pytest.mark.parametrize("closed_by", ["the publisher", "rospy"])
def test_a_connection_that_ends_is_closed_and_the_next_one_is_read(wiring, closed_by):
    transport, publisher = wiring.connect("/a")
    closed = threading.Event()
    transport.set_cleanup_callback(lambda _: closed.set())
    (transport if closed_by == "rospy" else publisher).close()
    assert closed.wait(PATIENCE)
    wiring.connect("/a")[1].sendall(framed(7))
    assert wiring.take(1) == [("/a", 7)]
