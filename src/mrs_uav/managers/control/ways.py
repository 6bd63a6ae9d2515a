"""Flies to a goal round the no-fly zones, and goes on after a reflex."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mrs_uav.core.errors import Refusal
from mrs_uav.core.frames import WORLD
from mrs_uav.core.geometry import Pose, norm
from mrs_uav.core.limits import stopping_point
from mrs_uav.managers.control.executive import ON_THE_WAY, Task
from mrs_uav.managers.control.pipeline import Pipeline
from mrs_uav.managers.control.situation import Situation
from mrs_uav.managers.control.steering import Steering
from mrs_uav.planning.way import find_way
from mrs_uav.safety.area import SafetyArea
from mrs_uav.safety.phases import Phase

#: The way is blocked after so many stops in a row, each within that distance [m] of the last.
_MOST_STOPS = 3
_SAME_PLACE = 2.0
#: A reference that stops further than this [m] from its goal was braked.
SHORT = 0.5


class Ways:
    def __init__(self, steering: Steering, pipeline: Pipeline, area: SafetyArea) -> None:
        self._steering, self._pipeline, self._area = steering, pipeline, area
        self._stopped_at: Pose | None = None  #: in `world_origin`
        self._stops = 0

    def flying(self) -> Situation:
        """For a task that cannot go on otherwise."""
        now = self._steering.situation()
        if now.phase is not Phase.FLYING:
            raise Refusal(now.goal_refusal)
        return now

    def command(self, method: str, *arguments: Any) -> None:
        self._pipeline.tracker.ask(method, *arguments)
        self._pipeline.refresh()

    def corners_to(self, goal: Pose, frame: str) -> list[Pose]:
        """In `world_origin`, from where the vehicle would stop. It is slow, and changes nothing."""
        now = self._steering.situation()
        now.require_goals()
        local = now.frames.convert_pose(goal, frame)
        if breach := self._area.first_breach(np.array([local]), now.frames):
            raise Refusal(breach[1])
        to_world, stop = (
            now.frames.between("", WORLD),
            stopping_point(now.reference, now.constraints),
        )
        end = to_world.apply(local)
        corners = find_way(to_world.move(stop), end.position, self._area.outlines())
        return [end._replace(x=x, y=y) for x, y in corners.tolist()]

    def go_via(self, corners: list[Pose], stops_first: bool = True) -> Task:
        """It stops first, and at each corner, so that it flies only the legs that were checked."""
        self._stopped_at = None
        if corners and stops_first:
            self.command("hover")
            yield from self.arrive()
        for corner in corners:
            yield from self.go(corner, WORLD)

    def go(self, goal: Pose, frame: str) -> Task:
        while True:
            local = self.flying().frames.convert_pose(goal, frame)
            self.command("set_goal", local)
            yield from self.arrive()
            now = self.flying()
            miss = norm(now.frames.convert_pose(goal, frame).position - now.reference.position)
            if miss < SHORT and not now.reflex:
                return
            yield from self.recover()

    def arrive(self) -> Task:
        """Waits until the tracker has no goal, or a reflex has taken it."""
        tracker = self.flying().tracker
        yield ON_THE_WAY
        while (now := self.flying()).progress.have_goal and not now.reflex:
            if now.tracker != tracker:
                break
            yield ON_THE_WAY
        if now.tracker != tracker and not now.reflex:
            raise Refusal(f"{now.tracker} has taken over")

    def recover(self) -> Task:
        """After an interruption, waits until the vehicle may try again."""
        now = self.flying()
        here, last = now.frames.convert_pose(now.reference.pose, "", WORLD), self._stopped_at
        is_again = last and math.dist(here[:3], last[:3]) < _SAME_PLACE
        self._stopped_at, self._stops = here, self._stops + 1 if is_again else 1
        if self._stops >= _MOST_STOPS:
            raise Refusal(f"it was stopped {self._stops} times at ({here.x:.1f}, {here.y:.1f})")
        while reflex := self.flying().reflex:
            if reflex == "rc":
                raise Refusal("the RC sticks are steering")
            yield ON_THE_WAY
