"""The virtual vehicle's MPCs. In every array the last index is the axis: x, y, z, heading."""

from __future__ import annotations

from typing import NamedTuple, Sequence

import numpy as np

from mrs_uav.core.geometry import Array
from mrs_uav.core.records import Constraints
from mrs_uav.mpc.linear import AxisMpc, Corridor, Design, PlanarMpc, Unconstrained


class Task(NamedTuple):
    state: Array  #: [derivative, axis]
    target: Array  #: [node, axis]
    constraints: Constraints
    corridors: Sequence[Corridor]


class Axes:
    """Plans are [node, derivative, axis], or None if a solver fails."""

    def __init__(self, design: Design, solver: str) -> None:
        self.level = PlanarMpc(design, solver)
        self._vertical = AxisMpc(design, solver)
        self._heading = AxisMpc(design, solver)
        self._unconstrained = Unconstrained(design)
        self.coupled = False  #: whether the last plan needed x and y solved together

    def plan(self, task: Task) -> Array | None:
        """Only the axes on which a limit binds need a QP."""
        states, points = self._unconstrained.solve(task.state, task.target)
        self.coupled = False
        return self.revise(states, task, _beyond_limits(points, task))

    def revise(self, states: Array, task: Task, axes: Sequence[bool]) -> Array | None:
        """Solves for these axes, and writes them into the plan."""
        state, target, (level, up, down, yaw, *_), corridors = task
        if axes[0] or axes[1]:
            xy = self.level.solve(
                state[:, :2].T, target[:, :2].T, level, corridors[:2], together=self.coupled
            )
            if xy is None:
                return None
            states[..., :2], self.coupled = xy, self.level.coupled
        for k, mpc, negative, positive in (
            (2, self._vertical, down, up),
            (3, self._heading, yaw, yaw),
        ):
            if axes[k]:
                alone = mpc.solve(state[:, k], target[:, k], negative, positive, corridors[k])
                if alone is None:
                    return None
                states[..., k] = alone
        return states


def _beyond_limits(points: Array, task: Task) -> list[bool]:
    """For each axis, from the control points [derivative, step, axis] of a plan."""
    least, most = points.min(axis=1).tolist(), points.max(axis=1).tolist()
    lengths = np.hypot(points[1:, :, 0], points[1:, :, 1]).max(axis=1).tolist()
    places = zip(task.corridors, least[0], most[0])
    beyond = [not (start <= low and high <= end) for (start, end), low, high in places]
    by_derivative = zip(lengths, least[1:], most[1:], *task.constraints.axes)
    for length, low, high, level, up, down, yaw in by_derivative:
        beyond[0] |= length > level
        beyond[2] |= low[2] < -down or high[2] > up
        beyond[3] |= low[3] < -yaw or high[3] > yaw
    return beyond
