"""Topics and services of the vehicle uav1, under either version of ROS."""

import threading

from mrs_uav.ros.host.calling import call_remote
from mrs_uav.ros.node import Delivery
from mrs_uav.ros.versions import client_node


def ask(service, *arguments):
    return call_remote(client_node(), "uav1", service, *arguments)


def listen(name, kind, callback):
    return client_node().subscribe(name, kind, callback, Delivery.APART)


def await_message(name, kind, timeout):
    has_come = threading.Event()
    unsubscribe = listen(name, kind, lambda _: has_come.set())
    if not has_come.wait(timeout):
        raise TimeoutError(f"nothing on {name} for {timeout} s")
    unsubscribe()
