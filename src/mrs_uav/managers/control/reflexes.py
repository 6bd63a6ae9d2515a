"""What steers the vehicle ahead of its user: bumper, height guards, the fence and the RC sticks."""

from __future__ import annotations

import math
from typing import NamedTuple

from mrs_uav.config.schema import Config
from mrs_uav.core.fact import Fact
from mrs_uav.core.geometry import ZERO, Vector3, norm
from mrs_uav.core.records import State, VelocityCommand
from mrs_uav.core.sensors import Obstacles
from mrs_uav.managers.control.situation import Situation
from mrs_uav.managers.plugins import MPC_TRACKER
from mrs_uav.safety import bumper
from mrs_uav.safety.area import SafetyArea
from mrs_uav.safety.ground import GroundAhead
from mrs_uav.safety.radio import RadioInput

#: A height guard starts this far [m] beyond its limit.
_GUARD_TRIGGER = 0.15
#: It pushes the vehicle this far [m] back inside.
_GUARD_PUSH = 0.25
_CEILING_TRIGGER = 0.6
#: A reference that descends faster than this [m/s] is still sinking.
_SINKING = 0.1
_RETURN_SPEED = 2.0


class Override(NamedTuple):
    name: str
    command: VelocityCommand
    reason: str


class Reflexes:
    def __init__(self, config: Config, area: SafetyArea, radio: RadioInput) -> None:
        self._config, self._safety, self._area, self._radio = config, config.safety, area, radio
        self.bumper_on = self._safety.bumper.enabled
        self.min_height_on = True
        self.is_navigated = False  #: the navigator has brought the vehicle to where it is
        self._obstacles: dict[str, Fact[Obstacles]] = {}
        self._ground = GroundAhead()

    def see(self, sensor: str, obstacles: Obstacles, now: float) -> None:
        self._obstacles.setdefault(sensor, Fact(bumper.STALE)).learn(obstacles, now)

    def frame_jumped(self) -> None:
        self._ground.forget()

    def decide(self, situation: Situation, way_back: Vector3 | None, now: float) -> Override | None:
        """The most pressing. `way_back` leads into the safety area, if the vehicle has left it."""
        state = situation.state
        self._ground.observe(state)
        return (
            self._bump(situation, state, now)
            or self._keep_under_ceiling(situation, state)
            or self._keep_off_ground(situation, state)
            or _return(way_back)
            or self._steer(state, now)
        )

    def _bump(self, situation: Situation, state: State, now: float) -> Override | None:
        distance, engaged = self._safety.bumper.distance, situation.reflex == "bumper"
        key = "safety/bumper/distance"
        self.is_navigated &= situation.tracker == MPC_TRACKER and situation.reflex != "rc"
        if self.is_navigated:
            # The navigator keeps its own distance. This is for what comes nearer all the same.
            distance = self._config.vehicle_radius + self._config.navigation.margin / 2
            state, key = state._replace(velocity=ZERO), "navigation/margin"
        for obstacles in (fact.at(now) for fact in self._obstacles.values()):
            if obstacles and self.bumper_on:
                found = bumper.repulsion(obstacles, state, situation.constraints, distance, engaged)
                if found:
                    where = self._config.where(key)
                    return Override("bumper", VelocityCommand(found[0]), f"{found[1]} ({where})")
        return None

    def _keep_under_ceiling(self, situation: Situation, state: State) -> Override | None:
        z, (_, ceiling) = state.position.item(2), self._area.heights()
        if z <= ceiling + (-0.1 if situation.reflex == "height" else _CEILING_TRIGGER):
            return None
        reason = f"z = {z:.1f} m is above the ceiling of {ceiling:.1f} m; descending"
        return Override("height", VelocityCommand(ZERO, z=ceiling - _GUARD_PUSH), reason)

    def _keep_off_ground(self, situation: Situation, state: State) -> Override | None:
        lowest = self._safety.min_height
        if not (self.min_height_on and lowest) or math.isnan(state.height):
            return None
        ahead = self._ground.least_height(state, situation.reference, situation.constraints)
        target = state.position.item(2) - state.height + lowest + _GUARD_PUSH
        if situation.reflex == "height":
            # It brakes and settles at its target, which must not be far below a slow vehicle.
            sinking = situation.reference.velocity.item(2) < -_SINKING
            descends_to_it = sinking and ahead < lowest + 4 * _GUARD_PUSH
            if not (ahead < lowest + 0.1 or descends_to_it):
                return None
        elif ahead >= lowest - _GUARD_TRIGGER:
            return None
        if self._ground.slope:
            target = max(target, state.position.item(2) + lowest + _GUARD_PUSH - ahead)
        where = self._config.where("safety/min_height")
        reason = f"heading for {ahead:.2f} m above the ground, under {lowest:g} m ({where})"
        return Override("height", VelocityCommand(ZERO, z=target), reason)

    def _steer(self, state: State, now: float) -> Override | None:
        command = self._radio.steering(state.heading, now)
        return Override("rc", command, "the RC sticks are steering") if command else None


def _return(way_back: Vector3 | None) -> Override | None:
    if way_back is None:
        return None
    distance = norm(way_back)
    velocity = way_back * (min(0.5 + 0.5 * distance, _RETURN_SPEED) / distance)
    return Override("fence", VelocityCommand(velocity), "flying back into the safety area")
