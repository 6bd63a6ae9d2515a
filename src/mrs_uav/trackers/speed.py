"""The tracker for swarms and other users who command motion directly."""

from __future__ import annotations

import numpy as np

from mrs_uav.core.geometry import ZERO, Array, Pose, clamp, norm, shorten, wrap
from mrs_uav.core.records import Constraints, Reference, State, VelocityCommand
from mrs_uav.trackers.base import Tracker, TrackerContext, TrackerStatus
from mrs_uav.trackers.slewing import approach_speed, response_rate, slew

#: Without a new command for this long [s], it stops.
COMMAND_TIMEOUT = 1.0


class SpeedTracker(Tracker):
    """Follows a velocity, acceleration or force, clipped and slewed to the limits.

    It integrates a position too, so that wind does not carry the vehicle off. Without
    `control/speed_holds_position`, it leaves out what the command does not give, as in the paper.
    """

    def __init__(self, context: TrackerContext) -> None:
        super().__init__(context)
        self.activate(Reference(ZERO))

    def activate(self, previous: Reference) -> None:
        self._reference = previous
        self.hover()

    def hover(self) -> None:
        self.set_velocity(VelocityCommand())

    def set_velocity(self, command: VelocityCommand) -> None:
        self._command, self._age = command, 0.0

    def update(self, state: State, constraints: Constraints, dt: float) -> Reference:
        self._age += dt
        command = VelocityCommand() if self._age > COMMAND_TIMEOUT else self._command
        if not self.context.config.control.speed_holds_position:
            self.left_out = _not_commanded(command)
            self._reference = self._reference.leaving_out(self.left_out, state)
        now, (level, up, down, yaw) = self._reference, constraints.axes
        velocity = ZERO if command.velocity is None else command.velocity
        push = command.acceleration
        if command.force is not None:
            push = command.force / self.context.config.airframe.uav_mass
        if push is not None and command.velocity is None:
            velocity = now.velocity + push / response_rate(level)

        z = now.position.item(2)
        floor, ceiling = self.context.fence.heights()
        climb = velocity.item(2) if command.z is None else approach_speed(command.z - z, down)
        sinking = approach_speed(max(z - floor, 0.0), up._replace(speed=down.speed))
        rising = approach_speed(max(ceiling - z, 0.0), down._replace(speed=up.speed))
        rate = clamp(command.heading_rate or 0.0, -yaw.speed, yaw.speed)
        if command.heading is not None:
            rate = approach_speed(wrap(command.heading - now.heading), yaw)

        wanted = np.append(self._fenced(velocity[:2], constraints), clamp(climb, -sinking, rising))
        self._reference = slew(now, wanted, rate, constraints, dt)
        return self._reference

    def _fenced(self, velocity: Array, constraints: Constraints) -> Array:
        """Slowed so as to stop at the fence, both where it points and where the vehicle goes."""
        now, limits = self._reference, constraints.horizontal

        def allowed(along: Array) -> float:
            if norm(along) < 1e-3:
                return limits.speed
            room = self.context.fence.clearance(now.position, along / norm(along))
            return approach_speed(max(room, 0.0), limits)

        if norm(now.velocity[:2]) > allowed(now.velocity[:2]) + 0.5:
            return np.zeros(2)
        return shorten(velocity, allowed(velocity))

    def shift_frame(self, transform: Pose) -> None:
        self._reference = self._reference.moved(transform)
        self._command = self._command.moved(transform)

    def status(self) -> TrackerStatus:
        return TrackerStatus(have_goal=self._age <= COMMAND_TIMEOUT)


def _not_commanded(command: VelocityCommand) -> set[str]:
    """The height is always held, unless it is the climb that is commanded."""
    is_push = command.acceleration is not None or command.force is not None
    left_out = set()
    if is_push or command.velocity is not None:
        left_out.add("horizontal/position")
        if command.z is None:
            left_out.add("vertical/position")
    if is_push and command.velocity is None:
        left_out.add("horizontal/velocity")
    return left_out
