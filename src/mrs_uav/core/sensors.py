"""What the autopilot and the sensors report. Every `stamp` [s] is the time of measurement."""

from __future__ import annotations

import math
from typing import NamedTuple, Optional, Tuple

from mrs_uav.core.geometry import Array, Rotation3, Vector3

OFFBOARD = "OFFBOARD"
#: Under this height [m] the rotors' wash spoils the barometer.
WASH_HEIGHT = 1.0
#: A stamp that is further [s] from its arrival is on another clock: a receiver's UTC, or zero.
_FOREIGN_STAMP = 5.0


def believable_stamp(stamp: float, arrival: float) -> float:
    return stamp if abs(stamp - arrival) < _FOREIGN_STAMP else arrival


class Imu(NamedTuple):
    stamp: float
    attitude: Rotation3  #: body to east, north, up
    body_rate: Vector3  #: rad/s
    specific_force: Vector3  #: m/s² in the body frame; +g along z at rest


class Sighting(NamedTuple):
    """The pose of a landing target, as a detector saw it."""

    stamp: float
    position: Vector3
    attitude: Rotation3
    frame: str


class Odometry(NamedTuple):
    stamp: float
    position: Vector3
    velocity: Vector3  #: in the frame of the position, not of the body
    attitude: Rotation3
    body_rate: Vector3


class Fix(NamedTuple):
    stamp: float
    latitude: float
    longitude: float
    altitude: float  #: m above a datum that differs between receivers
    has_fix: bool = True  #: False while the autopilot carries the position on without its receiver
    accuracy: float = math.nan  #: the horizontal standard deviation that it states [m]
    from_autopilot: bool = False  #: an RTK fix of the receiver that the autopilot flies on


class Flow(NamedTuple):
    stamp: float
    velocity: Vector3  #: m/s in the body frame


class Range(NamedTuple):
    stamp: float
    distance: float  #: m along −b₃; NaN when out of range


class Altitude(NamedTuple):
    stamp: float
    barometric: float
    above_sea: float


class Battery(NamedTuple):
    stamp: float
    charge: float  #: 0 to 1; NaN when unknown
    voltage: float
    location: str = ""  #: tells apart the packs that share the topic


class RcChannels(NamedTuple):
    stamp: float
    channels: Tuple[float, ...]  #: each 0 to 1


class MotorOutputs(NamedTuple):
    stamp: float
    channels: Tuple[float, ...]  #: each 0 to 1; negative or NaN for an output that is not in use


class RadioHealth(NamedTuple):
    stamp: float
    is_received: bool  #: by the autopilot's word; its channels go on after the radio is lost


class Scan(NamedTuple):
    """A planar lidar's distances [m], anticlockwise; not finite where it saw nothing."""

    stamp: float
    first_angle: float  #: rad from the nose
    angle_step: float
    distances: Array


class Cloud(NamedTuple):
    """Points in space. From a sensor, zero or NaN stands for a ray with no return."""

    stamp: float
    points: Array  #: rows of x, y, z [m]
    frame: str
    times: Optional[Array] = None  #: of each point [s after the stamp]
    problem: str = ""  #: why its message could not be read


class Obstacles(NamedTuple):
    """Distances [m] to the nearest obstacles; infinity where there is none."""

    stamp: float
    sectors: Array  #: equal sectors anticlockwise, the first centred on the nose
    below: float
    above: float


class Setpoint(NamedTuple):
    stamp: float
    body_rate: Vector3  #: rad/s
    throttle: float


class StatusText(NamedTuple):
    """The autopilot's own words."""

    stamp: float
    severity: int  #: as in syslog: 0 is an emergency, 4 a warning, 6 information
    text: str

    @property
    def is_warning(self) -> bool:
        return self.severity <= 4


class AutopilotStatus(NamedTuple):
    stamp: float = 0.0
    connected: bool = False
    armed: bool = False
    mode: str = ""
    offboard: bool = False  #: it follows our setpoints; `Autopilot.read` tells from the mode
