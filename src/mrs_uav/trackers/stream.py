"""The tracker for outside planners, which send their own full-state reference."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.core.geometry import ZERO, Array, Pose, Vector3, clamp, norm, shorten, wrap
from mrs_uav.core.limits import stopping_point
from mrs_uav.core.records import AxisLimits, Constraints, Prediction, Reference, State
from mrs_uav.trackers.base import Tracker, TrackerContext, TrackerStatus
from mrs_uav.trackers.mpc import MpcTracker
from mrs_uav.trackers.slewing import approach_speed, driven, response_rate
from mrs_uav.trackers.stream_buffer import StreamBuffer

#: Allowed for [s] before the brakes begin, when the way to rest is held against the fence.
_REACTION = 0.1
#: The floor forgives this much [m].
_BAND_TOLERANCE = 0.05
#: A stream that ends slower than this [m/s] has arrived, which is no event.
_AT_REST = 0.1
#: Following resumes within this share of the reach, so that it does not come and go.
_REJOIN = 0.7
_PULL_SHARE = 0.3


class StreamTracker(Tracker):
    """Passes the stream on, cut to the limits. Where it cannot, an MPC tracker brakes.

    The stream is followed while it is fresh, near the reference, and able to stop inside the
    fence. It is taken up again whenever all three hold.
    """

    def __init__(self, context: TrackerContext) -> None:
        super().__init__(context)
        self._settings = context.config.control.stream
        self._stream = StreamBuffer(self._settings.timeout)
        self._brakes = MpcTracker(context)
        self.activate(Reference(ZERO))

    def activate(self, previous: Reference) -> None:
        self._reference = previous
        self._stream.clear()
        self._brakes.activate(previous)
        self._is_following = self._is_dismissed = False
        self._reported = ""

    def set_stream(self, times: Array, states: Array) -> None:
        """`times` count from the last update [s]."""
        self._stream.receive(times, states)

    def hover(self) -> None:
        """Lets go of the stream, until that has paused."""
        self._is_dismissed = True
        self._stream.drop_future()

    def update(self, state: State, constraints: Constraints, dt: float) -> Reference:
        now, wanted = self._reference, self._stream.now()
        self._stream.advance(dt)
        if wanted is None:
            self._is_dismissed = False
            was_moving = self._is_following and norm(now.velocity) > _AT_REST
            stop = f"it has been silent for {self._settings.timeout:g} s"
            return self._brake(state, constraints, dt, ("stream_stopped", stop) * was_moving)
        if self._is_dismissed:
            return self._brake(state, constraints, dt)

        wanted[0] = np.where(np.isnan(wanted[0]), now.pose, wanted[0])
        gap = norm(wanted[0, :3] - now.position)
        if gap > self._settings.reach * (1 if self._is_following else _REJOIN):
            where = self.context.config.where("control/stream/reach")
            reason = f"it is {gap:.1f} m away, for it jumped or is beyond the limits ({where})"
            return self._brake(state, constraints, dt, ("stream_too_far", reason))
        following = _follow(now, wanted, constraints, dt)
        rest = stopping_point(following, constraints)
        # Once braking, the reference can stop inside again. What counts then is the stream.
        leads_out = self._leads_out(following, rest)
        if not (leads_out or self._is_following):
            asked = Reference(*wanted[:3, :3])
            leads_out = self._leads_out(asked, stopping_point(asked, constraints))
        if leads_out:
            reason = "it could not stop inside the safety area"
            return self._brake(state, constraints, dt, ("stream_fenced", reason))
        self._is_following, self._reported = True, ""
        prediction = _way_to_rest(following, rest, state.stamp)
        self._reference = following._replace(prediction=prediction)
        return self._reference

    def _brake(
        self, state: State, constraints: Constraints, dt: float, event: tuple[str, ...] = ()
    ) -> Reference:
        if self._is_following:
            self._is_following = False
            self._brakes.activate(self._reference)
        if event and not self._reported:
            self._reported, reason = event
            self.context.report(self._reported, f"the stream is not followed: {reason}")
        self._reference = self._brakes.update(state, constraints, dt)
        return self._reference

    def _leads_out(self, reference: Reference, rest: Vector3) -> bool:
        """From outside, only a way that goes further out counts."""
        fence, here = self.context.fence, reference.position
        way = rest + _REACTION * reference.velocity - here
        floor, ceiling = fence.heights()
        climb, z = way.item(2), here.item(2) + way.item(2)
        if (climb < 0 and z < floor - _BAND_TOLERANCE) or (climb > 0 and z > ceiling):
            return True
        length = norm(way[:2])
        return length > 0.01 and fence.clearance(here, way[:2] / length) < length

    def shift_frame(self, transform: Pose) -> None:
        self._reference = self._reference.moved(transform)
        self._stream.shift_frame(transform)
        self._brakes.shift_frame(transform)

    def status(self) -> TrackerStatus:
        return TrackerStatus(have_goal=self._is_following or self._brakes.status().have_goal)


def _follow(now: Reference, wanted: Array, limits: Constraints, dt: float) -> Reference:
    """The reference dt later. `wanted` is the stream now: [derivative, axis]."""
    ours = np.array((now.position, now.velocity, now.acceleration))
    up, down = limits.ascending, limits.descending
    vertical = up if wanted[2, 2] + wanted[1, 2] - ours[1, 2] > 0 else down
    vertical = vertical._replace(speed=(up if ours[1, 2] > 0 else down).speed)
    level_jerk = _jerk(ours[:, :2], wanted[:, :2], limits.horizontal)
    vertical_jerk = _jerk(ours[:, 2:], wanted[:, 2:3], vertical)
    heading, rate = wanted[:2, 3].tolist()
    rate += approach_speed(wrap(heading - now.heading), limits.heading)
    rate = clamp(rate, -limits.heading.speed, limits.heading.speed)
    return driven(now, np.concatenate((level_jerk, vertical_jerk)), rate, limits, dt)


def _jerk(ours: Array, theirs: Array, limits: AxisLimits) -> Array:
    """Three nested loops, each with the stream (s) fed forward and cut to its limit:

    v_d = v_s + 0.3k·(p_s − p)      a_d = a_s + j_s/4k + k·(v_d − v)      j = 4k·(a_d − a)
    """
    position, velocity, acceleration = ours
    k = response_rate(limits)
    wanted_velocity = shorten(theirs[1] + _PULL_SHARE * k * (theirs[0] - position), limits.speed)
    wanted = theirs[2] + theirs[3] / (4 * k) + k * (wanted_velocity - velocity)
    wanted = shorten(wanted, limits.acceleration)
    # What is fed forward must not push the speed past its limit.
    speed = norm(velocity)
    course = velocity / max(speed, 1e-9)
    excess = float(wanted.dot(course)) - max(k * (limits.speed - speed), -limits.acceleration)
    wanted = shorten(wanted - max(excess, 0.0) * course, limits.acceleration)
    return shorten(4 * k * (wanted - acceleration), limits.jerk)


def _way_to_rest(now: Reference, rest: Vector3, stamp: float) -> Prediction:
    """All that is certain of a stream's future: where the vehicle goes if it ends now."""
    duration = max(2 * math.dist(rest, now.position) / max(norm(now.velocity), _AT_REST), 0.1)
    states = np.zeros((2, 2, 4))
    states[0, 0], states[1, 0] = now.pose, Pose.at(rest, now.heading)
    states[0, 1, :3] = now.velocity
    return Prediction(np.array((0.0, duration)), states, stamp)
