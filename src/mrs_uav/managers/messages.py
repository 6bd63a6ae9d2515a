"""What the managers tell each other and the outside."""

from __future__ import annotations

import math
from typing import AbstractSet, Any, Dict, NamedTuple, Optional, Sequence, Tuple

from mrs_uav.core.errors import Refusal
from mrs_uav.core.geometry import Pose, Vector3
from mrs_uav.core.records import Command, Constraints, Estimate, Gains, Reference
from mrs_uav.core.sensors import Imu
from mrs_uav.estimation.base import Hypothesis
from mrs_uav.estimation.standby import carried
from mrs_uav.estimation.status import SourceStatus


class Event(NamedTuple):
    stamp: float
    name: str
    message: str
    emergency: bool


class Status(NamedTuple):
    """The control manager's state. Poses are NaN until there is an estimate."""

    stamp: float  #: s
    started_at: float  #: s: the stamp of its first status
    phase: str  #: such as 'idle', 'takeoff', 'flying', 'landing' or 'eland'
    armed: bool  #: the motors may turn
    tracker: str  #: the active one
    controller: str  #: the active one
    estimator: str  #: the active one
    trackers: Tuple[str, ...]  #: those that are loaded
    controllers: Tuple[str, ...]  #: those that are loaded
    flying_normally: bool  #: it takes goals, and nothing is amiss
    accepts_goals: bool  #: a goal would not be refused
    reflex: str  #: 'bumper', 'height', 'fence' or 'rc' while one of them steers
    have_goal: bool  #: it is still on its way
    tracking_trajectory: bool  #: a trajectory is playing
    trajectory_length: int  #: samples loaded
    trajectory_index: int  #: the sample that is due
    avoiding: bool  #: it is giving way to another vehicle
    avoidance_on: bool  #: it would do so
    pose: Tuple[float, ...]  #: x, y, z [m] and heading [rad] in the control frame
    world_pose: Tuple[float, ...]  #: the same in `world_origin`
    velocity: Tuple[float, ...]  #: m/s in the control frame
    error: float  #: m from the reference
    mass: float  #: kg, estimated
    throttle: float  #: 0 to 1, commanded
    battery: float  #: the charge, 0 to 1; NaN when unknown
    flight_time: float  #: s since the take-off
    emergency: str  #: why this flight, or the last, ended in an emergency
    area_problem: str  #: on the ground: why it may not take off from here
    rc_switches_on: Tuple[int, ...]  #: those of our RC channels that are on, counted from 0
    heartbeat_age: float  #: s since the control manager itself heard the autopilot
    task: str = ""  #: what the stack is doing by itself, such as 'stopover'
    item: str = ""  #: of the loaded path or mission: the last that was passed
    distance_left: float = math.nan  #: m along it; NaN with none loaded
    time_left: float = math.nan  #: s in the air, under the limits in force
    wind: Tuple[float, ...] = (math.nan,) * 2  #: m/s along x and y of `world_origin`
    task_failure: str = ""  #: why the last task ended early, until the next command


def describe_progress(status: Status) -> str:
    left = f"{status.distance_left:.0f} m and {status.time_left:.0f} s left"
    parts = status.task, status.item and f"past {status.item}", left * (status.time_left < math.inf)
    return ", ".join(filter(None, parts)) or "none"


class EstimationStatus(NamedTuple):
    stamp: float
    active: str
    names: Tuple[str, ...]
    problems: Tuple[str, ...]  #: one for each name; empty for a healthy estimator
    streams: Tuple[str, ...]  #: 'imu', and the sources by name
    rates: Tuple[float, ...]  #: Hz, one for each stream
    trusts_autopilot: bool = True  #: no estimator has found fault with the autopilot's position
    sources: Tuple[SourceStatus, ...] = ()

    @property
    def problem(self) -> str:
        return self.problems[self.names.index(self.active)]

    def rate(self, stream: str) -> float:
        return dict(zip(self.streams, self.rates)).get(stream, 0.0)


class Hypotheses(NamedTuple):
    """Everything that the bank knows at one step."""

    imu: Imu
    by_name: Dict[str, Hypothesis]  #: those on standby as of their last step
    estimate: Estimate
    active_then: Hypothesis  #: the active one at that step

    def now(self, name: str) -> Hypothesis:
        hypothesis, active = self.by_name[name], self.by_name[self.estimate.estimator]
        is_fresh = hypothesis is active or active is self.active_then
        return hypothesis if is_fresh else carried(hypothesis, self.active_then, active)


class EstimatorInput(NamedTuple):
    stamp: float
    acceleration: Vector3  #: in `fcu_untilted`, so that every estimator can turn it to its frame
    heading_rate: float


class Input(NamedTuple):
    """A record as the estimation manager was given it."""

    topic: str
    kind: str
    time: float  #: of its arrival
    record: Any


class ControlStep(NamedTuple):
    estimate: Estimate
    reference: Reference
    command: Command
    controller: str
    mass: float
    world_force: complex
    body_force: complex
    left_out: AbstractSet[str]  #: of the reference


class Sample(NamedTuple):
    """One row of the flight record: values for `sample_columns` and for `SAMPLE_LABELS`."""

    stamp: float
    numbers: Tuple[float, ...]
    labels: Tuple[str, ...]


SAMPLE_LABELS = ("phase", "tracker", "controller", "estimator")
#: The gyro and the accelerometer in the body frame, and the thrust axis in `world_origin`.
FELT_COLUMNS = (
    "gyro_roll",
    "gyro_pitch",
    "felt_forward",
    "felt_left",
    "felt_up",
    "axis_x",
    "axis_y",
)


def sample_columns(estimators: list[str]) -> list[str]:
    """Poses are in `world_origin`, except each estimator's, which is in its own frame."""
    poses = [f"{part}_{axis}" for part in ("ref", "est") for axis in Pose._fields]
    motion = ["est_tilt", "ref_vx", "ref_vy", "ref_vz", "est_vx", "est_vy", "est_vz"]
    command = ["throttle", "roll_rate", "pitch_rate", "yaw_rate", "armed"]
    learned = ["mass", "force_x", "force_y", "drag_linear", "drag_quadratic"]
    own = [f"{name}_{axis}" for name in estimators for axis in "xyz"]
    return [*poses, *motion, *command, *learned, *own, *FELT_COLUMNS, "lag"]


class GroupStatus(NamedTuple):
    stamp: float
    loaded: Tuple[str, ...]
    available: Tuple[str, ...]
    current: str
    values: Constraints | Gains


class Loaded(NamedTuple):
    """The answer to a trajectory."""

    message: str
    modified: bool
    verdicts: Dict[str, str]  #: by tracker: why it declined, or empty


class Check(NamedTuple):
    name: str
    passed: bool
    finding: str  #: with the remedy, if it failed
    warns: bool = False  #: it does not keep the vehicle on the ground, but is not known to be well

    def __str__(self) -> str:
        verdict = "FAIL" if not self.passed else "warn" if self.warns else "ok  "
        return f"{verdict} {self.name}: {self.finding}"


def verdict_on(checks: Sequence[Check]) -> str:
    """A line for each. It is raised as a refusal if any has failed."""
    lines = "\n".join(map(str, checks))
    if not all(check.passed for check in checks):
        raise Refusal(lines)
    return lines


class UavStatus(NamedTuple):
    stamp: float
    phase: str
    flight_time: float
    home: Optional[Tuple[float, float]]  #: latitude, longitude
    here: Optional[Tuple[float, float]]
    can_take_off: bool
