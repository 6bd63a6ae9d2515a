"""From a path to evenly timed samples."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mrs_uav.core.errors import Refusal
from mrs_uav.core.geometry import Array, norm
from mrs_uav.core.records import (
    MAX_SAMPLES,
    MAX_WAYPOINTS,
    AxisLimits,
    Constraints,
    Path,
    Reference,
)
from mrs_uav.core.validation import check_points
from mrs_uav.planning.curve import reach_of, window_for
from mrs_uav.planning.fitting import Course, Fit, fit
from mrs_uav.planning.profile import Legs, measure, quickest

_SAME_PLACE = 1e-4
#: A slower start [m/s] is planned from rest.
MOVING = 0.2
_LONGEST_FLIGHT = 6 * 3600.0
#: A waypoint may be this late [s].
_LATENESS_TOLERANCE = 0.25
#: A first waypoint that is due now, and this near [m] to the vehicle, is where the vehicle is.
_START_RADIUS = 0.3
_INSTANT = 1e-3


class Plan(NamedTuple):
    points: Array  #: rows of x, y, z, heading
    dt: float
    indices: list[int]  #: the sample nearest to each waypoint
    departures: list[int]  #: the sample at which each waypoint's hold ends


def generate(
    path: Path, limits: Constraints, dt: float, deviation: float, start: Reference | None = None
) -> Plan:
    """From `start`, or from rest at the first waypoint, to rest at the last.

    A loop ends with a lap whose last sample repeats its first, as `core.loops` expects.
    """
    limits = _lowered(limits, path)
    deviation = path.max_deviation or deviation
    if not 0.005 <= deviation <= 1000:
        raise Refusal(f"the deviation must be from 0.005 to 1000 m, not {deviation:g}")
    if not 0.001 <= dt <= 60:
        raise Refusal(f"dt must be from 0.001 to 60 s, not {dt:g}")
    points = check_points(path.points, "path", MAX_WAYPOINTS)
    path, window = path._replace(points=points), window_for(list(limits.axes))
    course, places = lay_course(path, limits, start, window, deviation, coasting=False)
    best = _quickest_fit(course, limits, window, deviation, dt)
    if start and course.start_speed and not _continues(best, start, limits, deviation):
        course, places = lay_course(path, limits, start, window, deviation, coasting=True)
        best = _quickest_fit(course, limits, window, deviation, dt)
    waits = np.nan_to_num(_per_waypoint(path.holds, len(points)))
    if best is None:
        rest = np.repeat(course.points, 2 + int(course.holds[0] / dt), axis=0)
        return Plan(rest, dt, [0] * len(points), (np.cumsum(waits) // dt).astype(int).tolist())
    _check_punctual(course, best, places)
    if path.face_forward:
        best.curve.face_forward(start.heading if start else None, limits)
    lap = (places[len(points)], places[2 * len(points)]) if path.loop else None
    times = _sample_times(best, dt, lap)
    samples = best.curve.at(times)
    if path.relax_heading and path.use_heading:
        headings = np.unwrap(np.resize(points[:, 3], len(places)))
        samples[:, 3] = np.interp(times, best.passes[places], headings)
    if lap and lap[0] != lap[1]:
        again = samples[np.abs(times - best.passes[lap[0]]).argmin()]
        samples[-1] = again + np.array([0, 0, 0, 1]) * (
            math.tau * round((samples[-1, 3] - again[3]) / math.tau)
        )
    places = places[: len(points)]
    indices, departures = (
        np.round(np.interp(instants, times, np.arange(len(times)))).astype(int).tolist()
        for instants in (best.passes[places], _departures(best, places, waits))
    )
    return Plan(samples, dt, indices, departures)


def _quickest_fit(
    course: Course, limits: Constraints, window: float, deviation: float, dt: float
) -> Fit | None:
    """None for a course that stays in one place."""
    if len(course.points) == 1:
        return None
    _check_duration(course, limits, window, dt)
    # Where the deviation allows, a wider window rounds the corners more and so takes them faster.
    wide = min(math.sqrt(8 * deviation / limits.horizontal.acceleration), 4 * window)
    windows = [window, wide] if wide > 1.4 * window and not course.start_speed else [window]
    fits = [fit(course, limits, width, deviation) for width in windows]
    return min(fits, key=lambda found: (found.end - found.start) * found.stretch)


def _continues(found: Fit | None, start: Reference, limits: Constraints, deviation: float) -> bool:
    """Whether the tracker can take up the step in velocity within twice the deviation."""
    velocity = np.zeros(4)
    if found:
        before, after = found.curve.at(found.start + np.array([0.0, _INSTANT]))
        velocity = (after - before) / (_INSTANT * found.stretch)
    step = velocity[:3] - start.velocity
    braking_time = measure(np.append(step, 0.0)[None], limits).item()
    return 0.5 * braking_time * norm(step) < 2 * deviation


def _departures(found: Fit, places: Array, waits: Array) -> Array:
    """When each waypoint's hold is over. Waypoints in one place hold one after the other."""
    totals = np.bincount(places, waits, len(found.passes))
    begins = found.passes - totals / 2
    begins[[0, -1]] = found.passes[[0, -1]]  # those two are not midway through their waits
    earlier = np.cumsum(totals) - totals
    return np.asarray(begins[places] + np.cumsum(waits) - earlier[places])


def _lowered(limits: Constraints, path: Path) -> Constraints:
    def lower(axis: AxisLimits, override: AxisLimits | None) -> AxisLimits:
        if override and not all(value >= 0.01 for value in override):
            raise Refusal(f"overridden limits must be at least 0.01, not {tuple(override[:3])}")
        return AxisLimits(*map(min, axis, override or axis))

    return limits._replace(
        horizontal=lower(limits.horizontal, path.horizontal),
        ascending=lower(limits.ascending, path.vertical),
        descending=lower(limits.descending, path.vertical),
    )


def lay_course(
    path: Path,
    limits: Constraints,
    start: Reference | None,
    window: float,
    deviation: float = 0.0,
    coasting: bool = True,
) -> tuple[Course, Array]:
    """The course, and each waypoint's place in it. A loop is laid three times over.

    With `coasting`, a moving vehicle first keeps its course for as long as it would need to stop.
    """
    count = len(path.points)
    speeds, times, waits = (_per_waypoint(v, count) for v in (path.speeds, path.times, path.holds))
    if (speeds < 0.01).any():
        raise Refusal(f"the speed of waypoint {(speeds < 0.01).argmax()} is under 0.01 m/s")
    known = times[np.isfinite(times)]
    if len(known) and (path.loop or known[0] < 0 or (np.diff(known) <= 0).any()):
        raise Refusal("arrival times must rise from 0, and a loop cannot have them")
    laps = 3 if path.loop else 1
    points = np.tile(path.points, (laps, 1))
    speeds, times, waits = (np.tile(values, laps) for values in (speeds, times, waits))

    lead_in, start_speed = [], 0.0
    if start:
        lead_in.append(np.array(start.pose))
        start_speed = norm(start.velocity) * (norm(start.velocity) > MOVING)
        if start_speed and coasting:
            velocity = np.append(start.velocity, 0.0)
            braking = 0.5 * measure(velocity[None], limits)[0] + reach_of(window)
            lead_in.append(lead_in[0] + braking * velocity)
        distance = norm(points[0, :3] - start.position)
        is_passing = start_speed and not coasting and distance < 2 * deviation
        if is_passing or (times[0] < _LATENESS_TOLERANCE and distance < _START_RADIUS):
            points[0, :3], times[0] = lead_in[-1][:3], np.nan
    extra = len(lead_in)
    points = np.vstack((*lead_in, points))
    speeds, times, waits = (np.append(np.full(extra, np.nan), v) for v in (speeds, times, waits))
    if path.face_forward or path.relax_heading or not path.use_heading:
        points[:, 3] = points[0, 3] if start or path.use_heading else 0.0
    points[:, 3] = np.unwrap(points[:, 3])

    distinct = np.append(True, np.abs(np.diff(points, axis=0)).max(axis=1) > _SAME_PLACE)
    firsts = np.flatnonzero(distinct)
    arrivals = np.fmin.reduceat(times, firsts)
    holds = np.nan_to_num(np.fmax.reduceat(times, firsts) - np.append(0.0, arrivals[1:]))
    # The smoothing reaches into a wait from both sides.
    waits = np.add.reduceat(np.nan_to_num(waits), firsts)
    holds = np.where(waits > 0, np.maximum(holds, waits + 2 * reach_of(window)), holds)
    stops = path.stop_at_waypoints & (firsts >= extra)
    caps = np.nan_to_num(speeds[firsts], nan=np.inf, posinf=np.inf)
    course = Course(points[firsts], caps, stops, holds, arrivals, start_speed)
    return course, (np.cumsum(distinct) - 1)[extra:]


def _per_waypoint(values: Array | None, count: int) -> Array:
    array = np.full(count, np.nan) if values is None else np.asarray(values, dtype=float)
    if array.shape != (count,) or np.isinf(array).any():
        raise Refusal(f"speeds and times need one number, or NaN, for each of {count} waypoints")
    return array


def _check_duration(course: Course, limits: Constraints, window: float, dt: float) -> None:
    legs = Legs(course.points, limits, window)
    metres = np.maximum(np.linalg.norm(legs.directions[:, :3], axis=1), 1e-9)
    speeds = np.minimum(legs.top_speeds, course.speeds[1:] / metres)
    least = quickest(legs, speeds, legs.corner_speeds, course.holds).departures[-1]
    least = max(least, np.nanmax(np.append(course.times, 0.0)))
    if least > _LONGEST_FLIGHT or least / dt > 5 * MAX_SAMPLES:
        most = min(_LONGEST_FLIGHT, 5 * MAX_SAMPLES * dt)
        raise Refusal(f"the path takes at least {least:.0f} s, over the limit of {most:.0f} s")


def _check_punctual(course: Course, found: Fit, places: Array) -> None:
    arrivals = (found.arrivals - found.start) * found.stretch
    late = np.flatnonzero(arrivals[1:] - course.times[1:] > _LATENESS_TOLERANCE) + 1
    if len(late):
        index, wanted = int(np.searchsorted(places, late[0])), course.times[late[0]]
        raise Refusal(
            f"waypoint {index} cannot be reached at {wanted:g} s within the limits; "
            f"the earliest is {arrivals[late[0]]:.1f} s"
        )


def _sample_times(found: Fit, dt: float, lap: tuple[int, int] | None) -> Array:
    step = dt / found.stretch
    if lap is None or lap[0] == lap[1]:
        return found.start + step * np.arange(math.ceil((found.end - found.start) / step) + 1)
    begin, end = found.passes[list(lap)]
    count = math.ceil((end - begin) / step)
    step = (end - begin) / count
    return np.asarray(
        begin + step * np.arange(-math.floor((begin - found.start) / step), count + 1)
    )
