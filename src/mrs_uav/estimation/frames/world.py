"""`world_origin`. It is found on the ground, and in flight follows only what is flown on."""

from __future__ import annotations

import math
from typing import Mapping

from mrs_uav.config.schema import Config
from mrs_uav.core.geometry import Pose
from mrs_uav.estimation.arbiter import GROUND_TRUTH
from mrs_uav.estimation.base import Hypothesis
from mrs_uav.estimation.integrity.gate import DEVIATIONS
from mrs_uav.estimation.integrity.supervisor import Supervisor
from mrs_uav.estimation.integrity.traits import USUAL_ACCURACY

#: An odometry errs by at most this share of the way, mostly for the compass that turned its frame.
_ODOMETRY_ERROR = 0.15
#: A vehicle that lands this near [m] to its start stands on the same ground.
_SAME_GROUND = 5.0


class World:
    """Each estimator has an offset to it, which takes up the jumps of its sources. So after a lie,
    the estimator that takes over says where the vehicle really is.
    """

    def __init__(self, config: Config, fixed: Pose, height: float) -> None:
        settings = config.estimation
        self._recipes = {name: settings.estimators[name] for name in settings.order}
        kinds = {
            name: [
                settings.sources[s].type if s else ""
                for s in (r.horizontal.position, r.vertical.position)
            ]
            for name, r in self._recipes.items()
        }
        #: Estimators that know where they are on Earth, the best first.
        self._anchors = [n for kind in ("rtk", "gnss") for n in kinds if kinds[n][0] == kind]
        self._on_range = {name for name in kinds if kinds[name][1] == "range"}
        self.pose, self._fixed = Pose(z=height), fixed
        self.is_anchored = False
        self._start: Pose | None = None
        self._offsets: dict[str, complex] = {}  #: by anchor, like the next
        self._lifts: dict[str, float] = {}

    def stand(self) -> float:
        """The vehicle is back on the ground. Returns its height in this frame [m]."""
        start, pose = self._start, self.pose
        if start and math.dist(start[:2], pose[:2]) < _SAME_GROUND:
            self.pose = pose._replace(z=start.z)
        return self.pose.z

    def carry(self, fixed: Pose) -> Pose:
        """Moves the vehicle as it has moved in `fixed_origin`."""
        self.pose, self._fixed = self.pose.apply(self._fixed.inverse().apply(fixed)), fixed
        return self.pose

    def lie_left(self, name: str, hypothesis: Hypothesis, integrity: Supervisor) -> Pose:
        """How far this estimator puts the vehicle from where it was believed to be."""
        level, z = 0j, self.pose.z
        if name in self._offsets:
            place = self._account(name, hypothesis, integrity) + self._offsets[name]
            level = place - complex(*self.pose[:2])
        if name in self._lifts:
            z = self._altitude(name, hypothesis, integrity) + self._lifts[name]
        return Pose(level.real, level.imag, z - self.pose.z)

    def keep_height(self, name: str) -> None:
        """For a switch between sound heights. Their wander is no reason to move the frame."""
        self._lifts.pop(name, None)

    def update(
        self,
        hypotheses: Mapping[str, Hypothesis],
        active: str,
        fixed: Pose,
        integrity: Supervisor,
        ground: float,
    ) -> Pose:
        """The vehicle in it. `ground` [m] is its height while it stands disarmed, and else NaN."""
        if active == GROUND_TRUTH:  # a simulator's truth is given in this frame
            self.pose, self.is_anchored = hypotheses[active].pose, True
            return self.pose
        before, is_standing = self.pose, not math.isnan(ground)
        carried = self.carry(fixed)
        place, heading = complex(*carried[:2]), carried.heading
        usable = {
            n: h for n, h in hypotheses.items() if not h.problem or (n == active and h.coasting)
        }
        accounts = {n: self._account(n, usable[n], integrity) for n in self._anchors if n in usable}
        if accounts and (is_standing or not self.is_anchored):
            # The best one, unless it is far from the one that is to be flown on.
            places = [complex(*usable[name].pose[:2]) for name in accounts]
            own = complex(*usable[active].pose[:2]) if active in accounts else places[0]
            place = places[0] if abs(places[0] - own) < DEVIATIONS * USUAL_ACCURACY["gnss"] else own
            self._offsets, self.is_anchored = {}, True
        for name, account in accounts.items():
            self._offsets.setdefault(name, place - account)
        if accounts:
            guide = active if active in accounts else next(iter(accounts))
            error, heading = (
                accounts[guide] + self._offsets[guide] - place,
                usable[guide].pose.heading,
            )
            most = _ODOMETRY_ERROR * math.dist(before[:2], carried[:2])
            place += error if guide == active or abs(error) <= most else error * most / abs(error)
        for name in integrity.misled:
            self._offsets.pop(name, None)
        is_held = is_standing or integrity.is_standing
        known = ground if is_standing else before.z if is_held else carried.z
        z = self._height(usable, active, integrity, known, is_held)
        self.pose = Pose(place.real, place.imag, z, heading)
        self._start = self.pose if is_standing else self._start
        return self.pose

    def _account(self, name: str, hypothesis: Hypothesis, integrity: Supervisor) -> complex:
        level = integrity.channels[self._recipes[name].horizontal.position or ""].level
        return complex(*hypothesis.pose[:2]) - (level.stepped if level and level.traits.gate else 0)

    def _altitude(self, name: str, hypothesis: Hypothesis, integrity: Supervisor) -> float:
        return hypothesis.pose.z + integrity.terrain.followed * (name in self._on_range)

    def _height(
        self,
        usable: Mapping[str, Hypothesis],
        active: str,
        integrity: Supervisor,
        known: float,
        is_standing: bool,
    ) -> float:
        lifts, heights = {} if is_standing else self._lifts, {}
        for name, hypothesis in usable.items():
            heights[name] = self._altitude(name, hypothesis, integrity)
            if name in lifts and hypothesis.jump:
                lifts[name] -= hypothesis.jump.z
        z = heights[active] + lifts[active] if active in lifts and active in heights else known
        self._lifts = {name: lifts.get(name, z - height) for name, height in heights.items()}
        return z
