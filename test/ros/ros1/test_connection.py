import socket
import struct
import time

import pytest
from rospy.exceptions import TransportTerminated
from rospy.impl.tcpros_base import TCPROSTransport
from rospy.impl.tcpros_pubsub import TCPROSPub
from std_msgs.msg import String

from mrs_uav.ros.ros1.patches.connection import DirectConnection

SIZE, QUEUE = 30_000, 5


@pytest.fixture
def ends():
    ours, theirs = socket.socketpair()
    transport = TCPROSTransport(TCPROSPub("/topic", String), "/topic")
    transport.set_socket(ours, "/subscriber")
    theirs.settimeout(60)
    with ours, theirs:
        yield DirectConnection(transport, QUEUE), theirs


def message(number):
    return struct.pack("<H", number) * (SIZE // 2)


def test_a_stalled_subscriber_blocks_nothing_and_later_gets_whole_messages_in_order(ends):
    connection, subscriber = ends
    for number in range(1000):
        connection.write_data(message(number))
    numbers = []
    with subscriber.makefile("rb") as stream:
        while numbers[-1:] != [999]:
            data = stream.read(SIZE)
            numbers.append(struct.unpack_from("<H", data)[0])
            assert data == message(numbers[-1])
        connection.write_data(message(1000))
        assert stream.read(SIZE) == message(1000)
    assert numbers == sorted(set(numbers)) and len(numbers) < 500
    assert numbers[-QUEUE:] == list(range(1000 - QUEUE, 1000))


def test_a_subscriber_that_has_gone_is_dropped(ends):
    connection, subscriber = ends
    subscriber.close()
    with pytest.raises(TransportTerminated):
        for _ in range(6000):
            connection.write_data(message(0))
            time.sleep(0.01)
    assert connection.done
