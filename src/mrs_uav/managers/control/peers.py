"""Exchanges predictions with the other vehicles."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from mrs_uav.config.schema import Config
from mrs_uav.core.errors import Refusal
from mrs_uav.core.fact import Fact
from mrs_uav.core.frames import ELLIPSOID, UTM
from mrs_uav.core.geometry import Array, rotation_z
from mrs_uav.core.records import PEER_POINTS, PEER_STEP, PeerPrediction
from mrs_uav.managers.control.situation import Situation
from mrs_uav.managers.plugins import MPC_TRACKER
from mrs_uav.safety.phases import AIRBORNE, Phase
from mrs_uav.trackers.base import Peer

_AHEAD = PEER_STEP * np.arange(PEER_POINTS)
#: A silent peer is taken to stay at the end of its last prediction for this long [s].
_MEMORY = 10.0
#: A prediction that seems older than this [s] is from a clock that differs from ours.
_LONGEST_DELAY = 0.7


class Exchange(NamedTuple):
    theirs: dict[str, Peer]  #: in the control frame
    ours: PeerPrediction | None


class Peers:
    """`now` is monotonic, and `stamp` is the same instant on the wall clock."""

    def __init__(self, config: Config, uav_name: str) -> None:
        self._name, self._frame = uav_name, config.avoidance.frame_name
        self._heard: dict[str, Fact[PeerPrediction]] = {}
        self._margin = config.avoidance.altitude_error
        self.enabled = config.avoidance.enabled
        number = re.search(r"\d{1,9}$", uav_name)
        self._priority = int(number.group()) if number else 0

    def receive(self, peer: PeerPrediction, now: float, stamp: float) -> None:
        if len(peer.points):
            age = stamp - peer.stamp
            made_at = now - age if 0 <= age <= _LONGEST_DELAY else now
            fact = self._heard.setdefault(peer.uav_name, Fact(_MEMORY))
            fact.learn(peer._replace(points=_full_length(peer.points)), made_at)

    def toggle(self, on: bool) -> str:
        self.enabled = on
        return f"collision avoidance {'on' if on else 'off'}"

    def exchange(self, situation: Situation, now: float, stamp: float) -> Exchange:
        if situation.phase not in AIRBORNE:
            return Exchange({}, None)
        try:
            to_control = situation.frames.between(self._frame)
        except Refusal:
            return Exchange({}, None)
        rotation, offset = rotation_z(to_control.heading), to_control.position
        reference = situation.reference
        if reference.prediction:
            points = reference.prediction.positions(stamp + _AHEAD)
        else:
            points = reference.position + np.minimum(_AHEAD, 3.0)[:, None] * reference.velocity
        lift = self._lift(situation)

        theirs = {}
        for name, fact in self._heard.items():
            peer = fact.at(now)
            if self.enabled and peer:
                ahead = not peer.avoiding or (peer.priority, name) < (self._priority, self._name)
                stamps = stamp - fact.age(now) + _AHEAD
                path = peer.points @ rotation.T + offset
                if lift is not None:
                    path[:, 2] = self._nearest_height(path[:, 2], lift, reference.position.item(2))
                theirs[name] = Peer(name, ahead, stamps, path)

        able = self.enabled and situation.phase is Phase.FLYING and situation.tracker == MPC_TRACKER
        shared = (points - offset) @ rotation
        shared[:, 2] += lift or 0.0
        return Exchange(theirs, PeerPrediction(stamp, self._name, self._priority, able, shared))

    def _lift(self, situation: Situation) -> float | None:
        """From z in the shared frame to the GNSS altitude [m]; None in any frame but UTM."""
        poses = situation.estimate.poses if situation.estimate else {}
        if situation.frames.resolve(self._frame) != UTM or ELLIPSOID not in poses:
            return None
        return poses[ELLIPSOID].z - poses[UTM].z

    def _nearest_height(self, theirs: Array, lift: float, ours: float) -> Array:
        """A peer's heights, as near to ours as the error of the two altitudes allows.

        A peer of the first release sends its height above its own start, and is taken so.
        """
        if abs(theirs[0] - lift - ours) < abs(theirs[0] - ours):
            theirs = theirs - lift
        return theirs - np.clip(theirs - ours, -self._margin, self._margin)


def _full_length(points: Array) -> Array:
    """A short prediction stays at its last point."""
    return points[np.minimum(np.arange(PEER_POINTS), len(points) - 1)]
