"""The public topics of the control and UAV managers."""

from __future__ import annotations

import cmath
import enum
import math
from typing import Any

import numpy as np

from mrs_uav.core.frames import BODY
from mrs_uav.core.geometry import norm, rotation_z, vector, wrap
from mrs_uav.core.records import Prediction
from mrs_uav.managers import topics
from mrs_uav.managers.messages import ControlStep, Status, UavStatus
from mrs_uav.managers.plugins import FAILSAFE_CONTROLLER, LANDOFF_TRACKER, MPC_TRACKER
from mrs_uav.ros.host.outlet import View
from mrs_uav.ros.wire import parts, requests
from mrs_uav.ros.wire.parts import Fields, Owner, header, vector3
from mrs_uav.safety.phases import AIRBORNE, Phase

#: The values of TrackerStatus's `state`, and of UavManagerDiagnostics's.
_Tracker = enum.IntEnum("_Tracker", "IDLE TAKEOFF HOVER REFERENCE TRAJECTORY LAND")
_Uav = enum.IntEnum("_Uav", "IDLING TAKING_OFF FLYING LANDING EMERGENCY")
_STATES = {
    Phase.TAKEOFF: (_Tracker.TAKEOFF, _Uav.TAKING_OFF),
    Phase.FLYING: (_Tracker.HOVER, _Uav.FLYING),
    Phase.LANDING: (_Tracker.LAND, _Uav.LANDING),
    Phase.EHOVER: (_Tracker.HOVER, _Uav.EMERGENCY),
    Phase.ELAND: (_Tracker.LAND, _Uav.EMERGENCY),
    Phase.FAILSAFE: (_Tracker.IDLE, _Uav.EMERGENCY),
}
_AT_REST = (_Tracker.IDLE, _Uav.IDLING)


def _tracker_status(s: Status) -> Fields:
    state = _STATES.get(Phase(s.phase), _AT_REST)[0]
    if Phase(s.phase) is Phase.FLYING and s.have_goal:
        state = _Tracker.TRAJECTORY if s.tracking_trajectory else _Tracker.REFERENCE
    return {
        "active": True,
        "callbacks_enabled": s.accepts_goals,
        "state": state,
        "have_goal": s.have_goal,
        "tracking_trajectory": s.tracking_trajectory,
        "trajectory_length": s.trajectory_length,
        "trajectory_idx": s.trajectory_index,
    }


def _diagnostics(s: Status, owner: Owner) -> Fields:
    phase = Phase(s.phase)
    return {
        "stamp": s.stamp,
        "uav_name": owner.uav_name,
        "output_enabled": phase not in (Phase.OFF, Phase.STOPPING) and s.armed,
        "flying_normally": s.flying_normally,
        "joystick_active": s.reflex == "rc",
        "bumper_active": s.reflex == "bumper",
        "desired_uav_state_rate": 100.0,
        "active_tracker": s.tracker,
        "tracker_status": _tracker_status(s),
        "active_controller": s.controller,
        "controller_status": {"active": phase in AIRBORNE},
        "available_controllers": s.controllers,
        "available_trackers": s.trackers,
        "human_switchable_controllers": [name != FAILSAFE_CONTROLLER for name in s.controllers],
        "human_switchable_trackers": [name != LANDOFF_TRACKER for name in s.trackers],
    }


def _avoidance(s: Status, owner: Owner) -> Fields:
    return {
        "header": header(s.stamp),
        "uav_name": owner.uav_name,
        "active": s.tracker == MPC_TRACKER,
        "collision_avoidance_active": s.avoidance_on,
        "avoiding_collision": s.avoiding,
    }


def step_header(step: ControlStep, owner: Owner) -> Fields:
    return header(step.estimate.state.stamp, owner.origin(step.estimate.estimator))


def _prediction(head: Fields, prediction: Prediction) -> Fields:
    states = np.zeros((len(prediction.times), 4, 4))
    given = prediction.states[:, :4]
    states[:, : given.shape[1]] = given
    fields = {"header": head, "stamps": prediction.stamp + prediction.times}
    for order, name in enumerate(("position", "velocity", "acceleration", "jerk")):
        fields[name] = list(map(vector3, states[:, order, :3].tolist()))
    for order, name in enumerate(("", "_rate", "_acceleration", "_jerk")):
        fields[f"heading{name}"] = states[:, order, 3]
    return fields


def _tracker_command(step: ControlStep, owner: Owner) -> Fields:
    r, head = step.reference, step_header(step, owner)
    fields = {"header": head, "heading": r.heading, "heading_rate": r.heading_rate}
    names = ("position", "velocity", "acceleration", "jerk", "snap")
    fields.update(zip(names, map(vector3, (r.position, *r.derivatives))))
    for part in names[:2]:
        for axis in ("horizontal", "vertical"):
            fields[f"use_{part}_{axis}"] = f"{axis}/{part}" not in step.left_out
    for part in (*names[2:], "heading", "heading_rate"):
        fields[f"use_{part}"] = part not in step.left_out
    if r.prediction:
        fields["full_state_prediction"] = _prediction(head, r.prediction)
        fields["use_full_state_prediction"] = True
    return fields


def _control_reference(step: ControlStep, owner: Owner) -> Fields:
    r, head = step.reference, step_header(step, owner)
    attitude, rates = rotation_z(r.heading), vector(0.0, 0.0, r.heading_rate)
    return parts.odometry(head, owner.frame(BODY), r.position, r.velocity, attitude, rates)


def _control_error(step: ControlStep, owner: Owner) -> Fields:
    state, table = step.estimate.state, owner.config.safety.control_error
    error, limits = (
        step.reference.position - state.position,
        table.get(step.controller, table["default"]),
    )
    return {
        "header": step_header(step, owner),
        "position_errors": vector3(error),
        "total_position_error": norm(error),
        "yaw_error": wrap(step.reference.heading - state.heading),
        "position_eland_threshold": limits.eland,
        "position_failsafe_threshold": limits.failsafe,
    }


def _controller(step: ControlStep, owner: Owner) -> Fields:
    turned = step.body_force * cmath.rect(1.0, step.estimate.state.heading)
    return {
        "stamp": step.estimate.state.stamp,
        "controller": step.controller,
        "mass_estimator": True,
        "mass_difference": step.mass - owner.config.airframe.uav_mass,
        "total_mass": step.mass,
        "disturbance_estimator": True,
        "disturbance_wx_w": step.world_force.real,
        "disturbance_wy_w": step.world_force.imag,
        "disturbance_bx_w": turned.real,
        "disturbance_by_w": turned.imag,
        "disturbance_bx_b": step.body_force.real,
        "disturbance_by_b": step.body_force.imag,
    }


def _uav(s: UavStatus, owner: Owner) -> Fields:
    names = ("home_latitude", "home_longitude", "cur_latitude", "cur_longitude")
    return {
        "stamp": s.stamp,
        "uav_name": owner.uav_name,
        **dict(zip(names, (*(s.home or (math.nan,) * 2), *(s.here or (math.nan,) * 2)))),
        "flight_time": s.flight_time,
        "state": _STATES.get(Phase(s.phase), _AT_REST)[1],
    }


def _of_status(name: str, message_type: str, build: Any) -> View:
    return View(topics.STATUS, f"control_manager/{name}", message_type, build)


def _of_step(name: str, message_type: str, build: Any) -> View:
    return View(topics.CONTROL_STEP, f"control_manager/{name}", message_type, build)


def _number(value: float, s: Status, owner: Owner) -> Fields | None:
    head = header(s.stamp, owner.origin(s.estimator))
    return None if math.isnan(value) else {"header": head, "value": value}


VIEWS = [
    _of_status("diagnostics", "mrs_msgs/ControlManagerDiagnostics", _diagnostics),
    _of_status("mpc_tracker/diagnostics", "mrs_msgs/MpcTrackerDiagnostics", _avoidance),
    _of_status(
        "speed", "mrs_msgs/Float64Stamped", lambda s, o: _number(math.hypot(*s.velocity), s, o)
    ),
    _of_status("heading", "mrs_msgs/Float64Stamped", lambda s, o: _number(s.pose[3], s, o)),
    _of_status("mass_estimate", "std_msgs/Float64", lambda s, _: {"data": s.mass}),
    _of_status(
        "mass_nominal", "std_msgs/Float64", lambda _, o: {"data": o.config.airframe.uav_mass}
    ),
    _of_status("throttle", "std_msgs/Float64", lambda s, _: {"data": s.throttle}),
    _of_step("tracker_cmd", "mrs_msgs/TrackerCommand", _tracker_command),
    _of_step("control_reference", "nav_msgs/Odometry", _control_reference),
    _of_step("control_error", "mrs_msgs/ControlError", _control_error),
    _of_step("controller_diagnostics", "mrs_msgs/ControllerDiagnostics", _controller),
    View(topics.UAV_STATUS, topics.UAV_STATUS.name, "mrs_msgs/UavManagerDiagnostics", _uav),
    View(
        topics.UAV_STATUS,
        "automatic_start/can_takeoff",
        "std_msgs/Bool",
        lambda s, _: {"data": s.can_take_off},
    ),
    View(
        topics.ORIGINAL_PATH,
        topics.ORIGINAL_PATH.name,
        "mrs_msgs/Path",
        lambda p, _: requests.path_fields(p),
    ),
]
