"""The navigator's messages: clouds, its route, and its exchange with the control manager."""

from __future__ import annotations

from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from sensor_msgs.msg import PointCloud2, PointField

from mrs_uav.core.geometry import Pose
from mrs_uav.core.plans import Plan, PlanRequest
from mrs_uav.core.records import Constraints, Prediction
from mrs_uav.core.sensors import Cloud
from mrs_uav.ros.message_types import msg
from mrs_uav.ros.wire.decoding import xyz
from mrs_uav.ros.wire.parts import header, level_pose


def cloud_message(r: Cloud) -> Any:
    rows = (r.points if r.times is None else np.column_stack((r.points, r.times))).astype("<f4")
    names, step = ("x", "y", "z", "time")[: rows.shape[1]], 4 * rows.shape[1]
    fields = [PointField(name, 4 * k, PointField.FLOAT32, 1) for k, name in enumerate(names)]
    layout = 1, len(rows), fields, False, step, rows.nbytes
    return PointCloud2(header(r.stamp, r.frame), *layout, rows.tobytes(), True)


def route_message(r: Cloud) -> Any:
    head = header(r.stamp, r.frame)
    return Path(head, [PoseStamped(head, level_pose((*point, 0.0))) for point in r.points.tolist()])


def read_route(m: Any) -> Cloud:
    points = np.reshape([xyz(each.pose.position) for each in m.poses], (-1, 3))
    return Cloud(m.header.stamp.to_sec(), points, m.header.frame_id)


def request_message(r: PlanRequest) -> Any:
    times, states, stamp = r.prediction
    prediction = stamp, times.tolist(), states.ravel().tolist()
    first = r.stamp, r.poses.ravel().tolist(), r.world, r.goal_id, r.goal
    return msg.PlanRequest(*first, *prediction, r.lead, r.limits.flat(), *r[-4:])


def read_request(m: Any) -> PlanRequest:
    states = np.reshape(m.prediction_states, (-1, 3, 4))
    prediction = Prediction(np.array(m.prediction_times), states, m.prediction_stamp)
    first = m.stamp, np.reshape(m.poses, (-1, 13)), Pose(*m.world), m.goal_id, Pose(*m.goal)
    limits = Constraints.from_flat(list(m.limits))
    return PlanRequest(*first, prediction, m.lead, limits, m.floor, m.ceiling, m.error, m.drift)


def plan_message(r: Plan) -> Any:
    return msg.Plan(*r._replace(points=r.points.ravel()))


def read_plan(m: Any) -> Plan:
    return Plan(m.stamp, m.goal_id, m.lead, np.reshape(m.points, (-1, 4)), m.failure)
