"""The larger commands, to and from their messages."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mrs_uav.core.geometry import ZERO, Array
from mrs_uav.core.mission import Geofence, Mission
from mrs_uav.core.records import AxisLimits, Path, Trajectory, VelocityCommand
from mrs_uav.managers import topics
from mrs_uav.ros.wire import parts
from mrs_uav.ros.wire.channels import CHANNELS
from mrs_uav.ros.wire.decoding import seconds, xyz
from mrs_uav.ros.wire.parts import Fields

_OVERRIDDEN = ("velocity", "acceleration", "jerk")


def read_trajectory(m: Any) -> Trajectory:
    points, stamp = parts.read_references(m.points), seconds(m.header.stamp)
    return Trajectory(points, m.dt, m.header.frame_id, m.use_heading, m.fly_now, m.loop, stamp)


def _shared_fields(r: Trajectory | Path) -> Fields:
    flags = {"use_heading": r.use_heading, "fly_now": r.fly_now, "loop": r.loop}
    return {"header": parts.header(r.stamp, r.frame), **flags, "points": np.asarray(r.points)}


def trajectory_fields(t: Trajectory) -> Fields:
    return {**_shared_fields(t), "dt": t.dt}


def read_geofence(m: Any) -> Geofence:
    def corners(polygons: Any) -> tuple[Array, ...]:
        return tuple(np.array([(p.x, p.y) for p in polygon.points]) for polygon in polygons)

    return Geofence(corners(m.inclusions), corners(m.exclusions))


def geofence_fields(geofence: Geofence) -> Fields:
    return {
        name: [{"points": list(map(parts.vector3, corners.tolist()))} for corners in polygons]
        for name, polygons in geofence._asdict().items()
    }


def read_mission(request: Any) -> Mission:
    items = tuple(map(CHANNELS[topics.PAYLOAD_ITEMS.kind].decode, request.payload))
    return Mission(read_trajectory(request.trajectory), items, read_geofence(request))


def mission_fields(mission: Mission) -> Fields:
    return {
        "trajectory": trajectory_fields(mission.trajectory),
        "payload": [item._asdict() for item in mission.items],
        **geofence_fields(mission.geofence),
    }


def _override(m: Any, axis: str) -> AxisLimits | None:
    """A zero leaves that limit as it is."""
    given = (getattr(m, f"override_max_{name}_{axis}") for name in _OVERRIDDEN)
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
        stamp=seconds(m.header.stamp),
    )


def path_fields(p: Path) -> Fields:
    overrides = {
        f"override_max_{name}_{axis}": value
        for axis, limits in (("horizontal", p.horizontal), ("vertical", p.vertical))
        for name, value in zip(_OVERRIDDEN, limits or ())
    }
    return {
        **_shared_fields(p),
        "stop_at_waypoints": p.stop_at_waypoints,
        "max_deviation_from_path": p.max_deviation,
        "dont_prepend_current_state": not p.from_vehicle,
        "override_heading_atan2": p.face_forward,
        "relax_heading": p.relax_heading,
        "override_constraints": any(overrides.values()),
        **overrides,
    }


def read_timed_path(request: Any) -> Path:
    speeds, times = (
        np.array(given) if given else None for given in (request.speeds, request.times)
    )
    return read_path(request.path)._replace(speeds=speeds, times=times)


def timed_path_fields(p: Path) -> Fields:
    speeds, times = ([] if given is None else list(given) for given in (p.speeds, p.times))
    return {"path": path_fields(p), "speeds": speeds, "times": times}


def read_velocity(m: Any) -> VelocityCommand:
    r = m.reference
    return VelocityCommand(
        xyz(r.velocity),
        z=r.altitude if r.use_altitude else None,
        heading=r.heading if r.use_heading else None,
        heading_rate=r.heading_rate if r.use_heading_rate else None,
        frame=m.header.frame_id,
    )


def velocity_fields(c: VelocityCommand) -> Fields:
    reference: Fields = {"velocity": parts.vector3(ZERO if c.velocity is None else c.velocity)}
    for name, value in {
        "altitude": c.z,
        "heading": c.heading,
        "heading_rate": c.heading_rate,
    }.items():
        if value is not None:
            reference.update({name: value, f"use_{name}": True})
    return {"header": parts.header(0.0, c.frame), "reference": reference}


def read_speed_command(m: Any) -> VelocityCommand:
    given = {
        name: getattr(m, name) for name in VelocityCommand._fields[:6] if getattr(m, f"use_{name}")
    }
    values = {
        name: value if isinstance(value, float) else xyz(value) for name, value in given.items()
    }
    return VelocityCommand(frame=m.header.frame_id, **values)  # type: ignore[arg-type]
