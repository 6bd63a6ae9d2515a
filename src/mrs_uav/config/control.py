"""Trackers, controllers, and the groups of limits and gains."""

from __future__ import annotations

from typing import Any, Dict, List, Literal, Optional

from pydantic import Field

from mrs_uav.config.fields import Count, NonNegative, Number, Positive, Section
from mrs_uav.core.records import AxisLimits, Constraints, Gains


class Limits(Section):
    speed: Positive
    """[m/s or rad/s]"""
    acceleration: Positive
    """[m/s² or rad/s²]"""
    jerk: Positive
    """[m/s³ or rad/s³]"""
    snap: Positive
    """[m/s⁴ or rad/s⁴]"""

    def record(self) -> AxisLimits:
        return AxisLimits(self.speed, self.acceleration, self.jerk, self.snap)


class VerticalLimits(Section):
    ascending: Limits
    """Limits on upward derivatives."""
    descending: Limits
    """Limits on downward derivatives."""


class BodyRates(Section):
    roll: Positive
    """[rad/s]"""
    pitch: Positive
    """[rad/s]"""
    yaw: Positive
    """[rad/s]"""


class ConstraintGroup(Section):
    horizontal: Limits
    """Limits on the length of the horizontal vectors."""
    vertical: VerticalLimits
    """Limits up and down."""
    heading: Limits
    """Limits on turning."""
    angular_speed: BodyRates = BodyRates(roll=60, pitch=60, yaw=10)
    """Limits on the commanded body rates."""
    tilt: Positive = Field(default=1.047, lt=1.3)
    """Limit on the commanded tilt [rad]."""

    def record(self) -> Constraints:
        axes = (self.horizontal, self.vertical.ascending, self.vertical.descending, self.heading)
        rates = self.angular_speed
        flat = [value for axis in axes for value in axis.record()]
        return Constraints.from_flat([*flat, rates.roll, rates.pitch, rates.yaw, self.tilt])


class GainGroup(Section):
    kpxy: Positive = Field(le=40)
    """Horizontal position gain [1/s²]."""
    kvxy: Positive = Field(le=20)
    """Horizontal velocity gain [1/s]."""
    kpz: Positive = Field(default=15, le=40)
    """Vertical position gain [1/s²]."""
    kvz: Positive = Field(default=6, le=20)
    """Vertical velocity gain [1/s]."""
    kqrp: Positive = Field(default=8, le=20)
    """Attitude gain in roll and pitch [1/s]."""
    kqy: Positive = Field(default=4, le=20)
    """Attitude gain in yaw [1/s]."""
    kiwxy: NonNegative = Field(default=1.5, le=100)
    """World disturbance gain [N/(m·s)]."""
    kiwxy_lim: NonNegative = Field(default=40, le=500)
    """Its limit [N]. It never exceeds the vehicle's weight."""
    kibxy: NonNegative = Field(default=1.5, le=100)
    """Body disturbance gain [N/(m·s)]."""
    kibxy_lim: NonNegative = Field(default=10, le=500)
    """Its limit [N]."""
    km: NonNegative = Field(default=2.5, le=100)
    """Mass estimator gain [kg/(m·s)]."""
    km_lim: NonNegative = Field(default=20, le=500)
    """Limit on the estimated mass difference [kg]."""

    def record(self) -> Gains:
        return Gains(**self.model_dump())


class MpcLimits(Section):
    speed: Positive
    """[m/s]"""
    acceleration: Positive
    """[m/s²]"""
    jerk: Positive
    """Horizontally [m/s³]."""


class StreamSettings(Section):
    frame: Optional[str] = None
    """The frame of every message, whatever its header says. Null goes by the header."""
    timeout: Number = Field(default=0.25, ge=0.02, le=2)
    """After so long a silence, the vehicle brakes [s]."""
    reach: Number = Field(default=1.0, ge=0.1, le=5)
    """A stream further than this from the reference is not followed [m]."""


class Control(Section):
    tracker: str
    """The tracker after take-off."""
    controller: str
    """The controller after take-off."""
    constraints: Optional[str]
    """The constraint group at the start; null takes the estimator's fallback."""
    gains: Optional[str]
    """The gain group at the start; null takes the estimator's fallback."""
    extra_trackers: List[str]
    """Tracker plugins to load beside the built-in ones."""
    extra_controllers: List[str]
    """Controller plugins to load beside the built-in ones."""
    plugin_files: Dict[str, str] = {}
    """Python files by the plugin in each. Naming a plugin as `FILE.py:Class` fills this in."""
    plugin_settings: Dict[str, Dict[str, Any]]
    """Free-form settings, by plugin name."""
    solver: Literal["daqp", "osqp"]
    """The QP solver of the MPC tracker and controllers."""
    learn_drag: bool
    """Learn the drag in flight and feed it forward. Off gives the paper's law."""
    indi: bool = True
    """Feed the accelerometer back, against gusts and changes of mass. Off gives the paper's law."""
    compensate_voltage: bool = True
    """Ask for more throttle as the battery falls, if the airframe file gives `voltage`."""
    learn_response: bool = True
    """Learn the response time in flight, and soften the gains if it is long or the loop rings."""
    delay_margin: Number = Field(default=0.04, ge=0.02, le=0.3)
    """The gains are chosen to bear this much more delay than `response_time` [s]."""
    speed_holds_position: bool = True
    """SpeedTracker integrates a position to hold. Off leaves it out, as the paper does."""
    stream: StreamSettings = StreamSettings()
    """How StreamTracker follows an outside planner."""
    se3_orientation: Literal["heading", "lee"]
    """Desired orientation of the SE(3) controller: heading-compliant, or as in Lee's paper."""
    mpc_orientation: Literal["heading", "lee"]
    """The same for the MPC and emergency controllers."""
    mpc: MpcLimits
    """Limits of the MPC controller's correction."""
    emergency: MpcLimits
    """Limits of the emergency controller's correction."""
    max_throttle: Number = Field(ge=0.8, le=1)
    """The rest is left to the autopilot for torque."""
    priority: Count = Field(le=99)
    """Real-time priority of the control loop on an aircraft, where permitted; 0 asks for none."""
    idle_throttle: Number = Field(ge=0, lt=0.15)
    """On the ground. Above 0.09, PX4 does not disarm by itself while it waits."""


class Takeoff(Section):
    height: Number = Field(ge=0.5, le=10)
    """Above the ground [m]."""
    speed: Positive
    """[m/s]"""
    controller: str
    """The controller of take-offs and landings."""
    automatic: bool
    """Take off once armed and in OFFBOARD."""
    countdown: NonNegative
    """Wait before an automatic take-off [s]."""
    required_sources: List[str]
    """Measurement sources, beyond the active estimator's, without which take-off is refused."""


class Landing(Section):
    speed: Number = Field(ge=0.3, le=1.5)
    """Near the ground [m/s]."""
    high_speed: Number = Field(ge=0.3, le=1.8)
    """From 5 m up [m/s]."""


class Avoidance(Section):
    enabled: bool
    """Whether the MPC tracker gives way to other vehicles."""
    robot_names: List[str]
    """The other vehicles. The built-in simulation fills this in."""
    frame_name: str
    """A frame that all vehicles share."""
    distance: Positive
    """Separation to keep [m]."""
    altitude_error: NonNegative = 2.0
    """By which two vehicles' GNSS altitudes may differ at one height [m]."""


class Planning(Section):
    max_deviation: Positive
    """Of a generated trajectory from the straight lines between its waypoints [m]."""
    dt: Number = Field(ge=0.01, le=2)
    """Between its samples [s]."""


class Recording(Section):
    directory: str
    """Where ROS flights are recorded; empty means `mrs_uav/flights` under ROS_HOME."""
