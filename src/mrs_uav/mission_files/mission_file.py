"""Any file that says where to fly, read into one form."""

from __future__ import annotations

import contextlib
import math
import pathlib
from typing import Any, Iterator, NamedTuple

import numpy as np

from mrs_uav.config.schema import Config
from mrs_uav.core.errors import InputError, Refusal
from mrs_uav.core.frames import WORLD
from mrs_uav.core.geodesy import Geodesy
from mrs_uav.core.geometry import Array, heading_of, rotation_from_quaternion
from mrs_uav.core.mission import LAST_NAVIGATION, WAYPOINT, Geofence, Mission, navigation_item
from mrs_uav.core.records import MAX_SAMPLES, Constraints, Path, Trajectory
from mrs_uav.core.text import read_text
from mrs_uav.mission_files.geographic import (
    LocalRoute,
    geofence_of,
    localise,
    positions_of,
    with_ways_home,
)
from mrs_uav.mission_files.ground_station import parse_plan, parse_wpl
from mrs_uav.mission_files.litchi import is_litchi, with_litchi
from mrs_uav.mission_files.maps import parse_map, read_kmz
from mrs_uav.mission_files.mission_items import command_name
from mrs_uav.mission_files.route import Route, Waypoint, from_item, route_through
from mrs_uav.mission_files.tables import Table, parse_table
from mrs_uav.planning.generator import generate

#: A world that is made for a mission reaches this far [m] beyond it.
_MARGIN = 20.0
#: And this far [m] above it.
_HEADROOM = 10.0
_QUATERNION = ("qx", "qy", "qz", "qw")


class Planned(NamedTuple):
    mission: Mission
    waypoints: Array  #: rows of x, y, z


class MissionFile(NamedTuple):
    source: pathlib.Path
    content: Table | Route
    notes: list[str]  #: what the user should know of how it was read

    def home_world(self) -> dict[str, Any]:
        """For a geographic mission: a world around its home, with an area that fits it."""
        if not isinstance(self.content, Route):
            return {}
        latitude, longitude = self.content.home
        geodesy = Geodesy.around(latitude, longitude)
        with self._naming_the_file():
            positions = positions_of(self.content, geodesy)
        level = np.vstack((positions[:, :2], *geofence_of(self.content, geodesy).inclusions))
        x0, y0 = (np.minimum(level.min(axis=0), 0.0) - _MARGIN).tolist()
        x1, y1 = (np.maximum(level.max(axis=0), 0.0) + _MARGIN).tolist()
        return {
            "world_origin": {"units": "LATLON", "origin_x": latitude, "origin_y": longitude},
            "safety_area": {
                "horizontal": {"points": [x0, y0, x1, y0, x1, y1, x0, y1]},
                "vertical": {"max_z": float(positions[:, 2].max()) + _HEADROOM},
            },
        }

    @contextlib.contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            raise InputError(f"{self.source}: {refusal}") from None

    def path(self, config: Config) -> Path:
        """The file as waypoints in `world_origin`."""
        return self._localised(config, _limits(config)).path

    def starting_at(self, item: str | int | None) -> MissionFile:
        if item is None:
            return self
        if not isinstance(self.content, Route):
            raise InputError(f"{self.source}: only a geographic mission starts at an item")
        return self._replace(content=from_item(self.content, str(item), self.source))

    def _localised(
        self, config: Config, limits: Constraints, area: Geofence | None = None
    ) -> LocalRoute:
        content, geodesy = self.content, config.world.world_origin.geodesy()
        if isinstance(content, Route):
            with self._naming_the_file():
                area = _area_of(config) if area is None else area
                route, own = with_ways_home(content, geodesy, area)
                path, rows = localise(route, geodesy, limits)
                return LocalRoute(path, [rows[k] for k in own])
        points, has_heading = _points(content, self.source)
        times = content.columns.get("t")
        if times is not None and np.isfinite(times[0]):
            times = times - times[0]
        path = Path(points, WORLD, has_heading, speeds=content.columns.get("speed"), times=times)
        return LocalRoute(path, list(range(len(points))))

    def _stated_speeds(self) -> list[float]:
        if isinstance(self.content, Route):
            return [waypoint.speed for waypoint in self.content.waypoints]
        return list(self.content.columns.get("speed", ()))

    def planned(
        self,
        config: Config,
        dt: float | None = None,
        deviation: float = 0.0,
        limits: Constraints | None = None,
        area: Geofence | None = None,
    ) -> Planned:
        """Through the waypoints, from rest to rest. `limits` and `area` replace the config's."""
        group = "the limits in force" if limits else config.first_group("constraints")
        limits, planning = limits or _limits(config), config.planning
        path, rows = self._localised(config, limits, area)
        wanted = max((speed for speed in self._stated_speeds() if speed > 0), default=0.0)
        if wanted > limits.horizontal.speed:
            self.notes.append(
                f"its speed of {wanted:.3g} m/s is over the limit of {limits.horizontal.speed:g} "
                f"m/s under {group}, and is cut to that; see --constraints"
            )
        with self._naming_the_file():
            path = path._replace(max_deviation=deviation)
            plan = generate(path, limits, dt or planning.dt, planning.max_deviation)
        turning = path.use_heading or path.face_forward
        trajectory = Trajectory(plan.points, plan.dt, WORLD, turning)
        due = [0, *(plan.departures[row] for row in rows)]
        if isinstance(self.content, Route):
            labels, payload = [each.label for each in self.content.waypoints], self.content.payload
            geofence = geofence_of(self.content, config.world.world_origin.geodesy())
        else:
            labels, payload, geofence = [f"line {n}" for n in self.content.lines], [], Geofence()
        passes = [(n, navigation_item(label, WAYPOINT)) for n, label in enumerate(labels, start=1)]
        in_order = sorted([*passes, *payload], key=lambda each: each[0])
        items = tuple(item._replace(sample=due[count]) for count, item in in_order)
        is_timed = path.times is not None and np.isfinite(path.times).any()
        mission = Mission(trajectory, () if is_timed else items, geofence)
        return Planned(mission, path.points[rows, :3])

    def mission(
        self,
        config: Config,
        waypoints: bool,
        dt: float | None,
        limits: Constraints | None = None,
        area: Geofence | None = None,
    ) -> Mission:
        """What to fly. A table is evenly timed samples, unless it is said to be waypoints."""
        if waypoints or isinstance(self.content, Route):
            return self.planned(config, dt, limits=limits, area=area).mission
        return Mission(self._samples(self.content, dt))

    def _samples(self, table: Table, dt: float | None) -> Trajectory:
        points, has_heading = _points(table, self.source)
        times = table.columns.get("t")
        if "speed" in table.columns:
            self.notes.append("the speed column counts only with --waypoints")
        if times is None or len(points) == 1:
            return Trajectory(points, dt or Trajectory(points).dt, WORLD, has_heading)
        if np.isnan(times).any():
            line = table.lines[np.isnan(times).argmax()]
            raise InputError(f"{self.source}, line {line}: t is missing; are these --waypoints?")
        self.notes.extend(["the file's own times are used, not --dt"] * bool(dt))
        return Trajectory(*_evenly_timed(points, times - times[0], self.source), WORLD, has_heading)


def read_mission(path: pathlib.Path, home_altitude: float | None = None) -> MissionFile:
    """`home_altitude` [m] is that of the take-off above the sea."""
    text = read_kmz(path) if path.suffix.lower() == ".kmz" else read_text(path)
    start = text.lstrip()
    if start.upper().lstrip('"').startswith("QGC"):
        route = parse_wpl(text, path, home_altitude)
    elif start.startswith("{") or path.suffix.lower() in (".plan", ".json"):
        route = parse_plan(text, path, home_altitude)
    elif start.startswith("<") or path.suffix.lower() in (".kml", ".kmz", ".wpml", ".gpx"):
        route = parse_map(text, path, home_altitude)
    else:
        table = parse_table(text, path)
        if "x" in table.columns:
            unused = ["--home-altitude counts only for latitudes and longitudes"]
            return MissionFile(path, table, table.notes + unused * (home_altitude is not None))
        route = _route_of(table, home_altitude, path)
    return MissionFile(path, route, route.notes + _payload_notes(route))


def _payload_notes(route: Route) -> list[str]:
    commands = [item.command for _, item in route.payload if item.command > LAST_NAVIGATION]
    kinds = ", ".join(dict.fromkeys(map(command_name, commands)))
    note = f"its payload items ({kinds}) need a node of yours on control_manager/payload_items"
    return [note] if kinds else []


def _route_of(table: Table, home_altitude: float | None, path: pathlib.Path) -> Route:
    columns = table.columns
    speeds = columns.get("speed", np.zeros(len(table.lines)))
    speeds = np.where(speeds > 0, speeds, np.nan)  # Litchi writes 0 for its cruising speed
    rows = np.column_stack((columns["latitude"], columns["longitude"], columns["altitude"], speeds))
    route = route_through([Waypoint(*row) for row in rows.tolist()], None, home_altitude, path)
    route = route._replace(notes=table.notes + route.notes)
    return with_litchi(route, table, path) if is_litchi(table) else route


def _area_of(config: Config) -> Geofence:
    """The parts of the safety area that can be placed in `world_origin` without a vehicle."""
    boundary, *zones = [*config.world.outlines(), (np.empty(0), "")]
    inclusions, exclusions = (
        tuple(corners for corners, frame in shapes if frame == WORLD)
        for shapes in ([boundary], zones)
    )
    return Geofence(inclusions, exclusions)


def _limits(config: Config) -> Constraints:
    return config.constraints[config.first_group("constraints")].record()


def _points(table: Table, path: pathlib.Path) -> tuple[Array, bool]:
    columns = table.columns
    headings = columns.get("heading")
    if headings is None and all(name in columns for name in _QUATERNION):
        quaternions = zip(*(columns[name] for name in _QUATERNION))
        headings = np.array([heading_of(rotation_from_quaternion(*q)) for q in quaternions])
        if np.isnan(headings).any():
            line = table.lines[np.isnan(headings).argmax()]
            raise InputError(f"{path}, line {line}: the quaternion is zero")
    x, y, z = (columns[axis] for axis in "xyz")
    if headings is None:
        return np.column_stack((x, y, z, np.zeros_like(x))), False
    large = np.abs(headings) > math.tau + 0.1
    if large.any() and "heading" not in table.stated_units and not _follows_course(x, y, headings):
        raise InputError(
            f"{path}, line {table.lines[large.argmax()]}: heading {headings[large.argmax()]:g} "
            "looks like degrees; name the column heading_deg, or heading_rad, in a header"
        )
    return np.column_stack((x, y, z, headings)), True


def _follows_course(x: Array, y: Array, headings: Array) -> bool:
    """Headings that, read as radians, turn exactly with the path for whole turns are radians."""
    if len(x) < 20 or np.ptp(headings) < math.pi or np.abs(np.diff(headings)).max() > 1.0:
        return False
    course = np.arctan2(np.diff(y), np.diff(x))
    return bool(abs(np.exp(1j * (headings[1:] - course)).mean()) > 0.98)


def _evenly_timed(points: Array, times: Array, path: pathlib.Path) -> tuple[Array, float]:
    steps = np.diff(times)
    if steps.min() >= 0.0099 and np.ptp(steps) < 1e-3 * steps.min():
        return points, max(float(steps.mean()), 0.01)
    from scipy.interpolate import PchipInterpolator

    count = math.ceil(times[-1] / min(max(float(np.median(steps)), 0.02), 0.2))
    if count >= MAX_SAMPLES:
        raise InputError(f"{path}: it lasts {times[-1]:.3g} s; are its times in seconds?")
    points = np.column_stack((points[:, :3], np.unwrap(points[:, 3])))
    dt = max(times[-1] / count, 0.01)
    return PchipInterpolator(times, points)(np.minimum(dt * np.arange(count + 1), times[-1])), dt
