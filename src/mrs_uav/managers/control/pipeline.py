"""The loaded trackers and controllers, and the two of them that are flying."""

from __future__ import annotations

import cmath
import math
from typing import AbstractSet, Any, Callable

import numpy as np

from mrs_uav.config.schema import Config
from mrs_uav.controllers.base import ControllerContext
from mrs_uav.core.errors import Refusal, unknown
from mrs_uav.core.geometry import GRAVITY, UP, ZERO, Pose, clamp, heading_rate, vector
from mrs_uav.core.rates import SUPERVISION, Timer
from mrs_uav.core.records import OPTIONAL_STATES, AxisLimits, Command, Constraints, Reference, State
from mrs_uav.managers import plugins
from mrs_uav.managers.control.containment import Contained, PluginFailure
from mrs_uav.safety.governor import Governor
from mrs_uav.safety.probe import Probe
from mrs_uav.trackers.base import Fence, Peer, TrackerContext, TrackerStatus

#: A plugin's body rate beyond this [rad/s] is a fault, not a manoeuvre.
_LARGEST_RATE = 30.0
#: So is a reference that moves further [m] in one step.
_LARGEST_LEAP = 5.0
_LARGEST_DERIVATIVES = {"velocity": 100.0, "acceleration": 50.0, "jerk": 1e3, "snap": 1e5}


class Pipeline:
    def __init__(self, config: Config, fence: Fence, report: Callable[[str, str], None]) -> None:
        self.tracker_context = TrackerContext(config, fence, report=report)
        self.context = ControllerContext(config)
        self.trackers = _load(config, "tracker", self.tracker_context)
        self.controllers = _load(config, "controller", self.context)
        self.tracker = self.trackers[plugins.LANDOFF_TRACKER]
        self.controller = self.controllers[config.takeoff.controller]
        self.reference = Reference(ZERO)
        self.left_out: AbstractSet[str] = frozenset()
        self.status = TrackerStatus()
        #: Earlier, higher limits, kept for as long as the new ones could not stop at the fence.
        self.brakes: Constraints | None = None
        self.governor, self.probe = Governor(), Probe()
        self._planned = True
        self._limits, self._supervision = self.context.constraints, Timer(SUPERVISION)

    def use_tracker(self, name: str, start: Reference | None = None) -> None:
        """It continues from the present reference, unless given another start."""
        tracker = _pick("tracker", name, self.trackers)
        start = start or self.reference
        tracker.ask("activate", start)
        self.tracker, self.reference, self._planned = tracker, start, True
        self.refresh()

    def use_controller(self, name: str, state: State) -> None:
        controller = _pick("controller", name, self.controllers)
        controller.ask("activate", state, self.reference)
        self.controller = controller
        self._limits = self._tracker_limits()

    def shift_frame(self, transform: Pose) -> None:
        """Raises `PluginFailure` only for an active plugin, and only after all have moved."""
        self.reference = self.reference.moved(transform)
        self.context.shift_frame(transform)
        self.tracker_context.peers.clear()
        fatal = None
        for plugin in (*self.trackers.values(), *self.controllers.values()):
            try:
                plugin.tell("shift_frame", transform)
            except PluginFailure as failure:
                fatal = failure if plugin in (self.tracker, self.controller) else fatal
        if fatal:
            raise fatal

    def know_peers(self, peers: dict[str, Peer]) -> None:
        self.tracker_context.peers.clear()
        self.tracker_context.peers.update(peers)

    def track(self, state: State, dt: float, free_heading: bool) -> None:
        reference = self.tracker.update(state, self._limits, dt)
        self.reference = _vet(self.tracker, self._reference_fault, reference)
        self.left_out = self.tracker.plugin.left_out
        if self.left_out:
            _vet(self.tracker, _left_out_fault, self.left_out)
            self.reference = self.reference.leaving_out(self.left_out, state)
        if free_heading:
            spin = heading_rate(state.attitude, state.body_rate)
            self.reference = self.reference._replace(heading=state.heading, heading_rate=spin)
        was_planned, self._planned = self._planned, self.reference.prediction is not None
        if self._supervision(dt) or self._planned != was_planned:
            self.refresh()

    def refresh(self) -> None:
        """The tracker's limits and its status."""
        self._limits = self._tracker_limits()
        self.status = _vet(self.tracker, _status_fault, self.tracker.tell("status"))

    def control(self, state: State, dt: float, free_heading: bool) -> Command:
        """With `free_heading` it keeps the thrust axis, whatever the yaw does."""
        disturbances = self.context.disturbances
        before = disturbances.mass, disturbances.world, disturbances.body
        try:
            command = self.controller.update(state, self.probe.displace(self.reference), dt)
            command = _vet(self.controller, self._command_fault, command)
        except PluginFailure:
            disturbances.mass, disturbances.world, disturbances.body = before
            raise
        limits, (roll, pitch, yaw) = self.context.constraints, command.body_rate.tolist()
        yaw *= not free_heading
        rates = vector(
            clamp(roll, -limits.roll_rate, limits.roll_rate),
            clamp(pitch, -limits.pitch_rate, limits.pitch_rate),
            clamp(yaw, -limits.yaw_rate, limits.yaw_rate),
        )
        throttle = min(float(command.throttle), self.context.config.control.max_throttle)
        return Command(rates, throttle, command.acceleration, command.thrust_axis)

    def govern(self, state: State, dt: float) -> None:
        context, reference = self.context, self.reference
        mass, config = context.disturbances.mass, context.config
        pull = context.disturbances.force(reference.heading) / mass
        steady = GRAVITY * UP - pull - context.drag.acceleration(reference.velocity)
        most = config.airframe.motor_params.force(config.control.max_throttle) / mass
        self.governor.update(most, steady, state, reference, context.constraints, dt)

    def _tracker_limits(self) -> Constraints:
        """As in the paper, a tracker without a prediction gets half the MPC controller's."""
        own = None if self._planned else getattr(self.controller.plugin, "limits", None)
        limits = self.probe.restrain(self.governor.restrain(self.context.constraints))
        if self.brakes:
            level, up, down = (
                AxisLimits(new.speed, *map(max, new[1:], old[1:]))
                for new, old in zip(limits.translational, self.brakes.translational)
            )
            return limits._replace(horizontal=level, ascending=up, descending=down)
        return limits.capped(own.speed / 2, own.acceleration / 2) if own else limits

    def _reference_fault(self, reference: Reference) -> str:
        if not math.isfinite(reference.heading) or not abs(reference.heading_rate) < _LARGEST_RATE:
            return f"heading {reference.heading:g} rad at {reference.heading_rate:g} rad/s"
        leap = math.dist(reference.position.tolist(), self.reference.position.tolist())
        if not leap < _LARGEST_LEAP:
            return f"a position {leap:g} m from its last"
        for (name, largest), value in zip(_LARGEST_DERIVATIVES.items(), reference.derivatives):
            if not _length(value) < largest:
                return f"{name} {_length(value):g}, over {largest:g}"
        return ""

    def _command_fault(self, command: Command) -> str:
        if not 0.0 <= command.throttle <= 1.0:
            return f"throttle {command.throttle:g}, outside 0 to 1"
        if not _length(command.body_rate) < _LARGEST_RATE:
            return f"body rate {_length(command.body_rate):g} rad/s, over {_LARGEST_RATE:g}"
        axis = ZERO if command.thrust_axis is None else command.thrust_axis
        if not _length(command.acceleration) + _length(axis) < 200.0:
            return "an acceleration or thrust axis that is out of range"
        learned = self.context.disturbances
        if not (learned.mass > 0 and cmath.isfinite(learned.mass + learned.world + learned.body)):
            return "a disturbance estimate that is not finite"
        return ""


def _left_out_fault(parts: AbstractSet[str]) -> str:
    strange = set(parts) - OPTIONAL_STATES
    return unknown("state to leave out", min(strange), OPTIONAL_STATES) if strange else ""


def _status_fault(status: TrackerStatus) -> str:
    return "" if isinstance(status, TrackerStatus) else "a status that is no TrackerStatus"


def _length(value: np.ndarray[Any, Any]) -> float:
    x, y, z = value.tolist()
    return math.hypot(x, y, z)


def _vet(plugin: Contained, find_fault: Any, output: Any) -> Any:
    try:
        fault = find_fault(output)
    except (AttributeError, TypeError, ValueError):
        fault = f"a malformed {type(output).__name__}"
    if fault:
        raise PluginFailure(plugin.name, f"returned {fault}")
    return output


def _load(config: Config, kind: str, context: object) -> dict[str, Contained]:
    names = plugins.wanted(config, kind)
    return {name: Contained(name, plugins.build(config, kind, name, context)) for name in names}


def _pick(kind: str, name: str, loaded: dict[str, Contained]) -> Contained:
    if name not in loaded:
        raise Refusal(unknown(kind, name, loaded))
    return loaded[name]
