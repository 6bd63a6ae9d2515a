"""Carries the last estimate forward on the IMU, while the estimation manager is stalled."""

from __future__ import annotations

import itertools
from collections import deque

from mrs_uav.core.geometry import GRAVITY, UP, heading_of, rotation_z, wrap
from mrs_uav.core.records import State
from mrs_uav.core.sensors import Imu

_MEMORY = 100
#: A sample counts for at most this long [s], so that a stall of this very process does not read
#: as a silent estimator.
LONGEST_SAMPLE = 0.03


class RecentImu:
    def __init__(self) -> None:
        self._samples: deque[tuple[Imu, float]] = deque(maxlen=_MEMORY)

    def add(self, imu: Imu, dt: float) -> None:
        self._samples.append((imu, dt))

    def _after(self, stamp: float) -> list[tuple[Imu, float]]:
        """The newest first. Stamps can step, so only an unbroken run of newer ones counts."""
        return list(itertools.takewhile(lambda s: s[0].stamp > stamp, reversed(self._samples)))

    def lag_of(self, state: State) -> float:
        """[s] of samples that it has not seen."""
        if not self._samples or self._samples[-1][0].stamp <= state.stamp:
            return 0.0
        return sum(min(dt, LONGEST_SAMPLE) for _, dt in self._after(state.stamp))

    def carry(self, state: State) -> State:
        """v̇ = R_z(η − η_o)·R_o·f − g·e₃, with the two headings as they were at its stamp."""
        unseen = self._after(state.stamp)
        if not unseen:
            return state
        seen, _ = self._samples[max(len(self._samples) - len(unseen) - 1, 0)]
        turn = rotation_z(wrap(state.heading - heading_of(seen.attitude)))
        position, velocity = state.position, state.velocity
        for imu, dt in reversed(unseen):
            gained = (turn @ imu.attitude @ imu.specific_force - GRAVITY * UP) * dt
            position, velocity = position + (velocity + 0.5 * gained) * dt, velocity + gained
        newest, _ = unseen[0]
        attitude = turn @ newest.attitude
        return state._replace(
            stamp=newest.stamp,
            position=position,
            velocity=velocity,
            attitude=attitude,
            body_rate=newest.body_rate,
            heading=heading_of(attitude),
            height=state.height + position.item(2) - state.position.item(2),
        )
