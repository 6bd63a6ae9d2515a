"""The hw_api topics that the original's clients read, and RTK from the autopilot's receivers."""

from __future__ import annotations

import threading
from typing import Any, Callable

import rospy
from nav_msgs.msg import Odometry
from sensor_msgs.msg import BatteryState, Imu, MagneticField, NavSatFix, NavSatStatus, Range

from mrs_uav.config.estimation import RECEIVER
from mrs_uav.managers import topics
from mrs_uav.managers.receivers import RtkChoice
from mrs_uav.ros.host.clock import SteadyClock
from mrs_uav.ros.host.outlet import Owner
from mrs_uav.ros.message_types import mavros_msg, msg
from mrs_uav.ros.wire.channels import CHANNELS

_PRODUCED = ("gnss", "gnss_status", "imu", "battery_state", "odometry", "magnetic_field")


class _Relay(rospy.SubscribeListener):  # type: ignore[misc]
    """It listens to its source only while somebody listens to it."""

    def __init__(
        self, name: str, kind: Any, source: str, source_kind: Any, part: Callable[[Any], Any]
    ) -> None:
        self._source, self._part = (source, source_kind), part
        self._lock = threading.Lock()
        self._subscriber: Any = None
        with self._lock:
            self._publisher = rospy.Publisher(f"hw_api/{name}", kind, self, True, queue_size=10)

    def peer_subscribe(self, *_: Any) -> None:
        with self._lock:
            self._subscriber = self._subscriber or rospy.Subscriber(
                *self._source, lambda m: self._publisher.publish(self._part(m)), tcp_nodelay=True
            )

    def peer_unsubscribe(self, _name: str, peers_left: int) -> None:
        with self._lock:
            if self._subscriber and not peers_left:
                self._subscriber.unregister()
                self._subscriber = None


class _OwnRtk:
    def __init__(self, delay: float, clock: SteadyClock) -> None:
        self._choice, self._clock, self._lock = RtkChoice(delay), clock, threading.Lock()
        self._publisher = rospy.Publisher("hw_api/rtk", msg.RtkGps, queue_size=10, tcp_nodelay=True)
        for number in (1, 2):
            name = f"mavros/gpsstatus/gps{number}/raw"
            rospy.Subscriber(name, mavros_msg.GPSRAW, self._on_report, number, tcp_nodelay=True)

    def _on_report(self, m: Any, receiver: int) -> None:
        with self._lock:
            fix = self._choice.read(receiver, m, m.header.stamp.to_sec(), *self._clock.read())
        if fix:
            self._publisher.publish(CHANNELS["rtk"].encode(fix))


def start(owner: Owner, clock: SteadyClock) -> None:
    config, gnss = owner.config, topics.GLOBAL_POSITION.name
    sources = config.estimation.sources
    for name, kind, source in (
        ("imu", Imu, topics.IMU.name),
        ("distance_sensor", Range, sources["rangefinder"].topic),
        ("battery_state", BatteryState, topics.BATTERY.name),
        ("gnss", NavSatFix, gnss),
        ("magnetic_field", MagneticField, "mavros/imu/mag"),
        ("odometry", Odometry, "mavros/local_position/odom"),
    ):
        if source != f"hw_api/{name}":
            _Relay(name, kind, source, kind, lambda m: m)
    _Relay("gnss_status", NavSatStatus, gnss, NavSatFix, lambda m: m.status)
    _OwnRtk(sources[RECEIVER].delay, clock)

    in_use = {sources[name].type for name in config.estimation.sources_in_use}
    capabilities = msg.HwApiCapabilities(
        stamp=rospy.Time.now(),
        api_name="mrs_uav",
        accepts_attitude_rate_cmd=True,
        produces_distance_sensor="range" in in_use,
        produces_rtk="rtk" in in_use,
        **{f"produces_{name}": True for name in _PRODUCED},
    )
    latched = rospy.Publisher("hw_api/capabilities", type(capabilities), latch=True, queue_size=1)
    latched.publish(capabilities)
