"""Everything that a tracker, controller or estimator plugin needs. See docs/plugins.md."""

from mrs_uav.config.loading import load_config
from mrs_uav.controllers.attitude import AttitudeController
from mrs_uav.controllers.base import Controller, ControllerContext
from mrs_uav.controllers.force import ForceController
from mrs_uav.controllers.policy import PolicyController
from mrs_uav.core.errors import Refusal
from mrs_uav.core.geometry import GRAVITY, Pose
from mrs_uav.core.records import (
    AxisLimits,
    Command,
    Constraints,
    Prediction,
    Reference,
    State,
    Trajectory,
    VelocityCommand,
)
from mrs_uav.estimation.base import Estimator, Hypothesis, Measurement, Motion
from mrs_uav.trackers.base import Tracker, TrackerContext, TrackerStatus

__all__ = [
    "GRAVITY",
    "AttitudeController",
    "AxisLimits",
    "Command",
    "Constraints",
    "Controller",
    "ControllerContext",
    "Estimator",
    "ForceController",
    "Hypothesis",
    "Measurement",
    "Motion",
    "PolicyController",
    "Pose",
    "Prediction",
    "Reference",
    "Refusal",
    "State",
    "Tracker",
    "TrackerContext",
    "TrackerStatus",
    "Trajectory",
    "VelocityCommand",
    "load_config",
]
