"""Fills in the derivatives that an outside planner leaves out.

States are [time, derivative from position to jerk, axis of x y z heading].
"""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.core.geometry import Array, wrap

#: A derivative that lone samples lack is a difference of them, smoothed over this time [s].
_SMOOTHING = 0.03


class Differentiator:
    """It works in the planner's own frame, since a transform's noise would pass for motion."""

    def __init__(self, longest_step: float) -> None:
        self._longest_step = longest_step
        self._stamp, self._frame, self._last = -math.inf, "", np.zeros((4, 4))

    def complete(self, stamps: Array, states: Array, frame: str) -> Array:
        step = stamps.item(0) - self._stamp
        if len(stamps) > 1 or frame != self._frame or abs(step) > self._longest_step:
            states = _completed(stamps, states)
        elif step < 0:
            return _continued(self._last, states[0], math.inf)[None]  # it was overtaken
        else:
            states = _continued(self._last, states[0], step)[None]
        self._stamp, self._frame, self._last = stamps.item(-1), frame, states[-1]
        return states


def _completed(times: Array, states: Array) -> Array:
    """Each missing derivative is the slope of the one below, or else zero."""
    states = states.copy()
    if len(times) > 1:
        headings = states[:, 0, 3]
        headings[np.isfinite(headings)] = np.unwrap(headings[np.isfinite(headings)])
        for order in (1, 2, 3):
            slope = np.gradient(states[:, order - 1], times - times[0], axis=0)
            states[:, order] = np.where(np.isnan(states[:, order]), slope, states[:, order])
    states[:, 1:] = np.nan_to_num(states[:, 1:])
    return states


def _continued(last: Array, sample: Array, step: float) -> Array:
    """The same for a sample `step` seconds after the last: d ← (τ·d + Δx) / (τ + Δt).

    Differences amplify noise, so the jerk is taken only from accelerations that were given.
    """
    state = sample.copy()
    for order in (1, 2, 3):
        change = state[order - 1] - last[order - 1]
        if order == 1:
            change[3] = wrap(change[3])
        if order == 3:
            change[np.isnan(sample[2])] = math.nan
        slope = (_SMOOTHING * last[order] + change) / (_SMOOTHING + step)
        state[order] = np.where(np.isnan(state[order]), np.nan_to_num(slope), state[order])
    return state
