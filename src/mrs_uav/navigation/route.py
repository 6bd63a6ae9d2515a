"""A way to the goal as a line, and how far any place near it still is from the goal."""

from __future__ import annotations

import numpy as np

from mrs_uav.core.geometry import Array, Vector3
from mrs_uav.navigation.mapping import Clearance

#: Between the points at which the line is looked at [m].
_SPACING = 0.3
#: A metre beside the line counts as this many along it.
_OFFSET_COST = 1.5
#: Two places see each other if their free spheres overlap by this much [m].
_OVERLAP = 0.5
#: Added for a place that sees no point of the line [m].
LOST = 1000.0


class Route:
    def __init__(self, corners: Array) -> None:
        self._corners = corners
        self._marks = np.append(0.0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
        self._passed = 0.0

    @property
    def left(self) -> float:
        """[m]"""
        return float(self._marks[-1] - self._passed)

    @property
    def corners(self) -> Array:
        """Those that are left."""
        return np.vstack((self.at(np.zeros(1)), self._corners[self._marks > self._passed]))

    def end_at(self, goal: Vector3) -> None:
        """The goal's own frame may drift."""
        self._corners[-1] = goal

    def at(self, ahead: Array) -> Array:
        """Rows of x, y, z at these distances [m] from the vehicle's place on the line."""
        along = self._passed + ahead
        return np.array([np.interp(along, self._marks, axis) for axis in self._corners.T]).T

    def distances(self, reach: float) -> Array:
        return np.append(np.arange(0.0, min(reach, self.left), _SPACING), min(reach, self.left))

    def advance(self, position: Vector3, clearance: Clearance, reach: float) -> bool:
        """Moves the vehicle's place on. False if it has lost the line."""
        ahead = self.distances(reach)
        gaps = self._gaps(position[None], self.at(ahead), clearance)[0]
        self._passed += float(ahead[gaps.argmin()]) * (gaps.min() < LOST)
        return bool(gaps.min() < LOST)

    def cost_to_go(self, places: Array, clearance: Clearance, reach: float) -> Array:
        """[m]: the least, over the line's points, of the way to one and the rest of the line."""
        ahead = self.distances(reach)
        gaps = self._gaps(places, self.at(ahead), clearance)
        return (_OFFSET_COST * gaps + self.left - ahead).min(axis=1)

    @staticmethod
    def _gaps(places: Array, line: Array, clearance: Clearance) -> Array:
        x, y, z = (places[:, None, axis] - line[:, axis] for axis in range(3))
        level = x * x + y * y
        sight = np.maximum(clearance(places)[:, None] + clearance(line) - _OVERLAP, _SPACING)
        return np.sqrt(level + z * z) + LOST * (level > sight**2)
