"""Follows a target, and lands on it."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.core.errors import Refusal
from mrs_uav.core.frames import FIXED
from mrs_uav.core.geometry import GRAVITY, ZERO, Pose, Vector3, clamp, norm, shorten, vector
from mrs_uav.core.limits import braking_offset
from mrs_uav.managers.base import Manager
from mrs_uav.managers.control.executive import APPROACHING, FOLLOWING, LANDING, SEARCHING, Task
from mrs_uav.managers.control.flight import Flight
from mrs_uav.managers.control.situation import Situation
from mrs_uav.managers.control.target import Target, TargetState
from mrs_uav.managers.control.ways import SHORT, Ways
from mrs_uav.managers.plugins import LANDOFF_TRACKER, MPC_TRACKER
from mrs_uav.safety.area import SafetyArea
from mrs_uav.safety.phases import Alarm, Phase

#: The cone: its radius [m] where the final descent begins, and what each metre above adds.
_RADIUS = 0.1
_WIDENING = 0.2
#: The final descent is broken off outside this radius [m].
_WIDEST = 0.3
#: It begins this far [m] above the least height at which the vehicle may fly, give or take that.
_HEADROOM = 0.3
#: And only at a relative speed under this [m/s].
_MATCHED = 0.25
#: Lower than this [m], the feet are about to touch, and the camera is too near to see.
_COMMITTED = 0.25
#: With its feet this far [m] below the target, the vehicle has missed the deck.
_BESIDE = 0.3
#: The target is lost after this long [s] without a sighting.
_LOST = 0.5
#: The vehicle then climbs at least this high [m] above it, for a wider view.
_SEARCH_HEIGHT = 4.0
#: The goal leads a descent by at most this [m], which keeps it near 1 m/s.
_DESCENT_LEAD = 0.8
#: A vehicle that leans into the air slides on its light feet until its thrust is cut. Friction
#: holds this much of the lean [m/s²].
_HELD_LEAN = 1.5
#: The rest of the lean acts as if for this long [s].
_SLIDING_TIME = 0.4
#: No longer slide [m] is allowed for.
_LONGEST_SLIDE = 0.25
#: The lean is averaged over this long [s].
_LEAN_TIME = 1.5


class Pursuit:
    def __init__(
        self, owner: Manager, flight: Flight, ways: Ways, area: SafetyArea, target: Target
    ) -> None:
        self._owner, self._config, self._flight = owner, owner.config, flight
        self._ways, self._area, self._target = ways, area, target
        self._lean = ZERO  #: g·tan(tilt) [m/s²], in `fixed_origin`

    def follow(self, offset: Pose) -> Task:
        """Keeps to a pose in the target's frame."""
        self._flight.switch(MPC_TRACKER)
        while target := self._target.state(now := self._steered()):
            goal = target.pose.apply(offset)
            self._pursue(now, goal, target.velocity)
            yield FOLLOWING if norm(goal.position - now.reference.position) < SHORT else APPROACHING
        self._ways.command("hover")
        raise Refusal("the target is lost")

    def land(self) -> Task:
        self._flight.switch(MPC_TRACKER)
        self._ways.command("hover")
        start = self._ways.flying()
        top = start.frames.convert_pose(start.reference.pose, "", FIXED)
        while True:
            while not self._target.state(self._steered()):
                yield SEARCHING
            yield from self._approach(top)
            if self._flight.phase is Phase.LANDING:
                yield from self._descend()
            if self._flight.phase is not Phase.FLYING:
                return
            self._flight.switch(MPC_TRACKER)
            yield APPROACHING  # no two attempts in one tick, whatever the estimates say

    def _touchdown_spot(self, now: Situation) -> TargetState | None:
        """Call it at each tick. It is upwind of the target, by as far as the vehicle will slide."""
        target = self._target.state(now)
        if target is None:
            return None
        x, y, z = now.frames.between("", FIXED).rotate(now.state.attitude[:, 2]).tolist()
        lean = GRAVITY / max(z, 0.5) * vector(x, y, 0.0)
        self._lean = self._lean + self._owner.period / _LEAN_TIME * (lean - self._lean)
        slide = 0.5 * _SLIDING_TIME**2 * (self._lean - shorten(self._lean, _HELD_LEAN))
        upwind = now.frames.between(FIXED).rotate(shorten(slide, _LONGEST_SLIDE))
        return target._replace(pose=Pose.at(target.pose.position + upwind, target.pose.heading))

    def _steered(self) -> Situation:
        now = self._ways.flying()
        if now.reflex == "rc" or now.tracker != MPC_TRACKER:
            raise Refusal("the RC sticks are steering" if now.reflex else f"{now.tracker} steers")
        return now

    def _pursue(self, now: Situation, goal: Pose, velocity: Vector3) -> None:
        """The vehicle must be able to stop inside the area from the goal."""
        braking = braking_offset(velocity, 0 * velocity, now.constraints.horizontal)
        way = np.array([now.reference.pose, goal, Pose.at(goal.position + 1.5 * braking, 0.0)])
        slack = self._area.outside_by(now.reference.position)
        if breach := self._area.first_breach(way, now.frames, slack, heights=False):
            self._ways.command("hover")
            raise Refusal(breach[1])
        if not now.reflex:
            self._ways.command("set_moving_goal", goal, velocity)

    def _approach(self, top: Pose) -> Task:
        """Down inside the cone, until the final descent has begun or the target is forgotten."""
        has_warned, was_lost = False, False
        while target := self._touchdown_spot(now := self._steered()):
            pose, here, speed = target.pose, now.reference.pose, norm(target.velocity)
            floor, ceiling = self._area.heights()
            lowest = max(pose.z + self._config.safety.min_height, floor) + _HEADROOM
            highest = max(now.frames.convert_pose(top, FIXED).z, pose.z + _SEARCH_HEIGHT)
            miss, is_lost = norm((pose.position - now.state.position)[:2]), target.age > _LOST
            on_cone = math.inf if is_lost else lowest + max(miss - _RADIUS, 0.0) / _WIDENING
            z = clamp(on_cone, here.z - _DESCENT_LEAD, min(highest, ceiling))
            x, y, _ = _aim(now, target).tolist()
            self._pursue(now, Pose(x, y, z, here.heading), target.velocity)
            if is_lost and not was_lost:
                self._owner.report("target_lost", "the target is lost; climbing to find it")
            if speed > 0.9 * now.constraints.horizontal.speed and not has_warned:
                has_warned, limit = True, now.constraints.horizontal.speed
                finding = f"the target moves at {speed:.1f} m/s, and the limit is {limit:g} m/s"
                self._owner.report("target_too_fast", f"{finding}; choose faster constraints")
            is_low = now.state.position.item(2) < lowest + _HEADROOM and not now.reflex
            is_matched = norm((now.state.velocity - target.velocity)[:2]) < _MATCHED
            if (
                is_low
                and is_matched
                and miss < _RADIUS
                and not (is_lost or self._fault(now, target))
            ):
                self._flight.handle(Alarm("landing/on_target", f"{miss:.2f} m from the target"))
                return
            was_lost = is_lost
            yield APPROACHING
        self._ways.command("hover")

    def _descend(self) -> Task:
        """With no target left to follow, it keeps the velocity that the deck had."""
        while (now := self._flight.situation()).phase is Phase.LANDING:
            if (target := self._touchdown_spot(now)) and now.tracker == LANDOFF_TRACKER:
                cause = "" if self._flight.is_touching else self._fault(now, target)
                if cause and self._flight.handle(Alarm("go_around", f"going around: {cause}")):
                    return
                self._ways.command("land_on", _aim(now, target), target.velocity)
            yield LANDING

    def _fault(self, now: Situation, target: TargetState) -> str:
        offset = now.state.position - target.pose.position
        height, miss = offset.item(2) - self._config.airframe.ground_clearance, norm(offset[:2])
        if height < -_BESIDE:
            return "the vehicle is beside the target, and below it"
        if height > _COMMITTED and target.age > _LOST:
            return "the target is lost"
        return f"{miss:.2f} m off the target" if height > 0 and miss > _WIDEST else ""


def _aim(now: Situation, target: TargetState) -> Vector3:
    """Where the reference must be, for the vehicle itself to be over the target."""
    return target.pose.position + shorten(now.reference.position - now.state.position, _WIDEST)
