"""Thresholds of the monitors and settings of the reflexes."""

from __future__ import annotations

from typing import Dict, List, Literal

from pydantic import Field

from mrs_uav.config.estimation import Mount
from mrs_uav.config.fields import Count, NonNegative, Positive, Section, Share


class ErrorLimits(Section):
    eland: NonNegative
    """Position error that causes an emergency landing [m]; 0 is off."""
    failsafe: NonNegative
    """Position error that causes the failsafe descent [m]; 0 is off."""
    innovation: NonNegative
    """Measurement residual that causes an emergency landing [m]; 0 is off."""


class Bumper(Section):
    enabled: bool
    """Whether obstacles repel the vehicle."""
    distance: Positive
    """Clearance at rest [m]. The braking distance is added."""
    scan_topic: str
    """A sensor_msgs/LaserScan in the body frame, used beside `bumper/obstacle_sectors`."""
    mount: Mount = Mount()
    """Of that lidar, with keys as for `estimation/sources/*/mount`."""


class Radio(Section):
    roll: Count
    """Channel of the sideways stick, counted from 0."""
    throttle: Count
    """Channel of the climb stick."""
    pitch: Count
    """Channel of the forward stick."""
    heading: Count
    """Channel of the turn stick."""
    reversed: List[Literal["roll", "throttle", "pitch", "heading"]]
    """Sticks whose channel is low for right, up, forward or clockwise."""
    steering_switch: Count
    """Channel that turns RC steering on."""
    failsafe_switch: Count
    """Channel that steps the escalating failsafe."""
    speed: Positive
    """At full stick [m/s]."""
    heading_rate: Positive
    """At full stick [rad/s]."""


class Safety(Section):
    control_error: Dict[str, ErrorLimits]
    """By controller. One that is not listed takes `default`."""
    max_tilt: Positive
    """Tilt that causes an emergency landing [rad]."""
    max_tilt_error: Positive
    """Angle between the wanted and the actual thrust axis that does so after 0.5 s [rad]."""
    high_throttle: Share
    """Throttle that does so after 1 s, unless the reference itself asks for it."""
    state_timeout: Positive
    """Time without a state estimate that causes the failsafe descent [s]."""
    min_height: NonNegative
    """The vehicle is kept this far above the ground [m]; 0 is off."""
    min_battery: Share
    """Charge at which the vehicle lands; 0 is off."""
    return_on_battery: bool = False
    """Fly home while the charge still suffices to land there above `min_battery`."""
    max_flight_time: NonNegative
    """Time after which the vehicle lands [s]; 0 is off."""
    escalation: List[Literal["ehover", "eland", "failsafe"]] = Field(min_length=1)
    """Stages of the escalating failsafe."""
    bumper: Bumper
    """The obstacle bumper."""
    rc: Radio
    """RC steering and the failsafe switch."""
