"""The ROS host. A nodelet runs one manager; a process runs one nodelet or several."""

from __future__ import annotations

import functools
import gc
import logging
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Callable

from mrs_uav.controllers.tuning import gains_of
from mrs_uav.core.errors import NotYet, Refusal
from mrs_uav.core.frames import UnknownFrame
from mrs_uav.core.records import Gains
from mrs_uav.managers import topics
from mrs_uav.managers.base import Bus, Manager, Staged
from mrs_uav.managers.messages import Event
from mrs_uav.managers.topics import Topic
from mrs_uav.ros.host import realtime, relays
from mrs_uav.ros.host.calling import call_remote, serve
from mrs_uav.ros.host.clock import SteadyClock
from mrs_uav.ros.host.foreign_frames import ForeignFrames
from mrs_uav.ros.host.load import LoadMeter
from mrs_uav.ros.host.mailbox import Mailbox
from mrs_uav.ros.host.outlet import Outlet, View, plain_view
from mrs_uav.ros.node import Delivery, Node
from mrs_uav.ros.views import control_views, estimation_views, rviz_views
from mrs_uav.ros.wire.channels import CHANNELS
from mrs_uav.ros.wire.parts import Owner
from mrs_uav.ros.wire.services import COMMAND_TOPICS, GAINS, SERVED

_MOST_LOOKUPS = 4
_CONTROL_LOOP = (topics.IMU, topics.ESTIMATE)
#: From the end of the loop.
_STEPPED_BY: dict[str, Topic[Any]] = {
    "control_manager": topics.ESTIMATE,
    "estimation_manager": topics.IMU,
}


def _owner_of(name: str) -> str:
    return "control_manager" if name == topics.SETPOINT.name else name.partition("/")[0]


def public_views(owner: Owner) -> list[View]:
    """Every topic that the stack publishes, but for the events."""
    own = [t for t in vars(topics).values() if isinstance(t, Topic) and t.kind in CHANNELS]
    plain = [
        plain_view(t)
        for t in own
        if _owner_of(t.name) not in ("mavros", "bumper") and "/" in t.name
    ]
    return plain + estimation_views.views(owner.config) + control_views.VIEWS + rviz_views.VIEWS


class Process:
    """Its nodelets pass each other records and calls directly, under the same ROS names."""

    def __init__(
        self, node: Node, owner: Owner, factories: dict[str, Callable[[Bus], Manager]]
    ) -> None:
        self.node, self.owner = node, owner
        self.clock = SteadyClock(node)
        self._hosted = set(factories)
        self._inlets: dict[str, list[Callable[[Any], None]]] = {}
        self._outlets: dict[str, list[Outlet]] = {topics.EVENTS.name: []}
        self._background = ThreadPoolExecutor(max_workers=1)
        for view in [*public_views(owner), plain_view(topics.EVENTS)]:
            if _owner_of(view.source.name) in self._hosted or view.source is topics.EVENTS:
                self._outlets.setdefault(view.source.name, []).append(Outlet(node, view, owner))
        self._nodelets = {name: Nodelet(self, build(self)) for name, build in factories.items()}

    def spin(self) -> None:
        # What is loaded by now stays for good; the collector need never walk it again.
        gc.freeze()
        sys.setswitchinterval(0.001)
        if "hw_api" in self._hosted:
            relays.start(self.node, self.owner, self.clock)
        last_in_loop = next((name for name in _STEPPED_BY if name in self._hosted), None)
        if last_in_loop:
            realtime.defer_collection()
            realtime.claim(self.node, self.owner.config.control.priority)
        for name, nodelet in self._nodelets.items():
            nodelet.start(_STEPPED_BY[name] if name == last_in_loop else None)
        self.node.spin()
        for nodelet in self._nodelets.values():
            nodelet.mailbox.close()

    def listen(self, topic: Topic[Any], inlet: Callable[[Any], None]) -> None:
        is_new = topic.name not in self._inlets
        inlets = self._inlets.setdefault(topic.name, [])
        inlets.append(inlet)
        if is_new and (topic is topics.EVENTS or topic.name not in self._outlets):
            channel = CHANNELS[topic.kind]

            def deliver(message: Any) -> None:
                record = channel.decode(message)
                for post in inlets:
                    post(record)

            self.node.subscribe(self.owner.resolve(topic.name), channel.type, deliver)

    def publish(self, topic: Topic[Any], record: Any) -> None:
        if isinstance(record, Event):
            level = logging.ERROR if record.emergency else logging.INFO
            self.node.log(f"{self.owner.uav_name}: {record.message}", level)
        else:
            for inlet in self._inlets.get(topic.name, ()):
                inlet(record)
        for outlet in self._outlets.get(topic.name, ()):
            outlet.offer(record)

    def call(self, service: str, *arguments: Any) -> Any:
        # Gains go through their parameters, so that other clients of those see them.
        if _owner_of(service) in self._hosted and service != GAINS:
            return self._nodelets[_owner_of(service)].answer(service, *arguments)
        return call_remote(self.node, self.owner.uav_name, service, *arguments)

    def send(self, service: str, *arguments: Any) -> None:
        self._background.submit(self._unanswered, functools.partial(self.call, service, *arguments))

    def send_within(self, seconds: float, service: str, *arguments: Any) -> None:
        deadline = self.clock.read()[0] + seconds

        def in_time() -> bool:
            return self.clock.read()[0] <= deadline

        call = functools.partial(
            call_remote, self.node, self.owner.uav_name, service, *arguments, in_time=in_time
        )
        threading.Thread(target=self._unanswered, args=(call,), daemon=True).start()

    def parameter(self, name: str) -> Any:
        return self.node.parameter(self.owner.resolve(name))

    def _unanswered(self, call: Callable[[], Any]) -> None:
        try:
            call()
        except Refusal as refusal:
            self.node.log(str(refusal), at_most_every=5.0)


class Nodelet:
    def __init__(self, process: Process, manager: Manager) -> None:
        self._process, self._node, self._manager = process, process.node, manager
        self.mailbox = Mailbox(process.node, manager, process.clock)
        self._services = manager.named_services()
        self._frames = ForeignFrames(process.node, manager.uav_name)

    def start(self, collect_after: Topic[Any] | None) -> None:
        process, load = self._process, LoadMeter(self._manager)
        self.mailbox.start()
        for topic, handler in self._manager.inputs():
            every = CHANNELS[topic.kind].every_message or topic in self._manager.every_message
            if topic is collect_after:
                handler = realtime.then_collect(handler)
            is_in_loop = topic in _CONTROL_LOOP and self._manager.name in _STEPPED_BY
            is_timed = is_in_loop and not self._node.is_simulated
            step = load.timed(handler) if is_timed else handler
            post = self.mailbox.inlet(step, every, is_in_loop)
            process.listen(topic, load.stamped(post) if is_timed else post)
        for name in self._services:
            if name in SERVED:
                serve(self._node, process.owner, name, functools.partial(self.answer, name))
            if name in COMMAND_TOPICS:
                kind, obey = COMMAND_TOPICS[name].type, functools.partial(self._obey, name)
                self._node.subscribe(process.owner.resolve(name), kind, obey, Delivery.NEWEST)
        if GAINS in self._services:
            self._serve_gains()

    def answer(self, service: str, *arguments: Any) -> Any:
        """Runs on the caller's thread, which may wait: for TF, or for a refusal's cause to pass."""
        began, lookups = time.monotonic(), 0
        while True:
            try:
                return self._ask(self._services[service], arguments)
            except NotYet as refusal:
                if time.monotonic() > began + refusal.patience:
                    raise
                time.sleep(0.05)
            except UnknownFrame as unknown:
                learn, lookups = self._services.get("control_manager/learn_frame"), lookups + 1
                may_look = learn and lookups <= _MOST_LOOKUPS
                found = may_look and self._frames.find(unknown.frame, unknown.stamp)
                if not (learn and found):
                    raise Refusal(f"{unknown}; nor is it in TF") from None
                self._ask(learn, (unknown.frame, found))

    def _ask(self, served: Any, arguments: tuple[Any, ...]) -> Any:
        if isinstance(served, Staged):
            return self.mailbox.ask(served.commit, served.prepare(*arguments))
        return self.mailbox.ask(served, *arguments)

    def _obey(self, name: str, message: Any) -> None:
        try:
            self.answer(name, *COMMAND_TOPICS[name].arguments(message))
        except Refusal as refusal:
            self._node.log(f"{name} refused: {refusal}", at_most_every=1.0)

    def _serve_gains(self) -> None:
        config, uav_name = self._process.owner
        gains = gains_of(config, config.first_group("gains"))._asdict()
        self._node.offer_gains(uav_name, gains, lambda wanted: self.answer(GAINS, Gains(**wanted)))
