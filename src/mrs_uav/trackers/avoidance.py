"""Mutual collision avoidance: where the target leads too near a peer, pick a detour."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.core.geometry import Array, Pose, Vector3, norm, shorten
from mrs_uav.core.limits import stopping_point
from mrs_uav.core.records import Constraints, Reference
from mrs_uav.trackers.base import Peer, TrackerContext
from mrs_uav.trackers.encounters import (
    TIMES,
    approach_speed,
    blocking,
    intrusion,
    resample,
    rollouts,
    trespass,
)

#: Between two decisions [s].
_PERIOD = 0.2
#: The speed is limited in a conflict, and for this long after it [s].
_WARY_FOR = 2.0
#: To this [m/s]. Any faster, and a vehicle would be metres off its last prediction before the next
#: one arrived.
_WARY_SPEED = 2.5
#: The one that gives way keeps this much more [m], so the other rarely has to react.
_COURTESY = 1.0
#: Edging in by this share of that makes the other back off, and so frees a blocked goal.
_CREEP = 0.45
#: Metres of detour that are worth one square metre of intrusion.
_INTRUSION_PRICE = 30.0
#: Likewise of trespass.
_TRESPASS_PRICE = 180.0
#: The price of moving the detour by a metre. Peers can rely only on a vehicle that holds its mind.
_DITHERING_PRICE = 0.4
#: Metres that it takes to get round one metre of a peer that blocks the rest of the way.
_BLOCKING_PRICE = 3.0
#: Angles [rad] from the course, positive to the left, and lengths as shares of the stride.
_ANGLES = np.radians([0, -20, 20, -45, 45, -70, 70, -100, 100, -140, 140, 180])
_LENGTHS = np.array([0.07, 0.2, 0.5, 1.0])
_CLIMBS = np.array([0.0, 3.0, -3.0])


class Avoider:
    """Scores stopping places around the vehicle by the way left to go and by how near the
    flight to each comes to the peers' predictions. All prefer the right, so two that meet
    agree without talking, and none needs room to climb.
    """

    def __init__(self, context: TrackerContext) -> None:
        self._context = context
        self._decided_at = self._conflict_at = -math.inf
        self._approach_speed = math.inf
        self.detour: Vector3 | None = None

    def advise(
        self, stamp: float, here: Reference, times: Array, target: Array, limits: Constraints
    ) -> Vector3 | None:
        """A point to fly to in place of the target, or None when the way is free."""
        if abs(stamp - self._decided_at) >= _PERIOD - 1e-3:
            self._decided_at, self._approach_speed = stamp, math.inf
            near = self._peers_near(stamp, here, limits)
            self.detour = self._decide(stamp, here, times, target, limits, near) if near else None
        return self.detour

    def restrain(self, limits: Constraints) -> Constraints:
        """The limits to fly with. Only speeds are lowered, so braking is as good as ever."""
        speed = _WARY_SPEED if self._wary else max(self._approach_speed, _WARY_SPEED)
        return limits.capped(speed, math.inf) if speed < math.inf else limits

    @property
    def _wary(self) -> bool:
        return abs(self._decided_at - self._conflict_at) < _WARY_FOR

    def shift_frame(self, transform: Pose) -> None:
        if self.detour is not None:
            self.detour = transform.move(self.detour)

    def _peers_near(self, stamp: float, here: Reference, limits: Constraints) -> list[Peer]:
        speed = max(limits.horizontal.speed, norm(here.velocity))
        reach = speed * TIMES[-1] + self._context.config.avoidance.distance + _COURTESY
        peers = list(self._context.peers.values())
        if not peers:
            return []
        offsets = np.array([peer.points[::6] for peer in peers]) - here.position
        nearest = np.einsum("ptk,ptk->pt", offsets, offsets).min(axis=1)
        return [peer for peer, squared in zip(peers, nearest) if squared < reach**2]

    def _decide(
        self,
        stamp: float,
        here: Reference,
        times: Array,
        target: Array,
        limits: Constraints,
        peers: list[Peer],
    ) -> Vector3 | None:
        theirs = np.array([resample(stamp + TIMES, peer.stamps, peer.points) for peer in peers])
        distance = self._context.config.avoidance.distance
        radii = np.array([distance + _COURTESY * peer.has_right_of_way for peer in peers])
        goal, on_track = target[-1, :3], norm(target[0, :3] - here.position) < 1.0

        def direct(limits: Constraints) -> Array:
            if on_track:
                return resample(TIMES, times, target[:, :3])[None]
            return rollouts(here, goal[None], limits)

        def danger(paths: Array) -> Array:
            cost = _INTRUSION_PRICE * intrusion(paths, theirs, radii)
            return cost + _TRESPASS_PRICE * trespass(paths, here, theirs, distance)

        if not on_track:
            self._approach_speed = approach_speed(
                here.position, goal, theirs, distance, limits.horizontal
            )
        if intrusion(direct(limits), theirs, radii)[0]:
            self._conflict_at = stamp
        elif not (self._wary and danger(direct(self.restrain(limits)))[0]):
            return None

        limits = self.restrain(limits)
        stops, bias = self._candidates(here, goal, limits)
        cost = danger(rollouts(here, stops, limits)) + np.linalg.norm(stops - goal, axis=1) + bias
        cost += _BLOCKING_PRICE * blocking(stops, goal, theirs[:, -1], radii)
        if self.detour is not None:
            cost += _DITHERING_PRICE * np.linalg.norm(stops - self.detour, axis=1)
        best: Vector3 = stops[cost.argmin()]
        return best

    def _candidates(
        self, here: Reference, goal: Vector3, limits: Constraints
    ) -> tuple[Array, Array]:
        """Points inside the fence, and a cost [m] for passing on the left or below."""
        fence, position = self._context.fence, here.position
        floor, ceiling = fence.heights()
        course = math.atan2(goal[1] - position[1], goal[0] - position[0])
        directions = np.array([np.cos(course + _ANGLES), np.sin(course + _ANGLES)]).T
        room = np.array([fence.clearance(position, direction) for direction in directions])
        stride = min(4.0 * limits.horizontal.speed, max(norm(goal - position), 6.0))
        lengths = np.clip(room[:, None], 0.0, stride * _LENGTHS)
        level = position[:2] + lengths[..., None] * directions[:, None]
        # Detours stay above 2 m, or above the vehicle's own height if that is lower.
        lowest = min(max(floor, 2.0), position[2], goal[2])
        heights = np.clip(goal[2] + _CLIMBS, lowest, max(ceiling, position[2]))

        stops = np.empty((*lengths.shape, len(heights), 3))
        stops[..., :2], stops[..., 2] = level[:, :, None], heights
        bias = 0.2 * (lengths * np.maximum(np.sin(_ANGLES), 0)[:, None])[..., None] + (_CLIMBS < 0)
        creep = position + shorten(goal - position, _CREEP * _COURTESY)
        kept = position if self.detour is None else self.detour
        others = [stopping_point(here, limits), creep, kept]
        return np.vstack((stops.reshape(-1, 3), others)), np.append(bias, np.zeros(len(others)))
