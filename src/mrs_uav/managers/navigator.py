"""The navigator: maps what a lidar sees, and answers the control manager's requests for plans."""

from __future__ import annotations

import math
import re
from collections import deque
from typing import Any

import numpy as np
import shapely

from mrs_uav.config.schema import Config
from mrs_uav.core.errors import Refusal
from mrs_uav.core.frames import WORLD
from mrs_uav.core.geometry import Array, Pose, Vector3
from mrs_uav.core.mission import Geofence
from mrs_uav.core.plans import Plan, PlanRequest
from mrs_uav.core.sensors import Cloud, believable_stamp
from mrs_uav.managers import topics
from mrs_uav.managers.base import Bus, Handler, Manager, Staged
from mrs_uav.managers.topics import Topic
from mrs_uav.navigation.guidance import Guidance
from mrs_uav.navigation.mapping import Map
from mrs_uav.navigation.scan import is_complete, register
from mrs_uav.navigation.space import Space
from mrs_uav.planning.way import find_way, region_of

#: With no usable cloud for the first time [s] it plans no more, and after the second it gives up.
_STALE = 0.35
_LONGEST_SILENCE = 5.0
#: The same kind of trouble with clouds is reported no more often than this [s].
_REPORT_PERIOD = 30.0
#: The map and the route are published this often [s].
_SHOW_PERIOD = 1.0


class Navigator(Manager):
    """Under ROS it always has a process to itself."""

    name = "navigator"
    other_names = ("octomap_planner",)
    period = 0.02  # so that a request hardly waits

    def __init__(self, config: Config, uav_name: str, bus: Bus) -> None:
        super().__init__(config, uav_name, bus)
        self.map = Map(config.navigation, config.vehicle_radius)
        self._clouds: deque[Cloud] = deque(maxlen=4)
        self._request: PlanRequest | None = None
        self._goal_id, self._fence = 0, Geofence()
        self._guidance: Guidance | None = None
        self._mapped_at = self._began_at = self._shown_at = -math.inf
        self._trouble = ""  #: with the last cloud
        self._reported_at: dict[str, float] = {}

    def inputs(self) -> list[tuple[Topic[Any], Handler]]:
        return [
            (topics.cloud(self.config), self._on_cloud),
            (topics.PLAN_REQUEST, self._on_request),
        ]

    def services(self) -> dict[str, Handler | Staged]:
        """The control manager holds the goal, so that any other command ends it."""
        call = self.bus.call
        commands: dict[str, Handler] = {
            "goto": lambda goal: call("control_manager/navigate", goal, ""),
            "reference": lambda goal, frame: call("control_manager/navigate", goal, frame),
            "stop": lambda: call("control_manager/hover"),
        }
        return {name: Staged(command, lambda answer: answer) for name, command in commands.items()}

    def _on_cloud(self, cloud: Cloud) -> None:
        stamp = believable_stamp(cloud.stamp, self.stamp)
        if stamp != cloud.stamp:
            self._warn("cloud_restamped", "clouds have another clock; they are timed by arrival")
            stamp -= 0.0 if cloud.times is None else cloud.times.max(initial=0.0)
        self._clouds.append(cloud._replace(stamp=stamp))

    def _on_request(self, request: PlanRequest) -> None:
        self._request = request

    def tick(self) -> None:
        request, self._request = self._request, None
        if request is None:
            return
        self._update_map(request.poses)
        if request.goal_id:
            points, failure = np.empty((0, 4)), ""
            try:
                points = self._plan(request)
            except Refusal as refusal:
                failure = str(refusal)
            plan = Plan(request.stamp, request.goal_id, request.lead, points, failure)
            self.bus.publish(topics.PLAN, plan)
        else:
            self._guidance = None
        if self.now - self._shown_at >= _SHOW_PERIOD:
            self._show(request)

    def _update_map(self, poses: Array) -> None:
        """With the newest cloud that the poses cover."""
        clouds, cloud = self._clouds, None
        while clouds and (is_complete(clouds[0], poses) or len(clouds) == clouds.maxlen):
            cloud = clouds.popleft()
        if cloud is None or poses[-1, 0] - poses[0, 0] < _STALE:  # the estimate has just begun
            return
        try:
            self.map.add(register(cloud, poses, self.config.navigation))
        except Refusal as refusal:
            self._trouble = f"a cloud on {self.config.navigation.topic} is ignored: {refusal}"
            self._warn("cloud_ignored", self._trouble)
            return
        self._mapped_at, self._trouble = self.now, ""
        if "cloud_has_nans" not in self._reported_at and not math.isfinite(cloud.points.sum()):
            self._reported_at["cloud_has_nans"] = self.now
            self.report("cloud_has_nans", "points that are not finite count as rays with no return")

    def _warn(self, name: str, message: str) -> None:
        kind = re.sub(r"[-+.\d]+", "", message)[:200]
        if self.now - self._reported_at.get(kind, -math.inf) > _REPORT_PERIOD:
            self._reported_at[kind] = self.now
            self.report(name, message)

    def _plan(self, request: PlanRequest) -> Array:
        if request.goal_id != self._goal_id or not self._guidance:
            self._fence = self.bus.call("control_manager/get_area", True)
            self._guidance = Guidance(self.config, self.map, self.now)
            self._goal_id, self._began_at = request.goal_id, self.now
        if self.now - max(self._mapped_at, self._began_at) > _LONGEST_SILENCE:
            silence = f"no cloud on {self.config.navigation.topic} for {_LONGEST_SILENCE:g} s"
            raise Refusal(self._trouble or silence)
        if self.now - self._mapped_at > _STALE:
            return np.empty((0, 4))
        return self._guidance.plan(self.now, request, self._space(request))

    def _space(self, request: PlanRequest) -> Space:
        fence, here = self._fence.moved(request.world), request.poses[-1, 1:4]
        region = region_of(fence)
        if outside := region.distance(shapely.Point(here[:2])):
            region = region.buffer(outside + request.error + 0.01)
        shapely.prepare(region)

        def corners_to(goal: Vector3) -> Array:
            return np.pad(find_way(here, goal, fence), ((0, 0), (0, 1)), constant_values=goal[2])

        return Space(self.config, self.map, request, region, corners_to, self.now - self._mapped_at)

    def _show(self, request: PlanRequest) -> None:
        self._shown_at, to_world = self.now, request.world.inverse()
        route = self._guidance.route if self._guidance else None
        frame = f"{self.uav_name}/{WORLD}"
        for topic, points in (
            (topics.MAP, self.map.points),
            (topics.ROUTE, route.corners if route else np.empty((0, 3))),
        ):
            self.bus.publish(topic, Cloud(request.stamp, _moved(points, to_world), frame))


def _moved(points: Array, transform: Pose) -> Array:
    return transform.apply_rows(np.pad(points, ((0, 0), (0, 1))))[:, :3]
