"""The simulated world. Nothing in the flight stack reads this section."""

from __future__ import annotations

from typing import Dict, List, Optional, Tuple

from pydantic import Field

from mrs_uav.config.fields import Count, NonNegative, Number, Positive, Section, Triple


class Wind(Section):
    velocity: Triple
    """Mean wind in `world_origin` [m/s]."""
    gusts: NonNegative
    """Standard deviation of the horizontal gusts [m/s]; vertical ones are half."""
    gust_time: Positive
    """Correlation time of the gusts [s]."""


class Block(Section):
    centre: Tuple[Number, Number]
    """x and y [m]."""
    size: Tuple[Positive, Positive]
    """Length along x and y [m]."""
    height: Positive
    """Of its flat top above the ground plane [m]."""


class SensorModel(Section):
    rate: Positive = Field(le=100)
    """[Hz]"""
    delay: NonNegative = Field(default=0.0, le=2)
    """From measurement to delivery [s]."""
    noise: NonNegative = 0.0
    """White noise on position or distance [m]."""
    velocity_noise: NonNegative = 0.0
    """White noise on velocity [m/s]."""
    climb_bias: Number = 0.0
    """Constant error of the vertical velocity [m/s]."""
    angle_noise: NonNegative = 0.0
    """White noise on attitude [rad]."""
    drift: NonNegative = 0.0
    """Standard deviation that a slow error reaches after minutes [m; m/s for flow]."""
    dropouts: NonNegative = 0.0
    """Gaps of 0.2 s per minute."""
    origin: Tuple[Number, Number, Number, Number] = (0.0, 0.0, 0.0, 0.0)
    """x, y, z and heading of `world_origin` in the sensor's own frame."""
    reach: Positive = 1e4
    """Greatest distance at which the sensor sees the ground or an obstacle [m]."""


class Simulation(Section):
    seed: Count
    """The same seed gives the same headless flight."""
    speed: Positive
    """Under ROS, simulated seconds per second, if the computer keeps up."""
    command_delay: Number = Field(ge=0.02, le=0.5)
    """From a setpoint to the autopilot acting on it [s]."""
    extra_mass: Number
    """True mass less the airframe's [kg]."""
    starts: List[Tuple[Number, Number, Number]]
    """x, y and heading of each vehicle. Further ones stand 6 m apart along y."""
    start_height: Optional[Positive]
    """Start armed and loitering this high [m], for mid-air activation."""
    gnss: bool
    """Whether the autopilot has a GNSS receiver."""
    lidar: bool
    """Whether a planar lidar publishes `scan`."""
    wind: Wind
    """Wind and gusts."""
    blocks: List[Block]
    """Raised ground and obstacles."""
    sensors: Dict[str, SensorModel]
    """By source name, plus `imu`, `barometer` and `lidar`. Other sources are not simulated."""
