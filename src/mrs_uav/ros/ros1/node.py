"""A node on rospy."""

from __future__ import annotations

import functools
import logging
import signal
import threading
from typing import Any, Callable

import genpy
import rosgraph
import rospy
from genpy.dynamic import generate_dynamic

from mrs_uav.core.errors import Refusal
from mrs_uav.ros.node import Callback, Delivery, FailedCall, Node, Publisher
from mrs_uav.ros.ros1 import patches
from mrs_uav.ros.ros1.services import CODECS
from mrs_uav.ros.ros1.types import Ros1Types
from mrs_uav.ros.wire.parts import Fields
from mrs_uav.ros.wire.services import GAINS
from mrs_uav.ros.wire.types import ANY

#: Bytes that are read at once where only the newest message counts: several of the largest.
_LARGE_BUFFER = 2**24
_QUEUE = 50
_LOGS = {logging.INFO: rospy.loginfo, logging.WARNING: rospy.logwarn, logging.ERROR: rospy.logerr}


def arguments() -> list[str]:
    return rospy.myargv()[1:]


def host(name: str) -> Node:
    """For a process that a launch has started."""
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, _shut_down)
    subscribe, unpatched = patches.install()
    try:
        rospy.init_node(name, disable_signals=True)
        if unpatched:
            rospy.logwarn(f"{unpatched}; running on stock rospy, with a slower loop")
        return Ros1Node(subscribe)
    except Exception:
        if rospy.core.is_shutdown_requested():
            raise SystemExit from None
        raise


def _shut_down(number: int, _frame: object) -> None:
    """On a thread of its own, since the interrupted one may hold the lock on the master."""
    threading.Thread(target=rospy.signal_shutdown, args=(f"signal {number}",)).start()


def join() -> Node:
    """For a user's program, which may have started a node already."""
    if not rospy.core.is_initialized():
        if not rosgraph.is_master_online():
            raise Refusal(f"no ROS master at {rosgraph.get_master_uri()}: is the stack launched?")
        rospy.init_node("mrs_uav_client", anonymous=True, disable_signals=True)
    return Ros1Node(patches.subscribe_unpatched)


class Ros1Node(Node):
    types, codecs, calls_can_fail = Ros1Types(), CODECS, True

    def __init__(self, subscribe: patches.Subscribe) -> None:
        super().__init__()
        self.name, self.namespace = rospy.get_name(), rospy.get_namespace().strip("/")
        self.is_simulated = not rospy.rostime.is_wallclock()
        self._subscribe_at_once = subscribe

    @property
    def is_running(self) -> bool:
        return not rospy.core.is_shutdown_requested()

    def shut_down(self) -> None:
        rospy.signal_shutdown("done")

    def spin(self) -> None:
        rospy.spin()

    def setting(self, name: str, default: Any = None) -> Any:
        return rospy.get_param(name, default)

    def parameter(self, name: str) -> Any:
        try:
            return rospy.get_param(name, None)
        except OSError:  # without the master, the flight goes on
            return None

    def offer_parameter(self, name: str, value: float) -> None:
        rospy.set_param(name, value)

    def offer_gains(
        self, uav_name: str, gains: dict[str, float], apply: Callable[[dict[str, float]], None]
    ) -> None:
        from dynamic_reconfigure.server import Server

        from mrs_uav.cfg import Se3ControllerConfig

        def reconfigure(values: Any, _level: int) -> Any:
            wanted = {name: values[name] for name in gains}
            try:
                apply(wanted)
                gains.update(wanted)
            except Refusal as refusal:
                self.log(f"gains refused: {refusal}")
            values.update(gains)
            return values

        namespace = f"/{uav_name}/{GAINS.rpartition('/')[0]}"
        rospy.set_param(namespace, gains)
        self._gain_server = Server(Se3ControllerConfig, reconfigure, namespace)

    def topics(self) -> list[str]:
        return [name for name, _ in rospy.get_published_topics()]

    def publisher(self, name: str, kind: str, latched: bool = False) -> Publisher:
        return _Publisher(name, self.types.message(kind), latched)

    def subscribe(
        self,
        name: str,
        kind: str,
        callback: Callback,
        delivery: Delivery = Delivery.AT_ONCE,
        latched: bool = False,
    ) -> Callable[[], None]:
        if kind == ANY:
            callback = functools.partial(self._decode, callback)
        ways: dict[Delivery, patches.Subscribe] = {
            Delivery.AT_ONCE: self._subscribe_at_once,
            Delivery.APART: patches.subscribe_unpatched,
            Delivery.NEWEST: functools.partial(
                rospy.Subscriber, queue_size=1, buff_size=_LARGE_BUFFER, tcp_nodelay=True
            ),
        }
        return ways[delivery](name, self.types.message(kind), callback).unregister

    def _decode(self, callback: Callback, raw: Any) -> None:
        """By the definition that the publisher sent."""
        connection = raw._connection_header
        try:
            message_type = _dynamic_type(connection["type"], connection["message_definition"])
            message = message_type().deserialize(raw._buff)
        except (KeyError, genpy.DeserializationError) as error:
            self.log(f"a {connection['type']} cannot be read: {error}", at_most_every=1.0)
        else:
            callback(message)

    def serve(self, name: str, kind: str, respond: Callable[[Any], Fields]) -> None:
        def handle(request: Any) -> Any:
            try:
                return self.types.build(self.types.sides(kind)[1], respond(request))
            except FailedCall as failure:
                raise rospy.ServiceException(str(failure)) from None

        rospy.Service(name, self.types.service(kind), handle)

    def call(
        self, name: str, kind: str, fields: Fields, before_sending: Callable[[], None] | None = None
    ) -> Any:
        request_type = self.types.sides(kind)[0]
        if before_sending:
            request_type = _announcing(request_type, before_sending)
        sent = request_type(**self.types.converted(self.types.sides(kind)[0], fields))
        try:
            return rospy.ServiceProxy(name, self.types.service(kind))(sent)
        except (rospy.ServiceException, rospy.ROSException, genpy.SerializationError, OSError) as e:
            raise ConnectionError(str(e)) from None

    def _write(self, level: int, text: str) -> None:
        _LOGS[level](text)


def _announcing(request_type: Any, before_sending: Callable[[], None]) -> Any:
    """A request is serialised last of all: after the master's answer, and the handshake."""

    def serialize(request: Any, buffer: Any) -> None:
        before_sending()
        request_type.serialize(request, buffer)

    return type(request_type.__name__, (request_type,), {"serialize": serialize})


@functools.lru_cache(maxsize=16)
def _dynamic_type(name: str, definition: str) -> Any:
    return generate_dynamic(name, definition)[name]


class _Publisher:
    def __init__(self, name: str, message_type: Any, latched: bool) -> None:
        self._type = message_type
        self._topic = rospy.Publisher(
            name, message_type, queue_size=_QUEUE, tcp_nodelay=True, latch=latched
        )

    def publish(self, fields: Fields) -> None:
        self._topic.publish(Ros1Node.types.build(self._type, fields))

    def listeners(self) -> int:
        return self._topic.get_num_connections()
