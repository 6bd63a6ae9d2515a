"""How each service travels over ROS."""

from __future__ import annotations

from typing import Any, Callable, NamedTuple

import numpy as np
import rospy
from dynamic_reconfigure import msg as reconfigure
from dynamic_reconfigure.srv import Reconfigure
from geometry_msgs.msg import PoseStamped, Vector3Stamped
from std_srvs.srv import SetBool, Trigger

from mrs_uav.core.geometry import Pose, heading_of
from mrs_uav.core.records import Approach
from mrs_uav.managers.messages import Loaded
from mrs_uav.ros.host.outlet import Owner
from mrs_uav.ros.message_types import mavros_msg, mavros_srv, msg, srv
from mrs_uav.ros.wire import parts, requests
from mrs_uav.ros.wire.channels import read_constraints
from mrs_uav.ros.wire.decoding import rotation, xyz
from mrs_uav.ros.wire.parts import header, read_reference
from mrs_uav.ros.wire.point_arrays import message_with_array, service_with_arrays
from mrs_uav.ros.wire.streams import read_stream

Convert = Callable[..., Any]


class Codec(NamedTuple):
    type: Any
    arguments: Convert  #: request → the handler's arguments
    request: Convert | None = None  #: the reverse, as the request's fields; for those that we call
    fields: Convert = lambda answer, _: {"message": answer}  #: answer, owner → response fields
    answer: Convert = lambda response: response.message  #: the reverse


def _stamped(pose: Pose, frame: str) -> Any:
    return msg.ReferenceStamped(header(0.0, frame), parts.reference(pose))


def _read_stamped(m: Any) -> tuple[Pose, str]:
    return read_reference(m.reference), m.header.frame_id


def _array(rows: Any, frame: str) -> Any:
    return msg.ReferenceArray(header(0.0, frame), rows)


def _read_array(m: Any) -> tuple[Any, str]:
    return parts.read_references(m.array), m.header.frame_id


def _loaded(answer: Loaded, _: Owner) -> dict[str, Any]:
    return {
        "message": answer.message,
        "modified": answer.modified,
        "tracker_names": list(answer.verdicts),
        "tracker_successes": [not verdict for verdict in answer.verdicts.values()],
        "tracker_messages": list(answer.verdicts.values()),
    }


def _planned(answer: Any, owner: Owner) -> dict[str, Any]:
    trajectory, indices = answer
    trajectory = trajectory._replace(frame=owner.frame(trajectory.frame))
    message = requests.trajectory_message(trajectory, np.asarray)
    return {"trajectory": message, "waypoint_trajectory_idxs": indices}


def _gains_request(gains: Any) -> tuple[Any]:
    doubles = [reconfigure.DoubleParameter(*item) for item in gains._asdict().items()]
    return (reconfigure.Config(doubles=doubles),)


def _parameter(value: float) -> Any:
    is_whole = isinstance(value, int)
    return mavros_msg.ParamValue(value, 0.0) if is_whole else mavros_msg.ParamValue(0, value)


def _read_parameter(m: Any) -> Any:
    return m.real or m.integer


def _same(*arguments: Any) -> tuple[Any, ...]:
    return arguments


_TRIGGER = Codec(Trigger, lambda _: (), _same)
_BOOL = Codec(SetBool, lambda r: (r.data,), _same)
_NAME = Codec(srv.String, lambda r: (r.value,), _same)
_NUMBER = Codec(srv.Vec1, lambda r: (r.goal,), _same)
_POSE = Codec(srv.Vec4, lambda r: (Pose(*r.goal),), _same)
_REFERENCE = Codec(
    srv.ReferenceStampedSrv,
    _read_stamped,
    lambda pose, frame: (header(0.0, frame), parts.reference(pose)),
)
_VALIDATE = Codec(srv.ValidateReference, lambda r: _read_stamped(r.reference))
_PATH = Codec(service_with_arrays(srv.PathSrv), lambda r: (requests.read_path(r.path),))
_MISSION = Codec(
    service_with_arrays(srv.LoadMission),
    lambda r: (requests.read_mission(r),),
    requests.mission_fields,
    _loaded,
    lambda r: Loaded(r.message, False, {}),
)

_CONTROL = {
    **dict.fromkeys(("goto", "goto_relative", "goto_fcu"), _POSE),
    **dict.fromkeys(("goto_altitude", "set_heading", "set_heading_relative"), _NUMBER),
    **dict.fromkeys(
        ("reference", "reference_round", "navigate", "emergency_reference"), _REFERENCE
    ),
    **dict.fromkeys(("switch_tracker", "switch_controller"), _NAME),
    **dict.fromkeys(("validate_reference", "validate_reference_2d"), _VALIDATE),
    **dict.fromkeys(
        ("hover", "goto_trajectory_start", "clear_geofence", "activate_midair"), _TRIGGER
    ),
    **dict.fromkeys(("fly_trajectory", "land_on_target"), _TRIGGER),
    **{f"{verb}_trajectory_tracking": _TRIGGER for verb in ("start", "stop", "resume")},
    **dict.fromkeys(("ehover", "eland", "failsafe", "failsafe_escalating"), _TRIGGER),
    **dict.fromkeys(("landoff_tracker/land", "landoff_tracker/eland"), _TRIGGER),
    **dict.fromkeys(("toggle_output", "arm", "enable_callbacks", "use_safety_area"), _BOOL),
    **dict.fromkeys(
        ("bumper", "enable_min_height_check", "mpc_tracker/collision_avoidance"), _BOOL
    ),
    "landoff_tracker/takeoff": _NUMBER,
    "velocity_reference": Codec(
        srv.VelocityReferenceStampedSrv,
        lambda r: (requests.read_velocity(r.reference),),
        lambda command: (requests.velocity_message(command),),
    ),
    "trajectory_reference": Codec(
        service_with_arrays(srv.TrajectoryReferenceSrv),
        lambda r: (requests.read_trajectory(r.trajectory),),
        lambda trajectory: (requests.trajectory_message(trajectory, np.asarray),),
        _loaded,
        lambda r: Loaded(r.message, r.modified, dict(zip(r.tracker_names, r.tracker_messages))),
    ),
    **dict.fromkeys(("load_mission", "load_path"), _MISSION),
    "get_area": Codec(
        srv.GetArea,
        lambda r: (r.with_geofence,),
        _same,
        lambda area, _: requests.geofence_fields(area),
        requests.read_geofence,
    ),
    "validate_reference_array": Codec(
        service_with_arrays(srv.ValidateReferenceArray),
        lambda r: _read_array(r.array),
        fields=lambda verdicts, _: {"success": verdicts},
    ),
    "transform_reference": Codec(
        srv.TransformReferenceSrv,
        lambda r: (*_read_stamped(r.reference), r.frame_id),
        lambda pose, source, target: (target, _stamped(pose, source)),
        lambda answer, owner: {"reference": _stamped(answer[0], owner.frame(answer[1]))},
        lambda r: _read_stamped(r.reference),
    ),
    "transform_reference_array": Codec(
        service_with_arrays(srv.TransformReferenceArraySrv),
        lambda r: (*_read_array(r.array), r.to_frame_id),
        lambda rows, source, target: (target, _array(rows, source)),
        lambda answer, owner: {"array": _array(answer[0], owner.frame(answer[1]))},
        lambda r: _read_array(r.array),
    ),
    "transform_pose": Codec(
        srv.TransformPoseSrv,
        lambda r: (
            (xyz(r.pose.pose.position), rotation(r.pose.pose.orientation)),
            r.pose.header.frame_id,
            r.frame_id,
        ),
        fields=lambda a, owner: {
            "pose": PoseStamped(header(0.0, owner.frame(a[1])), parts.pose(*a[0]))
        },
    ),
    "transform_vector3": Codec(
        srv.TransformVector3Srv,
        lambda r: (xyz(r.vector.vector), r.vector.header.frame_id, r.frame_id),
        fields=lambda a, owner: {
            "vector": Vector3Stamped(header(0.0, owner.frame(a[1])), parts.vector3(a[0]))
        },
    ),
    "set_constraints": Codec(
        srv.DynamicsConstraintsSrv,
        lambda r: (read_constraints(r.constraints),),
        lambda constraints: (msg.DynamicsConstraints(*constraints.flat()),),
    ),
    "set_min_z": Codec(srv.Float64StampedSrv, lambda r: (r.value, r.header.frame_id)),
    "get_min_z": Codec(srv.GetFloat64, lambda _: (), fields=lambda z, _: {"value": z}),
    "get_approach": Codec(
        srv.GetApproach,
        lambda r: (r.until, r.dt),
        _same,
        lambda a, _: {"stamp": a.stamp, "points": a.points.ravel(), "velocity": a.velocity},
        lambda r: Approach(r.stamp, np.reshape(r.points, (-1, 4)), np.array(r.velocity)),
    ),
}

#: What the stack serves, by ROS name.
SERVED: dict[str, Codec] = {
    **{f"control_manager/{name}": codec for name, codec in _CONTROL.items()},
    "estimation_manager/change_estimator": _NAME,
    "estimation_manager/reset_estimator": _NAME,
    "estimation_manager/toggle_service_callbacks": _BOOL,
    "constraint_manager/set_constraints": _NAME,
    "constraint_manager/constraints_override": Codec(
        srv.ConstraintsOverride, lambda r: (r.acceleration_horizontal, r.acceleration_vertical)
    ),
    "gain_manager/set_gains": _NAME,
    **{f"uav_manager/{name}": _TRIGGER for name in ("takeoff", "land", "land_home", "check")},
    "uav_manager/midair_activation": _TRIGGER,
    "uav_manager/land_on_target": _TRIGGER,
    "uav_manager/take_off_again": _TRIGGER,
    "uav_manager/land_there": _REFERENCE,
    "uav_manager/enable_min_height_check": _BOOL,
    **{
        f"{manager}/{name}": codec
        for manager in ("navigator", "octomap_planner")
        for name, codec in (("goto", _POSE), ("reference", _REFERENCE), ("stop", _TRIGGER))
    },
    "hw_api/arming": _BOOL,
    "hw_api/offboard": _TRIGGER,
    "hw_api/check_parameters": _BOOL,
    "trajectory_generation/path": _PATH,
    "trajectory_generation/get_path": _PATH._replace(
        type=service_with_arrays(srv.GetPathSrv), fields=_planned
    ),
    "trajectory_generation/timed_path": Codec(
        service_with_arrays(srv.TimedPathSrv),
        lambda r: (requests.read_timed_path(r),),
        requests.timed_path_fields,
    ),
}
#: As in the original, these answer a refusal with a failed call.
FAILING_CALLS = ("control_manager/toggle_output", "control_manager/validate_reference_array")
GAINS = "control_manager/se3_controller/set_parameters"
FAULT = "simulator/fault"

#: What others serve. To the stack, their answers are never refusals.
FOREIGN: dict[str, Codec] = {
    GAINS: Codec(Reconfigure, _same, _gains_request, answer=lambda _: "gains set"),
    FAULT: _NAME,
    "mavros/cmd/arming": Codec(
        mavros_srv.CommandBool,
        lambda r: (r.value,),
        _same,
        lambda result, _: {"success": result == 0, "result": result},
        lambda r: r.result,
    ),
    "mavros/cmd/command": Codec(
        mavros_srv.CommandLong,
        lambda r: (r.command, r.param1, r.param2),
        lambda command, first, second: (False, command, 0, first, second, *[0.0] * 5),
        lambda result, _: {"success": result == 0, "result": result},
        lambda r: r.result,
    ),
    "mavros/set_mode": Codec(
        mavros_srv.SetMode,
        lambda r: (r.custom_mode,),
        lambda mode: (0, mode),
        lambda known, _: {"mode_sent": known},
        lambda r: r.mode_sent,
    ),
    "mavros/set_message_interval": Codec(
        mavros_srv.MessageInterval,
        lambda r: (r.message_id, r.message_rate),
        _same,
        lambda sent, _: {"success": sent},
        lambda r: r.success,
    ),
    "mavros/param/get": Codec(
        mavros_srv.ParamGet,
        lambda r: (r.param_id,),
        _same,
        lambda value, _: {"success": value is not None, "value": _parameter(value or 0)},
        lambda r: _read_parameter(r.value) if r.success else None,
    ),
    "mavros/param/set": Codec(
        mavros_srv.ParamSet,
        lambda r: (r.param_id, _read_parameter(r.value)),
        lambda name, value: (name, _parameter(value)),
        lambda is_set, _: {"success": is_set},
        lambda r: r.success,
    ),
    "mavros/vehicle_info_get": Codec(
        mavros_srv.VehicleInfoGet,
        lambda _: (),
        lambda: (0, 0, False),
        lambda version, _: {"vehicles": [mavros_msg.VehicleInfo(flight_sw_version=version)]},
        lambda r: r.vehicles[0].flight_sw_version if r.vehicles else 0,
    ),
}


def _clicked(m: Any) -> tuple[Pose, str]:
    heading = heading_of(rotation(m.pose.orientation))
    return Pose.at(xyz(m.pose.position), heading), m.header.frame_id


#: Topics whose every message is a command for the service of the same name.
COMMAND_TOPICS: dict[str, Codec] = {
    "control_manager/reference": Codec(msg.ReferenceStamped, _read_stamped),
    "control_manager/goto_horizontal": Codec(PoseStamped, _clicked),
    "control_manager/velocity_reference": Codec(
        msg.VelocityReferenceStamped, lambda m: (requests.read_velocity(m),)
    ),
    "control_manager/speed_tracker/command": Codec(
        msg.SpeedTrackerCommand, lambda m: (requests.read_speed_command(m),)
    ),
    "control_manager/stream_tracker/command": Codec(rospy.AnyMsg, lambda m: (read_stream(m),)),
    "control_manager/trajectory_reference": Codec(
        message_with_array(msg.TrajectoryReference),
        lambda m: (requests.read_trajectory(m),),
    ),
    "trajectory_generation/path": Codec(
        message_with_array(msg.Path), lambda m: (requests.read_path(m),)
    ),
}
