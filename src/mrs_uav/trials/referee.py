"""Watches the truth of a simulated flight against a scenario's bounds."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from mrs_uav.core.frames import FIXED, LATLON, UTM, WORLD, Frames
from mrs_uav.core.geometry import ZERO, Pose, all_finite, norm, tilt_of
from mrs_uav.core.records import Estimate, State
from mrs_uav.core.sensors import Setpoint
from mrs_uav.managers import topics
from mrs_uav.managers.messages import Event
from mrs_uav.safety.area import SafetyArea
from mrs_uav.safety.phases import AIRBORNE, Phase
from mrs_uav.sim.headless import Headless, Stack
from mrs_uav.trials.scenario import Bounds

_EVERY = 10
_LOCALISED = AIRBORNE - {Phase.FAILSAFE}
_EXTREMES = (
    *("impact", "disarm_height", "outside", "tilt", "acceleration"),
    *("outside_ever", "sideways", "switches", "jumps", "findings"),
)


class Breach(NamedTuple):
    cause: str  #: the same for all breaches of one kind
    message: str


class _Vehicle:
    """What the referee remembers of one vehicle."""

    def __init__(self, stack: Stack) -> None:
        self.stack = stack
        self.velocity = ZERO
        self.armed = False
        self.estimate: Estimate | None = None
        self.is_faulted = False
        self.mark(math.inf)

    def mark(self, now: float) -> None:
        """From here and now, `from_fault` and `time_to_land` are measured."""
        self.marked_at, self.place = now, self.stack.aircraft.body.truth.position[:2]
        self.farthest, self.busy_until = 0.0, now

    @property
    def has_landed(self) -> bool:
        return self.stack.aircraft.body.on_ground and not self.stack.aircraft.autopilot.armed


class Referee:
    def __init__(self, world: Headless) -> None:
        self._world = world
        self._worst = dict.fromkeys(_EXTREMES, 0.0)
        self.separation = self.clearance = math.inf
        self._finite = True
        self._vehicles = {name: _Vehicle(stack) for name, stack in world.stacks.items()}
        self._area = _true_area(world)
        for vehicle in self._vehicles.values():
            vehicle.stack.listen(topics.EVENTS, self._on_event)
            vehicle.stack.listen(topics.SETPOINT, self._on_setpoint)
            vehicle.stack.listen(topics.ESTIMATE, functools.partial(self._on_estimate, vehicle))
        world.after_step.append(self._watch)

    @property
    def worst(self) -> dict[str, float]:
        """The extreme of each bounded quantity so far, over all vehicles."""
        marked = [v for v in self._vehicles.values() if v.marked_at < math.inf]
        return {
            **self._worst,
            "from_fault": max((v.farthest for v in marked), default=0.0),
            "time_to_land": max((v.busy_until - v.marked_at for v in marked), default=0.0),
        }

    def begin_steps(self) -> None:
        self._follow_faults()
        for vehicle in self._vehicles.values():
            if not vehicle.is_faulted:
                vehicle.mark(self._world.now)

    def _follow_faults(self) -> None:
        for name, (began, place) in self._world.faults.first.items():
            vehicle = self._vehicles[name]
            if not vehicle.is_faulted:
                vehicle.mark(began)
                vehicle.is_faulted, vehicle.place = True, place[:2]

    def _on_event(self, event: Event) -> None:
        self._worst["findings"] += event.name in ("source_excluded", "source_doubted")

    def _on_setpoint(self, setpoint: Setpoint) -> None:
        self._finite &= all_finite(setpoint.body_rate) and math.isfinite(setpoint.throttle)

    def _on_estimate(self, vehicle: _Vehicle, estimate: Estimate) -> None:
        last, vehicle.estimate = vehicle.estimate, estimate
        if last and vehicle.armed and last.iteration != estimate.iteration:
            self._worst["jumps" if last.estimator == estimate.estimator else "switches"] += 1

    def _note(self, name: str, value: float) -> None:
        self._worst[name] = max(self._worst[name], value)

    def _watch(self) -> None:
        world = self._world
        for vehicle in self._vehicles.values():
            body, armed = vehicle.stack.aircraft.body, vehicle.stack.aircraft.autopilot.armed
            self._note("tilt", math.degrees(tilt_of(body.truth.attitude)))
            if vehicle.armed and not armed:
                self._note("disarm_height", body.height)
            vehicle.armed = armed
            if world.simulator.tick % _EVERY == 0:
                self._follow_faults()
                self._watch_slowly(vehicle)
            if world.simulator.obstacles and armed and world.simulator.tick % 2 == 0:
                distance = world.simulator.obstacles.distance(body.truth.position)
                room = distance - world.config.true_airframe.shape.radius
                self.clearance = min(self.clearance, room)
        if len(world.stacks) > 1 and world.simulator.tick % 2 == 0:
            places = np.array([s.aircraft.body.truth.position for s in world.stacks.values()])
            gaps = np.linalg.norm(places[:, None] - places, axis=2)
            self.separation = min(self.separation, gaps[np.triu_indices(len(places), 1)].min())

    def _watch_slowly(self, vehicle: _Vehicle) -> None:
        body, status = vehicle.stack.aircraft.body, vehicle.stack.status()
        truth, phase = body.truth, Phase(status.phase) if status else Phase.OFF
        self._note("impact", body.hardest_impact)
        self._note("sideways", body.fastest_skid)
        # Until its next heartbeat, the stack does not know that a pilot is accelerating.
        if phase is Phase.FLYING and vehicle.stack.aircraft.autopilot.is_obeying:
            self._note("acceleration", norm(truth.velocity - vehicle.velocity) / 0.1)
        vehicle.velocity = truth.velocity
        vehicle.farthest = max(vehicle.farthest, norm(truth.position[:2] - vehicle.place))
        if not vehicle.has_landed:
            vehicle.busy_until = self._world.now
        if self._area:
            above = truth.position.item(2) - self._area.heights()[1]
            outside = max(self._area.outside_by(truth.position), above)
            self._note("outside_ever", outside)
            if phase in _LOCALISED:
                self._note("outside", outside)

    def breaches(self, bounds: Bounds) -> list[Breach]:
        found = [
            Breach(name, f"{name} reached {value:.2f}, over {getattr(bounds, name):g}")
            for name, value in self.worst.items()
            if getattr(bounds, name) is not None and value > getattr(bounds, name)
        ]
        if self.separation < bounds.separation:
            message = f"separation fell to {self.separation:.2f}, under {bounds.separation:g}"
            found.append(Breach("separation", message))
        if bounds.clearance is not None and self.clearance < bounds.clearance:
            message = f"clearance fell to {self.clearance:.2f}, under {bounds.clearance:g}"
            found.append(Breach("clearance", message))
        if not self._finite:
            found.append(Breach("setpoint", "a setpoint was not finite"))
        if bounds.outside_ever is not None and not self._area:
            message = "outside_ever cannot be judged: the safety area is off, or has no true place"
            found.append(Breach("outside_ever", message))
        for name, vehicle in self._vehicles.items():
            if bounds.time_to_land and not vehicle.has_landed:
                found.append(Breach("time_to_land", f"{name} had not landed at the end"))
            if vehicle.stack.aircraft.body.collided and not bounds.collision:
                found.append(Breach("collision", f"{name} collided"))
            emergencies = (e for e in vehicle.stack.events if e.emergency and e.name != "collision")
            first = next(emergencies, None)
            if first and not bounds.emergency:
                message = f"{name} had an emergency: {first.message}"
                found.append(Breach(f"emergency: {first.name}", message))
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
