"""What the control manager and the navigator tell each other. All is in `fixed_origin`."""

from __future__ import annotations

from typing import NamedTuple

from mrs_uav.core.geometry import Array, Pose
from mrs_uav.core.records import Constraints, Prediction

#: Between the samples of a plan [s].
PLAN_STEP = 0.1


class PlanRequest(NamedTuple):
    """It comes ten times a second, also without a goal, so that the map is kept."""

    stamp: float
    poses: Array  #: the latest, as rows of the stamp, the position, and the attitude by rows
    world: Pose  #: the transform from `world_origin`
    goal_id: int  #: another for each goal; 0 while no plan is wanted
    goal: Pose
    prediction: Prediction  #: what will be flown if no plan comes
    lead: float  #: a plan may leave that no sooner than this [s] after the stamp
    limits: Constraints
    floor: float
    ceiling: float
    error: float  #: of the vehicle from its reference [m]
    drift: float  #: standard deviation of the estimated velocity [m/s]


class Plan(NamedTuple):
    """It ends at rest. With no points, the last plan stands."""

    stamp: float  #: of the request, and of the first point
    goal_id: int
    lead: float  #: as requested
    points: Array  #: rows of x, y, z, heading
    failure: str = ""  #: why the goal is given up
