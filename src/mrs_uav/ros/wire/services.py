"""How each service travels over ROS."""

from __future__ import annotations

from typing import Any, Callable, NamedTuple

import numpy as np

from mrs_uav.core.geometry import Pose, heading_of
from mrs_uav.core.records import Approach
from mrs_uav.managers.messages import Loaded
from mrs_uav.ros.wire import parts, requests
from mrs_uav.ros.wire.channels import constraints_fields, read_constraints
from mrs_uav.ros.wire.decoding import plain, rotation, xyz
from mrs_uav.ros.wire.parts import Fields, Owner, header, read_reference, stamped_reference
from mrs_uav.ros.wire.streams import read_stream
from mrs_uav.ros.wire.types import ANY

Convert = Callable[..., Any]


class Codec(NamedTuple):
    type: str
    arguments: Convert  #: request → the handler's arguments
    request: Convert | None = None  #: the reverse, as the request's fields; for those that we call
    fields: Convert = lambda answer, _: {"message": answer}  #: answer, owner → response fields
    answer: Convert = lambda response: response.message  #: the reverse
    name: str = ""  #: where ROS has another than the managers use


def named(*names: str) -> Convert:
    """For a request whose fields are the arguments."""
    return lambda *arguments: dict(zip(names, arguments))


def _read_stamped(m: Any) -> tuple[Pose, str]:
    return read_reference(m.reference), m.header.frame_id


def _array(rows: Any, frame: str) -> Fields:
    return {"header": header(0.0, frame), "array": np.asarray(rows)}


def _read_array(m: Any) -> tuple[Any, str]:
    return parts.read_references(m.array), m.header.frame_id


def _loaded(answer: Loaded, _: Owner) -> Fields:
    return {
        "message": answer.message,
        "modified": answer.modified,
        "tracker_names": list(answer.verdicts),
        "tracker_successes": [not verdict for verdict in answer.verdicts.values()],
        "tracker_messages": list(answer.verdicts.values()),
    }


def _planned(answer: Any, owner: Owner) -> Fields:
    trajectory, indices = answer
    trajectory = trajectory._replace(frame=owner.frame(trajectory.frame))
    return {
        "trajectory": requests.trajectory_fields(trajectory),
        "waypoint_trajectory_idxs": indices,
    }


_TRIGGER = Codec("std_srvs/Trigger", lambda _: (), named())
_BOOL = Codec("std_srvs/SetBool", lambda r: (r.data,), named("data"))
_NAME = Codec("mrs_msgs/String", lambda r: (r.value,), named("value"))
_NUMBER = Codec("mrs_msgs/Vec1", lambda r: (r.goal,), named("goal"))
_POSE = Codec("mrs_msgs/Vec4", lambda r: (Pose(*plain(r.goal)),), named("goal"))
_REFERENCE = Codec("mrs_msgs/ReferenceStampedSrv", _read_stamped, stamped_reference)
_VALIDATE = Codec("mrs_msgs/ValidateReference", lambda r: _read_stamped(r.reference))
_PATH = Codec("mrs_msgs/PathSrv", lambda r: (requests.read_path(r.path),))
_MISSION = Codec(
    "mrs_uav_msgs/LoadMission",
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
        "mrs_msgs/VelocityReferenceStampedSrv",
        lambda r: (requests.read_velocity(r.reference),),
        lambda command: {"reference": requests.velocity_fields(command)},
    ),
    "trajectory_reference": Codec(
        "mrs_msgs/TrajectoryReferenceSrv",
        lambda r: (requests.read_trajectory(r.trajectory),),
        lambda trajectory: {"trajectory": requests.trajectory_fields(trajectory)},
        _loaded,
        lambda r: Loaded(r.message, r.modified, dict(zip(r.tracker_names, r.tracker_messages))),
    ),
    **dict.fromkeys(("load_mission", "load_path"), _MISSION),
    "get_area": Codec(
        "mrs_uav_msgs/GetArea",
        lambda r: (r.with_geofence,),
        named("with_geofence"),
        lambda area, _: requests.geofence_fields(area),
        requests.read_geofence,
    ),
    "validate_reference_array": Codec(
        "mrs_msgs/ValidateReferenceArray",
        lambda r: _read_array(r.array),
        fields=lambda verdicts, _: {"success": verdicts},
    ),
    "transform_reference": Codec(
        "mrs_msgs/TransformReferenceSrv",
        lambda r: (*_read_stamped(r.reference), r.frame_id),
        lambda pose, source, target: {
            "frame_id": target,
            "reference": stamped_reference(pose, source),
        },
        lambda answer, owner: {"reference": stamped_reference(answer[0], owner.frame(answer[1]))},
        lambda r: _read_stamped(r.reference),
    ),
    "transform_reference_array": Codec(
        "mrs_msgs/TransformReferenceArraySrv",
        lambda r: (*_read_array(r.array), r.to_frame_id),
        lambda rows, source, target: {"to_frame_id": target, "array": _array(rows, source)},
        lambda answer, owner: {"array": _array(answer[0], owner.frame(answer[1]))},
        lambda r: _read_array(r.array),
    ),
    "transform_pose": Codec(
        "mrs_msgs/TransformPoseSrv",
        lambda r: (
            (xyz(r.pose.pose.position), rotation(r.pose.pose.orientation)),
            r.pose.header.frame_id,
            r.frame_id,
        ),
        fields=lambda a, owner: {
            "pose": {"header": header(0.0, owner.frame(a[1])), "pose": parts.pose(*a[0])}
        },
    ),
    "transform_vector3": Codec(
        "mrs_msgs/TransformVector3Srv",
        lambda r: (xyz(r.vector.vector), r.vector.header.frame_id, r.frame_id),
        fields=lambda a, owner: {
            "vector": {"header": header(0.0, owner.frame(a[1])), "vector": parts.vector3(a[0])}
        },
    ),
    "set_constraints": Codec(
        "mrs_msgs/DynamicsConstraintsSrv",
        lambda r: (read_constraints(r.constraints),),
        lambda constraints: {"constraints": constraints_fields(constraints)},
    ),
    "set_min_z": Codec("mrs_msgs/Float64StampedSrv", lambda r: (r.value, r.header.frame_id)),
    "get_min_z": Codec("mrs_msgs/GetFloat64", lambda _: (), fields=lambda z, _: {"value": z}),
    "get_approach": Codec(
        "mrs_uav_msgs/GetApproach",
        lambda r: (r.until, r.dt),
        named("until", "dt"),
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
        "mrs_msgs/ConstraintsOverride",
        lambda r: (r.acceleration_horizontal, r.acceleration_vertical),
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
    "trajectory_generation/get_path": _PATH._replace(type="mrs_msgs/GetPathSrv", fields=_planned),
    "trajectory_generation/timed_path": Codec(
        "mrs_uav_msgs/TimedPathSrv",
        lambda r: (requests.read_timed_path(r),),
        requests.timed_path_fields,
    ),
}
#: As in the original, these answer a refusal with a failed call, where a call can fail.
FAILING_CALLS = ("control_manager/toggle_output", "control_manager/validate_reference_array")
GAINS = "control_manager/se3_controller/set_parameters"
FAULT = "simulator/fault"

#: What others serve. To the stack, their answers are never refusals. `Node.codecs` has more.
FOREIGN: dict[str, Codec] = {
    FAULT: _NAME,
    "mavros/cmd/arming": Codec(
        "mavros_msgs/CommandBool",
        lambda r: (r.value,),
        named("value"),
        lambda result, _: {"success": result == 0, "result": result},
        lambda r: r.result,
    ),
    "mavros/cmd/command": Codec(
        "mavros_msgs/CommandLong",
        lambda r: (r.command, r.param1, r.param2),
        named("command", "param1", "param2"),
        lambda result, _: {"success": result == 0, "result": result},
        lambda r: r.result,
    ),
    "mavros/set_mode": Codec(
        "mavros_msgs/SetMode",
        lambda r: (r.custom_mode,),
        named("custom_mode"),
        lambda known, _: {"mode_sent": known},
        lambda r: r.mode_sent,
    ),
    "mavros/set_message_interval": Codec(
        "mavros_msgs/MessageInterval",
        lambda r: (r.message_id, r.message_rate),
        named("message_id", "message_rate"),
        lambda sent, _: {"success": sent},
        lambda r: r.success,
    ),
    "mavros/vehicle_info_get": Codec(
        "mavros_msgs/VehicleInfoGet",
        lambda _: (),
        named(),
        lambda version, _: {"vehicles": [{"flight_sw_version": version}]},
        lambda r: r.vehicles[0].flight_sw_version if r.vehicles else 0,
    ),
}


def _clicked(m: Any) -> tuple[Pose, str]:
    heading = heading_of(rotation(m.pose.orientation))
    return Pose.at(xyz(m.pose.position), heading), m.header.frame_id


#: Topics whose every message is a command for the service of the same name.
COMMAND_TOPICS: dict[str, Codec] = {
    "control_manager/reference": Codec("mrs_msgs/ReferenceStamped", _read_stamped),
    "control_manager/goto_horizontal": Codec("geometry_msgs/PoseStamped", _clicked),
    "control_manager/velocity_reference": Codec(
        "mrs_msgs/VelocityReferenceStamped", lambda m: (requests.read_velocity(m),)
    ),
    "control_manager/speed_tracker/command": Codec(
        "mrs_msgs/SpeedTrackerCommand", lambda m: (requests.read_speed_command(m),)
    ),
    "control_manager/stream_tracker/command": Codec(ANY, lambda m: (read_stream(m),)),
    "control_manager/trajectory_reference": Codec(
        "mrs_msgs/TrajectoryReference",
        lambda m: (requests.read_trajectory(m),),
    ),
    "trajectory_generation/path": Codec("mrs_msgs/Path", lambda m: (requests.read_path(m),)),
}
