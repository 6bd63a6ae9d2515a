"""The whole configuration, and the checks that span its sections."""

from __future__ import annotations

from typing import Dict, Literal

from pydantic import model_validator

from mrs_uav.config import control as parts
from mrs_uav.config.airframe import Airframe
from mrs_uav.config.estimation import Estimation, GroupRule
from mrs_uav.config.fields import Impossible, Section
from mrs_uav.config.navigation import Navigation
from mrs_uav.config.safety import Safety
from mrs_uav.config.simulation import Simulation
from mrs_uav.config.world import World
from mrs_uav.core import frames
from mrs_uav.core.errors import unknown
from mrs_uav.core.geometry import GRAVITY

_STEADY_FRAMES = (frames.WORLD, frames.UTM, frames.LATLON, frames.LOCAL, frames.FIXED)


class Config(Section):
    format_version: Literal[1]
    """Version of this file's layout."""
    airframe: Airframe
    """The airframe file's keys."""
    world: World
    """The world file's keys."""
    estimation: Estimation
    """State estimation."""
    control: parts.Control
    """Trackers and controllers."""
    constraints: Dict[str, parts.ConstraintGroup]
    """Constraint groups by name."""
    gains: Dict[str, parts.GainGroup]
    """SE(3) gain groups by name."""
    takeoff: parts.Takeoff
    """Take-off and automatic start."""
    landing: parts.Landing
    """Landing."""
    safety: Safety
    """Monitors and reflexes."""
    avoidance: parts.Avoidance
    """Mutual collision avoidance."""
    planning: parts.Planning
    """Trajectory generation."""
    navigation: Navigation = Navigation()
    """Flight round the obstacles that a lidar or a depth camera sees."""
    recording: parts.Recording
    """Flight records."""
    simulation: Simulation
    """The built-in simulator."""
    set_in: Dict[str, str] = {}
    """Filled in on loading: the file that set each key, for messages."""

    def where(self, key: str) -> str:
        """'key in file', as the user wrote it, for a message about a limit."""
        parents = [known for known in self.set_in if f"{key}/".startswith(f"{known}/")]
        owner = self.set_in[max(parents, key=len)] if parents else "defaults.yaml"
        section, _, inner = key.partition("/")
        return f"{inner if self.set_in.get(section) == owner else key} in {owner}"

    @property
    def true_airframe(self) -> Airframe:
        """For simulators only."""
        return self.simulation.airframe or self.airframe

    @property
    def vehicle_radius(self) -> float:
        """For navigation [m]."""
        return self.navigation.radius or self.airframe.shape.radius

    def among(self, names: list[str]) -> Config:
        """For a vehicle that flies among these."""
        peers = list(dict.fromkeys([*self.avoidance.robot_names, *names]))
        avoidance = self.avoidance.model_copy(update={"robot_names": peers})
        return self.model_copy(update={"avoidance": avoidance})

    def rule(self, kind: str, estimator: str) -> GroupRule:
        """The `constraints` or `gains` groups of an estimator, with `allowed` spelt out."""
        rule: GroupRule = getattr(self.estimation.estimators[estimator], kind)
        return GroupRule(allowed=rule.allowed or list(getattr(self, kind)), fallback=rule.fallback)

    def first_group(self, kind: str) -> str:
        return getattr(self.control, kind) or self.rule(kind, self.estimation.order[0]).fallback

    @model_validator(mode="after")
    def _groups_exist(self) -> Config:
        for kind in ("constraints", "gains"):
            for estimator in self.estimation.estimators:
                rule, key = self.rule(kind, estimator), f"estimation/estimators/{estimator}/{kind}"
                for name in rule.allowed or ():
                    if name not in getattr(self, kind):
                        message = unknown("group", name, getattr(self, kind))
                        raise Impossible(f"{key}/allowed", message)
                if rule.fallback not in (rule.allowed or ()):
                    message = unknown("allowed group", rule.fallback, rule.allowed or ())
                    raise Impossible(f"{key}/fallback", message, key)
            first = self.estimation.order[0]
            allowed = self.rule(kind, first).allowed or ()
            if self.first_group(kind) not in allowed:
                message = unknown(f"group for {first}", self.first_group(kind), allowed)
                raise Impossible(f"control/{kind}", message)
        return self

    @model_validator(mode="after")
    def _frames_exist(self) -> Config:
        area = self.world.safety_area
        known = [*_STEADY_FRAMES, frames.STABLE, *map(frames.origin_of, self.estimation.order)]
        used = {"horizontal": area.horizontal.frame_name, "vertical": area.vertical.frame_name}
        for kind in ("no_fly_polygons", "no_fly_cylinders"):
            used.update({f"{kind}/{k}": z.frame_name for k, z in enumerate(getattr(area, kind))})
        used = {f"world/safety_area/{key}": frame for key, frame in used.items()}
        for key, frame in {**used, "avoidance": self.avoidance.frame_name}.items():
            if frame not in known:
                raise Impossible(f"{key}/frame_name", unknown("frame", frame, known))
        return self

    @model_validator(mode="after")
    def _is_flyable(self) -> Config:
        for name in self.takeoff.required_sources:
            if name not in self.estimation.sources:
                message = unknown("source", name, self.estimation.sources)
                raise Impossible("takeoff/required_sources", message)
        for name, group in self.constraints.items():
            if group.vertical.descending.acceleration >= 0.8 * GRAVITY:
                key = f"constraints/{name}/vertical/descending/acceleration"
                raise Impossible(key, f"must be under {0.8 * GRAVITY:.1f}: rotors cannot pull down")
        if self.true_airframe.uav_mass + self.simulation.extra_mass <= 0:
            raise Impossible("simulation/extra_mass", "leaves the vehicle without mass")
        return self
