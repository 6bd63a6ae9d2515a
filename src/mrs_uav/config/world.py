"""The world file, in the original system's layout, with no-fly zones added."""

from __future__ import annotations

from typing import Any, List, Literal, Optional

import numpy as np
from pydantic import Field, field_validator, model_validator

from mrs_uav.config.fields import Impossible, Number, Positive, Section
from mrs_uav.core.frames import LATLON, UTM, WORLD
from mrs_uav.core.geodesy import Geodesy
from mrs_uav.core.geometry import Array

_ORIGIN_KEYS = {"format_version", "world_origin"}


class WorldOrigin(Section):
    units: Literal["LATLON", "UTM"]
    """In any case."""
    origin_x: Number
    """Latitude [°] or easting [m]."""
    origin_y: Number
    """Longitude [°] or northing [m]."""
    utm_zone: Optional[str] = Field(default=None, pattern=r"^([1-9]|[1-5]\d|60)[C-X]$")
    """For UTM, such as 33U. Without it, the zone of the first GNSS fix (32T in simulation)."""

    @field_validator("units", mode="before")
    @classmethod
    def _any_case(cls, units: Any) -> Any:
        return units.upper() if isinstance(units, str) else units

    @model_validator(mode="after")
    def _on_earth(self) -> WorldOrigin:
        ranges = {"LATLON": ((-80, 84), (-180, 180)), "UTM": ((1e5, 9e5), (0, 1e7))}[self.units]
        for key, (low, high) in zip(("origin_x", "origin_y"), ranges):
            if not low <= getattr(self, key) <= high:
                raise Impossible(key, f"must be from {low:g} to {high:g} in {self.units}")
        return self

    def geodesy(self, assumed_zone: int = 32) -> Geodesy:
        if self.units == "LATLON":
            return Geodesy.around(self.origin_x, self.origin_y)
        zone = assumed_zone
        if self.utm_zone:
            zone = int(self.utm_zone[:-1]) * (1 if self.utm_zone[-1] >= "N" else -1)
        return Geodesy(zone, self.origin_x, self.origin_y)


class Outline(Section):
    frame_name: str = WORLD
    """Frame of the points; in `latlon_origin` they are latitude, longitude."""
    points: List[Number] = Field(max_length=20_000)
    """One flat list x1, y1, x2, y2, …; closed implicitly."""

    @field_validator("points")
    @classmethod
    def _is_a_polygon(cls, points: List[float]) -> List[float]:
        import shapely

        if len(points) % 2 or len(points) < 6:
            raise ValueError(f"needs x, y of at least 3 corners, found {len(points)} numbers")
        polygon = shapely.Polygon(list(zip(points[::2], points[1::2])))
        if not polygon.is_valid:
            raise ValueError(f"not a simple polygon: {shapely.is_valid_reason(polygon)}")
        return points


class Cylinder(Section):
    frame_name: str = WORLD
    """Frame of the centre."""
    x: Number
    """[m], or latitude [°]."""
    y: Number
    """[m], or longitude [°]."""
    radius: Positive
    """[m]"""


class HeightBand(Section):
    frame_name: str = WORLD
    """Frame of the heights."""
    min_z: Number
    """Floor [m]."""
    max_z: Number
    """Ceiling [m]."""

    @model_validator(mode="after")
    def _has_room(self) -> HeightBand:
        if self.max_z <= self.min_z:
            raise Impossible("max_z", f"must be above min_z = {self.min_z:g}", "min_z")
        return self


class Area(Section):
    enabled: bool = True
    """Whether the area is enforced."""
    horizontal: Outline
    """The outer boundary."""
    vertical: HeightBand
    """Floor and ceiling."""
    no_fly_polygons: List[Outline] = []
    """Forbidden at every height."""
    no_fly_cylinders: List[Cylinder] = []
    """Forbidden at every height."""


class World(Section):
    format_version: Literal[1] = 1
    """Version of this file's layout."""
    world_origin: WorldOrigin
    """Where `world_origin` is on Earth."""
    safety_area: Area
    """Where the vehicle may fly."""

    @model_validator(mode="before")
    @classmethod
    def _has_an_area(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and "world_origin" in keys and not set(keys) - _ORIGIN_KEYS:
            remedy = "to move only the origin, put it under 'world:' in a config file"
            raise Impossible("safety_area", f"is missing; a world file needs one; {remedy}")
        return keys

    def outlines(self) -> list[tuple[Array, str]]:
        """For drawing: the corners and frame of the boundary, then of each no-fly zone.

        Geographic ones come in `world_origin`.
        """
        area, geodesy = self.safety_area, self.world_origin.geodesy()

        def place(corners: Array, frame: str) -> tuple[Array, str]:
            if frame == LATLON:
                return np.column_stack(geodesy.to_metres(*corners.T)), WORLD
            return (
                (corners - (geodesy.easting, geodesy.northing), WORLD)
                if frame == UTM
                else (corners, frame)
            )

        polygons = (area.horizontal, *area.no_fly_polygons)
        shapes = [place(np.reshape(p.points, (-1, 2)), p.frame_name) for p in polygons]
        angles = np.linspace(0.0, 2 * np.pi, 64, endpoint=False)
        for cylinder in area.no_fly_cylinders:
            centre, frame = place(np.array([[cylinder.x, cylinder.y]]), cylinder.frame_name)
            ring = cylinder.radius * np.column_stack((np.cos(angles), np.sin(angles)))
            shapes.append((centre + ring, frame))
        return shapes if area.enabled else []
