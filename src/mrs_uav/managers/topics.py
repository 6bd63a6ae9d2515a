"""The topics between the managers and the autopilot. Names are those under ROS."""

from __future__ import annotations

from typing import Any, Generic, TypeVar

from mrs_uav.config.schema import Config
from mrs_uav.core import sensors
from mrs_uav.core.mission import PayloadItem
from mrs_uav.core.plans import Plan, PlanRequest
from mrs_uav.core.records import (
    Constraints,
    Estimate,
    Path,
    PeerPrediction,
    Trajectory,
)
from mrs_uav.managers import messages

Record = TypeVar("Record")


class Topic(Generic[Record]):
    """A name under the vehicle's namespace, unless it starts with a slash.

    `kind` says how a host carries it, for topics whose name the user chooses.
    """

    def __init__(self, name: str, kind: str = "") -> None:
        self.name = name
        self.kind = kind or name


IMU: Topic[sensors.Imu] = Topic("mavros/imu/data")
ALTITUDE: Topic[sensors.Altitude] = Topic("mavros/altitude")
HEARTBEAT: Topic[sensors.AutopilotStatus] = Topic("mavros/state")
LANDED: Topic[bool] = Topic("mavros/extended_state")
STATUS_TEXT: Topic[sensors.StatusText] = Topic("mavros/statustext/recv")
BATTERY: Topic[sensors.Battery] = Topic("mavros/battery")
RC: Topic[sensors.RcChannels] = Topic("mavros/rc/in")
MOTORS: Topic[sensors.MotorOutputs] = Topic("mavros/rc/out")
RADIO: Topic[sensors.RadioHealth] = Topic("mavros/sys_status")
SETPOINT: Topic[sensors.Setpoint] = Topic("mavros/setpoint_raw/attitude")
GLOBAL_POSITION: Topic[sensors.Fix] = Topic("mavros/global_position/global", "gnss")
SECTORS: Topic[sensors.Obstacles] = Topic("bumper/obstacle_sectors")
LANDING_TARGET: Topic[sensors.Sighting] = Topic("landing_target")
GROUND_TRUTH: Topic[sensors.Odometry] = Topic("ground_truth", "odometry")

AUTOPILOT: Topic[sensors.AutopilotStatus] = Topic("hw_api/status")
ESTIMATE: Topic[Estimate] = Topic("estimation_manager/estimate")
HYPOTHESES: Topic[messages.Hypotheses] = Topic("estimation_manager/hypotheses")
ESTIMATION_STATUS: Topic[messages.EstimationStatus] = Topic("estimation_manager/status")
INPUTS: Topic[list[messages.Input]] = Topic("estimation_manager/inputs")
ESTIMATOR_INPUT: Topic[messages.EstimatorInput] = Topic("control_manager/estimator_input")
STATUS: Topic[messages.Status] = Topic("control_manager/status")
CONTROL_STEP: Topic[messages.ControlStep] = Topic("control_manager/step")
SAMPLES: Topic[list[messages.Sample]] = Topic("control_manager/samples")
CONSTRAINTS: Topic[Constraints] = Topic("control_manager/current_constraints")
OBSTACLES: Topic[sensors.Obstacles] = Topic("control_manager/obstacles")
LOADED_TRAJECTORY: Topic[Trajectory] = Topic("control_manager/trajectory_original")
PAYLOAD_ITEMS: Topic[PayloadItem] = Topic("control_manager/payload_items")
PREDICTION: Topic[PeerPrediction] = Topic("control_manager/mpc_tracker/predicted_trajectory")
CONSTRAINT_GROUP: Topic[messages.GroupStatus] = Topic("constraint_manager/diagnostics")
GAIN_GROUP: Topic[messages.GroupStatus] = Topic("gain_manager/diagnostics")
UAV_STATUS: Topic[messages.UavStatus] = Topic("uav_manager/diagnostics")
ORIGINAL_PATH: Topic[Path] = Topic("trajectory_generation/original_path")
PLAN_REQUEST: Topic[PlanRequest] = Topic("control_manager/plan_request")
PLAN: Topic[Plan] = Topic("navigator/plan")
MAP: Topic[sensors.Cloud] = Topic("navigator/map", "cloud")
ROUTE: Topic[sensors.Cloud] = Topic("navigator/route")
EVENTS: Topic[messages.Event] = Topic("events")


def source(config: Config, name: str) -> Topic[Any]:
    settings = config.estimation.sources[name]
    return Topic(settings.topic, settings.type)


def scan(config: Config) -> Topic[sensors.Scan]:
    return Topic(config.safety.bumper.scan_topic, "scan")


def cloud(config: Config) -> Topic[sensors.Cloud]:
    return Topic(config.navigation.topic, "cloud")


def prediction_of(uav_name: str) -> Topic[PeerPrediction]:
    return Topic(f"/{uav_name}/{PREDICTION.name}", PREDICTION.kind)
