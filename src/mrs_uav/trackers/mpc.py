"""The tracker for normal flight: goals, velocities and trajectories, within the limits."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.core.errors import Refusal
from mrs_uav.core.geometry import ZERO, Array, Pose, Vector3, clamp, norm, shorten, wrap
from mrs_uav.core.limits import braking_offset, stopping_point, widened
from mrs_uav.core.records import Constraints, Reference, State, Trajectory, VelocityCommand
from mrs_uav.trackers.avoidance import Avoider
from mrs_uav.trackers.base import Tracker, TrackerContext, TrackerStatus
from mrs_uav.trackers.playback import JOINING, Playback
from mrs_uav.trackers.virtual import REPLAN_PERIOD, VirtualVehicle

#: Without a new velocity for this long [s], it stops.
VELOCITY_TIMEOUT = 0.5
#: This near to a goal [m, rad], the reference is there.
_THERE = 0.05
#: A path is blocked if detours recur within the first time [s], for the whole of the second.
_FREE_AFTER = 10.0
_BLOCKED_AFTER = 20.0


class MpcTracker(Tracker):
    """Steers a virtual vehicle by MPC and hands its state to the controller."""

    def __init__(self, context: TrackerContext) -> None:
        super().__init__(context)
        config = context.config
        self._constraints = config.constraints[config.first_group("constraints")].record()
        self._vehicle = VirtualVehicle(config.control.solver)
        self._avoider = Avoider(context)
        self._playback: Playback | None = None  #: the loaded trajectory
        self._playing: Playback | None = None  #: that one, or the navigator's plan
        self._velocity: VelocityCommand | None = None
        self._velocity_age = 0.0
        self._goal: Pose | None = None  #: None, with nothing else to do, means brake
        self._goal_velocity: Vector3 | None = None
        self._bearing = 0.0
        self._blocked_for, self._free_for = 0.0, math.inf
        self._lag, self._has_lagged = 0.0, False
        self._news = True  #: a command or new limits since the last plan

    def activate(self, previous: Reference) -> None:
        self._vehicle.place(previous)
        self._avoider.detour = None
        self._drop_command()

    def update(self, state: State, constraints: Constraints, dt: float) -> Reference:
        self._news |= constraints != self._constraints
        self._constraints = constraints
        self._velocity_age += dt
        if self._velocity and self._velocity_age > VELOCITY_TIMEOUT:
            self.hover()
        if self._playing and self._playing is self._playback and not self._playing.is_timed:
            self._pass_peers(self._playing, dt)
        if self._vehicle.since_attempt > self._period - 0.5 * dt:
            self._replan(state.stamp - dt)
            self._news = False
        elif not self._playing:
            self._vehicle.warm_start()
        if self._goal and self._goal_velocity is not None:
            self._goal = Pose.at(self._goal.position + self._goal_velocity * dt, self._goal.heading)
        elif self._playing and not self._goal:
            self._playing.advance(dt)
            if self._playing.halted:
                self.set_goal(self._playing.pose)
        return self._vehicle.advance(dt)

    @property
    def _period(self) -> float:
        """A trajectory that plays on undisturbed tells a plan little that the last did not know."""
        is_steady = self._playing and self._playing.is_steady
        if not is_steady or self._news or self._avoider.detour is not None:
            return REPLAN_PERIOD
        return (2 if self.context.peers else 4) * REPLAN_PERIOD

    def _replan(self, stamp: float) -> None:
        times = self._vehicle.horizon(self._constraints)
        floor, ceiling = self.context.fence.heights()
        bearing: float | None
        if self._playing and self._keep_to_line(self._playing):
            limits = self._avoider.restrain(self._constraints)
            target, bearing = self._playing.plan(times, limits), None
        elif self._velocity:
            target, bearing = self._drift(self._velocity, times)
        elif self._goal and self._goal_velocity is not None:
            target, bearing = np.outer(times, (*self._goal_velocity, 0)) + self._goal, None
        else:
            goal = self._goal or self._choose_stop()
            target, bearing = np.full((len(times), 4), goal), self._bearing
            # The manager has accepted this goal, so the band must not keep the vehicle from it.
            floor, ceiling = min(floor, goal.z), max(ceiling, goal.z)

        here = self._vehicle.reference
        detour = self._avoider.advise(stamp, here, times, target, self._constraints)
        if detour is not None:
            target[:, :3] = detour
            bearing = math.atan2(detour[1] - here.position[1], detour[0] - here.position[0])
        limits = self._avoider.restrain(self._constraints)
        if detour is not None or self._goal or not self._playing:  # a line keeps its own turns
            limits = widened(here, limits)
        self._vehicle.plan(stamp, target, limits, (floor, ceiling), bearing)

    def _keep_to_line(self, playback: Playback) -> bool:
        """False while the vehicle goes back to where it left the line, which is then its goal."""
        here = self._vehicle.reference
        if self._goal:
            self._goal = self._goal if self._is_under_way(self._goal) else None
        elif playback.is_timed:
            self._note_lag(playback.distance(here))
        elif not playback.follow(here):
            self._go_back(playback)
        return not self._goal

    def _go_back(self, playback: Playback) -> None:
        playback.halt()
        self.set_goal(playback.pose)
        self._playing = None if playback.pausing else playback

    def _note_lag(self, lag: float) -> None:
        self._lag = lag
        if lag > JOINING and not self._has_lagged:
            self._has_lagged = True
            finding = f"the reference is {lag:.1f} m from where the trajectory is by now"
            self.context.report("trajectory_lag", f"{finding}; its times cannot be kept")

    def _pass_peers(self, playback: Playback, dt: float) -> None:
        """Going back gets nowhere if a peer stays on the line, or flies it the other way."""
        self._free_for = self._free_for + dt if self._avoider.detour is None else 0.0
        self._blocked_for = self._blocked_for + dt if self._free_for < _FREE_AFTER else 0.0
        peers = self.context.peers.values()
        if self._blocked_for > _BLOCKED_AFTER and peers and not self._free_for:
            self._blocked_for = 0.0
            if skipped := playback.skip_past(peers, 2 * self.context.config.avoidance.distance):
                self._go_back(playback)
                message = f"a peer stays in the way; {skipped:.0f} m of the path are left out"
                self.context.report("path_skipped", message)

    def _choose_stop(self) -> Pose:
        here, limits = self._vehicle.reference, self._constraints
        rate, acceleration = self._vehicle.state[1:3, 3:]
        heading = here.heading + braking_offset(rate, acceleration, limits.heading).item()
        way = stopping_point(here, limits) - here.position
        x, y = (here.position[:2] + self._fenced(way[:2])).tolist()
        z = here.position.item(2) + way.item(2)
        floor, ceiling = self.context.fence.heights()
        height = here.position.item(2)
        goal = Pose(x, y, clamp(z, min(floor, height), max(ceiling, height)), heading)
        self.set_goal(goal)
        return goal

    def _drift(self, command: VelocityCommand, times: Array) -> tuple[Array, float | None]:
        """The target for a velocity: a ramp that ends at the fence."""
        state, (level, up, down, yaw) = self._vehicle.state, self._constraints.axes
        velocity = ZERO if command.velocity is None else command.velocity
        rates = np.array(
            [
                *shorten(velocity[:2], level.speed),
                clamp(velocity[2], -down.speed, up.speed),
                clamp(command.heading_rate or 0.0, -yaw.speed, yaw.speed),
            ]
        )
        # Allowing for the distance that the change of speed takes avoids a catch-up.
        target = state[0] + times[:, None] * rates
        for axes, limits in ((slice(0, 2), level), (slice(2, 3), down), (slice(3, 4), yaw)):
            surplus = state[1, axes] - rates[axes]
            offset = braking_offset(surplus, 0 * surplus, limits)
            done = np.minimum(times * norm(surplus) / (2 * norm(offset) + 1e-9), 1.0)
            target[:, axes] += (done * (2 - done))[:, None] * offset
        if command.z is not None:
            target[:, 2] = command.z
        if command.heading is not None:
            target[:, 3] = command.heading
        floor, ceiling = self.context.fence.heights()
        target[:, 2] = np.clip(target[:, 2], min(floor, state[0, 2]), max(ceiling, state[0, 2]))

        # Both the way that it is told to go and the way that it is going must end in time.
        braking = braking_offset(state[1, :2], state[2, :2], level)
        for way in (1.1 * braking + 0.2 * state[1, :2], target[-1, :2] - state[0, :2]):
            allowed = self._fenced(way)
            if allowed is not way:
                reach = np.minimum(norm(rates[:2]) * times / (norm(allowed) + 1e-9), 1.0)
                reach = np.maximum(reach, min(norm(braking) / (norm(allowed) + 1e-9), 1.0))
                target[:, :2] = state[0, :2] + reach[:, None] * allowed
                return target, math.atan2(way[1], way[0])
        return target, None

    def _fenced(self, way: Array) -> Array:
        """This horizontal displacement itself, or else the part of it before the fence."""
        length = norm(way)
        if length < 0.01:
            return way
        room = self.context.fence.clearance(self._vehicle.state[0, :3], way / length)
        return way if room >= length else way * (room / length)

    def shift_frame(self, transform: Pose) -> None:
        self._vehicle.shift_frame(transform)
        self._avoider.shift_frame(transform)
        self._bearing += transform.heading
        if self._goal:
            self._goal = transform.apply(self._goal)
        if self._goal_velocity is not None:
            self._goal_velocity = transform.rotate(self._goal_velocity)
        for playback in {self._playback, self._playing}:
            if playback:
                playback.samples.shift_frame(transform)
        if self._velocity:
            self._velocity = self._velocity.moved(transform)

    def _is_under_way(self, goal: Pose | None) -> bool:
        state = self._vehicle.state
        # The acceleration counts too: at a reversal the speed alone passes through zero.
        if np.abs(state[1:3]).max() > 0.1:
            return True
        return goal is not None and (
            max(norm(goal.position - state[0, :3]), abs(wrap(goal.heading - state[0, 3]))) > _THERE
        )

    def status(self) -> TrackerStatus:
        playback, is_avoiding = self._playback, self._avoider.detour is not None
        busy = bool(self._playing or self._velocity) or self._is_under_way(self._goal)
        length, index = (playback.samples.length, playback.index) if playback else (0, 0)
        tracking = bool(playback and playback is self._playing and not playback.pausing)
        return TrackerStatus(busy, tracking, length, index, is_avoiding, self._lag)

    def set_goal(self, goal: Pose) -> None:
        self._drop_command()
        self._goal = goal
        x, y = self._vehicle.state[0, :2].tolist()
        self._bearing = math.atan2(goal.y - y, goal.x - x)

    def set_moving_goal(self, goal: Pose, velocity: Vector3) -> None:
        self.set_goal(goal)
        self._goal_velocity = velocity

    def follow_plan(self, plan: Trajectory, elapsed: float) -> None:
        """For the navigator. The loaded trajectory stays, and can be resumed."""
        self._drop_command()
        self._playing = Playback(plan)
        self._playing.start(elapsed)

    def hover(self) -> None:
        """On a plan it brakes along the line, since only that is known to be free."""
        if self._playing and self._playing is not self._playback and not self._goal:
            self._playing.pausing = self._news = True
        else:
            self._drop_command()

    def _drop_command(self) -> None:
        self._goal = self._goal_velocity = self._velocity = self._playing = None
        self._news, self._lag = True, 0.0

    def set_velocity(self, command: VelocityCommand) -> None:
        self._drop_command()
        self._velocity, self._velocity_age = command, 0.0

    def load_trajectory(self, trajectory: Trajectory) -> None:
        playback = Playback(trajectory)
        if self._playing and self._playing is self._playback:
            self._drop_command()
        self._playback = playback

    def goto_trajectory_start(self) -> None:
        self.set_goal(Pose(*self._loaded().samples.at(np.zeros(1))[0].tolist()))

    def start_trajectory(self, elapsed: float = 0.0) -> None:
        self._loaded().start(elapsed)
        self._drop_command()
        self._playing, self._has_lagged = self._playback, False

    def stop_trajectory(self) -> None:
        playback = self._playback
        if not playback or playback is not self._playing:
            raise Refusal("no trajectory is playing")
        playback.pausing = self._news = True
        if self._goal or playback.distance(self._vehicle.reference) > JOINING:
            self.hover()  # too far from the line to brake along it

    def resume_trajectory(self) -> None:
        playback = self._loaded()
        if not playback.started or playback.finished:
            raise Refusal("the trajectory has " + ("ended" if playback.started else "not started"))
        playback.pausing, self._news = False, True
        if playback is not self._playing:
            self._go_back(playback)

    def _loaded(self) -> Playback:
        if not self._playback:
            raise Refusal("no trajectory is loaded")
        self._playback.samples.heading = self._vehicle.state.item(3)
        return self._playback
