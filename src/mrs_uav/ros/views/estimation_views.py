"""The estimation manager's public topics, and TF."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from mrs_uav.config.schema import Config
from mrs_uav.core.frames import BODY, WORLD
from mrs_uav.core.geometry import heading_of, rotation_z
from mrs_uav.core.records import State
from mrs_uav.estimation.arbiter import switchable
from mrs_uav.estimation.bank import state_of
from mrs_uav.managers import topics
from mrs_uav.managers.messages import EstimationStatus, Hypotheses
from mrs_uav.ros.host.outlet import View
from mrs_uav.ros.wire import parts
from mrs_uav.ros.wire.parts import Fields, Owner, header, vector3


def _state(name: str, r: Hypotheses) -> tuple[str, State]:
    """An estimator's state; the active one's, if no name is given."""
    if not name:
        return r.estimate.estimator, r.estimate.state
    return name, state_of(r.now(name), r.imu, heading_of(r.imu.attitude), r.estimate.state.height)


def _odometry(name: str, r: Hypotheses, owner: Owner) -> Fields:
    name, s = _state(name, r)
    head = header(s.stamp, owner.origin(name))
    motion = s.position, s.velocity, s.attitude, s.body_rate
    odometry = parts.odometry(head, owner.frame(BODY), *motion)
    level, vertical, speed, climb = r.by_name[name].deviations
    if math.isfinite(level + vertical + speed + climb):
        odometry["pose"]["covariance"] = _covariance(level, vertical)
        odometry["twist"]["covariance"] = _covariance(speed, climb)
    return odometry


def _covariance(level: float, vertical: float) -> list[float]:
    """6 × 6, from standard deviations. The angles are the autopilot's, which states none."""
    return np.diag([level**2, level**2, vertical**2, 0.0, 0.0, 0.0]).ravel().tolist()


def _motion(name: str, r: Hypotheses, owner: Owner) -> Fields:
    """The fields that UavState and EstimationDiagnostics share."""
    name, s = _state(name, r)
    recipe = owner.config.estimation.estimators[name]
    return {
        "header": header(s.stamp, owner.origin(name)),
        "child_frame_id": owner.frame(BODY),
        "estimator_horizontal": recipe.horizontal.position or recipe.horizontal.velocity or name,
        "estimator_vertical": recipe.vertical.position or recipe.vertical.velocity or name,
        "estimator_heading": recipe.heading,
        "estimator_iteration": r.estimate.iteration,
        "pose": parts.pose(s.position, s.attitude),
        "velocity": parts.twist(s.velocity, s.body_rate),
        "acceleration": {"linear": vector3(s.acceleration)},
    }


def _ceiling(r: Hypotheses, owner: Owner) -> float:
    estimate = r.estimate
    above_start = owner.config.estimation.estimators[estimate.estimator].ceiling
    return above_start + estimate.state.position.item(2) - estimate.poses[WORLD].z


def _diagnostics(r: Hypotheses, owner: Owner) -> Fields:
    return {
        **_motion("", r, owner),
        "agl_height": r.estimate.state.height,
        "max_flight_z": _ceiling(r, owner),
        "sm_state": "ERROR_STATE" if r.estimate.problem else "READY_FOR_FLIGHT_STATE",
        "current_state_estimator": r.estimate.estimator,
        "estimation_rate": 100,
        "running_state_estimators": [name for name, h in r.by_name.items() if not h.problem],
        "switchable_state_estimators": switchable(r.by_name),
    }


def _sources(r: EstimationStatus, owner: Owner) -> Fields:
    return {"stamp": r.stamp, "sources": [source._asdict() for source in r.sources]}


def _stamped(value: float, r: Hypotheses, owner: Owner) -> Fields | None:
    head = header(r.imu.stamp, owner.origin(r.estimate.estimator))
    return None if math.isnan(value) else {"header": head, "value": value}


def _transforms(r: Hypotheses, owner: Owner) -> Fields:
    """The tree is upside down: every world frame hangs below the body."""
    state = r.estimate.state
    head, to_body = header(state.stamp, owner.frame(BODY)), state.attitude.T
    transforms = []
    for frame, pose in r.estimate.poses.items():
        rotation = to_body @ rotation_z(state.heading - pose.heading)
        place = {
            "translation": vector3(-rotation @ pose.position),
            "rotation": parts.quaternion(rotation),
        }
        transforms.append(
            {"header": head, "child_frame_id": owner.frame(frame), "transform": place}
        )
    return {"transforms": transforms}


def views(config: Config) -> list[View]:
    def view(name: str, message_type: str, build: Any, every: int = 1) -> View:
        return View(topics.HYPOTHESES, f"estimation_manager/{name}", message_type, build, every)

    partial, number = functools.partial, "mrs_msgs/Float64Stamped"
    found = [
        # Stamps may repeat, and every TF listener would complain of each that does.
        View(
            topics.HYPOTHESES,
            "/tf",
            "tf2_msgs/TFMessage",
            _transforms,
            3,
            distinct_by=lambda r: r.imu.stamp,
        ),
        View(
            topics.ESTIMATION_STATUS,
            "estimation_manager/source_diagnostics",
            "mrs_uav_msgs/SourceDiagnostics",
            _sources,
        ),
        view("odom_main", "nav_msgs/Odometry", partial(_odometry, "")),
        view("uav_state", "mrs_msgs/UavState", partial(_motion, "")),
        view("diagnostics", "mrs_msgs/EstimationDiagnostics", _diagnostics, every=10),
        view("height_agl", number, lambda r, owner: _stamped(r.estimate.state.height, r, owner)),
        view("max_flight_z_agl", number, lambda r, owner: _stamped(_ceiling(r, owner), r, owner)),
    ]
    for name in config.estimation.order:
        found.append(view(f"{name}/odom", "nav_msgs/Odometry", partial(_odometry, name)))
        found.append(view(f"{name}/uav_state", "mrs_msgs/UavState", partial(_motion, name)))
    return found
