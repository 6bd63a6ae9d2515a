"""The hw_api topics that the original's clients read, and RTK from the autopilot's receivers."""

from __future__ import annotations

import functools
import threading
from typing import Any, Callable

from mrs_uav.config.estimation import RECEIVER
from mrs_uav.managers import topics
from mrs_uav.managers.receivers import RtkChoice
from mrs_uav.ros.host.clock import SteadyClock
from mrs_uav.ros.node import Node
from mrs_uav.ros.wire.channels import CHANNELS
from mrs_uav.ros.wire.decoding import seconds
from mrs_uav.ros.wire.parts import Owner

_PRODUCED = ("gnss", "gnss_status", "imu", "battery_state", "odometry", "magnetic_field")
_FIX = "sensor_msgs/NavSatFix"


class _Relay:
    """It listens to its source only while somebody listens to it."""

    def __init__(
        self, node: Node, name: str, kind: str, source: tuple[str, str], part: Callable[[Any], Any]
    ) -> None:
        self._node, self._source, self._part = node, source, part
        self._publisher = node.publisher(f"hw_api/{name}", kind)
        self._unsubscribe: Callable[[], None] | None = None

    def follow_listeners(self) -> None:
        if self._publisher.listeners():
            self._unsubscribe = self._unsubscribe or self._node.subscribe(*self._source, self._pass)
        elif self._unsubscribe:
            self._unsubscribe()
            self._unsubscribe = None

    def _pass(self, message: Any) -> None:
        self._publisher.publish(self._part(message))


def _pass_on_rtk(node: Node, choice: RtkChoice, clock: SteadyClock) -> None:
    publisher, lock = node.publisher("hw_api/rtk", CHANNELS["rtk"].type), threading.Lock()

    def on_report(receiver: int, m: Any) -> None:
        with lock:
            fix = choice.read(receiver, m, seconds(m.header.stamp), *clock.read())
        if fix:
            publisher.publish(CHANNELS["rtk"].encode(fix))

    for number in (1, 2):
        name = f"mavros/gpsstatus/gps{number}/raw"
        node.subscribe(name, "mavros_msgs/GPSRAW", functools.partial(on_report, number))


def start(node: Node, owner: Owner, clock: SteadyClock) -> None:
    config, gnss = owner.config, topics.GLOBAL_POSITION.name
    sources = config.estimation.sources
    relays = [
        _Relay(node, "gnss_status", "sensor_msgs/NavSatStatus", (gnss, _FIX), lambda m: m.status)
    ]
    for name, kind, source in (
        ("imu", "sensor_msgs/Imu", topics.IMU.name),
        ("distance_sensor", "sensor_msgs/Range", sources["rangefinder"].topic),
        ("battery_state", "sensor_msgs/BatteryState", topics.BATTERY.name),
        ("gnss", _FIX, gnss),
        ("magnetic_field", "sensor_msgs/MagneticField", "mavros/imu/mag"),
        ("odometry", "nav_msgs/Odometry", "mavros/local_position/odom"),
    ):
        if source != f"hw_api/{name}":
            relays.append(_Relay(node, name, kind, (source, kind), lambda m: m))
    node.repeat(*(relay.follow_listeners for relay in relays))
    _pass_on_rtk(node, RtkChoice(sources[RECEIVER].delay), clock)

    in_use = {sources[name].type for name in config.estimation.sources_in_use}
    capabilities = {
        "stamp": sum(clock.read()),
        "api_name": "mrs_uav",
        "accepts_attitude_rate_cmd": True,
        "produces_distance_sensor": "range" in in_use,
        "produces_rtk": "rtk" in in_use,
        **{f"produces_{name}": True for name in _PRODUCED},
    }
    latched = node.publisher("hw_api/capabilities", "mrs_msgs/HwApiCapabilities", latched=True)
    latched.publish(capabilities)
