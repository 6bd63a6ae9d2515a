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

    stamp: float  #: s, when it was measured
    position: complex = complex(NAN)  #: m
    z: float = NAN  #: m
    velocity: complex = complex(NAN)  #: m/s
    climb: float = NAN  #: m/s
    heading: float = NAN  #: rad
    on_compass: bool = False  #: the frame is the one in which the IMU reports its heading
    jumped: bool = False  #: the position stepped, and the vehicle did not move
    z_jumped: bool = False  #: likewise
    heading_jumped: bool = False  #: likewise
    deviation: float = NAN  #: m, standard, of the position as it is now; NaN for the configured one
    z_deviation: float = NAN  #: m, likewise
    velocity_deviation: float = NAN  #: m/s, likewise
    climb_deviation: float = NAN  #: m/s, likewise


class Motion(NamedTuple):
    """What drives all estimators at one step."""

    stamp: float  #: s
    dt: float  #: s since the last step
    heading: float  #: rad from true east: the IMU's, less its learned error
    convergence: float  #: rad to add to that, for the heading on the UTM grid
    heading_rate: float  #: rad/s
    acceleration: complex  #: m/s² expected, without gravity; forward + i·left
    vertical_acceleration: float  #: m/s² expected, without gravity
    #: Sources that are excluded, each with whether that is on the vertical axis.
    excluded: Container[Tuple[str, bool]] = ()
    #: At 10 Hz: the GNSS receiver's position and the soundest height, each from its own origin.
    backup: Optional[Measurement] = None
    #: `acceleration` by the accelerometer less its bias: noisy, never late.
    felt: Optional[complex] = None
    felt_up: Optional[float] = None  #: `vertical_acceleration`, likewise
    strapdown: Optional[Strapdown] = None  #: for the stock estimator; not part of the interface


class Hypothesis(NamedTuple):
    """One estimator's belief, in its own frame."""

    pose: Pose  #: m and rad
    velocity: complex = 0j  #: m/s, as x + iy
    climb: float = 0.0  #: m/s
    acceleration: complex = 0j  #: m/s², as x + iy
    vertical_acceleration: float = 0.0  #: m/s², without gravity
    variance: float = math.inf  #: trace of the position covariance [m²]
    innovation: float = 0.0  #: m: the smoothed residual of the position
    heading_innovation: float = 0.0  #: rad, likewise
    jump: Optional[Pose] = None  #: how the frame moved in this step, if it did
    problem: str = ""  #: why it must not be flown on; empty when it may
    coasting: bool = False  #: despite the problem, it may be flown on while no other is healthy
    #: Standard deviations: horizontal and vertical, of the position [m] and of the velocity [m/s].
    deviations: Tuple[float, ...] = (NAN,) * 4


class Estimator(ABC):
    def __init__(self, name: str, config: Config) -> None:
        self.name = name  #: under `estimation/estimators`
        self.config = config  #: the whole configuration
        #: Its own part of that: which sources it uses.
        self.recipe = config.estimation.estimators[name]

    @abstractmethod
    def update(self, motion: Motion, measurements: list[tuple[str, Measurement]]) -> Hypothesis:
        """Advance to `motion.stamp`, and fuse what arrived since, given by source name."""
