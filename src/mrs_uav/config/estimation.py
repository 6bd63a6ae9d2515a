"""Measurement sources, and the estimators that are put together from them."""

from __future__ import annotations

import re
from typing import Dict, List, Literal, Optional, Tuple

from pydantic import Field, model_validator

from mrs_uav.config.fields import Impossible, NonNegative, Positive, Section, Triple
from mrs_uav.core.errors import unknown
from mrs_uav.core.geometry import Rotation3, rotation_from_degrees

#: The name under which `heading` takes the autopilot's own.
COMPASS = "compass"
#: The source that is always read, for the height above the ground.
RANGEFINDER = "rangefinder"
#: The autopilot's GNSS receiver itself. It is always read, as a witness.
RECEIVER = "receiver"
#: The groups of sources that every vehicle may have. The barometer is always read, too.
GNSS = "gnss"
GROUND = "ground"
BAROMETER = "barometer"
STOCK_ESTIMATORS = ("InertialEstimator", "KalmanEstimator")
_NAME = re.compile(r"\w[\w.-]*")
_PROVIDES = {
    "horizontal/position": ("gnss", "rtk", "odometry"),
    "horizontal/velocity": ("odometry", "flow"),
    "vertical/position": ("gnss", "rtk", "odometry", "range"),
    "vertical/velocity": ("odometry",),
    "heading": ("odometry",),
}


class Mount(Section):
    position: Triple = (0.0, 0.0, 0.0)
    """From the autopilot: forward, left, up [m]."""
    rotation: Triple = (0.0, 0.0, 0.0)
    """Roll, pitch and yaw [°]. A rangefinder looks along its own −z."""

    def matrix(self) -> Rotation3:
        return rotation_from_degrees(*self.rotation)


class Source(Section):
    type: Literal["gnss", "rtk", "odometry", "flow", "range"]
    """NavSatFix, RtkGps, Odometry, TwistWithCovarianceStamped (body frame) or Range."""
    topic: str
    """Under the vehicle's namespace, unless it starts with a slash."""
    position_noise: Positive = 0.05
    """Standard deviation [m]."""
    velocity_noise: Positive = 0.05
    """Standard deviation [m/s]."""
    heading_noise: Positive = 0.02
    """Standard deviation [rad]."""
    gate: Optional[Positive] = 0.5
    """An outlier is beyond 0.4 of this [m], and five standard deviations; null takes all."""
    drift: Optional[Positive] = None
    """The fastest that its error grows when it is sound [m/s]. Null goes by its type."""
    timeout: Positive = 0.5
    """Silence after which the source is lost [s]."""
    delay: NonNegative = 0.0
    """How much older than its stamp a measurement is [s]."""
    mount: Mount = Mount()
    """Where the sensor sits on the body, and how it is turned."""
    twist_frame: Literal["auto", "body", "world"] = "auto"
    """Of an odometry's velocity. `auto` takes the body's, until the motion shows otherwise."""
    worst_accuracy: Positive = 5.0
    """A fix that states a larger horizontal error than this is not used [m]."""
    group: Optional[str] = None
    """Sources of one group share their errors. Null gives it a group of its own."""
    height_group: Optional[str] = None
    """Of its height, if another. `auto` is `gnss` on PX4, and `barometer` on ArduCopter."""

    @property
    def is_from_autopilot(self) -> bool:
        return self.topic.startswith("mavros/")


class Fusion(Section):
    position: Optional[str] = None
    """Name of the source of position."""
    velocity: Optional[str] = None
    """Name of the source of velocity."""


class GroupRule(Section):
    allowed: Optional[List[str]] = None
    """Groups that may be chosen with this estimator; null allows all."""
    fallback: str
    """The group at the start, and after a switch from one that is not allowed."""


class Recipe(Section):
    plugin: str = STOCK_ESTIMATORS[0]
    """The estimator's class, by its plugin name."""
    horizontal: Fusion = Fusion()
    """Sources for x and y."""
    vertical: Fusion = Fusion()
    """Sources for z."""
    heading: str = COMPASS
    """`compass` for the autopilot's heading, or the name of an odometry source."""
    ceiling: Positive = 120.0
    """Greatest height above the start at which the estimator works [m]."""
    constraints: GroupRule = GroupRule(allowed=["slow", "medium"], fallback="slow")
    """Constraint groups for this estimator."""
    gains: GroupRule = GroupRule(allowed=["supersoft", "soft"], fallback="soft")
    """Gain groups for this estimator."""

    @property
    def uses(self) -> dict[str, str]:
        """Source name by role."""
        h, v = self.horizontal, self.vertical
        own_heading = None if self.heading == COMPASS else self.heading
        names = (h.position, h.velocity, v.position, v.velocity, own_heading)
        return {role: name for role, name in zip(_PROVIDES, names) if name}

    @property
    def axes(self) -> dict[str, tuple[str, bool]]:
        """By role: the source, and whether it serves the vertical axis."""
        return {role: (name, role.startswith("vertical")) for role, name in self.uses.items()}


class Estimation(Section):
    running: List[str] = Field(min_length=1)
    """Estimators that run. The first is active at the start; on a failure, the next healthy."""
    initial: Optional[str]
    """An estimator to put at the head of `running`."""
    choose_by_covariance: bool
    """Switch to an estimator whose covariance has been under half the active one's for 2 s."""
    absorb_jumps: bool
    """Move the reference with a jump of the estimate, so that the vehicle stays put."""
    process_noise: Tuple[Positive, Positive, Positive]
    """For `KalmanEstimator`: the variance that position, velocity, acceleration gain a second."""
    follow_terrain: bool = False
    """Let the range pull the vehicle down without bound. A lying one can then crash it."""
    utm_altitude: Literal["start", "gnss"] = "start"
    """z in `utm_origin` and `latlon_origin`: above the start, or the GNSS altitude as in MRS."""
    sources: Dict[str, Source]
    """Measurement sources by name."""
    estimators: Dict[str, Recipe]
    """Estimators by name. Each has the frame `<name>_origin`."""

    @property
    def order(self) -> list[str]:
        return list(dict.fromkeys([self.initial or self.running[0], *self.running]))

    @property
    def sources_in_use(self) -> list[str]:
        recipes = [self.estimators[name] for name in self.order]
        used = [name for recipe in recipes for name in recipe.uses.values()]
        return list(dict.fromkeys([*used, RANGEFINDER, RECEIVER]))

    @model_validator(mode="after")
    def _names_exist(self) -> Estimation:
        for name in self.order:
            if name not in self.estimators:
                key = "initial" if name == self.initial else "running"
                raise Impossible(key, unknown("estimator", name, self.estimators))
        for name, recipe in self.estimators.items():
            if not _NAME.fullmatch(name):
                message = f"the name {name[:40]!r} must be of letters, digits, _, . and -"
                raise Impossible("estimators", f"{message}, since it names a frame and columns")
            for role, source in recipe.uses.items():
                fitting = [n for n, s in self.sources.items() if s.type in _PROVIDES[role]]
                if source not in fitting:
                    message = unknown(f"source of {role}", source, fitting)
                    raise Impossible(f"estimators/{name}/{role}", message)
            for part in ("horizontal", "vertical"):
                if getattr(recipe, part) == Fusion() and recipe.plugin in STOCK_ESTIMATORS:
                    message = "needs a source of position, of velocity or of both"
                    raise Impossible(f"estimators/{name}/{part}", message)
        return self
