"""The navigator's messages: clouds, its route, and its exchange with the control manager."""

from __future__ import annotations

from typing import Any

import numpy as np

from mrs_uav.core.geometry import Pose
from mrs_uav.core.plans import Plan, PlanRequest
from mrs_uav.core.records import Constraints, Prediction
from mrs_uav.core.sensors import Cloud
from mrs_uav.ros.wire.decoding import plain, seconds, xyz
from mrs_uav.ros.wire.parts import Fields, header, level_pose

#: Of sensor_msgs/PointField.
_FLOAT32 = 7


def cloud_fields(r: Cloud) -> Fields:
    rows = (r.points if r.times is None else np.column_stack((r.points, r.times))).astype("<f4")
    names = ("x", "y", "z", "time")[: rows.shape[1]]
    return {
        "header": header(r.stamp, r.frame),
        "height": 1,
        "width": len(rows),
        "fields": [
            {"name": name, "offset": 4 * k, "datatype": _FLOAT32, "count": 1}
            for k, name in enumerate(names)
        ],
        "point_step": 4 * len(names),
        "row_step": rows.nbytes,
        "data": rows.tobytes(),
        "is_dense": True,
    }


def route_fields(r: Cloud) -> Fields:
    head = header(r.stamp, r.frame)
    poses = [{"header": head, "pose": level_pose((*point, 0.0))} for point in r.points.tolist()]
    return {"header": head, "poses": poses}


def read_route(m: Any) -> Cloud:
    points = np.reshape([xyz(each.pose.position) for each in m.poses], (-1, 3))
    return Cloud(seconds(m.header.stamp), points, m.header.frame_id)


def request_fields(r: PlanRequest) -> Fields:
    fields = r._replace(poses=r.poses.ravel())._asdict()
    times, states, stamp = fields.pop("prediction")
    fields.update(prediction_stamp=stamp, prediction_times=times, prediction_states=states.ravel())
    return {**fields, "limits": r.limits.flat()}


def read_request(m: Any) -> PlanRequest:
    states = np.reshape(m.prediction_states, (-1, 3, 4))
    prediction = Prediction(np.array(m.prediction_times), states, m.prediction_stamp)
    world, goal = Pose(*plain(m.world)), Pose(*plain(m.goal))
    first = m.stamp, np.reshape(m.poses, (-1, 13)), world, m.goal_id, goal
    limits = Constraints.from_flat(list(plain(m.limits)))
    return PlanRequest(*first, prediction, m.lead, limits, m.floor, m.ceiling, m.error, m.drift)


def plan_fields(r: Plan) -> Fields:
    return r._replace(points=r.points.ravel())._asdict()


def read_plan(m: Any) -> Plan:
    return Plan(m.stamp, m.goal_id, m.lead, np.reshape(m.points, (-1, 4)), m.failure)
