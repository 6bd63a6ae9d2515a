"""The rolling map: points on obstacles, and a grid of the space that was seen to be free."""

from __future__ import annotations

import functools
from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from mrs_uav.config.navigation import Navigation
from mrs_uav.core.errors import Refusal
from mrs_uav.core.geometry import Array, Vector3
from mrs_uav.navigation.range_image import pixels_of, range_image
from mrs_uav.navigation.scan import Scan

#: Side of a cell [m].
CELL = 0.2
#: Cells from the sensor to the faces of the grid.
_HALF = np.array((95, 95, 14))
_SHAPE = tuple(2 * _HALF + 1)
#: Distances in the grid's table count in this unit [m], so that one takes a byte.
_UNIT = 0.1
_GREATEST_REACH = 25.0
#: One point is kept in each cell up to this distance [m], and beyond it one in eight cells.
_NEAR = 8.0
#: What was seen from this near [m] stays fine, so that a gap found shut does not open from afar.
_CLOSE = 4.0
#: Points are kept this far [m] along x, y and z, so that a dead end is remembered.
MEMORY = np.array((45.0, 45.0, 6.0))
#: A point is forgotten after so many scans that see this far [m] beyond it, and none that hits it.
_MISSES = 4
_BEYOND = 0.15
#: Clearances are known up to this [m].
FAR = 2.5

#: For rows of x, y, z: the distance [m] to the nearest obstacle, and at most `FAR`.
Clearance = Callable[[Array], Array]


@functools.lru_cache(maxsize=1)
def _cells_from_sensor() -> tuple[Array, Array]:
    """The grid stays centred on the sensor, so each cell's pixel and distance never change."""
    offsets = np.indices(_SHAPE, np.float32).reshape(3, -1).T - _HALF.astype(np.float32)
    pixels, distances = pixels_of(CELL * offsets)
    return pixels, np.ceil(distances / _UNIT).astype(np.uint8)


class Map:
    """What is neither a point nor a free cell is unknown."""

    def __init__(self, settings: Navigation, radius: float) -> None:
        self._view, self._radius = settings.field_of_view, radius
        self._blind, self._reach = settings.range[0], min(settings.range[1], _GREATEST_REACH)
        self.points = np.empty((0, 3))
        self._misses, self._was_close = np.empty(0, np.uint8), np.empty(0, bool)
        self._free = np.zeros(_SHAPE, bool)
        self._corner = np.zeros(3, int)  #: the grid's first cell
        self._clearance: Clearance | None = None

    def add(self, scan: Scan) -> None:
        image = range_image(scan, self._view, self._reach)
        pixels, distances = pixels_of(self.points - scan.origin)
        missed = (distances + _BEYOND < image[pixels]) & (distances > self._blind)
        if missed.any() and not len(scan.points):
            raise Refusal("no ray returned, although obstacles are in view; is it covered?")
        self._keep_points(scan, self._misses + missed)
        self._roll(np.floor(scan.origin / CELL).astype(int) - _HALF)
        pixels, distances = _cells_from_sensor()
        self._free |= (distances < (image / _UNIT).astype(np.uint8).take(pixels)).reshape(_SHAPE)

    def _keep_points(self, scan: Scan, misses: Array) -> None:
        """The newest in each cell. Returns from within the airframe are of the airframe."""
        points = np.vstack((scan.points, self.points))
        misses = np.append(np.zeros(len(scan.points), np.uint8), misses)
        offsets = np.abs(np.ascontiguousarray((points - scan.origin).T))
        squares = (offsets * offsets).sum(axis=0)
        is_kept = (misses < _MISSES) & (offsets < MEMORY[:, None]).all(axis=0)
        new = squares[: len(scan.points)]
        is_kept[: len(new)] &= (new > self._radius**2) & (new < self._reach**2)
        kept = np.flatnonzero(is_kept)
        was_close = np.append(new < _CLOSE**2, self._was_close)
        is_far = ((squares > _NEAR**2) & ~was_close).take(kept)
        cells = np.floor(points.take(kept, 0) / CELL).astype(np.int64) >> is_far[:, None]
        keys = cells.dot((1 << 41, 1 << 21, 2)) + is_far
        kept = kept.take(np.unique(keys, return_index=True)[1])
        self.points, self._clearance = points.take(kept, 0), None
        self._misses, self._was_close = misses.take(kept), was_close.take(kept)

    def _roll(self, corner: Array) -> None:
        shift = np.clip(corner - self._corner, -np.array(_SHAPE), _SHAPE)
        if shift.any():
            old, new = (
                tuple(slice(max(s, 0), n + min(s, 0)) for s, n in zip(sign * shift, _SHAPE))
                for sign in (1, -1)
            )
            free, self._free = self._free, np.zeros(_SHAPE, bool)
            self._free[new] = free[old]
        self._corner = corner

    def is_free(self, places: Array) -> Array:
        """For [..., x y z]. A place is free if a point in its cell was seen to be."""
        cells = np.floor(places / CELL).astype(np.intp) - self._corner
        x, y, z = np.moveaxis(cells, -1, 0).view(np.uintp)
        inside = (x < _SHAPE[0]) & (y < _SHAPE[1]) & (z < _SHAPE[2])
        flat = np.ravel_multi_index(tuple(np.moveaxis(cells, -1, 0)), _SHAPE, mode="clip")
        return inside & self._free.take(flat)

    def take_for_free(self, centre: Vector3, radius: float) -> None:
        """A disc, for the place at which the vehicle is: no sensor sees all round itself."""
        count = int(radius / CELL) + 1
        offsets = np.indices((2 * count + 1,) * 2 + (3,)).reshape(3, -1).T - (count, count, 1)
        offsets = offsets[CELL * np.hypot(*offsets.T[:2]) <= radius]
        cells = np.floor(centre / CELL).astype(int) - self._corner + offsets
        self._free[tuple(cells[((cells >= 0) & (cells < _SHAPE)).all(axis=1)].T)] = True

    @property
    def clearance(self) -> Clearance:
        """It keeps answering for the map as it is now."""
        if self._clearance is None:
            tree = cKDTree(self.points, 32, compact_nodes=False, balanced_tree=False)
            self._clearance = lambda places: np.minimum(
                tree.query(places, distance_upper_bound=FAR)[0], FAR
            )
        return self._clearance
