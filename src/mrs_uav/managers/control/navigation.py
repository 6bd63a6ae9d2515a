"""Asks the navigator for plans, and lets the tracker fly those that are in time and allowed."""

from __future__ import annotations

import itertools
import math
from collections import deque

import numpy as np

from mrs_uav.core.errors import Refusal
from mrs_uav.core.frames import FIXED, LATLON, UTM, WORLD
from mrs_uav.core.geometry import Array, Pose, clamp, norm, rotation_z, wrap
from mrs_uav.core.plans import PLAN_STEP, Plan, PlanRequest
from mrs_uav.core.records import Estimate, Prediction, Trajectory
from mrs_uav.core.validation import check_numbers
from mrs_uav.managers import topics
from mrs_uav.managers.base import Manager
from mrs_uav.managers.control.executive import NAVIGATING, Task
from mrs_uav.managers.control.goals import Goals
from mrs_uav.managers.control.situation import Situation
from mrs_uav.managers.control.ways import Ways
from mrs_uav.managers.plugins import MPC_TRACKER
from mrs_uav.safety.area import SafetyArea
from mrs_uav.safety.phases import Phase

#: Poses in a request. They reach back to the start of a scan that comes late.
_POSES = 60
#: The time [s] that the navigator is given follows what it has needed, between these.
_LEAST_LEAD = 0.2
_GREATEST_LEAD = 1.0
_LEAD_DECAY = 0.95
#: The goal is given up after this long [s] without an answer.
_LONGEST_SILENCE = 5.0
#: A reference this near to the goal [m, rad], and this slow [m/s], has arrived.
_ARRIVED = 0.15
#: A goal that is sent again, or moved by less than this [m], keeps its route.
_SAME_GOAL = 1.0
#: From this near [m], a goal on the Earth no longer follows the wander of its frame.
_CLOSE = 3.0
#: A plan may cut the fence by this much [m].
_SLACK = 0.1
#: Taken for an estimator that does not state the deviation of its velocity [m/s].
_USUAL_DRIFT = 0.1
_NO_PREDICTION = Prediction(np.zeros(1), np.zeros((1, 3, 4)), 0.0)


class Navigation:
    """Every plan ends at rest, so whatever becomes of the navigator, nothing need be done here."""

    def __init__(self, owner: Manager, goals: Goals, ways: Ways, area: SafetyArea) -> None:
        self._owner, self._goals, self._ways, self._area = owner, goals, ways, area
        self._poses: deque[Array] = deque(maxlen=_POSES)
        self._goal, self._frame, self._goal_id = Pose(), FIXED, 0
        self._ids = itertools.count(1)
        self._lead = _LEAST_LEAD
        self._answered_at = -math.inf
        self._is_current: set[float] = set()  #: stamps of the requests since the last change
        self._failure = ""

    def remember(self, estimate: Estimate) -> None:
        state, fixed = estimate.state, estimate.poses[FIXED]
        attitude = rotation_z(fixed.heading - state.heading).dot(state.attitude)
        if self._poses and state.stamp <= self._poses[-1][0] - PLAN_STEP:  # the clock has stepped
            self._poses.clear()
        self._poses.append(np.concatenate(((state.stamp, *fixed[:3]), attitude.ravel())))

    def navigate(self, goal: Pose, frame: str) -> str:
        config, now = self._owner.config, self._goals.situation()
        if not config.navigation.enabled:
            raise Refusal(f"navigation is off ({config.where('navigation/enabled')})")
        check_numbers(goal)
        now.require_goals()
        if now.tracker != MPC_TRACKER:
            raise Refusal(f"switch to {MPC_TRACKER} first")
        local = now.frames.convert_pose(goal, frame)
        if breach := self._area.first_breach(np.array([local]), now.frames):
            raise Refusal(breach[1])
        last = now.frames.convert_pose(self._goal, self._frame)
        self._frame = WORLD if now.frames.resolve(frame) in (WORLD, UTM, LATLON) else FIXED
        self._goal = now.frames.convert_pose(local, "", self._frame)
        if not self._wants_plans(now) or norm(local.position - last.position) > _SAME_GOAL:
            self._goals.begin(self._go(), is_navigated=True)
        return "navigating to ({:.2f}, {:.2f}, {:.2f}), heading {:.2f}".format(*local)

    def _go(self) -> Task:
        if self._goals.executive.activity != NAVIGATING:
            self._ways.command("hover")
        self._goal_id, self._failure, self._answered_at = next(self._ids), "", self._owner.now
        while True:
            yield NAVIGATING
            now = self._ways.flying()
            if now.reflex == "rc":
                raise Refusal("the RC sticks are steering")
            if now.tracker != MPC_TRACKER:
                raise Refusal(f"{now.tracker} has taken over")
            if self._owner.now - self._answered_at > _LONGEST_SILENCE:
                raise Refusal(f"the navigator has not answered for {_LONGEST_SILENCE:g} s")
            if self._failure:
                self._ways.command("hover")
                raise Refusal(self._failure)
            if self._has_arrived(now):
                return

    def _has_arrived(self, now: Situation) -> bool:
        goal, here = now.frames.convert_pose(self._goal, self._frame), now.reference
        misses = norm(goal.position - here.position), abs(wrap(goal.heading - here.heading))
        if misses[0] < _CLOSE:
            self._goal, self._frame = now.frames.convert_pose(goal, "", FIXED), FIXED
        return max(*misses, norm(here.velocity)) < _ARRIVED and not now.reflex

    def _wants_plans(self, now: Situation) -> bool:
        is_navigating = self._goals.executive.activity == NAVIGATING and now.phase is Phase.FLYING
        return is_navigating and now.tracker == MPC_TRACKER and not now.problem

    def ask(self) -> None:
        now = self._goals.situation()
        if not self._poses or not now.estimate or now.problem:
            return
        state, frames, prediction = now.state, now.frames, now.reference.prediction
        to_fixed, is_wanted, ahead = frames.between("", FIXED), False, _NO_PREDICTION
        if prediction and self._wants_plans(now):
            states = to_fixed.apply_states(prediction.states[:, :3])
            is_wanted, ahead = True, prediction._replace(states=states)
        if not is_wanted or now.reflex:
            self._is_current.clear()
        else:
            self._is_current.add(state.stamp)
        floor, ceiling = self._area.heights()
        goal = frames.convert_pose(self._goal, self._frame, FIXED)
        drift = now.estimate.deviations[2]
        request = PlanRequest(
            state.stamp,
            np.array(self._poses),
            frames.between(WORLD, FIXED),
            self._goal_id if is_wanted else 0,
            goal,
            ahead,
            PLAN_STEP * math.ceil(self._lead / PLAN_STEP - 1e-6),
            now.constraints,
            min(floor + to_fixed.z, goal.z),  # the goal was accepted, however the frames wander
            max(ceiling + to_fixed.z, goal.z),
            norm(state.position - now.reference.position),
            drift if drift >= 0 else _USUAL_DRIFT,
        )
        self._owner.bus.publish(topics.PLAN_REQUEST, request)

    def receive(self, plan: Plan) -> None:
        """A plan continues the prediction in its request, so no other may have come since."""
        now = self._goals.situation()
        if plan.goal_id != self._goal_id or not self._wants_plans(now):
            return
        self._answered_at, self._failure = self._owner.now, plan.failure
        elapsed = now.state.stamp - plan.stamp
        needed = max(elapsed + PLAN_STEP / 2, _LEAD_DECAY * self._lead)
        self._lead = clamp(needed, _LEAST_LEAD, _GREATEST_LEAD)
        is_in_time = plan.stamp in self._is_current and 0 <= elapsed <= plan.lead
        if not (is_in_time and len(plan.points) and np.isfinite(plan.points).all()) or now.reflex:
            return
        points = now.frames.between(FIXED).apply_rows(plan.points)
        slack = _SLACK + self._area.outside_by(now.reference.position)
        if not self._area.first_breach(points, now.frames, slack, heights=False):
            self._is_current.clear()
            self._ways.command("follow_plan", Trajectory(points, PLAN_STEP, timed=False), elapsed)
