"""Flies a scenario."""

from __future__ import annotations

import inspect
import math
from pathlib import Path
from typing import Any, Callable, NamedTuple

import numpy as np
from pydantic import TypeAdapter, ValidationError

from mrs_uav.config.schema import Config
from mrs_uav.core.errors import InputError, Refusal, unknown
from mrs_uav.core.geometry import Pose, heading_of, norm, wrap
from mrs_uav.core.records import AxisLimits, Trajectory, VelocityCommand
from mrs_uav.core.records import Path as WaypointPath
from mrs_uav.managers import topics
from mrs_uav.managers.base import Staged
from mrs_uav.managers.messages import Event, GroupStatus
from mrs_uav.missions.vehicle import Emergency, Interrupted, Vehicle
from mrs_uav.sim.headless import Headless, Stack
from mrs_uav.trials.referee import Breach, Referee
from mrs_uav.trials.scenario import Condition, Scenario, Step

_POLL = 0.05
_STATUS_KEYS = (
    "phase",
    "tracker",
    "controller",
    "estimator",
    "flying_normally",
    "have_goal",
    "reflex",
)
_RECORDS: dict[str, Any] = {
    "velocity_reference": VelocityCommand,
    "command": VelocityCommand,
    "trajectory_reference": Trajectory,
    **dict.fromkeys(("path", "timed_path", "get_path"), WaypointPath),
}
_POSES = ("goto", "goto_relative", "goto_fcu")
_FRAMED_POSES = (
    "reference_round",
    "navigate",
    "reference",
    "emergency_reference",
    "land_there",
    "validate_reference",
)
_SCALARS: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("goto_altitude", "set_heading", "set_heading_relative"), (float,)),
    **dict.fromkeys(("switch_tracker", "switch_controller", "set_gains"), (str,)),
    **dict.fromkeys(("change_estimator", "reset_estimator", "set_constraints"), (str,)),
    "constraints_override": (float, float),
    "set_min_z": (float, str),
}


class Result(NamedTuple):
    failures: list[str]
    figures: dict[str, float]
    events: list[Event]
    causes: list[str]  #: the kind of each failure


class _Unmet(Exception):
    """Its first word is what was amiss."""


def fly_scenario(
    scenario: Scenario,
    config: Config,
    out: Path | None = None,
    then: Callable[[Headless], str] = lambda _: "",
) -> Result:
    """`then` flies on after the steps, and returns what went wrong, if anything."""
    world = Headless(config, scenario.uavs, out)
    try:
        return _Runner(scenario, world).fly(then)
    finally:
        world.close()


class _Runner:
    def __init__(self, scenario: Scenario, world: Headless) -> None:
        self._scenario, self._world = scenario, world
        self._stacks = list(world.stacks.values())
        self._groups: dict[tuple[Stack, str], str] = {}
        for stack in self._stacks:
            self._follow_groups(stack)
        self._arguments = [self._prepare(k, step) for k, step in enumerate(scenario.steps)]

    def _follow_groups(self, stack: Stack) -> None:
        for kind, topic in (("constraints", topics.CONSTRAINT_GROUP), ("gains", topics.GAIN_GROUP)):

            def note(status: GroupStatus, kind: str = kind) -> None:
                self._groups[stack, kind] = status.current

            stack.listen(topic, note)

    def _prepare(self, index: int, step: Step) -> list[Any]:
        """Finds every mistake in a step before the flight begins."""
        try:
            if step.uav > len(self._stacks):
                raise InputError(f"uav: there are only {len(self._stacks)}")
            stack = self._stacks[step.uav - 1]
            if step.fault:
                self._world.faults.check(step.fault, stack.aircraft)
            if step.call is None:
                return []
            if step.call not in stack.services:
                raise InputError(unknown("service", step.call, stack.services))
            served, arguments = stack.services[step.call], _decode(step.call, step.arguments)
            inspect.signature(served.prepare if isinstance(served, Staged) else served).bind(
                *arguments
            )
        except InputError as error:
            raise InputError(f"steps/{index}: {error}") from None
        except (TypeError, ValueError, ValidationError) as error:
            cause = error.errors()[0]["msg"] if isinstance(error, ValidationError) else error
            raise InputError(f"steps/{index}/arguments: do not fit {step.call}: {cause}") from None
        return arguments

    def fly(self, then: Callable[[Headless], str]) -> Result:
        referee, breaches, place = Referee(self._world), [], "start"
        try:
            self._start()
            referee.begin_steps()
            began = self._world.now
            for index, (step, arguments) in enumerate(zip(self._scenario.steps, self._arguments)):
                place = f"steps/{index}"
                self._world.run(max((step.at or 0.0) + began - self._world.now, 0.0) + step.sleep)
                self._carry_out(step, arguments)
            if trouble := then(self._world):
                breaches.append(Breach("mission", trouble))
        except (_Unmet, Refusal, Emergency, Interrupted, TimeoutError) as unmet:
            cause = f"expected {str(unmet).split()[0]}" if isinstance(unmet, _Unmet) else place
            breaches.append(Breach(cause, f"{place}, at {self._world.now:.1f} s: {unmet}"))
        self._world.run(0.1)
        breaches += referee.breaches(self._scenario.always)
        figures = {**referee.worst, "duration": self._world.now}
        statuses = [stack.status() for stack in self._stacks]
        figures["flight_time"] = sum(status.flight_time for status in statuses if status)
        if len(self._stacks) > 1:
            figures["separation"] = float(referee.separation)
        if referee.clearance < math.inf:
            figures["clearance"] = referee.clearance
        events = [event for stack in self._stacks for event in stack.events]
        return Result([b.message for b in breaches], figures, events, [b.cause for b in breaches])

    def _start(self) -> None:
        vehicles = [Vehicle(stack) for stack in self._stacks]
        for vehicle in vehicles if self._scenario.start != "boot" else ():
            vehicle.wait_until_ready()
        if self._scenario.start == "flying":
            for vehicle in vehicles:
                vehicle.take_off(wait=False)
            for vehicle in vehicles:
                vehicle.wait(timeout=30.0)

    def _carry_out(self, step: Step, arguments: list[Any]) -> None:
        world, stack = self._world, self._stacks[step.uav - 1]
        if step.call:
            self._call(stack, step, arguments)
            for _ in range(round(step.repeat_for / 0.1)):
                world.run(0.1)
                self._call(stack, step, arguments)
        if step.fault:
            world.faults.apply(step.fault, stack.aircraft)
        if step.expect:
            deadline = world.now + step.timeout
            while self._unmet(stack, step.expect) and world.now < deadline:
                world.run(_POLL)
            end = world.now + step.hold
            while not self._unmet(stack, step.expect) and world.now < end:
                world.run(_POLL)
            if self._unmet(stack, step.expect):
                raise _Unmet(self._unmet(stack, step.expect))

    def _call(self, stack: Stack, step: Step, arguments: list[Any]) -> None:
        try:
            stack.call(step.call or "", *arguments)
        except Refusal as refusal:
            if not step.may_refuse and (step.refused is None or step.refused not in str(refusal)):
                raise _Unmet(f"{step.call} was refused: {refusal}") from None
        else:
            if step.refused is not None:
                raise _Unmet(f"{step.call} was not refused")

    def _unmet(self, stack: Stack, wanted: Condition) -> str:
        truth, autopilot, status = (
            stack.aircraft.body.truth,
            stack.aircraft.autopilot,
            stack.status(),
        )
        actual = {key: getattr(status, key, None) for key in _STATUS_KEYS}
        actual.update({kind: self._groups.get((stack, kind)) for kind in ("constraints", "gains")})
        actual.update(armed=autopilot.armed, mode=autopilot.mode)
        for key, value in actual.items():
            expected = getattr(wanted, key)
            if expected is not None and expected != value:
                return f"{key} is {value!r}, not {getattr(expected, 'value', expected)!r}"
        for key in ("position", "velocity"):
            vector, expected = getattr(truth, key), getattr(wanted, key) or ()
            if (
                math.hypot(*(a - b for a, b in zip(vector, expected) if b is not None))
                > wanted.within
            ):
                return (
                    f"{key} is {vector.round(2).tolist()}, not within {wanted.within} of {expected}"
                )
        heading = heading_of(truth.attitude)
        if wanted.heading is not None and abs(wrap(heading - wanted.heading)) > wanted.within:
            return f"heading is {heading:.2f}, not {wanted.heading}"
        if wanted.speed_above is not None and norm(truth.velocity) <= wanted.speed_above:
            return f"speed is {norm(truth.velocity):.2f}, not above {wanted.speed_above}"
        if wanted.event and all(event.name != wanted.event for event in stack.events):
            return f"event {wanted.event} has not been reported"
        return ""


def _decode(service: str, given: Any) -> list[Any]:
    """From YAML to what the service takes."""
    name = service.rpartition("/")[2]
    if service == "control_manager/set_constraints":
        raise ValueError("it takes the limits themselves; name a group to constraint_manager")
    if name in _RECORDS:
        return [_RECORDS[name](**{key: _field(key, value) for key, value in dict(given).items()})]
    values = given if isinstance(given, list) else [] if given is None else [given]
    if name in _POSES + _FRAMED_POSES:
        if len(values) not in (4, 4 + (name in _FRAMED_POSES)):
            raise ValueError("expected [x, y, z, heading]")
        pose = Pose(*map(float, values[:4]))
        return [pose] if name in _POSES else [pose, str(values[4]) if values[4:] else ""]
    kinds = _SCALARS.get(name) or [float if name == "takeoff" else bool] * len(values)
    checked: list[Any] = [TypeAdapter(kind).validate_python(v) for kind, v in zip(kinds, values)]
    return checked + values[len(kinds) :]


def _field(key: str, value: Any) -> Any:
    if key in ("horizontal", "vertical"):
        return AxisLimits(*map(float, value))
    if key in ("velocity", "acceleration", "force"):
        return np.array(value, dtype=float).reshape(3)
    if key in ("points", "speeds", "times", "holds"):
        return np.array(value, dtype=float)
    return value if isinstance(value, bool) or key == "frame" else float(value)
