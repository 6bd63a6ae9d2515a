"""What an estimator plugin implements, and what it is given."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Container, NamedTuple, Optional, Tuple

from mrs_uav.config.schema import Config
from mrs_uav.core.geometry import Pose
from mrs_uav.estimation.filter.strapdown import Strapdown

NAN = math.nan


class Measurement(NamedTuple):
    """One sample of a source, in that source's level frame. Horizontal vectors are x + iy.

    NaN marks what the source does not measure, and what is withheld as an outlier or a lie.
    """

    stamp: float
    position: complex = complex(NAN)
    z: float = NAN
    velocity: complex = complex(NAN)
    climb: float = NAN
    heading: float = NAN
    on_compass: bool = False  #: the frame is the one in which the IMU reports its heading
    #: The source stepped, and the vehicle did not move.
    jumped: bool = False
    z_jumped: bool = False
    heading_jumped: bool = False
    #: Standard deviations as they are now [m, m/s]. NaN stands for the configured ones.
    deviation: float = NAN
    z_deviation: float = NAN
    velocity_deviation: float = NAN
    climb_deviation: float = NAN


class Motion(NamedTuple):
    """What drives all estimators at one step."""

    stamp: float
    dt: float
    heading: float  #: the IMU's, less its learned error; from true east
    convergence: float  #: add to that for the heading on the UTM grid
    heading_rate: float
    acceleration: complex  #: expected, without gravity; forward + i·left
    vertical_acceleration: float
    #: Sources that are excluded, each with whether that is on the vertical axis.
    excluded: Container[Tuple[str, bool]] = ()
    #: At 10 Hz: the GNSS receiver's position and the soundest height, each from its own origin.
    backup: Optional[Measurement] = None
    #: The same two accelerations, from the accelerometer less its bias: noisy, but never late.
    felt: Optional[complex] = None
    felt_up: Optional[float] = None
    strapdown: Optional[Strapdown] = None  #: for the stock estimator; not part of the interface


class Hypothesis(NamedTuple):
    """One estimator's belief, in its own frame."""

    pose: Pose
    velocity: complex = 0j
    climb: float = 0.0
    acceleration: complex = 0j
    vertical_acceleration: float = 0.0
    variance: float = math.inf  #: trace of the position covariance [m²]
    innovation: float = 0.0
    heading_innovation: float = 0.0
    jump: Optional[Pose] = None  #: how the frame moved in this step, if it did
    problem: str = ""  #: why it must not be flown on; empty when it may
    coasting: bool = False  #: despite the problem, it may be flown on while no other is healthy
    #: Standard deviations: horizontal and vertical, of the position [m] and of the velocity [m/s].
    deviations: Tuple[float, ...] = (NAN,) * 4


class Estimator(ABC):
    def __init__(self, name: str, config: Config) -> None:
        self.name = name
        self.config = config
        self.recipe = config.estimation.estimators[name]

    @abstractmethod
    def update(self, motion: Motion, measurements: list[tuple[str, Measurement]]) -> Hypothesis:
        """Advance to `motion.stamp`, and fuse what arrived since, given by source name."""
