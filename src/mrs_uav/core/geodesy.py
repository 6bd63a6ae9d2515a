"""Latitude and longitude to and from UTM, whose axes `world_origin` shares."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple


def zone_of(latitude: float, longitude: float) -> int:
    """The UTM zone's number, negative south of the equator."""
    number = int((longitude + 180) // 6) % 60 + 1
    if 56 <= latitude < 64 and 3 <= longitude < 6:
        number = 32  # widened to hold the west of Norway
    elif latitude >= 72 and 0 <= longitude < 42:
        number = 31 + 2 * int((longitude + 3) // 12)  # Svalbard has no even zones
    return -number if latitude < 0 else number


@functools.lru_cache(maxsize=None)
def _projection(zone: int) -> Any:
    import pyproj  # slow to load, and several nodes never need it

    return pyproj.Proj(proj="utm", zone=abs(zone), south=zone < 0, ellps="WGS84")


class Geodesy(NamedTuple):
    """A UTM zone and an origin in it. The zone stays the same across a zone border."""

    zone: int
    easting: float = 0.0
    northing: float = 0.0

    @classmethod
    def around(cls, latitude: float, longitude: float) -> Geodesy:
        zone = zone_of(latitude, longitude)
        return cls(zone, *cls(zone).to_metres(latitude, longitude))

    def to_metres(self, latitude: Any, longitude: Any) -> tuple[Any, Any]:
        """From degrees, for numbers or arrays."""
        easting, northing = _projection(self.zone).transform(longitude, latitude)
        return easting - self.easting, northing - self.northing

    def to_degrees(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Latitude and longitude, for numbers or arrays."""
        project = _projection(self.zone)
        longitude, latitude = project(x + self.easting, y + self.northing, inverse=True)
        return latitude, longitude

    def convergence(self) -> float:
        """Angle [rad] to add to a heading from true east to get one from the grid's x axis."""
        latitude, longitude = self.to_degrees(0.0, 0.0)
        factors = _projection(self.zone).get_factors(longitude, latitude)
        return math.radians(factors.meridian_convergence)
