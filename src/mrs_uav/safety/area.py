"""The safety area: an outline, a height band and no-fly zones, each in a frame of its own."""

from __future__ import annotations

import copy
import math
from typing import Any

import numpy as np
import shapely

from mrs_uav.config.schema import Config
from mrs_uav.core.errors import Refusal
from mrs_uav.core.frames import LATLON, UTM, WORLD, Frames
from mrs_uav.core.geometry import Array, Pose, Vector3
from mrs_uav.core.mission import Geofence

#: Forgiven at every limit [m]: frames drift against each other, and 15.0 must mean 15.0.
_TOLERANCE = 0.05
#: Commanded velocities stop this far [m] short of the fence.
_STANDOFF = 0.3
_EVERYWHERE = shapely.box(-1e8, -1e8, 1e8, 1e8)
_KEY = "world/safety_area"


class _Zone:
    """Where one limit allows the vehicle to be, in a level metric frame."""

    def __init__(self, allowed: Any, frame: str, breach: str) -> None:
        self.frame, self.breach = frame, breach
        self._allowed = allowed.buffer(_TOLERANCE, join_style="mitre")
        self._convex = bool(self._allowed.convex_hull.area - self._allowed.area < 1e-6)
        self._convex &= not shapely.get_num_interior_rings(self._allowed)
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(self._allowed)]
        is_everywhere = self._allowed.covers(_EVERYWHERE.exterior)
        self.outlines = Geofence(() if is_everywhere else (rings[0],), tuple(rings[1:]))
        corners = [ring[:, 0] + 1j * ring[:, 1] for ring in rings]
        self._starts = np.concatenate([ring[:-1] for ring in corners])
        self._ends = np.concatenate([ring[1:] for ring in corners])
        # The edges' lines, as unit normals and offsets that are positive on the side of the centre.
        along = (self._ends - self._starts) / np.abs(self._ends - self._starts)
        along *= np.sign(((self._starts.mean() - self._starts) / along).imag)
        self._normals = np.array([-along.imag, along.real])
        self._offsets = -(self._starts * along.conj()).imag

    def first_breach(self, points: Array, slack: float) -> int | None:
        """Index of the first point that is outside, or whose way there leaves."""
        few = len(points) * len(self._offsets) < 10_000
        if self._convex and few and (points[:, :2] @ self._normals + self._offsets).min() >= 0:
            return None  # the usual answer, at a tenth of the cost
        # A private copy: a prepared geometry must not be shared between threads.
        allowed = self._allowed.buffer(slack)
        shapely.prepare(allowed)
        fine = shapely.intersects_xy(allowed, points[:, 0], points[:, 1])
        if not self._convex and len(points) > 1:
            legs = shapely.linestrings(np.stack((points[:-1, :2], points[1:, :2]), axis=1))
            moved = (points[1:, :2] != points[:-1, :2]).any(axis=1)
            fine[1:] &= shapely.covers(allowed, legs) | ~moved
        return None if fine.all() else int(fine.argmin())

    def outside_by(self, point: Vector3) -> float:
        return float(self._allowed.distance(shapely.Point(point[:2])))

    def way_back(self, point: Vector3) -> Vector3:
        line = shapely.shortest_line(shapely.Point(point[:2]), self._allowed)
        here, there = shapely.get_coordinates(line)
        return np.append(there - here, 0.0)

    def clearance(self, point: Vector3, bearing: float) -> float:
        """Distance along a ray to the first edge through which it leaves."""
        turn = complex(math.cos(bearing), -math.sin(bearing))
        here = complex(point[0], point[1])
        a, b = (self._starts - here) * turn, (self._ends - here) * turn
        crossing = (a.imag > 0) != (b.imag > 0)
        a, b = a[crossing], b[crossing]
        hits = np.sort(a.real + (b.real - a.real) * a.imag / (a.imag - b.imag))
        hits = hits[hits > 0]
        if len(hits) % 2:
            return float(hits[0])
        # From outside, only a way straight back in is free.
        returns = len(hits) and hits[0] < 3 * self.outside_by(point) + _STANDOFF
        return float(hits[1]) if returns else 0.0


class SafetyArea:
    """Questions are asked in the control frame of `frames`, which the manager keeps current."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._area = config.world.safety_area
        self._zones: list[_Zone] | None = None
        self.geofence: list[_Zone] = []  #: a mission's, which holds beside the world's zones
        self.enabled = self._area.enabled
        self.frames: Frames | None = None
        self.estimator = config.estimation.order[0]
        self._min_z = self._area.vertical.min_z
        self._min_z_origin = config.where(f"{_KEY}/vertical/min_z")
        self._band_frame = self._area.vertical.frame_name.replace(LATLON, WORLD)

    def with_geofence(self, geofence: Geofence) -> SafetyArea:
        """A copy for asking questions, so that a refused mission changes nothing."""
        area = copy.copy(self)
        area.geofence = [
            _Zone(_polygon(corners), WORLD, "is outside the mission's geofence")
            for corners in geofence.inclusions
        ] + [
            _Zone(_outside(_polygon(corners)), WORLD, "is in a zone that the geofence excludes")
            for corners in geofence.exclusions
        ]
        return area

    def outlines(self, with_geofence: bool = True) -> Geofence:
        """In `world_origin`."""
        frames, found = self._frames(), Geofence()
        for zone in self._active_zones(frames):
            if with_geofence or zone not in self.geofence:
                found = found.joined(zone.outlines.moved(frames.between(zone.frame, WORLD)))
        return found

    def set_floor(self, z: float) -> None:
        """Move the floor to this height in the control frame."""
        min_z = z - self._frames().between(self._band_frame).z
        if min_z >= self._area.vertical.max_z:
            raise Refusal(f"a floor at {z:g} m would not be below the ceiling")
        self._min_z, self._min_z_origin = min_z, "set by control_manager/set_min_z"

    def heights(self) -> tuple[float, float]:
        floor, (ceiling, _) = self._band(self._frames())
        return floor, ceiling

    def clearance(self, position: Vector3, direction: Array) -> float:
        frames, room = self._frames(), math.inf
        here = Pose.at(position, math.atan2(direction[1], direction[0]))
        for zone in self._active_zones(frames):
            there = frames.between("", zone.frame).apply(here)
            room = min(room, zone.clearance(there.position, there.heading))
        return room - _STANDOFF

    def first_breach(
        self, points: Array, frames: Frames, slack: float = 0.0, heights: bool = True
    ) -> tuple[int, str] | None:
        """The first of these rows of x, y, z, heading at which the path is not allowed, and why."""
        found = []
        for zone in self._active_zones(frames):
            index = zone.first_breach(frames.between("", zone.frame).apply_rows(points), slack)
            if index is not None:
                x, y = points[index, :2]
                found.append((index, f"({x:.1f}, {y:.1f}) or the way there {zone.breach}"))
        if heights:
            floor, (ceiling, key) = self._band(frames)
            floor_origin, ceiling_origin = self._min_z_origin, self._config.where(key)
            z, give = points[:, 2], slack + 4 * _TOLERANCE
            for wrong, finding in (
                (z < floor - give, f"below the floor of {floor:.1f} m ({floor_origin})"),
                (z > ceiling + give, f"above the ceiling of {ceiling:.1f} m ({ceiling_origin})"),
            ):
                if wrong.any():
                    index = int(wrong.argmax())
                    found.append((index, f"z = {z[index]:.1f} m is {finding}"))
        return min(found) if found else None

    def check_move(self, start: Vector3, goal: Pose, heights: bool = True) -> None:
        """Refuses a goal, or a straight way to it, that is not allowed.

        A vehicle that is already outside may come back, but may go no further out.
        """
        frames = self._frames()
        way = np.array([(start[0], start[1], goal.z, 0.0), goal])
        breach = self.first_breach(way[1:], frames, heights=heights)
        breach = breach or self.first_breach(way, frames, self.outside_by(start), heights=False)
        if breach:
            raise Refusal(breach[1])

    def check_place(self, position: Vector3) -> None:
        self.check_move(position, Pose.at(position, 0.0), heights=False)

    def way_back(self, position: Vector3) -> Vector3 | None:
        """The shortest horizontal move [m] to where the vehicle may be; None inside."""
        frames = self._frames()
        for zone in self._active_zones(frames):
            to_zone = frames.between("", zone.frame)
            there = to_zone.move(position)
            if zone.first_breach(there[None], 0.0) is not None and zone.outside_by(there):
                return to_zone.inverse().rotate(zone.way_back(there))
        return None

    def outside_by(self, position: Vector3) -> float:
        """Horizontal distance [m] to where the vehicle may be; 0 inside."""
        frames = self._frames()
        zones = self._active_zones(frames)
        distances = [z.outside_by(frames.between("", z.frame).move(position)) for z in zones]
        return 1.01 * max(distances, default=0.0)

    def _frames(self) -> Frames:
        if self.frames is None:
            raise Refusal("there is no state estimate yet")
        return self.frames

    def _band(self, frames: Frames) -> tuple[float, tuple[float, str]]:
        """Floor and ceiling in the control frame, the latter with the key that sets it."""
        config, name = self._config, self.estimator
        own = config.estimation.estimators[name].ceiling + frames.between(WORLD).z
        ceiling = own, f"estimation/estimators/{name}/ceiling"
        if not self.enabled:
            return -math.inf, ceiling
        offset = frames.between(self._band_frame).z
        top = self._area.vertical.max_z + offset, f"{_KEY}/vertical/max_z"
        return self._min_z + offset, min(top, ceiling)

    def _active_zones(self, frames: Frames) -> list[_Zone]:
        if self._zones is None and self.enabled:
            self._zones = self._build_zones(frames)
        return self._zones + self.geofence if self._zones and self.enabled else []

    def _build_zones(self, frames: Frames) -> list[_Zone]:
        def metric(flat: list[float], frame: str) -> tuple[Array, str]:
            points = np.zeros((len(flat) // 2, 4))
            points[:, :2] = np.reshape(flat, (-1, 2))
            target = UTM if frame == LATLON else frame
            return frames.convert(points, frame, target)[:, :2], target

        def no_fly(shape: Any, frame: str, kind: str, index: int) -> _Zone:
            where = self._config.where(f"{_KEY}/{kind}")
            return _Zone(_outside(shape), frame, f"is in no-fly zone {index} ({where})")

        corners, frame = metric(self._area.horizontal.points, self._area.horizontal.frame_name)
        where = self._config.where(f"{_KEY}/horizontal/points")
        zones = [_Zone(shapely.Polygon(corners), frame, f"is outside the safety area ({where})")]
        for index, polygon in enumerate(self._area.no_fly_polygons):
            corners, frame = metric(polygon.points, polygon.frame_name)
            zones.append(no_fly(shapely.Polygon(corners), frame, "no_fly_polygons", index))
        for index, cylinder in enumerate(self._area.no_fly_cylinders):
            centre, frame = metric([cylinder.x, cylinder.y], cylinder.frame_name)
            shape = shapely.Point(centre[0]).buffer(1.005 * cylinder.radius, 8)
            zones.append(no_fly(shape, frame, "no_fly_cylinders", index))
        return zones


def _outside(shape: Any) -> Any:
    """A zone forgives `_TOLERANCE`, which must not let the vehicle into the shape."""
    return _EVERYWHERE - shape.buffer(_TOLERANCE, join_style="mitre")


def _polygon(corners: Array) -> Any:
    polygon = shapely.Polygon(corners) if len(corners) > 2 and np.isfinite(corners).all() else None
    if polygon is None or not polygon.is_valid:
        raise Refusal("each shape of the geofence must be a polygon whose sides do not cross")
    return polygon
