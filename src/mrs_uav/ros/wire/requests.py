"""The larger commands, to and from their messages."""

from __future__ import annotations

import math
from typing import Any, Callable

import numpy as np
from geometry_msgs.msg import Point32, Polygon

from mrs_uav.core.geometry import ZERO, Array
from mrs_uav.core.mission import Geofence, Mission
from mrs_uav.core.records import AxisLimits, Path, Trajectory, VelocityCommand
from mrs_uav.managers import topics
from mrs_uav.ros.message_types import msg
from mrs_uav.ros.wire import parts
from mrs_uav.ros.wire.channels import CHANNELS
from mrs_uav.ros.wire.decoding import xyz

#: Makes a message's points from rows. The types of `point_arrays` take the rows as they are.
Pack = Callable[[Array], Any]


def read_trajectory(m: Any) -> Trajectory:
    points, stamp = parts.read_references(m.points), m.header.stamp.to_sec()
    return Trajectory(points, m.dt, m.header.frame_id, m.use_heading, m.fly_now, m.loop, stamp)


def trajectory_message(t: Trajectory, pack: Pack = parts.references) -> Any:
    head, points = parts.header(t.stamp, t.frame), pack(t.points)
    return msg.TrajectoryReference(head, 0, t.use_heading, t.fly_now, t.loop, t.dt, points)


def read_geofence(m: Any) -> Geofence:
    def corners(polygons: Any) -> tuple[Array, ...]:
        return tuple(np.array([(p.x, p.y) for p in polygon.points]) for polygon in polygons)

    return Geofence(corners(m.inclusions), corners(m.exclusions))


def geofence_fields(geofence: Geofence) -> dict[str, Any]:
    return {
        name: [Polygon([Point32(x, y, 0.0) for x, y in corners.tolist()]) for corners in polygons]
        for name, polygons in geofence._asdict().items()
    }


def read_mission(request: Any) -> Mission:
    items = tuple(map(CHANNELS[topics.PAYLOAD_ITEMS.kind].decode, request.payload))
    return Mission(read_trajectory(request.trajectory), items, read_geofence(request))


def mission_fields(mission: Mission) -> tuple[Any, ...]:
    items = [msg.PayloadItem(*item) for item in mission.items]
    polygons = geofence_fields(mission.geofence).values()
    return trajectory_message(mission.trajectory, np.asarray), items, *polygons


def _override(m: Any, axis: str) -> AxisLimits | None:
    """A zero leaves that limit as it is."""
    given = (
        getattr(m, f"override_max_{name}_{axis}") for name in ("velocity", "acceleration", "jerk")
    )
    speed, acceleration, jerk = (value or math.inf for value in given)
    return AxisLimits(speed, acceleration, jerk, math.inf) if m.override_constraints else None


def read_path(m: Any) -> Path:
    return Path(
        parts.read_references(m.points),
        m.header.frame_id,
        m.use_heading,
        m.fly_now,
        m.loop,
        m.stop_at_waypoints,
        from_vehicle=not m.dont_prepend_current_state,
        max_deviation=m.max_deviation_from_path,
        face_forward=m.override_heading_atan2,
        relax_heading=m.relax_heading,
        horizontal=_override(m, "horizontal"),
        vertical=_override(m, "vertical"),
        stamp=m.header.stamp.to_sec(),
    )


def path_message(p: Path, pack: Pack = parts.references) -> Any:
    flags = p.use_heading, p.fly_now, p.stop_at_waypoints, p.loop
    overrides = [value for axis in (p.horizontal, p.vertical) for value in (axis or (0.0,) * 3)[:3]]
    options = 0.0, p.max_deviation, not p.from_vehicle, p.face_forward, any(overrides), *overrides
    head, points = parts.header(p.stamp, p.frame), pack(p.points)
    return msg.Path(head, 0, *flags, *options, p.relax_heading, points)


def read_timed_path(request: Any) -> Path:
    speeds, times = (
        np.array(given) if given else None for given in (request.speeds, request.times)
    )
    return read_path(request.path)._replace(speeds=speeds, times=times)


def timed_path_fields(p: Path) -> tuple[Any, ...]:
    speeds, times = ([] if given is None else list(given) for given in (p.speeds, p.times))
    return path_message(p, np.asarray), speeds, times


def read_velocity(m: Any) -> VelocityCommand:
    r = m.reference
    return VelocityCommand(
        xyz(r.velocity),
        z=r.altitude if r.use_altitude else None,
        heading=r.heading if r.use_heading else None,
        heading_rate=r.heading_rate if r.use_heading_rate else None,
        frame=m.header.frame_id,
    )


def velocity_message(c: VelocityCommand) -> Any:
    options = c.z, c.heading, c.heading_rate
    values, used = [value or 0.0 for value in options], [value is not None for value in options]
    velocity = parts.vector3(ZERO if c.velocity is None else c.velocity)
    reference = msg.VelocityReference(velocity, *values, *used)
    return msg.VelocityReferenceStamped(parts.header(0.0, c.frame), reference)


def read_speed_command(m: Any) -> VelocityCommand:
    given = {
        name: getattr(m, name) for name in VelocityCommand._fields[:6] if getattr(m, f"use_{name}")
    }
    values = {
        name: value if isinstance(value, float) else xyz(value) for name, value in given.items()
    }
    return VelocityCommand(frame=m.header.frame_id, **values)  # type: ignore[arg-type]
