"""The simulated world. Nothing in the flight stack reads this section."""

from __future__ import annotations

from typing import Dict, List, Literal, Optional, Tuple

from pydantic import Field, model_validator
from typing_extensions import Annotated

from mrs_uav.config.airframe import Airframe
from mrs_uav.config.faults import TimedFault
from mrs_uav.config.fields import (
    Count,
    Impossible,
    NonNegative,
    Number,
    Positive,
    Section,
    Share,
    Spread,
    Triple,
    between,
)
from mrs_uav.config.navigation import FieldOfView

Slope = Annotated[Number, Field(ge=-30, le=30)]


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
    """Of its flat top above the ground at the origin [m]."""
    velocity: Tuple[Number, Number] = (0.0, 0.0)
    """Of a moving deck [m/s]."""
    marker: bool = False
    """Whether the middle of its top has a landing marker, which the `camera` reports."""


class Forest(Section):
    centre: Tuple[Number, Number] = (20.0, 0.0)
    """x and y [m]."""
    size: Tuple[Positive, Positive] = (34.0, 30.0)
    """Length along x and y [m]."""
    cover: Share = Field(default=0.1, le=0.4)
    """Share of that ground on which trunks stand."""
    radius: Tuple[Positive, Positive] = (0.3, 1.5)
    """Of the thinnest and the thickest trunk [m]."""
    height: Positive = 6.0
    """[m]"""
    seed: Optional[Count] = None
    """By default the simulation's."""

    @model_validator(mode="after")
    def _has_radii(self) -> Forest:
        if self.radius[0] > self.radius[1]:
            raise Impossible("radius", "is [thinnest, thickest], in that order")
        return self


class SensorModel(Section):
    rate: Positive = Field(le=100)
    """[Hz]"""
    delay: NonNegative = Field(default=0.0, le=2)
    """From measurement to delivery [s]."""
    stamp_lag: Annotated[Spread, between(0, 2)] = 0.0
    """How much older than its stamp a sample is [s]; a number or a range."""
    noise: NonNegative = 0.0
    """White noise on position or distance [m]."""
    velocity_noise: NonNegative = 0.0
    """White noise on velocity [m/s]."""
    climb_bias: Number = 0.0
    """Constant error of the vertical velocity [m/s]."""
    angle_noise: NonNegative = 0.0
    """White noise on attitude, or on the camera's bearing [rad]."""
    drift: NonNegative = 0.0
    """Standard deviation that a slow error reaches after minutes [m; m/s for flow]."""
    height_drift: Annotated[Spread, between(0, 100)] = 0.0
    """The same for z, where it is larger than `drift` [m]; a number or a range."""
    dropouts: NonNegative = 0.0
    """Gaps of 0.2 s per minute."""
    origin: Tuple[Number, Number, Number, Number] = (0.0, 0.0, 0.0, 0.0)
    """x, y, z and heading of `world_origin` in the sensor's own frame."""
    reach: Positive = 1e4
    """Greatest distance at which the sensor sees the ground or an obstacle [m]."""
    least_range: Annotated[Spread, between(0, 10)] = 0.0
    """A rangefinder or a 3D lidar is blind nearer than this [m]; a number or a range."""
    outliers: Share = 0.0
    """Share of a rangefinder's readings that fall anywhere within its reach."""
    field_of_view: Positive = Field(default=100.0, le=170)
    """Of the camera, which looks down: the whole angle of its cone [°]."""
    view: FieldOfView = FieldOfView()
    """Of a 3D lidar."""
    rays: Count = Field(default=200_000, ge=100, le=5_000_000)
    """That a 3D lidar casts each second."""
    lost: Share = 0.0
    """Share of those that return nothing, although they hit."""
    rotation: Triple = (0.0, 0.0, 0.0)
    """Roll, pitch and yaw [°] at which a 3D lidar really is mounted."""
    tilts: bool = False
    """Whether a lidar's plane tilts with the body. Otherwise it stays level."""
    position: Triple = (0.0, 0.0, 0.0)
    """Where it really is on the body [m]: forward, left, up."""
    frame_tilt: Tuple[Number, Number] = (0.0, 0.0)
    """Roll and pitch of an odometry source's own frame [°]."""
    world_twist: bool = False
    """An odometry source gives its velocity in its own frame, where the body's is expected."""


class Imperfections(Section):
    """Each is a number, or a range [low, high] from which every vehicle draws its own."""

    rotor_drag: Annotated[Spread, between(0, 2)] = 0.0
    """Deceleration for each m/s of airspeed across the rotors, at hover [1/s]."""
    thrust_loss: Annotated[Spread, between(0, 0.1)] = 0.0
    """Share of the thrust that each m/s of airspeed costs."""
    ground_effect: Annotated[Spread, between(0, 3)] = 0.0
    """ρ in the thrust's gain 1 / (1 − ρ·(R/4z)²), for rotors of radius R at the height z."""
    battery_sag: Annotated[Spread, between(0, 0.2)] = 0.0
    """Share of the voltage lost at hover. Above 0, the rotors' speed follows the voltage."""
    endurance: Annotated[Spread, between(10, 1e6)] = 7200.0
    """Time in which hovering empties the battery [s]."""
    thrust_error: Annotated[Spread, between(-0.5, 0.5)] = 0.0
    """True thrust over the airframe's curve, less 1."""
    motor_error: Annotated[Spread, between(-0.5, 0.5)] = 0.0
    """Each motor's thrust over their mean, less 1."""
    mass_offset: Annotated[Spread, between(-0.5, 0.5)] = 0.0
    """Of the centre of mass, forward and left, in arm lengths."""
    inertia_error: Annotated[Spread, between(-0.5, 0.5)] = 0.0
    """The inertia that the rate loop assumes over the true one, less 1, about each axis."""
    attitude_lag: Annotated[Spread, between(0, 0.1)] = 0.0
    """Of the autopilot's attitude [s]."""
    attitude_bias: Annotated[Spread, between(0, 10)] = 0.0
    """Error of its tilt, in a direction drawn for each vehicle [°]."""
    attitude_wander: Annotated[Spread, between(0, 10)] = 0.0
    """Standard deviation of a further error of its tilt, which changes over seconds [°]."""
    compass_error: Annotated[Spread, between(-180, 180)] = 0.0
    """Error of its heading [°]."""
    accelerometer_bias: Annotated[Spread, between(-5, 5)] = 0.0
    """On each axis [m/s²]."""
    vibration: Annotated[Spread, between(0, 20)] = 0.0
    """Standard deviation that the rotors add to the accelerometer, at hover [m/s²]."""
    barometer_wash: Annotated[Spread, between(0, 20)] = 0.0
    """How far the barometer reads low at lift-off [m]. It fades within half a metre."""
    barometer_turbulence: Annotated[Spread, between(0, 20)] = 0.0
    """Standard deviation of the spikes that the airflow puts on the barometer, at hover [m]."""
    command_jitter: Annotated[Spread, between(0, 0.1)] = 0.0
    """Standard deviation of the command delay [s]."""
    bursts: Annotated[Spread, between(0, 600)] = 0.0
    """Times a minute that the autopilot's link stalls, and then delivers all at once."""
    burst_length: Annotated[Spread, between(0, 2)] = 0.0
    """Of the longest stall [s]."""
    message_loss: Annotated[Spread, between(0, 1)] = 0.0
    """Share of that link's messages that are lost, in both directions."""


class Simulation(Section):
    realism: Literal["ideal", "field"]
    """`field` lays [config/field.yaml](../config/field.yaml) over the defaults, under your keys."""
    airframe: Optional[Airframe]
    """The true aircraft: a shipped name, a file or its keys. By default the stack's own."""
    autopilot: Literal["px4_1.11", "px4_1.15", "px4_1.18", "arducopter_4.6", "arducopter_4.7"]
    """Which autopilot the stand-in behaves as."""
    autopilot_parameters: Dict[str, Number]
    """Laid over the stand-in's own, which are the safe ones."""
    seed: Count
    """The same seed gives the same headless flight."""
    speed: Positive
    """Under ROS, simulated seconds per second, if the computer keeps up."""
    command_delay: Annotated[Spread, between(0.02, 0.5)]
    """From a setpoint to the autopilot acting on it [s]; a number or a range."""
    line_noise: Share
    """With `link:=mavlink`, the share of the bytes on the serial line that are garbled."""
    extra_mass: Number
    """True mass less the airframe's [kg]."""
    starts: List[Tuple[Number, Number, Number]]
    """x, y and heading of each vehicle. Further ones stand 6 m apart along y."""
    start_height: Optional[Positive]
    """Start armed and loitering this high [m], for mid-air activation."""
    gnss: bool
    """Whether the autopilot has a GNSS receiver."""
    autopilot_filter: bool
    """Whether one filter on GNSS, barometer and IMU gives its odometry and global position."""
    second_battery: Optional[Number] = Field(ge=-1, le=1)
    """Charge of a second pack on the same topic; −1 for one that is unplugged."""
    lidar: bool
    """Whether a planar lidar publishes `scan`."""
    lidar_3d: bool = False
    """Whether a 3D lidar publishes a point cloud on `navigation/topic`."""
    wind: Wind
    """Wind and gusts."""
    slope: Tuple[Slope, Slope]
    """Rise of the ground along x and along y [°]."""
    blocks: List[Block]
    """Raised ground and obstacles."""
    obstacles: Optional[str] = None
    """A Gazebo `.world` file, whose cylinders and boxes stand in the simulator."""
    forest: Optional[Forest] = None
    """Trunks at random places. `{}` takes the defaults."""
    sensors: Dict[str, SensorModel]
    """By source name, plus `imu`, `barometer`, `lidar`, `lidar_3d` and `camera`. No others."""
    imperfections: Imperfections = Imperfections()
    """Each is a number, or a range [low, high] from which every vehicle draws its own."""
    faults: List[TimedFault]
    """Faults that begin by themselves, headless and under ROS."""
