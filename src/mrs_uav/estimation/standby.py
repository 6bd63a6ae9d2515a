"""Estimators that are not flown on step once in an epoch. This is what lies in between."""

from __future__ import annotations

import cmath

from mrs_uav.estimation.base import Hypothesis, Measurement, Motion


class Backlog:
    """The steps that they have missed."""

    def __init__(self) -> None:
        self._motions: list[Motion] = []
        self._measurements: list[tuple[str, Measurement]] = []

    def __bool__(self) -> bool:
        return bool(self._motions)

    def add(self, motion: Motion, measurements: list[tuple[str, Measurement]]) -> None:
        self._motions.append(motion)
        self._measurements += measurements

    def take(self) -> tuple[Motion, list[tuple[str, Measurement]]]:
        """As one long step."""
        motions, measurements = self._motions, self._measurements
        self._motions, self._measurements = [], []
        dt = sum(each.dt for each in motions)
        if len(motions) == 1 or not dt:
            return motions[-1], measurements
        rate = sum(each.heading_rate * each.dt for each in motions) / dt
        backup = next((each.backup for each in reversed(motions) if each.backup), None)
        return motions[-1]._replace(dt=dt, heading_rate=rate, backup=backup), measurements


def carried(hypothesis: Hypothesis, then: Hypothesis, now: Hypothesis) -> Hypothesis:
    """Moved on as the active estimator has, from `then` to `now`."""
    tie = hypothesis.pose.apply(then.pose.inverse())
    turn = cmath.rect(1.0, tie.heading)
    return hypothesis._replace(
        pose=tie.apply(now.pose),
        velocity=hypothesis.velocity + turn * (now.velocity - then.velocity),
        climb=hypothesis.climb + now.climb - then.climb,
        acceleration=turn * now.acceleration,
        vertical_acceleration=now.vertical_acceleration,
    )
