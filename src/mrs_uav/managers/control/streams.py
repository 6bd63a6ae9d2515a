"""Checks an outside planner's messages, and brings them into the control frame."""

from __future__ import annotations

import numpy as np

from mrs_uav.config.control import StreamSettings
from mrs_uav.core.errors import Refusal
from mrs_uav.core.frames import LATLON, UTM, Frames
from mrs_uav.core.geometry import Array
from mrs_uav.core.records import MAX_STREAM_POINTS, Stream
from mrs_uav.core.validation import check_numbers
from mrs_uav.trackers.stream_derivatives import Differentiator

#: A lone sample whose stamp is further than this [s] from now was stamped by another clock.
_CLOCK_ERROR = 2.0
_LEVEL = 0.9999


class StreamReader:
    def __init__(self, settings: StreamSettings) -> None:
        self._frame, self._differentiator = settings.frame, Differentiator(settings.timeout)

    def read(self, stream: Stream, now: float, frames: Frames) -> tuple[Array, Array]:
        """Times [s] after the stamp `now`, and states in which only a position may be NaN."""
        times, states = _times_from(now, stream), stream.states
        frame, absent = frames.resolve(self._frame or stream.frame), np.isnan(states)
        check_numbers([np.abs(states[~absent]).max(initial=0.0)])
        if (absent[..., 0] != absent[..., 1]).any():
            raise Refusal("x and y are given together, or left out together")
        if (absent[..., 0] != absent[..., 2]).any() and frames.rotation(frame)[2, 2] < _LEVEL:
            raise Refusal(f"{frame} is tilted, so x, y and z are given or left out together")
        if frame == LATLON:
            if absent[:, 0, 0].any():
                raise Refusal(f"a stream in {LATLON} must give its position")
            states, frame = _converted(states, LATLON, UTM, frames), UTM
        states = self._differentiator.complete(now + times, states, frame)
        return times, _converted(states, frame, "", frames)


def _times_from(now: float, stream: Stream) -> Array:
    times = np.asarray(stream.times, dtype=float)
    if not 0 < len(times) <= MAX_STREAM_POINTS:
        raise Refusal(f"a stream takes 1 to {MAX_STREAM_POINTS:,} points, not {len(times):,}")
    check_numbers([times])
    if (np.diff(times) <= 0).any():
        raise Refusal("the points' time_from_start must rise")
    times = times + (stream.stamp - now if stream.stamp else 0.0)
    if not times[-1] > -_CLOCK_ERROR or (len(times) == 1 and times[0] > _CLOCK_ERROR):
        raise Refusal(f"it is for {times[-1]:+.1f} s from now; is the planner on the same clock?")
    return times


def _converted(states: Array, source: str, target: str, frames: Frames) -> Array:
    """What is left out stays NaN."""
    absent = np.isnan(states)
    known = np.where(absent, 0.0, states)
    known[:, 0] = frames.convert(known[:, 0], source, target)
    known[:, 1:, :3] = known[:, 1:, :3] @ frames.rotation(source, target).T
    return np.where(absent, np.nan, known)
