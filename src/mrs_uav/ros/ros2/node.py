"""A node on rclpy. Its context is its own, so a user's program may do as it likes with rclpy."""

from __future__ import annotations

import atexit
import contextlib
import functools
import logging
import os
import signal
import sys
import threading
import time
import traceback
from typing import Any, Callable

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.utilities import remove_ros_args

from mrs_uav.ros.node import Callback, Delivery, Node, Publisher
from mrs_uav.ros.ros2.calls import Caller, take_request
from mrs_uav.ros.ros2.parameters import declare_gains
from mrs_uav.ros.ros2.services import CODECS, read_parameter
from mrs_uav.ros.ros2.types import Ros2Types
from mrs_uav.ros.ros2.waiting import Waiter
from mrs_uav.ros.wire.parts import Fields
from mrs_uav.ros.wire.types import ANY

_QUEUE = 50
#: A subscriber asks for best effort, which every publisher matches. But these are sent only once.
_RELIABLE = (
    *("mrs_msgs/Path", "mrs_msgs/TrajectoryReference"),
    *("mrs_uav_msgs/FlightEvent", "mrs_uav_msgs/FlightSamples", "mrs_uav_msgs/PayloadItem"),
)
#: The longest wait for a response [s].
_RESPONSE = 90.0
#: For a parameter [s].
_PARAMETER = 0.5
#: For a new node to see the others [s].
_GRAPH = 2.0


def arguments() -> list[str]:
    return remove_ros_args()[1:]


def host(name: str) -> Node:
    """For a process that a launch has started."""
    node = Ros2Node(name, sys.argv)
    node.is_simulated = node.setting("/use_sim_time")
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, lambda *_: node.shut_down())
    return node


def join() -> Node:
    return Ros2Node(f"mrs_uav_client_{os.getpid()}", [])


def _qos(reliable: bool, latched: bool, depth: int = _QUEUE) -> Any:
    return QoSProfile(
        depth=1 if latched else depth,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )


class Ros2Node(Node):
    types: Ros2Types = Ros2Types()
    codecs, calls_can_fail = CODECS, False

    def __init__(self, name: str, command_line: list[str]) -> None:
        super().__init__()
        self._context = rclpy.Context()
        self._context.init(command_line)
        self.rclpy_node = node = rclpy.create_node(name, context=self._context)
        self.name, self.namespace = node.get_fully_qualified_name(), node.get_namespace().strip("/")
        self.is_simulated, self._is_running, self._made_at = None, True, time.monotonic()
        self._lock = threading.Lock()
        self._nodes, self._waiters = {self.name: node}, list[Waiter]()
        self._callers: dict[str, Caller] = {}
        self._parameters: dict[str, Any] = {}
        self._inputs, self._calls = self._new_waiter(), self._new_waiter()
        self._answer(*node.services)
        atexit.register(self._close)

    @property
    def is_running(self) -> bool:
        return self._is_running

    def shut_down(self) -> None:
        self._is_running = False

    def spin(self) -> None:
        while self._is_running:
            time.sleep(0.2)

    def _close(self) -> None:
        """A thread that still waits in rclpy would abort the interpreter as it ends."""
        self.shut_down()
        for waiter in self._waiters:
            waiter.close()
        for node in self._nodes.values():
            node.destroy_node()
        self._context.try_shutdown()

    def _new_waiter(self) -> Waiter:
        self._waiters.append(waiter := Waiter(self.rclpy_node, self._log_error))
        return waiter

    def _log_error(self) -> None:
        if self._is_running:
            self.log(traceback.format_exc(), logging.ERROR, at_most_every=1.0)

    def setting(self, name: str, default: Any = None) -> Any:
        key, node = name.strip("~/").replace("/", "."), self.rclpy_node
        if not node.has_parameter(key):
            about = ParameterDescriptor(read_only=True, dynamic_typing=True)
            node.declare_parameter(key, default, about)
        return node.get_parameter_or(key).value

    def parameter(self, name: str) -> Any:
        """While its node does not answer, the last value stands."""
        owner, _, key = name.rpartition("/")
        request = f"{owner}/get_parameters", "rcl_interfaces/GetParameters", {"names": [key]}
        with contextlib.suppress(ConnectionError):
            values = self.call(*request, timeout=_PARAMETER).values
            self._parameters[name] = read_parameter(values[0]) if values else None
        return self._parameters.get(name)

    def offer_parameter(self, name: str, value: float) -> None:
        owner, _, key = name.rpartition("/")
        self._node_named(owner).declare_parameter(key, value, ParameterDescriptor(read_only=True))

    def offer_gains(
        self, uav_name: str, gains: dict[str, float], apply: Callable[[dict[str, float]], None]
    ) -> None:
        declare_gains(self._node_named(f"/{uav_name}/control_manager"), gains, apply)

    def _node_named(self, name: str) -> Any:
        """A parameter belongs to a node, so this process may need several."""
        if name not in self._nodes:
            namespace, _, short = name.rpartition("/")
            self._nodes[name] = node = rclpy.create_node(
                short, namespace=namespace, context=self._context, use_global_arguments=False
            )
            self._answer(*node.services)
        return self._nodes[name]

    def topics(self) -> list[str]:
        time.sleep(max(self._made_at + _GRAPH - time.monotonic(), 0.0))
        names = (name for name, _ in self.rclpy_node.get_topic_names_and_types())
        return list(filter(self.rclpy_node.count_publishers, names))

    def published_type(self, name: str) -> str | None:
        publishers = self.rclpy_node.get_publishers_info_by_topic(name)
        return publishers[0].topic_type if publishers else None

    def publisher(self, name: str, kind: str, latched: bool = False) -> Publisher:
        qos = _qos(True, latched)
        return _Publisher(self.rclpy_node.create_publisher(self.types.message(kind), name, qos))

    def subscribe(
        self,
        name: str,
        kind: str,
        callback: Callback,
        delivery: Delivery = Delivery.AT_ONCE,
        latched: bool = False,
        raw: bool = False,
    ) -> Callable[[], None]:
        waiter = self._inputs if delivery is Delivery.AT_ONCE else self._new_waiter()
        depth = 1 if delivery is Delivery.NEWEST else _QUEUE

        def begin(kind: str) -> Callable[[], None]:
            node, message_type = self.rclpy_node, self.types.message(kind)
            qos = _qos(latched or kind.replace("/msg/", "/") in _RELIABLE, latched, depth)
            subscription = node.create_subscription(message_type, name, callback, qos)

            def take() -> None:
                if taken := subscription.handle.take_message(message_type, raw):
                    callback(taken[0])

            waiter.add("subscription", subscription, take)
            return functools.partial(waiter.remove, subscription, node.destroy_subscription)

        return self._follow_type(name, begin) if kind == ANY else begin(kind)

    def _follow_type(
        self, name: str, begin: Callable[[str], Callable[[], None]]
    ) -> Callable[[], None]:
        """A process may know a topic by only one type, so the last is ended a round earlier."""
        ends: dict[str, Callable[[], None]] = {}
        has_ended = threading.Event()

        def look() -> None:
            kind = None if has_ended.is_set() else self.published_type(name)
            if ends and kind not in ends:
                ends.popitem()[1]()
            elif kind and not ends:
                try:
                    ends[kind] = begin(kind)
                except (ImportError, AttributeError):
                    remedy = "source its workspace before the launch"
                    self.log(f"{name}: {kind} is unknown here; {remedy}", at_most_every=5.0)

        self.repeat(look)
        return has_ended.set

    def serve(self, name: str, kind: str, respond: Callable[[Any], Fields]) -> None:
        def handle(request: Any, empty: Any) -> Any:
            return self.types.build(type(empty), respond(request))

        self._answer(self.rclpy_node.create_service(self.types.service(kind), name, handle))

    def _answer(self, *services: Any) -> None:
        for service in services:
            take = functools.partial(take_request, service, self._log_error)
            self._calls.add("service", service, take)

    def call(
        self,
        name: str,
        kind: str,
        fields: Fields,
        before_sending: Callable[[], None] | None = None,
        timeout: float = _RESPONSE,
    ) -> Any:
        with self._lock:
            if name not in self._callers:
                client = self.rclpy_node.create_client(self.types.service(kind), name)
                self._callers[name] = Caller(self.rclpy_node, client)
                self._calls.add("client", client, self._callers[name].take)
        request = self.types.build(self.types.sides(kind)[0], fields)
        return self._callers[name].call(request, timeout, before_sending)

    def _write(self, level: int, text: str) -> None:
        """rclpy binds a severity to each line of code that logs."""
        logger = self.rclpy_node.get_logger()
        if level >= logging.ERROR:
            logger.error(text)
        elif level >= logging.WARNING:
            logger.warning(text)
        else:
            logger.info(text)


class _Publisher:
    def __init__(self, topic: Any) -> None:
        self._topic = topic

    def publish(self, fields: Fields) -> None:
        self._topic.publish(Ros2Node.types.build(self._topic.msg_type, fields))

    def listeners(self) -> int:
        return self._topic.get_subscription_count()
