"""The public topics of the control and UAV managers."""

from __future__ import annotations

import cmath
import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from nav_msgs.msg import Odometry
from std_msgs.msg import Bool, Float64

from mrs_uav.core.frames import BODY
from mrs_uav.core.geometry import norm, rotation_z, vector, wrap
from mrs_uav.core.records import Prediction
from mrs_uav.managers import topics
from mrs_uav.managers.messages import ControlStep, Status, UavStatus
from mrs_uav.managers.plugins import FAILSAFE_CONTROLLER, LANDOFF_TRACKER, MPC_TRACKER
from mrs_uav.ros.host.outlet import Owner, View
from mrs_uav.ros.message_types import msg
from mrs_uav.ros.wire import parts, requests
from mrs_uav.ros.wire.parts import header, ros_time, vector3
from mrs_uav.safety.phases import AIRBORNE, Phase

_Tracker, _Uav = msg.TrackerStatus, msg.UavManagerDiagnostics
#: By phase: the tracker's state and the UAV manager's.
_STATES = {
    Phase.TAKEOFF: (_Tracker.STATE_TAKEOFF, _Uav.STATE_TAKING_OFF),
    Phase.FLYING: (_Tracker.STATE_HOVER, _Uav.STATE_FLYING),
    Phase.LANDING: (_Tracker.STATE_LAND, _Uav.STATE_LANDING),
    Phase.EHOVER: (_Tracker.STATE_HOVER, _Uav.STATE_EMERGENCY),
    Phase.ELAND: (_Tracker.STATE_LAND, _Uav.STATE_EMERGENCY),
    Phase.FAILSAFE: (_Tracker.STATE_IDLE, _Uav.STATE_EMERGENCY),
}
_AT_REST = (_Tracker.STATE_IDLE, _Uav.STATE_IDLING)


def _diagnostics(s: Status, owner: Owner) -> Any:
    phase = Phase(s.phase)
    state = _STATES.get(phase, _AT_REST)[0]
    if phase is Phase.FLYING and s.have_goal:
        state = _Tracker.STATE_TRAJECTORY if s.tracking_trajectory else _Tracker.STATE_REFERENCE
    progress = s.have_goal, s.tracking_trajectory, s.trajectory_length, s.trajectory_index
    return msg.ControlManagerDiagnostics(
        stamp=ros_time(s.stamp),
        uav_name=owner.uav_name,
        output_enabled=phase not in (Phase.OFF, Phase.STOPPING) and s.armed,
        flying_normally=s.flying_normally,
        joystick_active=s.reflex == "rc",
        bumper_active=s.reflex == "bumper",
        desired_uav_state_rate=100.0,
        active_tracker=s.tracker,
        tracker_status=_Tracker(True, s.accepts_goals, state, *progress, None),
        active_controller=s.controller,
        controller_status=msg.ControllerStatus(phase in AIRBORNE),
        available_controllers=s.controllers,
        available_trackers=s.trackers,
        human_switchable_controllers=[name != FAILSAFE_CONTROLLER for name in s.controllers],
        human_switchable_trackers=[name != LANDOFF_TRACKER for name in s.trackers],
    )


def _avoidance(s: Status, owner: Owner) -> Any:
    flags = s.tracker == MPC_TRACKER, s.avoidance_on, s.avoiding
    return msg.MpcTrackerDiagnostics(header(s.stamp), owner.uav_name, *flags, [], None)


def step_header(step: ControlStep, owner: Owner) -> Any:
    return header(step.estimate.state.stamp, owner.origin(step.estimate.estimator))


def _prediction(head: Any, prediction: Prediction) -> Any:
    states = np.zeros((len(prediction.times), 4, 4))
    given = prediction.states[:, :4]
    states[:, : given.shape[1]] = given
    message = msg.MpcPredictionFullState(header=head)
    message.stamps = [ros_time(prediction.stamp + ahead) for ahead in prediction.times]
    message.position = [Point(*row) for row in states[:, 0, :3].tolist()]
    for order, name in enumerate(("velocity", "acceleration", "jerk"), start=1):
        setattr(message, name, [vector3(row) for row in states[:, order, :3].tolist()])
    for order, name in enumerate(("", "_rate", "_acceleration", "_jerk")):
        setattr(message, f"heading{name}", states[:, order, 3].tolist())
    return message


def _tracker_command(step: ControlStep, owner: Owner) -> Any:
    r, head = step.reference, step_header(step, owner)
    command = msg.TrackerCommand(header=head, position=Point(*r.position))
    command.velocity, command.acceleration, command.jerk, command.snap = map(vector3, r.derivatives)
    command.heading, command.heading_rate = r.heading, r.heading_rate
    for part in ("position", "velocity"):
        for axis in ("horizontal", "vertical"):
            setattr(command, f"use_{part}_{axis}", int(f"{axis}/{part}" not in step.left_out))
    for part in ("acceleration", "jerk", "snap", "heading", "heading_rate"):
        setattr(command, f"use_{part}", int(part not in step.left_out))
    if r.prediction:
        command.full_state_prediction = _prediction(head, r.prediction)
        command.use_full_state_prediction = 1
    return command


def _control_reference(step: ControlStep, owner: Owner) -> Any:
    r, head = step.reference, step_header(step, owner)
    attitude, rates = rotation_z(r.heading), vector(0.0, 0.0, r.heading_rate)
    return parts.odometry(head, owner.frame(BODY), r.position, r.velocity, attitude, rates)


def _control_error(step: ControlStep, owner: Owner) -> Any:
    state, table = step.estimate.state, owner.config.safety.control_error
    error, limits = (
        step.reference.position - state.position,
        table.get(step.controller, table["default"]),
    )
    turn, head = wrap(step.reference.heading - state.heading), step_header(step, owner)
    return msg.ControlError(head, vector3(error), norm(error), turn, limits.eland, limits.failsafe)


def _controller(step: ControlStep, owner: Owner) -> Any:
    m = msg.ControllerDiagnostics(controller=step.controller, total_mass=step.mass)
    m.stamp.data = ros_time(step.estimate.state.stamp)
    m.mass_estimator = m.disturbance_estimator = True
    m.mass_difference = step.mass - owner.config.airframe.uav_mass
    turned = step.body_force * cmath.rect(1.0, step.estimate.state.heading)
    m.disturbance_wx_w, m.disturbance_wy_w = step.world_force.real, step.world_force.imag
    m.disturbance_bx_w, m.disturbance_by_w = turned.real, turned.imag
    m.disturbance_bx_b, m.disturbance_by_b = step.body_force.real, step.body_force.imag
    return m


def _uav(s: UavStatus, owner: Owner) -> Any:
    places = (*(s.home or (math.nan,) * 2), *(s.here or (math.nan,) * 2))
    state = _STATES.get(Phase(s.phase), _AT_REST)[1]
    return _Uav(ros_time(s.stamp), owner.uav_name, *places, s.flight_time, state)


def _of_status(name: str, message_type: Any, build: Any) -> View:
    return View(topics.STATUS, f"control_manager/{name}", message_type, build)


def _of_step(name: str, message_type: Any, build: Any) -> View:
    return View(topics.CONTROL_STEP, f"control_manager/{name}", message_type, build)


def _number(value: float, s: Status, owner: Owner) -> Any:
    head = header(s.stamp, owner.origin(s.estimator))
    return None if math.isnan(value) else msg.Float64Stamped(head, value)


VIEWS = [
    _of_status("diagnostics", msg.ControlManagerDiagnostics, _diagnostics),
    _of_status("mpc_tracker/diagnostics", msg.MpcTrackerDiagnostics, _avoidance),
    _of_status("speed", msg.Float64Stamped, lambda s, o: _number(math.hypot(*s.velocity), s, o)),
    _of_status("heading", msg.Float64Stamped, lambda s, o: _number(s.pose[3], s, o)),
    _of_status("mass_estimate", Float64, lambda s, _: Float64(s.mass)),
    _of_status("mass_nominal", Float64, lambda _, o: Float64(o.config.airframe.uav_mass)),
    _of_status("throttle", Float64, lambda s, _: Float64(s.throttle)),
    _of_step("tracker_cmd", msg.TrackerCommand, _tracker_command),
    _of_step("control_reference", Odometry, _control_reference),
    _of_step("control_error", msg.ControlError, _control_error),
    _of_step("controller_diagnostics", msg.ControllerDiagnostics, _controller),
    View(topics.UAV_STATUS, topics.UAV_STATUS.name, _Uav, _uav),
    View(topics.UAV_STATUS, "automatic_start/can_takeoff", Bool, lambda s, _: Bool(s.can_take_off)),
    View(
        topics.ORIGINAL_PATH,
        topics.ORIGINAL_PATH.name,
        msg.Path,
        lambda p, _: requests.path_message(p),
    ),
]
