"""Flight round obstacles: the sensor, and the room that is kept."""

from __future__ import annotations

from typing import Optional, Tuple

from pydantic import Field, model_validator

from mrs_uav.config.estimation import Mount
from mrs_uav.config.fields import Impossible, NonNegative, Number, Positive, Section


class FieldOfView(Section):
    """A Livox Mid-360's by default. The sensor looks along its own x."""

    width: Positive = Field(default=360.0, le=360)
    """From left to right [°]."""
    lowest: Number = Field(default=-7.0, ge=-90, le=90)
    """Elevation of its lower edge [°]."""
    highest: Number = Field(default=52.0, ge=-90, le=90)
    """Elevation of its upper edge [°]."""

    @model_validator(mode="after")
    def _has_height(self) -> FieldOfView:
        if self.lowest >= self.highest:
            raise Impossible("lowest", f"must be below highest, {self.highest:g}°", "highest")
        return self


class Navigation(Section):
    enabled: bool = False
    """Whether the navigator runs. `land_home` and `land_there` then use it too."""
    topic: str = "lidar_3d/points"
    """A sensor_msgs/PointCloud2."""
    frame: str = "livox_frame"
    """The sensor's frame_id. One that ends in `_optical_frame` has z forward and y down."""
    mount: Mount = Mount()
    """Of the sensor, with keys as for `estimation/sources/*/mount`."""
    field_of_view: FieldOfView = FieldOfView()
    """Of the sensor. Nothing outside it is taken for free."""
    range: Tuple[NonNegative, Positive] = (0.1, 20.0)
    """Between these distances it misses no obstacle [m]. At most 25 m are used."""
    radius: Optional[Positive] = None
    """Of a sphere that holds the whole vehicle [m]. By default from the airframe's `body`."""
    margin: Positive = Field(default=0.15, le=1)
    """Kept beyond that at rest [m]. The errors of tracking and estimation are added."""
    patience: Positive = 90.0
    """A goal is given up when the vehicle has come no nearer to it for this long [s]."""

    @model_validator(mode="after")
    def _has_range(self) -> Navigation:
        if self.range[0] >= self.range[1]:
            raise Impossible("range", "is [nearest, furthest], and the first must be the smaller")
        return self
