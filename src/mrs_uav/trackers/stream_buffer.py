"""An outside planner's latest message, read at any instant."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.core.chain import taylor
from mrs_uav.core.geometry import Array, Pose


class StreamBuffer:
    """States are [derivative from position to jerk, axis of x y z heading].

    Only a position may stay NaN, which means that any will do.
    """

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self.clear()

    def clear(self) -> None:
        self._times = np.array([-math.inf])  #: s from now
        self._states = np.zeros((1, 4, 4))

    def receive(self, times: Array, states: Array) -> None:
        """`times` are in seconds from now. A lone sample that was overtaken is ignored."""
        if len(times) > 1 or len(self._times) > 1 or times.item(0) >= self._times.item(0):
            self._times, self._states = times, states

    def drop_future(self) -> None:
        kept = max(int(np.searchsorted(self._times, 0.0)), 1)
        self._times, self._states = np.minimum(self._times[:kept], 0.0), self._states[:kept]

    def advance(self, dt: float) -> None:
        self._times = self._times - dt

    def now(self) -> Array | None:
        """The nearest sample, carried to this instant. None if none is within the timeout."""
        nearest = int(np.abs(self._times).argmin())
        age, sample = -self._times.item(nearest), self._states[nearest]
        if abs(age) > self._timeout:
            return None
        state = taylor(4, age) @ np.nan_to_num(sample)
        state[0, np.isnan(sample[0])] = math.nan
        return state

    def shift_frame(self, transform: Pose) -> None:
        self._states = transform.apply_states(self._states)
