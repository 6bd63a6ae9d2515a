"""Finds the quickest curve through waypoints that keeps to the limits and near the legs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mrs_uav.core.geometry import Array
from mrs_uav.core.limits import limit_ratios
from mrs_uav.core.records import Constraints
from mrs_uav.planning.curve import Curve, reach_of
from mrs_uav.planning.profile import Legs, Profile, quickest

_ROUNDS = 80
#: At first, a curve passes at this share of a limit.
_AIMED_RATIO = 1.005
#: Later it passes at this share. Slowing one corner shifts the knots of all later ones, so a corner
#: that has just passed could fail again by a hair, round after round.
_TOLERATED_RATIO = 1.015
#: A waypoint is met within this [m or rad].
_WAYPOINT_TOLERANCE = 0.005
_SLOWING = 0.05
_SLOWING_GROWTH = 2.5
_PATIENT_ROUNDS = 12
#: Of a waypoint's heading, in one round [rad].
_LARGEST_TURN_SHIFT = 0.3
#: Of a timed waypoint [s].
_TIME_TOLERANCE = 0.02


class Course(NamedTuple):
    """Distinct waypoints, with one entry for each in every array."""

    points: Array
    speeds: Array  #: m/s at most on the way there; infinite for no bound
    stops: Array  #: whether to come to rest there
    holds: Array  #: s to stay there
    times: Array  #: s from the start; NaN for as soon as possible
    start_speed: float  #: m/s along the first leg


class Fit(NamedTuple):
    curve: Curve
    start: float  #: on the curve's clock, like the next three
    end: float
    arrivals: Array
    passes: Array  #: midway through any wait
    stretch: float  #: by which the whole must still be slowed; 1 once the rounds have converged


def fit(
    course: Course, limits: Constraints, window: float, deviation: float, rounds: int = _ROUNDS
) -> Fit:
    """Starts from the lower bound on every time, and slows only the corners at fault.

    The knots stay evenly spaced in time, so slowing a corner also subdivides it. At worst each
    corner becomes a stop, where the curve is feasible by the choice of the window.
    """
    points, reach = course.points, reach_of(window)
    lead = 0.0 if course.start_speed else reach
    # A corner's pace is its speed; below zero it is a wait, so one number says how slow it is.
    least_waits = np.maximum(course.stops * 2 * reach, course.holds)
    pace = np.where(least_waits > 0, -least_waits, np.inf)
    punctual = np.full(len(points) - 1, np.inf)
    via = points.copy()
    for done in range(rounds):
        for _ in range(3):
            legs = Legs(via, limits, window)
            profile = _profile(course, legs, pace, punctual)
            curve = Curve(via, legs, profile, window)
            passes = 0.5 * (profile.arrivals + profile.departures)
            misses = points - curve.at(passes)
            misses[[0, -1]] = 0.0
            via = _pulled_out(points, via + misses, deviation)
            punctual, late = _keep_time(course, profile, punctual, lead)

        bar = _AIMED_RATIO if done <= _PATIENT_ROUNDS else _TOLERATED_RATIO
        stretch, faults = _faults(curve, course, limits, deviation, bar)
        faults = np.sort(
            np.append(faults, passes[np.abs(misses).max(axis=1) > _WAYPOINT_TOLERANCE])
        )
        blamed = _near(faults, profile, 0.8 * reach) & (pace > -2 * reach)
        if not blamed.any() and not late:
            break
        # Every round costs the whole path, so the few stubborn corners are hurried along.
        slowing = _SLOWING * _SLOWING_GROWTH ** min(max(done - _PATIENT_ROUNDS, 0), 4)
        present = np.minimum(pace, profile.speeds)
        pace = np.where(blamed, present - slowing * np.maximum(present, window), pace)
    passes[0], passes[-1] = -lead, profile.arrivals[-1] + reach
    return Fit(curve, -lead, profile.departures[-1] + reach, profile.arrivals, passes, stretch)


def _profile(course: Course, legs: Legs, pace: Array, punctual: Array) -> Profile:
    metres = np.maximum(np.linalg.norm(legs.directions[:, :3], axis=1), 1e-9)
    leg_speeds = np.minimum(np.minimum(legs.top_speeds, course.speeds[1:] / metres), punctual)
    corner_speeds = np.minimum(legs.corner_speeds, np.maximum(pace, 0.0))
    corner_speeds[0] = course.start_speed / metres[0]
    leg_speeds[0] = max(leg_speeds[0], corner_speeds[0])
    waits = np.maximum(-pace, 0.0)
    waits[[0, -1]] = course.holds[[0, -1]]
    return quickest(legs, leg_speeds, corner_speeds, waits)


def _pulled_out(points: Array, via: Array, deviation: float) -> Array:
    """Rounding cuts corners. Moving each corner out by its miss brings the curve through it."""
    shift = via - points
    size = np.maximum(np.linalg.norm(shift[:, :3], axis=1), 1e-12)
    shift[:, :3] *= np.minimum(2 * deviation / size, 1.0)[:, None]
    shift[:, 3] = np.clip(shift[:, 3], -_LARGEST_TURN_SHIFT, _LARGEST_TURN_SHIFT)
    return points + shift


def _keep_time(course: Course, profile: Profile, caps: Array, lead: float) -> tuple[Array, bool]:
    """Scales the speeds between timed waypoints. Also says whether they are still changing."""
    timed = np.flatnonzero(np.isfinite(course.times[1:])) + 1
    if not len(timed):
        return caps, False
    taken = np.diff(profile.arrivals[timed] + lead, prepend=0.0)
    allowed = np.maximum(np.diff(course.times[timed], prepend=0.0), 1e-3)
    section = np.searchsorted(timed, np.arange(1, timed[-1] + 1))
    fastest = np.maximum.reduceat(profile.peaks[: timed[-1]], np.append(0, timed[:-1]))
    adjusted = caps.copy()
    adjusted[: timed[-1]] = (fastest * taken / allowed)[section]
    slowed = caps[timed - 1] <= fastest * (1 + 1e-9)
    error = taken - allowed
    tolerance = _TIME_TOLERANCE / np.sqrt(len(timed))
    return adjusted, bool(((error < -tolerance) | ((error > tolerance) & slowed)).any())


def _faults(
    curve: Curve, course: Course, limits: Constraints, deviation: float, bar: float
) -> tuple[float, Array]:
    """The uniform stretch that would cure every excess, and the times of all faults."""
    stretch, faults = 1.0, []
    for order in range(1, 5):
        times, hull = curve.derivative_hull(order)
        ratios = limit_ratios(hull, order, limits).max(axis=1)
        if order == 1 and course.start_speed:
            ratios[curve.leg[:-1] <= 1] = 0.0  # it may begin faster than the limits allow
        stretch = max(stretch, (ratios.max() / bar) ** (1 / order))
        faults.append(times[ratios > bar])

    times = np.concatenate((curve.times, curve.times + 0.5 * curve.step))
    places, legs = curve.at(times)[:, :3], np.tile(curve.leg, 2)
    for neighbour in (0, -1, 1):  # few places stray from their own leg, so the rest is cheap
        astray = _distance_to_leg(places, course.points[:, :3], legs + neighbour) > 0.97 * deviation
        times, places, legs = times[astray], places[astray], legs[astray]
    faults.append(times[(times >= 0) | (course.start_speed == 0)])
    return float(stretch), np.concatenate(faults)


def _distance_to_leg(places: Array, points: Array, legs: Array) -> Array:
    legs = np.clip(legs, 0, len(points) - 2)
    along, offset = np.diff(points, axis=0).take(legs, axis=0), places - points.take(legs, axis=0)
    share = _dot(offset, along) / np.maximum(_dot(along, along), 1e-18)
    miss = offset - np.clip(share, 0, 1)[:, None] * along
    return np.sqrt(_dot(miss, miss))


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("ij,ij->i", a, b)


def _near(faults: Array, profile: Profile, reach: float) -> Array:
    """The inner corners within reach of a fault; for a fault near none, both ends of its leg."""
    first = np.searchsorted(profile.departures + reach, faults)
    end = np.searchsorted(profile.arrivals - reach, faults, side="right")
    count = len(profile.arrivals)
    alone = np.minimum(end, count - 1) <= np.maximum(first, 1)
    first, end = np.maximum(first - alone, 0), np.minimum(end + alone, count)
    depth = np.bincount(first, minlength=count + 1) - np.bincount(end, minlength=count + 1)
    blamed = np.cumsum(depth)[:count] > 0
    blamed[[0, -1]] = False
    return blamed
