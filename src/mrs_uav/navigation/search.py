"""A* on a lattice. It takes unknown space for free, and expands many nodes at a time."""

from __future__ import annotations

from typing import Generator, Optional

import numpy as np

from mrs_uav.core.geometry import Array, Vector3
from mrs_uav.navigation.mapping import Clearance

#: Of the lattice along x, y and z [m].
_SPACING = np.array((0.2, 0.2, 0.4))
#: Level steps span this many nodes, except where one of those is blocked.
_STRIDE = 4
_AROUND = np.array([(x, y, 0) for x in (-1, 0, 1) for y in (-1, 0, 1) if x or y])
_UP_AND_DOWN = np.array([(0, 0, 1), (0, 0, -1)])
#: A metre of height costs this many metres, since the sensor sees little above and below.
_CLIMB_COST = 2.5
#: What a metre costs, by its room to spare [m]. A tight place takes long, and may prove shut.
_SLOWNESS = (0.0, 0.12, 0.3, 0.5, 0.8), (60.0, 9.0, 3.5, 1.7, 1.0)
#: Of the heuristic. Above 1 it finds a slightly longer way much sooner.
_WEIGHT = 2.0
#: At least so many of the open nodes are expanded at once.
_LEAST_BATCH = 24
#: And at least this share of them.
_BATCH_SHARE = 0.03
#: A batch takes as long again as this many nodes.
_OVERHEAD = 60

#: It yields the work that it has done, in nodes, and returns the way, or None.
Search = Generator[int, None, Optional[Array]]


def search(
    start: Vector3, goal: Vector3, box: Array, clearance: Clearance, radius: float, near: float
) -> Search:
    """A way for a sphere, from `start` to within `near` [m] of `goal`.

    It stays between the two corners of `box`. For a goal beyond, it ends at the box's face.
    """
    lattice = _Lattice(start, box, clearance, radius)
    below, above = goal < box[0], goal > box[1]
    nodes, costs, totals = np.array([lattice.start]), np.ones(1), np.zeros(1)
    while len(nodes):
        count = max(_LEAST_BATCH, int(_BATCH_SHARE * len(nodes)))
        order = np.argpartition(totals, min(count, len(nodes) - 1))
        batch, rest = order[:count], order[count:]
        batch = batch[costs[batch] <= lattice.costs[nodes[batch]]]  # else a better way has come
        cells = lattice.cells(nodes[batch])
        leaves = (below & (cells < lattice.steps)) | (
            above & (cells >= lattice.last - lattice.steps)
        )
        ends = leaves.any(axis=1) | (np.linalg.norm(lattice.place(cells) - goal, axis=1) < near)
        if ends.any():
            best = batch[ends][totals[batch[ends]].argmin()]
            if totals[best] <= totals[batch].min():
                return lattice.way_to(nodes[best])
            rest = np.append(rest, best)
        reached = lattice.expand(nodes[batch[~ends]], cells[~ends])
        left = _length(lattice.place(lattice.cells(reached)) - goal)
        nodes, costs = (
            np.append(nodes[rest], reached),
            np.append(costs[rest], lattice.costs[reached]),
        )
        totals = np.append(totals[rest], lattice.costs[reached] + _WEIGHT * left)
        yield len(batch) + _OVERHEAD
    return None


def slowness(spare: Array) -> Array:
    return np.interp(spare, *_SLOWNESS)


def _length(moves: Array) -> Array:
    return np.hypot(moves[:, 0], moves[:, 1]) + _CLIMB_COST * np.abs(moves[:, 2])


class _Lattice:
    """Nodes are flat indices. Zero in a table means not yet known, so that none need be filled."""

    def __init__(self, start: Vector3, box: Array, clearance: Clearance, radius: float) -> None:
        self._clearance, self._radius = clearance, radius
        self.steps = np.array((_STRIDE, _STRIDE, 1))
        before, after = np.maximum((start - box[0], box[1] - start), 0) // (_SPACING * self.steps)
        first, self.last = (self.steps * np.array((before, before + after))).astype(int)
        self._origin, self._shape = start - first * _SPACING, tuple(self.last + 1)
        size = int(np.prod(self._shape))
        self.costs, self._rooms = np.zeros(size, np.float32), np.zeros(size, np.float32)
        self._parents = np.zeros(size, np.int32)
        self.start = int(np.ravel_multi_index(first, self._shape))
        self.costs[self.start], self._rooms[self.start] = 1.0, clearance(start[None])[0] + 1e-3

    def cells(self, nodes: Array) -> Array:
        return np.array(np.unravel_index(nodes, self._shape)).T

    def place(self, cells: Array) -> Array:
        return self._origin + cells * _SPACING

    def expand(self, nodes: Array, cells: Array) -> Array:
        """The nodes to which these give a cheaper way."""
        coarse = (cells + self.steps // 2) // self.steps * self.steps
        far = np.hstack((coarse[:, None] + _STRIDE * _AROUND, cells[:, None] + _UP_AND_DOWN))
        *long_steps, is_blocked = self._steps(nodes, cells, far)
        tight = is_blocked[:, : len(_AROUND)].any(axis=1)
        *short_steps, _ = self._steps(nodes[tight], cells[tight], cells[tight, None] + _AROUND)
        sources, targets, costs = map(np.concatenate, zip(long_steps, short_steps))
        known = self.costs[targets]
        better = np.flatnonzero((known == 0) | (costs < known - 0.05))
        better = better[np.argsort(-costs[better])]  # the cheapest is written last
        self.costs[targets[better]], self._parents[targets[better]] = costs[better], sources[better]
        return np.unique(targets[better])

    def _steps(self, nodes: Array, cells: Array, ends: Array) -> tuple[Array, ...]:
        """Source, target and cost of each free step; and [node, step], whether it is blocked.

        A step of length L is free if both its ends have the clearance √(r² + L²/4).
        """
        count, ends = ends.shape[1], ends.reshape(-1, 3)
        inside = ((ends >= 0) & (ends <= self.last)).all(axis=1)
        sources = nodes.repeat(count)
        targets = np.asarray(np.ravel_multi_index(tuple(ends.T), self._shape, "clip"))
        new = np.unique(targets[self._rooms[targets] == 0])
        if len(new):
            self._rooms[new] = self._clearance(self.place(self.cells(new))) + 1e-3
        moves = (ends - cells.repeat(count, axis=0)) * _SPACING
        here, there, squares = self._rooms[sources], self._rooms[targets], (moves**2).sum(axis=1)
        is_free = np.minimum(here, there) ** 2 >= self._radius**2 + squares / 4
        # From within the radius, a short step outwards is free too.
        is_free |= (here < 1.1 * self._radius) & (there > here) & (squares < 0.2)
        costs = self.costs[sources] + _length(moves) * slowness(there - self._radius)
        taken = inside & is_free
        return sources[taken], targets[taken], costs[taken], (inside & ~is_free).reshape(-1, count)

    def way_to(self, node: int) -> Array:
        way = [node]
        while way[-1] != self.start:
            way.append(self._parents[way[-1]])
        return self.place(self.cells(np.array(way[::-1])))
