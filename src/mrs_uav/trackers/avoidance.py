"""Mutual collision avoidance: where the target leads too near a peer, pick a detour."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.core.geometry import Array, Pose, Vector3, norm
from mrs_uav.core.limits import ramp_time, stopping_point
from mrs_uav.core.records import AxisLimits, Constraints, Reference
from mrs_uav.trackers.base import Peer, TrackerContext

_PERIOD = 0.2
_TIMES = np.array([0.3, 0.6, 0.9, 1.2, 1.5, 1.8, 2.1, 2.4, 2.8, 3.2, 3.6, 4.0, 4.5])
#: The one that gives way keeps this much more [m], so the other rarely has to react.
_COURTESY = 1.0
#: Metres of detour that are worth one square metre of intrusion.
_INTRUSION_PRICE = 30.0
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
        self._decided_at = -math.inf
        self.detour: Vector3 | None = None

    def advise(
        self, stamp: float, here: Reference, times: Array, target: Array, limits: Constraints
    ) -> Vector3 | None:
        """A point to fly to in place of the target, or None when the way is free."""
        if abs(stamp - self._decided_at) >= _PERIOD - 1e-3:
            self._decided_at = stamp
            near = self._peers_near(stamp, here, limits)
            self.detour = self._decide(stamp, here, times, target, limits, near) if near else None
        return self.detour

    def shift_frame(self, transform: Pose) -> None:
        if self.detour is not None:
            self.detour = transform.move(self.detour)

    def _peers_near(self, stamp: float, here: Reference, limits: Constraints) -> list[Peer]:
        speed = max(limits.horizontal.speed, norm(here.velocity))
        reach = speed * _TIMES[-1] + self._context.config.avoidance.distance + _COURTESY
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
        theirs = np.array([_resample(stamp + _TIMES, peer.stamps, peer.points) for peer in peers])
        distance = self._context.config.avoidance.distance
        radii = np.array([distance + _COURTESY * peer.has_right_of_way for peer in peers])
        goal = target[-1, :3]
        on_track = norm(target[0, :3] - here.position) < 1.0
        if on_track:
            direct = _resample(_TIMES, times, target[:, :3])[None]
        else:
            direct = _rollouts(here, goal[None], limits)
        if not _intrusion(direct, theirs, radii)[0]:
            return None

        stops, bias = self._candidates(here, goal, limits)
        cost = _INTRUSION_PRICE * _intrusion(_rollouts(here, stops, limits), theirs, radii)
        cost += np.linalg.norm(stops - goal, axis=1) + bias
        cost += _BLOCKING_PRICE * _blocking(stops, goal, theirs[:, -1], radii)
        if self.detour is not None:
            cost += 0.15 * np.linalg.norm(stops - self.detour, axis=1)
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
        others = [stopping_point(here, limits), position if self.detour is None else self.detour]
        return np.vstack((stops.reshape(-1, 3), others)), np.append(bias, (0.0, 0.0))


def _resample(at: Array, times: Array, points: Array) -> Array:
    return np.array([np.interp(at, times, axis) for axis in points.T]).T


def _rollouts(here: Reference, stops: Array, limits: Constraints) -> Array:
    """[stop, time, axis]: braking from the present speed, plus a move from rest to each stop."""
    paths = np.empty((len(stops), len(_TIMES), 3))
    for axes, axis in ((slice(0, 2), limits.horizontal), (slice(2, 3), limits.descending)):
        velocity = here.velocity[axes]
        times = np.maximum(_TIMES - 0.5 * ramp_time(axis), 0.0)
        duration = max(norm(velocity) / axis.acceleration, 1e-6)
        braking = np.minimum(times, duration)
        coasted = (_TIMES - times + braking - braking**2 / (2 * duration))[:, None] * velocity
        rest = velocity * (0.5 * ramp_time(axis) + 0.5 * duration)
        moves = stops[:, axes] - here.position[axes] - rest
        lengths = np.maximum(np.linalg.norm(moves, axis=1), 1e-6)[:, None]
        shares = _progress(lengths, times, axis)[..., None]
        paths[..., axes] = here.position[axes] + coasted + shares * moves[:, None]
    return paths


def _progress(lengths: Array, times: Array, limits: AxisLimits) -> Array:
    """Share of each rest-to-rest move that is done at each time, on a trapezoid of speed."""
    peak = np.minimum(limits.speed, np.sqrt(lengths * limits.acceleration))
    ramp = peak / limits.acceleration

    def speeding_up(elapsed: Array) -> Array:
        ramping = np.clip(elapsed, 0.0, ramp)
        return peak * (ramping**2 / (2 * ramp) + np.maximum(elapsed - ramp, 0.0))

    return (speeding_up(times) - speeding_up(times - lengths / peak)) / lengths


def _blocking(stops: Array, goal: Vector3, parked: Array, radii: Array) -> Array:
    """For each stop, how deep the line from it to the goal cuts into the peers' last places.

    Without this, waiting behind a parked peer would seem nearer to the goal than going round.
    """
    ways, offsets = goal - stops, parked - stops[:, None]
    along = np.einsum("cpk,ck->cp", offsets, ways) / ((ways**2).sum(axis=1)[:, None] + 1e-9)
    gaps = np.linalg.norm(offsets - np.clip(along, 0, 1)[..., None] * ways[:, None], axis=2)
    return np.maximum(radii - gaps, 0.0).sum(axis=1)


def _intrusion(paths: Array, theirs: Array, radii: Array) -> Array:
    """For each path, the squared depth inside the peers' spheres; sooner counts for more."""
    offsets = paths[:, None] - theirs
    distances = np.sqrt(np.einsum("cptk,cptk->cpt", offsets, offsets))
    depths = np.maximum(radii[:, None] - distances, 0.0)
    return (depths**2).sum(axis=1) @ np.exp(-_TIMES / 1.5)
