"""Watches the flight against the safety area: where the plan leads, and where the vehicle is."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mrs_uav.core.geometry import Pose, Vector3, norm
from mrs_uav.core.limits import limit_ratios, stopping_point
from mrs_uav.managers.control.situation import Situation
from mrs_uav.managers.plugins import MPC_TRACKER, SPEED_TRACKER
from mrs_uav.safety.area import SafetyArea
from mrs_uav.safety.phases import Alarm

#: A plan may reach this far [m] beyond the fence.
_PLAN_SLACK = 0.4
#: This far outside [m], the vehicle has left the area.
_RETURN_DISTANCE = 0.7
#: This much further [m] than it was then, it cannot return.
_GIVE_UP_DISTANCE = 5.0
_REST_SPEED = 0.3


class Excursion(NamedTuple):
    way_back: Vector3 | None = None
    alarm: Alarm | None = None


class FenceWatch:
    def __init__(self, area: SafetyArea) -> None:
        self._area = area
        self._waived = False
        self._left_by = math.nan

    def waive(self) -> None:
        """For an emergency reference: until goals are unlocked, and the vehicle is inside."""
        self._waived = True

    def excursion(self, situation: Situation) -> Excursion:
        way_back = self._area.way_back(situation.state.position) if situation.tracking else None
        self._waived &= situation.goals_locked or way_back is not None
        if way_back is None or self._waived:
            self._left_by = math.nan
            return Excursion()
        outside = norm(way_back)
        finding = f"{outside:.1f} m outside the safety area"
        if math.isnan(self._left_by):
            if outside < _RETURN_DISTANCE:
                return Excursion()
            self._left_by = outside
            return Excursion(way_back, Alarm("left_area", finding))
        if outside > self._left_by + _GIVE_UP_DISTANCE:
            return Excursion(way_back, Alarm("cannot_return", f"{finding}, and getting further"))
        return Excursion(way_back)

    def breach_ahead(self, situation: Situation) -> str:
        """Where the tracker's own plan would leave, as it may when it cuts the corners of a
        trajectory that is too fast. A tracker without a plan is judged by its stopping point.
        """
        reference, area = situation.reference, self._area
        foreign = situation.tracker not in (MPC_TRACKER, SPEED_TRACKER)
        waived = self._waived and situation.goals_locked
        if waived or not area.enabled or not (situation.progress.have_goal or foreign):
            return ""
        if reference.prediction:
            points = reference.prediction.states[:, 0]
        elif foreign:
            points = _way_to_rest(situation)
        else:
            return ""
        breach = area.first_breach(points, situation.frames, _PLAN_SLACK, heights=foreign)
        return breach[1] if breach and breach[0] > 0 else ""

    def can_stop_inside(self, situation: Situation) -> bool:
        """Under the present limits. An acceleration that is above them, or is bound to get
        there, counts against that too.
        """
        now, limits = situation.reference, situation.constraints
        unloading = norm(now.jerk) / (2 * limits.horizontal.snap)
        peaks = np.array([now.acceleration, now.acceleration + unloading * now.jerk])
        if limit_ratios(np.pad(peaks, ((0, 0), (0, 1))), 2, limits).max() > 1.02:
            return False
        moving = norm(now.velocity) > _REST_SPEED
        return not (moving and self._area.first_breach(_way_to_rest(situation), situation.frames))


def _way_to_rest(situation: Situation) -> Vector3:
    now = situation.reference
    return np.array([now.pose, Pose.at(stopping_point(now, situation.constraints), now.heading)])
