"""The quickest way along straight legs under limits on speed and acceleration alone.

Lengths are measured in the axis that limits the acceleration, divided by that limit. A leg's
acceleration limit is then 1, its speed is in seconds and its length in seconds squared.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mrs_uav.core.geometry import Array
from mrs_uav.core.limits import limit_ratios
from mrs_uav.core.records import Constraints

#: The share of the acceleration that a turn may take.
_TURNING = 0.9


def measure(vectors: Array, limits: Constraints) -> Array:
    """Lengths of rows of x, y, z, heading. A leg both speeds up and brakes, so both ways count."""
    both = np.maximum(limit_ratios(vectors, 2, limits), limit_ratios(-vectors, 2, limits))
    return np.maximum(both.max(axis=1), 1e-12)


class Legs:
    """`window` [s] is the time over which a change of direction will be spread."""

    def __init__(self, points: Array, limits: Constraints, window: float) -> None:
        steps = np.diff(points, axis=0)
        self.lengths = measure(steps, limits)
        self.directions = steps / self.lengths[:, None]
        self.top_speeds = 1 / np.maximum(limit_ratios(self.directions, 1, limits).max(axis=1), 1e-9)

        kinks = measure(np.diff(self.directions, axis=0), limits)
        curvature = kinks / (0.5 * (self.lengths[:-1] + self.lengths[1:]))
        corners = np.minimum(_TURNING * window / kinks, np.sqrt(_TURNING / curvature))
        corners = np.minimum(corners, np.minimum(self.top_speeds[:-1], self.top_speeds[1:]))
        self.corner_speeds = np.concatenate(([np.inf], corners, [0.0]))
        # On a curve made of short legs, turning takes its share of the acceleration throughout.
        turning = np.pad(corners**2 * curvature * (2 * window * corners > kinks / curvature), 1)
        self.accelerations = np.sqrt(1 - np.maximum(turning[:-1], turning[1:]) ** 2)


class Profile(NamedTuple):
    """A trapezoid of speed on each leg, and a wait at each waypoint."""

    speeds: Array  #: at the waypoints
    peaks: Array  #: on the legs
    arrivals: Array
    departures: Array
    phases: Array  #: rows of start time, distance, speed and acceleration

    def distance(self, times: Array) -> Array:
        """Before the start, the first speed holds."""
        index = np.searchsorted(self.phases[:, 0], times, side="right") - 1
        start, distance, speed, acceleration = self.phases[np.maximum(index, 0)].T
        elapsed = times - start
        return np.asarray(distance + elapsed * (speed + 0.5 * acceleration * elapsed))


def quickest(legs: Legs, leg_speeds: Array, corner_speeds: Array, waits: Array) -> Profile:
    """A forward and a backward pass, each a running minimum: v² is linear in distance."""
    lengths, rate = legs.lengths, legs.accelerations
    caps = corner_speeds.copy()
    caps[1:] = np.minimum(caps[1:], leg_speeds)
    caps[:-1] = np.minimum(caps[:-1], leg_speeds)
    gained = np.concatenate(([0.0], np.cumsum(2 * rate * lengths)))
    forward = gained + np.minimum.accumulate(caps**2 - gained)
    backward = np.minimum.accumulate((caps**2 + gained)[::-1])[::-1] - gained
    speeds = np.sqrt(np.maximum(np.minimum(forward, backward), 0.0))

    entry, leaving = speeds[:-1], speeds[1:]
    peaks = np.minimum(leg_speeds, np.sqrt(rate * lengths + 0.5 * (entry**2 + leaving**2)))
    rise, fall = np.maximum(peaks - entry, 0) / rate, np.maximum(peaks - leaving, 0) / rate
    rising, falling = 0.5 * (entry + peaks) * rise, 0.5 * (leaving + peaks) * fall
    cruising = np.maximum(lengths - rising - falling, 0.0)
    none = np.zeros_like(lengths)

    def in_order(*columns: Array, last: float) -> Array:
        return np.append(np.column_stack(columns).ravel(), last)

    durations = in_order(waits[:-1], rise, cruising / peaks, fall, last=waits[-1])
    ends = np.cumsum(durations)
    origins = np.concatenate(([0.0], np.cumsum(lengths)))
    before, after = origins[:-1], origins[1:]
    phases = np.column_stack(
        (
            np.concatenate(([0.0], ends[:-1])),
            in_order(before, before, before + rising, after - falling, last=origins[-1]),
            in_order(entry, entry, peaks, peaks, last=0.0),
            in_order(none, rate, none, -rate, last=0.0),
        )
    )
    return Profile(speeds, peaks, phases[::4, 0], ends[::4], phases)
