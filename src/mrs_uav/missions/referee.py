"""Watches the truth of a simulated flight against a scenario's bounds."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.core.frames import FIXED, LATLON, UTM, WORLD, Frames
from mrs_uav.core.geometry import UP, ZERO, Pose, all_finite, norm, tilt_of
from mrs_uav.core.records import Estimate, State
from mrs_uav.core.sensors import Setpoint
from mrs_uav.managers import topics
from mrs_uav.missions.scenario import Bounds
from mrs_uav.safety.area import SafetyArea
from mrs_uav.safety.phases import AIRBORNE, Phase
from mrs_uav.sim.headless import Headless, Stack

_EVERY = 10
_LOCALISED = AIRBORNE - {Phase.FAILSAFE}


class Referee:
    """`worst` holds the extreme of each bounded quantity so far, over all vehicles."""

    def __init__(self, world: Headless) -> None:
        self._world = world
        self.worst = dict.fromkeys(
            ("impact", "disarm_height", "outside", "tilt", "acceleration"), 0.0
        )
        self.separation = math.inf
        self._finite = True
        self._velocities = dict.fromkeys(world.stacks, ZERO)
        self._armed = dict.fromkeys(world.stacks, False)
        self._area = _true_area(world)
        for stack in world.stacks.values():
            stack.listen(topics.SETPOINT, self._on_setpoint)
        world.after_step.append(self._watch)

    def _on_setpoint(self, setpoint: Setpoint) -> None:
        self._finite &= all_finite(setpoint.body_rate) and math.isfinite(setpoint.throttle)

    def _note(self, name: str, value: float) -> None:
        self.worst[name] = max(self.worst[name], value)

    def _watch(self) -> None:
        world = self._world
        for name, stack in world.stacks.items():
            truth, armed = stack.aircraft.body.truth, stack.aircraft.autopilot.armed
            self._note("tilt", math.degrees(tilt_of(truth.attitude)))
            if self._armed[name] and not armed:
                height = world.simulator.physics.ray(truth.position, -UP)
                self._note("disarm_height", height - world.config.airframe.ground_clearance)
            self._armed[name] = armed
            if world.simulator.tick % _EVERY == 0:
                self._watch_slowly(name, stack)
        if len(world.stacks) > 1 and world.simulator.tick % 2 == 0:
            places = np.array([s.aircraft.body.truth.position for s in world.stacks.values()])
            gaps = np.linalg.norm(places[:, None] - places, axis=2)
            self.separation = min(self.separation, gaps[np.triu_indices(len(places), 1)].min())

    def _watch_slowly(self, name: str, stack: Stack) -> None:
        body, status = stack.aircraft.body, stack.status()
        truth, phase = body.truth, Phase(status.phase) if status else Phase.OFF
        self._note("impact", body.hardest_impact)
        if phase is Phase.FLYING:
            self._note("acceleration", norm(truth.velocity - self._velocities[name]) / 0.1)
        self._velocities[name] = truth.velocity
        if phase in _LOCALISED and self._area:
            above = truth.position.item(2) - self._area.heights()[1]
            self._note("outside", max(self._area.outside_by(truth.position), above))

    def breaches(self, bounds: Bounds) -> list[str]:
        found = [
            f"{name} reached {value:.2f}, over {getattr(bounds, name):g}"
            for name, value in self.worst.items()
            if getattr(bounds, name) is not None and value > getattr(bounds, name)
        ]
        if self.separation < bounds.separation:
            found.append(f"separation fell to {self.separation:.2f}, under {bounds.separation:g}")
        if not self._finite:
            found.append("a setpoint was not finite")
        for name, stack in self._world.stacks.items():
            if stack.aircraft.body.collided and not bounds.collision:
                found.append(f"{name} collided")
            emergencies = [event.message for event in stack.events if event.emergency]
            if emergencies and not bounds.emergency:
                found.append(f"{name} had an emergency: {emergencies[0]}")
        return found


def _true_area(world: Headless) -> SafetyArea | None:
    """The area in true coordinates, unless it is drawn in a frame that has no truth."""
    settings, geodesy = world.config.world.safety_area, world.config.world.world_origin.geodesy()
    used = {settings.vertical.frame_name, *(frame for _, frame in world.config.world.outlines())}
    if not settings.enabled or not used <= {WORLD, UTM, LATLON}:
        return None
    poses = {WORLD: Pose(), FIXED: Pose(), UTM: Pose(geodesy.easting, geodesy.northing)}
    state = State(0.0, ZERO, ZERO, ZERO, np.eye(3), ZERO, 0.0)
    area = SafetyArea(world.config)
    area.frames = Frames(Estimate(state, "world", 0, poses, geodesy.zone, 0.0, 0.0, ""), "")
    return area
