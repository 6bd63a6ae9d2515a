"""Where the vehicle may fly: clear of obstacles, in space seen to be free, inside the fence."""

from __future__ import annotations

import math
from typing import Any, Callable

import numpy as np
import shapely

from mrs_uav.config.schema import Config
from mrs_uav.core.geometry import Array, Vector3
from mrs_uav.core.plans import PlanRequest
from mrs_uav.navigation.mapping import CELL, Map

#: The margin grows by this share of the distance, for the error of the attitude [rad].
_ANGLE_ERROR = 0.04
#: And by the way flown in this time [s], for the errors of tracking and of the stamps.
_TIME_ERROR = 0.07
#: And by the drift of the estimate, at this many of its standard deviations: where the vehicle
#: only passes, and at the motion's end, where it is left to stand if no other plan comes.
_PASSING = 1.5
_STANDING = 3.0
#: From afar the points miss an obstacle's flanks, by up to this share of the distance.
_COARSENESS = 0.03
#: The tracking error is taken to last this long [s].
_ERROR_LASTS = 1.5
#: A route needs this much more room [m] than the vehicle at rest, so that it can be flown.
_ROUTE_ALLOWANCE = 0.14
#: Free space is probed this far [m] above and below the centre.
_HALF_HEIGHT = 0.35
#: Forgiven at the floor and the ceiling [m].
_BAND_TOLERANCE = 0.02
#: Probes on a unit circle, and one in its centre. By turns they lie below, level and above.
_RING = np.array(
    [(math.cos(a), math.sin(a), 0) for a in math.tau / 15 * np.arange(15)] + [(0, 0, 0)]
)
_TIERS = np.arange(len(_RING)) % 3


class Space:
    """For one request. Motions are [motion, sample, x y z], with their times [s] from it."""

    def __init__(
        self,
        config: Config,
        world: Map,
        request: PlanRequest,
        region: Any,
        corners_to: Callable[[Vector3], Array],
        age: float = 0.0,
    ) -> None:
        """`region` is the fence, `corners_to` the way round its bends, and `age` the map's [s]."""
        self._age = age
        self._map, self._request, self.region, self.corners_to = world, request, region, corners_to
        self._settings = config.navigation
        self.here = request.prediction.state_at(request.stamp)[0, :3]
        self._offset = request.poses[-1, 1:4] - self.here  #: of the vehicle from its reference
        #: The clearance [m] that the vehicle needs at rest, and that a route is given.
        self.at_rest = config.vehicle_radius + config.navigation.margin
        self.passage = self.at_rest + _ROUTE_ALLOWANCE

    def judge(self, places: Array, times: Array) -> tuple[Array, Array]:
        """[motion, sample]: the room to spare [m]; and whether the place is known and allowed.

        It needs r + margin + c·d + |(e, kσ·t, θ·d, τ·v)|, for four independent errors: e is the
        present one of tracking, σ the estimate's drift, d the distance from here, v the speed.
        """
        request = self._request
        steps = np.linalg.norm(np.diff(places, axis=1, append=places[:, -1:]), axis=2)
        speeds = steps / np.maximum(np.diff(times, axis=1, append=math.inf), 1e-3)
        distances = np.linalg.norm(places - self.here, axis=2)
        drift = np.where(speeds > 0, _PASSING, _STANDING) * request.drift * (self._age + times)
        errors = drift, _ANGLE_ERROR * distances, _TIME_ERROR * speeds
        needed = (
            self.at_rest
            + _COARSENESS * distances
            + np.sqrt(request.error**2 + sum(error**2 for error in errors))
        )
        clearance = self._map.clearance(
            places + np.exp(-times / _ERROR_LASTS)[..., None] * self._offset
        )
        # Between two samples, a straight step may pass nearer than either.
        spare = np.sqrt(np.maximum(clearance**2 - steps**2 / 4, 0.0)) - needed
        is_free = self._is_free(places, np.minimum(needed, clearance - CELL))
        return spare, is_free & self._is_allowed(places)

    def _is_free(self, places: Array, radii: Array) -> Array:
        """Close by, the probes above and below keep to half of what the sensor sees from here."""
        view, mount = self._settings.field_of_view, self._settings.mount.position[2]
        probes = places[..., None, :] + np.maximum(radii, 0.0)[..., None, None] * _RING
        distances = np.hypot(probes[..., 0] - self.here[0], probes[..., 1] - self.here[1])
        slopes = np.tan(np.radians((min(view.lowest, 0.0), 0.0, max(view.highest, 0.0))) / 2)
        probes[..., 2] += np.clip(mount + distances * slopes[_TIERS], -_HALF_HEIGHT, _HALF_HEIGHT)
        return np.asarray(self._map.is_free(probes).all(axis=-1))

    def _is_allowed(self, places: Array) -> Array:
        """A vehicle that is already outside may stay as far out."""
        (x, y, z), request, height = np.moveaxis(places, -1, 0), self._request, self.here[2]
        floor, ceiling = min(request.floor, height), max(request.ceiling, height)
        is_in_band = (z > floor - _BAND_TOLERANCE) & (z < ceiling + _BAND_TOLERANCE)
        return is_in_band & shapely.contains_xy(self.region, x, y)

    def settle(self) -> None:
        """A vehicle that was flown here by other means takes its own place for free."""
        radius = self.at_rest + self._request.error
        near = np.minimum(radius, self._map.clearance(self.here[None]) - CELL)
        if not self._is_free(self.here[None], near).all():
            self._map.take_for_free(self.here, radius + 3 * CELL)
