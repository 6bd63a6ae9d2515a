"""The node that takes MAVROS's place, under the same names."""

from __future__ import annotations

import gc
import select
from typing import Any

from mrs_uav.core import mavlink
from mrs_uav.core.errors import InputError
from mrs_uav.core.sensors import AutopilotStatus
from mrs_uav.link import telemetry
from mrs_uav.link.bridge import Bridge
from mrs_uav.link.framing import Codec
from mrs_uav.link.line import Line
from mrs_uav.managers import topics
from mrs_uav.managers.preflight import THRUST_SCALING
from mrs_uav.managers.topics import Topic
from mrs_uav.ros.host import realtime
from mrs_uav.ros.host.calling import serve
from mrs_uav.ros.host.clock import SteadyClock
from mrs_uav.ros.host.outlet import Outlet, View, plain_view
from mrs_uav.ros.node import Node
from mrs_uav.ros.wire.channels import CHANNELS
from mrs_uav.ros.wire.encoding import BODY
from mrs_uav.ros.wire.parts import Fields, Owner, header, vector3

_LONGEST_WAIT = 0.02
_PLAIN: list[Topic[Any]] = [
    *(topics.HEARTBEAT, topics.STATUS_TEXT, topics.LANDED, topics.BATTERY, topics.RC),
    *(topics.RADIO, topics.MOTORS, topics.IMU, topics.ALTITUDE, topics.GLOBAL_POSITION),
    *(telemetry.LOCAL_POSITION, telemetry.RAW_FIX, telemetry.RANGE),
]
_RECEIVER_FIELDS = (
    *("fix_type", "lat", "lon", "alt", "eph", "epv", "vel", "cog", "satellites_visible"),
    *("alt_ellipsoid", "h_acc", "v_acc", "vel_acc", "yaw"),
)


def _receiver(r: telemetry.ReceiverReport, _: Owner) -> Fields:
    fields = {name: getattr(r.message, name, 0) for name in _RECEIVER_FIELDS}
    return {"header": header(r.stamp), **fields}


def _magnetic_field(r: telemetry.MagneticField, _: Owner) -> Fields:
    return {"header": header(r.stamp, BODY), "magnetic_field": vector3(r.field)}


_VIEWS = [
    *map(plain_view, _PLAIN),
    *(View(topic, topic.name, "mavros_msgs/GPSRAW", _receiver) for topic in telemetry.RECEIVERS),
    View(
        telemetry.MAGNETIC_FIELD,
        telemetry.MAGNETIC_FIELD.name,
        "sensor_msgs/MagneticField",
        _magnetic_field,
    ),
]


def link(node: Node, owner: Owner) -> None:
    def say(text: str) -> None:
        node.log(f"link: {text}")

    system, clock = node.setting("~target_system_id", 0), SteadyClock(node)
    if system not in range(mavlink.OUR_SYSTEM):
        raise InputError(f"target_system must be 0 to {mavlink.OUR_SYSTEM - 1}, not {system!r}")
    url = node.setting("~fcu_url")
    autopilot: Line = Line(url, say, lambda message, free: bridge.claims_line(message, free))
    station = Line(url, say) if (url := node.setting("~gcs_url", "")) else None
    lines = [autopilot, station] if station else [autopilot]
    outlets = {view.source.name: Outlet(node, view, owner) for view in _VIEWS}
    bridge: Bridge = Bridge(
        autopilot.send, lambda t, record: outlets[t.name].offer(record), say, system
    )
    outlets[topics.HEARTBEAT.name].offer(AutopilotStatus())
    for service, handler in bridge.requests.services().items():
        serve(node, owner, service, handler)
    node.offer_parameter(owner.resolve(THRUST_SCALING), 1.0)
    setpoints = CHANNELS[topics.SETPOINT.kind]
    node.subscribe(
        topics.SETPOINT.name, setpoints.type, lambda m: bridge.send_setpoint(setpoints.decode(m))
    )
    from_station = Codec(autopilot.send, 0, 0)
    gc.freeze()
    realtime.defer_collection()
    realtime.claim(node, owner.config.control.priority)
    while node.is_running:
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
