"""The trajectory generation manager. Under ROS it always has a process to itself."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mrs_uav.config.schema import Config
from mrs_uav.core.errors import Refusal
from mrs_uav.core.frames import FIXED
from mrs_uav.core.geometry import Pose, norm
from mrs_uav.core.mission import WAYPOINT, Mission, navigation_item
from mrs_uav.core.records import MAX_WAYPOINTS, Approach, Constraints, Path, Reference, Trajectory
from mrs_uav.core.validation import check_points
from mrs_uav.managers import topics
from mrs_uav.managers.base import Bus, Handler, Latest, Manager, Staged
from mrs_uav.managers.topics import Topic
from mrs_uav.planning.generator import MOVING, generate

#: A stamp further ahead than this [s] asks for a start from the tracker's prediction.
_FUTURE = 0.2
_TRANSFORM = "control_manager/transform_reference_array"


class TrajectoryGeneration(Manager):
    """It plans in `fixed_origin`, which a switch of estimator meanwhile cannot move."""

    name = "trajectory_generation"
    period = 1.0

    def __init__(self, config: Config, uav_name: str, bus: Bus) -> None:
        super().__init__(config, uav_name, bus)
        self._constraints: Latest[Constraints] = Latest(self, lifetime=math.inf)

    def inputs(self) -> list[tuple[Topic[Any], Handler]]:
        return [(topics.CONSTRAINTS, self._constraints)]

    def services(self) -> dict[str, Handler | Staged]:
        return {"path": self._fly, "timed_path": self._fly, "get_path": self._get}

    def _fly(self, path: Path) -> str:
        trajectory, indices = self._plan(path)
        is_timed = path.times is not None and np.isfinite(path.times).any()
        items = [navigation_item(f"waypoint {n}", WAYPOINT, k) for n, k in enumerate(indices)]
        mission = Mission(trajectory, () if is_timed else tuple(items))
        return str(self.bus.call("control_manager/load_path", mission).message)

    def _get(self, path: Path) -> tuple[Trajectory, list[int]]:
        trajectory, indices = self._plan(path)
        points, frame = self.bus.call(_TRANSFORM, trajectory.points, FIXED, path.frame)
        return trajectory._replace(points=points, frame=frame), indices

    def _plan(self, path: Path) -> tuple[Trajectory, list[int]]:
        constraints, planning = self._constraints.get(), self.config.planning
        if constraints is None:
            raise Refusal("control_manager has not been heard from")
        points = check_points(path.points, "path", MAX_WAYPOINTS)
        self.bus.publish(topics.ORIGINAL_PATH, path)
        points = self.bus.call(_TRANSFORM, points, path.frame, FIXED)[0]
        path, dt = path._replace(points=points), planning.dt
        turning = path.use_heading or path.face_forward
        trajectory = Trajectory(points, dt, FIXED, turning, path.fly_now, path.loop)
        if not path.from_vehicle:
            plan = generate(path, constraints, dt, planning.max_deviation)
            return trajectory._replace(points=plan.points), plan.indices

        joins_at = path.stamp if path.stamp - self.stamp > _FUTURE else 0.0
        approach: Approach = self.bus.call("control_manager/get_approach", joins_at, dt)
        before, last = approach.points[:-1], Pose(*approach.points[-1])
        start = Reference(last.position, approach.velocity, heading=last.heading)
        plan = generate(path, constraints, dt, planning.max_deviation, start)
        # Stamped, so that the time spent planning is skipped. A vehicle at rest can wait for it.
        stamp = approach.stamp if len(before) or norm(start.velocity) > MOVING else 0.0
        joined = trajectory._replace(points=np.vstack((before, plan.points)), stamp=stamp)
        return joined, [len(before) + index for index in plan.indices]
