"""Takes the vehicle to one goal: the two planners, the nose, and when to give up."""

from __future__ import annotations

import cmath
import math

import numpy as np

from mrs_uav.config.schema import Config
from mrs_uav.core.errors import Refusal
from mrs_uav.core.geometry import Array, Pose, norm, wrap
from mrs_uav.core.plans import PLAN_STEP, PlanRequest
from mrs_uav.navigation import primitives
from mrs_uav.navigation.global_planner import GlobalPlanner
from mrs_uav.navigation.local_planner import LocalPlanner, Motion
from mrs_uav.navigation.mapping import Map
from mrs_uav.navigation.route import Route
from mrs_uav.navigation.space import Space

#: A goal is occupied if, seen from this near [m], it has had no room for so long [s].
_WELL_SEEN = 10.0
_OCCUPIED_FOR = 1.5
#: Less than this [m, rad] is no progress.
_PROGRESS = 0.3
#: After this long [s] without any, it flies to another place to look from. That may take so long.
_STALLED = 2.0
_LONGEST_LOOK = 8.0
#: Such places lie at these distances [m] and slopes, and at these bearings from a random one.
_LOOK_DISTANCES = (1.0, 2.0, 4.0, 7.0)
_LOOK_SLOPES = (-0.2, -0.1, 0.0, 0.4)
_LOOK_BEARINGS = np.linspace(0.0, math.tau, 8, endpoint=False)
#: A narrow sensor looks at the route this far [m] ahead, and takes the goal's heading this near.
_LOOK_AHEAD = 2.5
_AT_GOAL = 0.5
#: Added to a plan, so that its samples end at rest too [s].
_REST = 0.3


class Guidance:
    def __init__(self, config: Config, world: Map, now: float) -> None:
        self._config, self._map = config, world
        self._global, self._local = GlobalPlanner(world), LocalPlanner(world)
        self._dice = np.random.default_rng(0)
        self._nearest, self._nearest_at = math.inf, now
        self._moved_to, self._moved_at = Pose(), now
        self._free_at = now  #: when the goal last had room
        self._detour: Route | None = None
        self._detour_until = now

    @property
    def route(self) -> Route | None:
        return self._detour or self._global.route

    def plan(self, now: float, request: PlanRequest, space: Space) -> Array:
        """The points of a `Plan`. Raises `Refusal` to give the goal up."""
        self._check_goal(now, request, space)
        space.settle()
        self._global.update(now, request, space)
        self._look_around_if_stalled(now, request, space)
        route = self.route
        if not route:
            return np.empty((0, 4))
        heading = self._heading(route, request, space)
        motion = self._local.follow(route, request, space)
        if motion:
            return _points(motion, request, heading)
        last = request.prediction.states[-1, 0, :3]
        if norm(last - space.here) < 0.01:  # a vehicle that stands may still turn
            return np.full((3, 4), Pose.at(last, heading))
        return np.empty((0, 4))

    def _check_goal(self, now: float, request: PlanRequest, space: Space) -> None:
        goal = request.goal.position
        distance, room = norm(goal - space.here), self._map.clearance(goal[None]).item()
        if room > space.at_rest or distance > _WELL_SEEN:
            self._free_at = now
        if now - self._free_at > _OCCUPIED_FOR:
            finding = f"it is {room:.2f} m from an obstacle, and needs {space.at_rest:.2f} m"
            raise Refusal(f"the goal is occupied: {finding}")
        if distance < self._nearest - _PROGRESS:
            self._nearest, self._nearest_at = distance, now
        if now - self._nearest_at > self._config.navigation.patience:
            where = self._config.where("navigation/patience")
            finding = f"no nearer than {self._nearest:.1f} m in {now - self._nearest_at:.0f} s"
            raise Refusal(f"the goal cannot be reached: it came {finding} ({where})")

    def _look_around_if_stalled(self, now: float, request: PlanRequest, space: Space) -> None:
        """The way on may lie where the sensor is blind, as it does straight below."""
        here, last = Pose(*request.prediction.state_at(request.stamp)[0]), self._moved_to
        if max(math.dist(here[:3], last[:3]), abs(wrap(here.heading - last.heading))) > _PROGRESS:
            self._moved_to, self._moved_at = here, now
        is_stalled, route = now - self._moved_at > _STALLED, self._global.route
        if self._detour:
            self._detour.advance(space.here, self._map.clearance, _LOOK_AHEAD)
            if self._detour.left < _PROGRESS or now > self._detour_until or is_stalled:
                self._detour, self._moved_at = None, now
        elif is_stalled and route and norm(request.goal.position - space.here) > _AT_GOAL / 4:
            length, slope, bearing = np.reshape(
                np.meshgrid(_LOOK_DISTANCES, _LOOK_SLOPES, _LOOK_BEARINGS), (3, -1)
            )
            bearing = bearing + self._dice.uniform(0, math.tau)
            ends = space.here + (length * (np.cos(bearing), np.sin(bearing), slope)).T
            # At the height that the route goes to; and no further than it takes to get there.
            heights = np.abs(ends[:, 2] - route.at(np.array([_LOOK_AHEAD]))[0, 2])
            costs = 10 * heights + length * self._dice.uniform(0.0, 0.5, len(ends))
            if motion := self._local.choose(ends, costs, request, space):
                self._detour = Route(np.array([space.here, motion.end]))
                self._detour_until = now + _LONGEST_LOOK
            self._moved_at = now

    def _heading(self, route: Route, request: PlanRequest, space: Space) -> float:
        """The tracker turns the nose to it, within the limits."""
        settings, goal = self._config.navigation, request.goal
        if settings.field_of_view.width == 360 or norm(goal.position - space.here) < _AT_GOAL:
            return goal.heading
        way = complex(*(route.at(np.array([_LOOK_AHEAD]))[0] - space.here)[:2])
        if abs(way) < _PROGRESS:
            return float(request.prediction.states[-1, 0, 3])
        return cmath.phase(way) - math.radians(settings.mount.rotation[2])


def _points(motion: Motion, request: PlanRequest, heading: float) -> Array:
    """What was going to be flown anyway, until the lead is over; and then the motion."""
    before = request.stamp + PLAN_STEP * np.arange(round(request.lead / PLAN_STEP))
    kept = [request.prediction.state_at(stamp)[0, :3] for stamp in before]
    shares = np.minimum(np.arange(0.0, motion.duration + _REST, PLAN_STEP) / motion.duration, 1.0)
    new = primitives.sample(motion.start, motion.end[None], np.array([motion.duration]), shares)[0]
    return np.pad(np.vstack((kept, new)), ((0, 0), (0, 1)), constant_values=heading)
