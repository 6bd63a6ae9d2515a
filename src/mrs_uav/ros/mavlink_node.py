"""The node that takes MAVROS's place, under the same names."""

from __future__ import annotations

import gc
import select
from typing import Any

import rospy
from sensor_msgs.msg import MagneticField

from mrs_uav.core import mavlink
from mrs_uav.core.errors import InputError
from mrs_uav.core.sensors import AutopilotStatus
from mrs_uav.link import telemetry
from mrs_uav.link.bridge import Bridge
from mrs_uav.link.framing import Codec
from mrs_uav.link.line import Line
from mrs_uav.managers import topics
from mrs_uav.managers.topics import Topic
from mrs_uav.ros.host import realtime
from mrs_uav.ros.host.calling import serve
from mrs_uav.ros.host.clock import SteadyClock
from mrs_uav.ros.host.outlet import Outlet, Owner, View, plain_view
from mrs_uav.ros.message_types import mavros_msg
from mrs_uav.ros.patches import Subscribe
from mrs_uav.ros.wire.channels import CHANNELS
from mrs_uav.ros.wire.parts import header, vector3
from mrs_uav.ros.wire.services import FOREIGN

_LONGEST_WAIT = 0.02
_PLAIN: list[Topic[Any]] = [
    *(topics.HEARTBEAT, topics.STATUS_TEXT, topics.LANDED, topics.BATTERY, topics.RC),
    *(topics.RADIO, topics.IMU, topics.ALTITUDE, topics.GLOBAL_POSITION),
    *(telemetry.LOCAL_POSITION, telemetry.RAW_FIX, telemetry.RANGE),
]
_RECEIVER_FIELDS = (
    *("fix_type", "lat", "lon", "alt", "eph", "epv", "vel", "cog", "satellites_visible"),
    *("alt_ellipsoid", "h_acc", "v_acc", "vel_acc", "yaw"),
)


def _receiver(r: telemetry.ReceiverReport, _: Owner) -> Any:
    fields = {name: getattr(r.message, name, 0) for name in _RECEIVER_FIELDS}
    return mavros_msg.GPSRAW(header=header(r.stamp), **fields)


def _magnetic_field(r: telemetry.MagneticField, _: Owner) -> Any:
    return MagneticField(header(r.stamp, "base_link"), vector3(r.field), None)


_VIEWS = [
    *map(plain_view, _PLAIN),
    *(View(topic, topic.name, mavros_msg.GPSRAW, _receiver) for topic in telemetry.RECEIVERS),
    View(telemetry.MAGNETIC_FIELD, telemetry.MAGNETIC_FIELD.name, MagneticField, _magnetic_field),
]


def _say(text: str) -> None:
    rospy.logwarn(f"link: {text}")


def run(owner: Owner, subscribe: Subscribe) -> None:
    system, clock = rospy.get_param("~target_system_id", 0), SteadyClock()
    if system not in range(mavlink.OUR_SYSTEM):
        raise InputError(f"target_system must be 0 to {mavlink.OUR_SYSTEM - 1}, not {system!r}")
    url = rospy.get_param("~fcu_url")
    autopilot: Line = Line(url, _say, lambda message, free: bridge.claims_line(message, free))
    station = Line(url, _say) if (url := rospy.get_param("~gcs_url", "")) else None
    lines = [autopilot, station] if station else [autopilot]
    outlets = {view.source.name: Outlet(view, owner) for view in _VIEWS}
    bridge: Bridge = Bridge(
        autopilot.send, lambda t, record: outlets[t.name].offer(record), _say, system
    )
    outlets[topics.HEARTBEAT.name].offer(AutopilotStatus())
    for service, handler in bridge.requests.services().items():
        serve(owner, service, FOREIGN[service], handler)
    setpoints = CHANNELS[topics.SETPOINT.kind]
    subscribe(
        topics.SETPOINT.name, setpoints.type, lambda m: bridge.send_setpoint(setpoints.decode(m))
    )
    from_station = Codec(autopilot.send, 0, 0)
    gc.freeze()
    realtime.defer_collection()
    realtime.claim(owner.config.control.priority)
    while not rospy.is_shutdown():
        select.select([line.port for line in lines if line.port], [], [], _LONGEST_WAIT)
        data = autopilot.receive()
        bridge.now, bridge.clock_offset = clock.read()
        bridge.feed(data)
        bridge.tick()
        if station:
            if data:
                station.send(data)
            # Whole frames only, or a setpoint could land in the middle of one.
            for frame in from_station.frames(station.receive()):
                autopilot.send(frame)
        for line in lines:
            line.keep_open(bridge.now)
        realtime.collect()
