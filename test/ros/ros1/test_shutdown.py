"""Ctrl-C, at the worst moment."""

import subprocess
import sys
import time
from xmlrpc.client import ServerProxy

import pytest

from support import configured

#: A host that is interrupted while it waits for the master to register one of its topics.
INTERRUPTED_HOST = """
import os, signal, sys, xmlrpc.client
from mrs_uav.ros.entry import main

send, topic = xmlrpc.client.Transport.send_content, sys.argv.pop().encode()

def send_and_interrupt(transport, connection, body):
    send(transport, connection, body)
    if b">register" in body and topic in body:
        os.kill(os.getpid(), signal.SIGINT)

xmlrpc.client.Transport.send_content = send_and_interrupt
main()
"""


@pytest.fixture
def master(system):
    uri = system.environment["ROS_MASTER_URI"]
    command = "rosmaster", "--core", "-p", uri.rpartition(":")[2]
    with subprocess.Popen(command, env=system.environment) as process:
        while process.poll() is None:
            try:
                ServerProxy(uri).setParam("/test", "/uav1/config", configured().model_dump_json())
                break
            except OSError:
                time.sleep(0.1)
        yield
        process.kill()


@pytest.mark.parametrize("topic", ["control_manager/status", "mavros/imu/data"])
def test_a_host_that_is_interrupted_while_it_starts_ends_quietly(system, master, topic):
    command = sys.executable, "-c", INTERRUPTED_HOST, "control_manager", "__ns:=uav1", topic
    done = subprocess.run(
        command, env=system.environment, capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
