"""Cylinders and boxes, as obstacles."""

from __future__ import annotations

from typing import NamedTuple, Sequence

import numpy as np

from mrs_uav.core.geometry import Rotation3, Vector3

CYLINDER = "cylinder"
BOX = "box"


class Solid(NamedTuple):
    shape: str
    centre: Vector3
    attitude: Rotation3  #: a cylinder's axis is its own z
    half_size: Vector3  #: along its own axes [m]; for a cylinder the radius twice, then that


class Solids:
    """Many at once."""

    def __init__(self, solids: Sequence[Solid]) -> None:
        shapes, *parts = zip(*solids)
        self._is_round = np.array(shapes) == CYLINDER
        self._centres, self._attitudes, self._halves = map(np.array, parts)

    def distance(self, point: Vector3) -> float:
        """To the nearest surface [m]; 0 inside."""
        local = np.abs(np.einsum("ni,nij->nj", point - self._centres, self._attitudes))
        rounded = self._is_round
        local[rounded, 0], local[rounded, 1] = np.hypot(*local[rounded, :2].T), 0.0
        return float(np.linalg.norm(np.maximum(local - self._halves, 0.0), axis=1).min())
