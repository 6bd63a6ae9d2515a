"""A loaded trajectory and the place in it."""

from __future__ import annotations

import math
from typing import Iterable

import numpy as np

from mrs_uav.core.geometry import Array, Pose, clamp, norm
from mrs_uav.core.records import Constraints, Reference, Trajectory
from mrs_uav.trackers.base import Peer
from mrs_uav.trackers.pace import Pace, plan_pace
from mrs_uav.trackers.samples import Samples

#: Further than this [m] from its place, the vehicle's own progress sets the clock.
_IN_STEP = 0.1
#: Further than this [m], it has left the line.
_ON_LINE = 0.3
#: A vehicle in motion joins a new line from within this [m].
JOINING = 1.0
#: It has this long [s] to settle on it.
_JOINING_TIME = 3.0
#: Slower than this [m/s], the line has no direction to measure progress along.
_MOVING = 0.3
#: The clock is never set by more than this [s] at once.
_LARGEST_CORRECTION = 0.3
#: A way past a peer is looked for at these times [s] ahead.
_PASSING_TIMES = np.arange(0.0, 30.0, 0.2)


class Playback:
    """A pause slows the trajectory's clock to a halt, so the vehicle brakes along the line.

    Unless the trajectory is timed, that clock also waits for the vehicle and for its limits.
    """

    def __init__(self, trajectory: Trajectory) -> None:
        self.samples, self.is_timed = Samples(trajectory), trajectory.timed
        self.start(0.0)
        self.started = False

    def start(self, elapsed: float) -> None:
        self.started, self.pausing = True, False
        self._furthest, self._played = elapsed, 0.0
        self._set_clock(elapsed, 1.0)

    def _set_clock(self, time: float, rate: float) -> None:
        self._time = self._on_line_at = time
        self._rate, self._pace, self._age = rate, Pace.steady(time, rate), 0.0

    def halt(self) -> None:
        """It will go on from rest, from where the vehicle last was on the line."""
        self._set_clock(self._time if self.is_timed else self._on_line_at, 0.0)
        self._played = math.inf

    def advance(self, dt: float) -> None:
        self._age += dt
        self._played += dt
        if len(self._pace.times) == 1:
            self._time += self._rate * dt
        else:
            self._time, self._rate = (each.item() for each in self._pace.at(np.array([self._age])))
        self._furthest = max(self._furthest, self._time)

    def follow(self, here: Reference) -> bool:
        """Sets the clock by the vehicle. False if that has left the line."""
        if self.distance(here) > _IN_STEP:
            place, later = self.samples.at(self._time + np.array([0.0, 0.01]))[:, :3]
            velocity = (later - place) / 0.01
            if norm(velocity) > _MOVING:
                along = velocity / (velocity @ velocity)
                lead = float((here.position - place) @ along)
                correction = clamp(lead, -_LARGEST_CORRECTION, _LARGEST_CORRECTION)
                self._time = max(self._time + correction, 0.0)
                self._rate = clamp(float(here.velocity @ along), 0.0, 1.0)
            if self.distance(here) > (JOINING if self._played < _JOINING_TIME else _ON_LINE):
                return False
        self._on_line_at = self._time
        return True

    def plan(self, times: Array, limits: Constraints) -> Array:
        """Rows of x, y, z, heading this many seconds from now."""
        if self.is_timed and self.is_steady:
            return self.samples.at(self._time + times)
        now = self.samples, self._time, self._rate, limits, times.item(-1)
        self._pace, self._age = plan_pace(*now, adapts=not self.is_timed, stops=self.pausing), 0.0
        return self.samples.at(self._pace.at(times)[0])

    def skip_past(self, peers: Iterable[Peer], radius: float) -> float:
        """Moves the place beyond these peers' predictions. Gives the distance [m] left out."""
        line = self.samples.at(self._time + _PASSING_TIMES)[:, :3]
        points = np.vstack([peer.points for peer in peers])
        near = np.flatnonzero(np.linalg.norm(line[:, None] - points, axis=2).min(axis=1) < radius)
        last = int(near[-1]) if len(near) else 0
        self._set_clock(self._time + _PASSING_TIMES.item(last), 0.0)
        return float(np.linalg.norm(np.diff(line[: last + 1], axis=0), axis=1).sum())

    def distance(self, here: Reference) -> float:
        return norm(self.pose.position - here.position)

    @property
    def pose(self) -> Pose:
        return Pose(*self.samples.at(np.array([self._time]))[0].tolist())

    @property
    def is_steady(self) -> bool:
        return self._rate == 1.0 and not self.pausing

    @property
    def halted(self) -> bool:
        return self.finished or (self.pausing and self._rate < 1e-9)

    @property
    def finished(self) -> bool:
        return self.samples.is_over(self._time)

    @property
    def index(self) -> int:
        """It does not go back with the clock, so that nothing is done twice."""
        return self.samples.index(self._furthest)
