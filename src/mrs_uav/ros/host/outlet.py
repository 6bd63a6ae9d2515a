"""Publishers that build a message only when somebody listens."""

from __future__ import annotations

from typing import Any, Callable, NamedTuple

from mrs_uav.managers.topics import Topic
from mrs_uav.ros.node import Node
from mrs_uav.ros.wire.channels import CHANNELS
from mrs_uav.ros.wire.parts import Fields, Owner


class View(NamedTuple):
    """A ROS topic that shows some part of an internal one."""

    source: Topic[Any]
    name: str
    type: str
    build: Callable[[Any, Owner], Fields | None]  #: None, for nothing to show
    every: int = 1
    latched: bool = False
    distinct_by: Callable[[Any], Any] | None = None  #: skips a record equal to the last in this


def plain_view(topic: Topic[Any]) -> View:
    channel = CHANNELS[topic.kind]
    return View(topic, topic.name, channel.type, lambda r, _: channel.encode(r), 1, channel.latched)


class Outlet:
    def __init__(self, node: Node, view: View, owner: Owner) -> None:
        self._view, self._owner = view, owner
        self._publisher = node.publisher(owner.resolve(view.name), view.type, view.latched)
        self._count = -1
        self._shown_stamp = None

    def offer(self, record: Any) -> None:
        view = self._view
        self._count += 1
        if self._count % view.every == 0 and (view.latched or self._publisher.listeners()):
            stamp = view.distinct_by(record) if view.distinct_by else None
            if stamp is not None and stamp == self._shown_stamp:
                return
            self._shown_stamp = stamp
            message = view.build(record, self._owner)
            if message is not None:
                self._publisher.publish(message)
