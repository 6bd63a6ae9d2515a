"""A simulated aircraft as MAVROS shows it."""

from __future__ import annotations

import functools
import math
import threading
from typing import Any

from mrs_uav.config.faults import Fault
from mrs_uav.config.fields import validate
from mrs_uav.config.schema import Config
from mrs_uav.core.frames import BODY, WORLD
from mrs_uav.core.geometry import heading_of
from mrs_uav.core.sensors import AutopilotStatus
from mrs_uav.core.text import parse_yaml
from mrs_uav.managers import topics
from mrs_uav.managers.preflight import THRUST_SCALING
from mrs_uav.managers.topics import Topic
from mrs_uav.ros.host.calling import serve
from mrs_uav.ros.host.outlet import Outlet, View, plain_view
from mrs_uav.ros.node import Node
from mrs_uav.ros.simulation.world import World
from mrs_uav.ros.views import obstacle_views
from mrs_uav.ros.wire import parts
from mrs_uav.ros.wire.channels import CHANNELS
from mrs_uav.ros.wire.parts import Fields, Owner
from mrs_uav.ros.wire.services import FAULT
from mrs_uav.sim.aircraft import Aircraft
from mrs_uav.sim.physics import PERIOD

#: The longest wait [s of wall time] for a stack that has been answering every IMU sample.
_LONGEST_WAIT = 3.0


def _truth(r: Any, owner: Owner) -> Fields:
    return parts.odometry(parts.header(r.stamp, owner.frame(WORLD)), owner.frame(BODY), *r[1:])


def _extra_views(config: Config) -> list[View]:
    """The truth, and the MAVROS topics that users read but the stack does not."""
    local = topics.source(config, "autopilot")
    return [
        View(topics.GROUND_TRUTH, topics.GROUND_TRUTH.name, "nav_msgs/Odometry", _truth, every=2),
        obstacle_views.VIEW,
        plain_view(topics.IMU)._replace(name="mavros/imu/data_raw"),
        View(
            topics.IMU,
            "mavros/global_position/compass_hdg",
            "std_msgs/Float64",
            lambda r, _: {"data": (90 - math.degrees(heading_of(r.attitude))) % 360},
        ),
        View(
            local,
            "mavros/local_position/velocity_local",
            "geometry_msgs/TwistStamped",
            lambda r, _: {
                "header": parts.header(r.stamp, "base_link"),
                "twist": parts.twist(r.velocity, r.attitude @ r.body_rate),
            },
        ),
    ]


class Estimates:
    """Tells when the estimation manager has answered the newest IMU sample."""

    def __init__(self, node: Node, uav_name: str, is_awaited: bool, slack: float) -> None:
        self._slack = slack
        self._changed = threading.Condition()
        self._asked = self._answered = math.nan  #: stamps; the second is NaN while none come
        if is_awaited:
            name, kind = f"/{uav_name}/{topics.ESTIMATE.name}", CHANNELS[topics.ESTIMATE.kind].type
            node.subscribe(name, kind, self._on_estimate)

    def _on_estimate(self, message: Any) -> None:
        with self._changed:
            self._answered = message.stamp
            self._changed.notify()

    def expect(self, stamp: float) -> None:
        self._asked = stamp

    def await_newest(self, timeout: float) -> None:
        with self._changed:
            if not self._changed.wait_for(lambda: not self._is_behind, timeout):
                self._answered = math.nan

    @property
    def _is_behind(self) -> bool:
        return abs(self._asked - self._answered) > self._slack


class Port:
    """One aircraft's topics and services."""

    #: By how much [s] an estimate's stamp may differ from that of the sample that it answers.
    slack = PERIOD / 2

    def __init__(self, node: Node, config: Config, aircraft: Aircraft, world: World) -> None:
        self._node, self.aircraft, self._world = node, aircraft, world
        self.answered = threading.Event()
        self.expected = False
        self.epoch = 0.0  #: added to every stamp
        self._estimates = Estimates(node, aircraft.name, world.lockstep, self.slack)
        owner = Owner(config, aircraft.name)
        self._outlets: dict[str, list[Outlet]] = {}
        for view in [*map(plain_view, aircraft.topics), *_extra_views(config)]:
            if self._publishes(view):
                self._outlets.setdefault(view.source.name, []).append(Outlet(node, view, owner))
        self._connect(owner)
        serve(node, owner, FAULT, functools.partial(self._locked, self._inject))
        if any(timed.phase for timed in config.simulation.faults):
            status = f"/{aircraft.name}/{topics.STATUS.name}"
            node.subscribe(status, CHANNELS[topics.STATUS.kind].type, self._on_status)

    def _publishes(self, view: View) -> bool:
        return True

    def _connect(self, owner: Owner) -> None:
        """As MAVROS."""
        aircraft, channel = self.aircraft, CHANNELS[topics.SETPOINT.kind]
        self.publish(topics.HEARTBEAT, AutopilotStatus())
        scaling = f"/{aircraft.name}/{THRUST_SCALING}"
        aircraft.autopilot.thrust_scaling = value = self._node.setting(scaling)
        if value is not None:
            self._node.offer_parameter(scaling, value)
        name = f"/{aircraft.name}/{topics.SETPOINT.name}"
        self._node.subscribe(name, channel.type, self.on_setpoint)
        for service, handler in aircraft.services().items():
            serve(self._node, owner, service, functools.partial(self._locked, handler))

    def close(self) -> None:
        pass

    def await_answer(self) -> None:
        """The estimate too: no setpoint comes while a pilot flies, and one may come without it."""
        self._estimates.await_newest(_LONGEST_WAIT)
        if self.expected:
            self.answered.wait(_LONGEST_WAIT)

    def _on_status(self, status: Any) -> None:
        self._locked(self._world.faults.note_phase, self.aircraft.name, status.phase)

    def _inject(self, text: str) -> str:
        fault = validate(Fault, parse_yaml(text, "the fault"), lambda keys: "/".join(keys[0]))
        self._world.faults.check(fault, self.aircraft)
        self._world.faults.apply(fault, self.aircraft)
        return "injected"

    def _locked(self, handler: Any, *arguments: Any) -> Any:
        with self._world.lock:
            return handler(*arguments)

    def on_setpoint(self, message: Any) -> None:
        self._locked(self.aircraft.receive, CHANNELS[topics.SETPOINT.kind].decode(message))
        self.answered.set()

    def publish(self, topic: Topic[Any], record: Any) -> None:
        if topic is topics.IMU and not self.expected:  # a burst brings several at once
            self.expected = self.answered.is_set()
            self.answered.clear()
        if self.epoch and topic is not topics.LANDED:
            record = record._replace(stamp=record.stamp + self.epoch)
        if topic is topics.IMU:
            self._estimates.expect(record.stamp)
        for outlet in self._outlets[topic.name]:
            outlet.offer(record)
