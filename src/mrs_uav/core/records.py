"""The records that flow through the control loop, in SI units and the control frame.

They are shared between threads without copying: never change an array in one.
"""

from __future__ import annotations

import math
from typing import AbstractSet, Dict, NamedTuple, Optional, Tuple

import numpy as np

from mrs_uav.core.chain import taylor
from mrs_uav.core.geometry import ZERO, Array, Pose, Rotation3, Vector3

#: A larger step of the heading [rad] is a correction, and is taken at once.
HEADING_CORRECTION = 0.35


class State(NamedTuple):
    """The estimated state of the vehicle."""

    stamp: float  #: s, of the IMU sample that it is from
    position: Vector3  #: m
    velocity: Vector3  #: m/s
    acceleration: Vector3  #: m/s², without gravity
    #: From the body frame to the control frame; its columns are the body's axes.
    attitude: Rotation3
    body_rate: Vector3  #: rad/s, in the body frame
    heading: float  #: rad
    height: float = math.nan  #: m above the ground; NaN without a rangefinder reading


class Estimate(NamedTuple):
    """The active hypothesis, with everything needed to move between frames at that instant."""

    state: State
    estimator: str
    iteration: int  #: grows whenever the control frame jumps
    poses: Dict[str, Pose]  #: the vehicle in every level frame
    utm_zone: int  #: negative in the south; 0 while there is no `utm_origin`
    innovation: float  #: smoothed position residual [m]
    heading_innovation: float
    problem: str  #: why the state must not be flown on; empty when it may
    coasting: bool = False  #: it is carried on without its source
    misled_for: float = 0.0  #: with a problem: for how long [s] before it the state may be wrong
    dispute: str = ""  #: its source and another disagree, and nothing tells which is right
    bias: Tuple[float, ...] = (0.0, 0.0, 0.0)  #: of the accelerometer: forward, left, up [m/s²]
    doubt: str = ""  #: why the vehicle should stop, so that a source can be tested
    needs_step: bool = False  #: that test also takes a step of the vehicle
    #: Standard deviations: horizontal and vertical, of the position [m] and of the velocity [m/s].
    deviations: Tuple[float, ...] = (math.nan,) * 4


class Prediction(NamedTuple):
    """Where a tracker intends to go."""

    times: Array  #: s after `stamp`, ascending
    states: Array  #: [time, derivative from position upwards, axis of x y z heading]
    stamp: float  #: s

    def positions(self, stamps: Array) -> Array:
        """Rows of x, y, z at these times; beyond the horizon the last point holds."""
        ahead = stamps - self.stamp
        return np.array([np.interp(ahead, self.times, self.states[:, 0, k]) for k in range(3)]).T

    def state_at(self, stamp: float) -> Array:
        """[derivative, axis], carried on from the node before."""
        ahead = min(stamp - self.stamp, self.times.item(-1))
        node = max(int(np.searchsorted(self.times, ahead, side="right")) - 1, 0)
        return taylor(self.states.shape[1], ahead - self.times.item(node)) @ self.states[node]


class Reference(NamedTuple):
    """What a tracker asks of the controller now."""

    position: Vector3  #: m
    velocity: Vector3 = ZERO  #: m/s
    acceleration: Vector3 = ZERO  #: m/s², without gravity
    jerk: Vector3 = ZERO  #: m/s³
    snap: Vector3 = ZERO  #: m/s⁴
    heading: float = 0.0  #: rad
    heading_rate: float = 0.0  #: rad/s
    prediction: Optional[Prediction] = None  #: the next seconds, if the tracker has planned them

    @classmethod
    def from_state(cls, state: State) -> Reference:
        """To carry on as the vehicle moves."""
        return cls(state.position, state.velocity, heading=state.heading)

    @property
    def pose(self) -> Pose:
        """The position and the heading."""
        return Pose.at(self.position, self.heading)

    @property
    def derivatives(self) -> tuple[Vector3, Vector3, Vector3, Vector3]:
        """Velocity, acceleration, jerk and snap."""
        return self.velocity, self.acceleration, self.jerk, self.snap

    def leaving_out(self, parts: AbstractSet[str], state: State) -> Reference:
        """With the state's own value for these `OPTIONAL_STATES`, so that their error is zero."""

        def merged(name: str) -> Vector3:
            level = state if f"horizontal/{name}" in parts else self
            upright = state if f"vertical/{name}" in parts else self
            return np.append(getattr(level, name)[:2], getattr(upright, name)[2])

        heading = state.heading if "heading" in parts else self.heading
        position, velocity = merged("position"), merged("velocity")
        return self._replace(position=position, velocity=velocity, heading=heading)

    def moved(self, transform: Pose) -> Reference:
        """The same motion in another frame. The prediction is dropped."""
        return Reference(
            transform.move(self.position),
            transform.rotate(self.velocity),
            transform.rotate(self.acceleration),
            transform.rotate(self.jerk),
            transform.rotate(self.snap),
            transform.apply(self.pose).heading,
            self.heading_rate,
        )


#: The parts of a reference that a tracker may leave out. The controller then does not correct them.
OPTIONAL_STATES = frozenset(
    {
        "horizontal/position",
        "horizontal/velocity",
        "vertical/position",
        "vertical/velocity",
        "heading",
    }
)


class Command(NamedTuple):
    """What a controller asks of the autopilot."""

    body_rate: Vector3  #: rad/s, in the body frame
    throttle: float  #: 0 to 1; `config.airframe.motor_params.throttle` gives it for a thrust [N]
    #: In m/s² expected, free of gravity and disturbances; for the filters.
    acceleration: Vector3 = ZERO
    thrust_axis: Optional[Vector3] = None  #: the wanted up of the body, for the tilt-error monitor


class AxisLimits(NamedTuple):
    """For the heading, in radians in place of metres."""

    speed: float  #: m/s
    acceleration: float  #: m/s²
    jerk: float  #: m/s³
    snap: float  #: m/s⁴


class Constraints(NamedTuple):
    """Dynamic limits. The horizontal ones bound the length of the vector."""

    horizontal: AxisLimits  #: along x and y together
    ascending: AxisLimits  #: along z, upwards
    descending: AxisLimits  #: along z, downwards; all positive
    heading: AxisLimits  #: of the heading
    roll_rate: float  #: rad/s, commanded
    pitch_rate: float  #: rad/s, commanded
    yaw_rate: float  #: rad/s, commanded
    tilt: float  #: rad from upright

    @property
    def axes(self) -> tuple[AxisLimits, AxisLimits, AxisLimits, AxisLimits]:
        """Horizontal, ascending, descending and heading."""
        return self.horizontal, self.ascending, self.descending, self.heading

    @property
    def translational(self) -> tuple[AxisLimits, AxisLimits, AxisLimits]:
        """The first three of those."""
        return self.horizontal, self.ascending, self.descending

    def flat(self) -> list[float]:
        """All twenty numbers, in the order of the fields."""
        body = self.roll_rate, self.pitch_rate, self.yaw_rate, self.tilt
        return [limit for group in (*self.axes, body) for limit in group]

    @classmethod
    def from_flat(cls, values: list[float]) -> Constraints:
        """The reverse of `flat`."""
        h, up, down, heading = (AxisLimits(*values[k : k + 4]) for k in range(0, 16, 4))
        return cls(h, up, down, heading, *values[16:])

    def capped(self, speed: float, acceleration: float) -> Constraints:
        """With every translational speed and acceleration at most these."""
        h, up, down = (
            axis._replace(
                speed=min(axis.speed, speed), acceleration=min(axis.acceleration, acceleration)
            )
            for axis in self.translational
        )
        return self._replace(horizontal=h, ascending=up, descending=down)


class Gains(NamedTuple):
    """SE(3) gains, named as on the wire. config/control.py gives their meanings and units."""

    kpxy: float
    kvxy: float
    kpz: float
    kvz: float
    kqrp: float
    kqy: float
    kiwxy: float
    kiwxy_lim: float
    kibxy: float
    kibxy_lim: float
    km: float
    km_lim: float


class Trajectory(NamedTuple):
    """Evenly timed samples."""

    points: Array  #: rows of x, y, z [m] and heading [rad]
    dt: float = 0.2  #: s between rows
    frame: str = ""  #: empty for the control frame, in which a tracker always gets it
    use_heading: bool = True  #: if not, the present heading is kept
    fly_now: bool = False  #: it starts as it is loaded
    loop: bool = False  #: it starts again at its end
    stamp: float = 0.0  #: with `fly_now`, a past stamp skips the samples that have elapsed
    timed: bool = True  #: if not, only its line counts, and its clock waits for the vehicle


class Path(NamedTuple):
    """Waypoints, and how to fly through them."""

    points: Array  #: rows of x, y, z, heading
    frame: str = ""
    use_heading: bool = True
    fly_now: bool = False
    loop: bool = False
    stop_at_waypoints: bool = False
    from_vehicle: bool = True  #: begin where the vehicle is, as it moves
    max_deviation: float = 0.0  #: m from the straight lines; 0 takes the configured value
    face_forward: bool = False  #: the heading follows the direction of travel
    relax_heading: bool = False  #: the heading's limits do not slow the flight
    horizontal: Optional[AxisLimits] = None  #: lower limits than those in force
    vertical: Optional[AxisLimits] = None
    speeds: Optional[Array] = None  #: m/s at most on the way to each waypoint; NaN for none
    times: Optional[Array] = None  #: s from the start to each waypoint; NaN for none
    stamp: float = 0.0  #: a future stamp starts from where the tracker will be then
    holds: Optional[Array] = None  #: s to stand still at each waypoint


class Approach(NamedTuple):
    """How the tracker gets to where a path begins."""

    stamp: float  #: of the first point
    points: Array  #: evenly timed rows of x, y, z, heading; the path begins at the last
    velocity: Vector3  #: there


class VelocityCommand(NamedTuple):
    """A motion to keep up until the next command. `None` leaves that part out."""

    velocity: Optional[Vector3] = None  #: m/s
    acceleration: Optional[Vector3] = None  #: m/s²
    force: Optional[Vector3] = None  #: N
    z: Optional[float] = None  #: m to hold
    heading: Optional[float] = None  #: rad to hold
    heading_rate: Optional[float] = None  #: rad/s
    frame: str = ""  #: empty for the control frame, in which a tracker always gets it

    def moved(self, transform: Pose) -> VelocityCommand:
        """The same command in another frame."""
        velocity, acceleration, force = (
            None if part is None else transform.rotate(part)
            for part in (self.velocity, self.acceleration, self.force)
        )
        z = None if self.z is None else self.z + transform.z
        heading = None if self.heading is None else self.heading + transform.heading
        return VelocityCommand(velocity, acceleration, force, z, heading, self.heading_rate)


class Stream(NamedTuple):
    """One message from an outside planner: where to be now, and perhaps later too."""

    times: Array  #: s after `stamp`, ascending
    states: Array  #: [time, derivative from position to jerk, axis of x y z heading]; NaN if absent
    frame: str = ""
    stamp: float = 0.0  #: zero means now


class PeerPrediction(NamedTuple):
    """Another vehicle's intended positions in `utm_origin`, `PEER_STEP` apart from `stamp`."""

    stamp: float
    uav_name: str
    priority: int  #: the larger number gives way
    avoiding: bool
    points: Array


#: Between the positions that a vehicle announces [s].
PEER_STEP = 0.2
PEER_POINTS = 40
MAX_SAMPLES = 200_000
MAX_WAYPOINTS = 5_000
MAX_STREAM_POINTS = 20_000
