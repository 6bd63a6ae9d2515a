"""The MPC tracker's virtual vehicle: four integrator chains, from snap to x, y, z and heading."""

from __future__ import annotations

import bisect
import functools
import math

import numpy as np

from mrs_uav.core.chain import taylor
from mrs_uav.core.geometry import Array, Pose, rotation_z, wrap
from mrs_uav.core.limits import ramp_time
from mrs_uav.core.records import Constraints, Prediction, Reference
from mrs_uav.mpc.linear import FREE, Corridor, Design
from mrs_uav.mpc.qp import UNBOUNDED
from mrs_uav.trackers.axes import Axes, Task

#: Nothing disturbs a virtual vehicle, so between plans it simply plays the last one.
REPLAN_PERIOD = 0.05
_NEAR_STEPS = (REPLAN_PERIOD,) * 4 + (0.1,) * 6 + (0.2,) * 6
#: The far part of the horizon has steps of this length [s], before any stretch.
_FAR_STEP = 0.3
#: It has so many.
_FAR_COUNT = 8
#: On position, velocity, acceleration, jerk and snap. With less on the derivatives, the
#: reference touches its goal sooner but bounces back from it.
_WEIGHTS = (1.0, 0.1, 3e-3, 3e-5, 1e-5)
#: The target is never further ahead than the speed limit reaches in its time plus this [s].
_LEAD = 0.5
_GOAL_MARGIN = 0.005
#: Nearer than this [m], swerving to stay on one side of the goal would throw the vehicle off it.
_ARRIVED = 0.02
_LONGEST_REPLAY = 1.0
#: A hard plan is spread over control steps, at this many iterations each.
_ITERATIONS_PER_STEP = 100
#: For at most so long [s].
_LONGEST_POSTPONEMENT = 0.1


@functools.lru_cache(maxsize=64)
def _advance(nanoseconds: int) -> Array:
    return taylor(5, 1e-9 * nanoseconds)


def design(stretch: int = 0) -> Design:
    """The grid and the weights, with the far steps 1.5^stretch times their usual length."""
    steps = _NEAR_STEPS + (_FAR_STEP * 1.5**stretch,) * _FAR_COUNT
    # Tracking errors grow with the horizon; the price of breaking a limit must stay above them.
    scale = ((sum(_NEAR_STEPS) + _FAR_STEP * _FAR_COUNT) / sum(steps)) ** 3
    return Design(steps, tuple(scale * weight for weight in _WEIGHTS))


class VirtualVehicle:
    def __init__(self, solver: str) -> None:
        self._solver = solver
        self._by_stretch = {0: Axes(design(), solver)}
        self._axes = self._by_stretch[0]
        self.place(Reference(np.zeros(3)))

    def place(self, reference: Reference) -> None:
        #: [derivative from position to snap, axis]
        self.state = np.zeros((5, 4))
        self.state[:4, :3] = (
            reference.position,
            reference.velocity,
            reference.acceleration,
            reference.jerk,
        )
        self.state[:2, 3] = reference.heading, reference.heading_rate
        self.prediction = Prediction(np.zeros(1), self.state[None], 0.0)
        self._node_times = [0.0]
        self._plan_age = 0.0
        self.since_attempt = math.inf  #: [s]; infinite while a plan is wanted at once
        #: The last plan's age when the next was first wanted. The first has none to wait on.
        self._due_at = -math.inf

    def horizon(self, constraints: Constraints) -> Array:
        """Times [s] at which `plan` wants its target: long enough to see a stop from speed."""
        vx, vy, vz, turn = self.state[1].tolist()
        speeds = (math.hypot(vx, vy), abs(vz), abs(vz), abs(turn))
        vertical_speed = max(constraints.ascending.speed, constraints.descending.speed)
        limits = (constraints.horizontal.speed, *[vertical_speed] * 2, constraints.heading.speed)
        needed = 0.5 + max(
            max(speed, limit) / axis.acceleration + ramp_time(axis)
            for speed, limit, axis in zip(speeds, limits, constraints.axes)
        )
        far = max((needed - sum(_NEAR_STEPS)) / (_FAR_COUNT * _FAR_STEP), 1.0)
        stretch = min(math.ceil(math.log(far, 1.5)), 8)
        if stretch not in self._by_stretch:
            self._by_stretch[stretch] = Axes(design(stretch), self._solver)
        self._axes = self._by_stretch[stretch]
        return self._axes.level.times

    def plan(
        self,
        stamp: float,
        target: Array,
        constraints: Constraints,
        heights: tuple[float, float],
        bearing: float | None,
    ) -> None:
        """Follow rows of x, y, z, heading at the times of `horizon`.

        With a `bearing` [rad], the last row is a stop that must not be overshot, and the
        horizontal axes are turned along it, so that a diagonal is flown as one straight axis.
        """
        axes, origin = self._axes, self.state[0]
        reach = axes.level.times + _LEAD
        turn = rotation_z(bearing or 0.0)[:2, :2]
        error = target - origin
        error[:, 3] += wrap(error[0, 3]) - error[0, 3]
        state = self.state[:4].copy()
        state[0] = 0.0
        if bearing:
            error[:, :2], state[:, :2] = error[:, :2] @ turn, state[:, :2] @ turn

        level, up, down, yaw = constraints.axes
        ramp = np.empty_like(error)
        ramp[:, :2] = _ramp(error[:, :2], level.speed * reach)
        ramp[:, 2] = np.minimum(np.maximum(error[:, 2], -down.speed * reach), up.speed * reach)
        ramp[:, 3] = np.minimum(np.maximum(error[:, 3], -yaw.speed * reach), yaw.speed * reach)

        band = min(heights[0] - origin[2], 0.0), max(heights[1] - origin[2], 0.0)
        ends = error[-1].copy()

        def task(corridors: list[Corridor]) -> Task:
            low, high = corridors[2]
            corridors[2] = max(low, band[0] - _GOAL_MARGIN), min(high, band[1] + _GOAL_MARGIN)
            return Task(state, ramp, constraints, corridors)

        self._due_at = min(self._due_at, self._plan_age)
        may_wait = self._plan_age - self._due_at < _LONGEST_POSTPONEMENT
        axes.level.allow(_ITERATIONS_PER_STEP if may_wait else math.inf)
        states = axes.plan(task([FREE if bearing is None else _up_to(e) for e in ends.tolist()]))
        if bearing is not None and states is not None:
            # Where an overshoot cannot be helped, the very shortest would leave so much
            # acceleration that the reference swung back past the goal, again and again.
            sides = np.where(ends >= 0, 1.0, -1.0)
            overshoot = ((states[:, 0] - ends) * sides).max(axis=0) - 2 * _GOAL_MARGIN
            overshoot[np.abs(ends) < _ARRIVED] = 0.0
            if overshoot.max() > 0:
                ends += sides * np.where(overshoot > 0, 2 * overshoot + 4 * _GOAL_MARGIN, 0.0)
                wider = task([_up_to(end) for end in ends.tolist()])
                states = axes.revise(states, wider, (overshoot > 0).tolist())
        self.since_attempt = math.inf if states is None and may_wait else 0.0
        if states is None:
            # The last plan still respects the limits, so it is a safe answer for a while.
            if self._plan_age > _LONGEST_REPLAY:
                raise RuntimeError(f"the QP solver has failed for {self._plan_age:.1f} s")
            return
        if axes.coupled:
            then = states[1, :4, :2]
            later = _ramp(error[:, :2] - then[0], level.speed * reach) + then[0]
            axes.level.expect(then.T, later.T)
        if bearing:
            states[..., :2] = states[..., :2] @ turn.T
        states[:, 0] += origin
        self.prediction = Prediction(axes.level.times, states, stamp)
        self._node_times = axes.level.times.tolist()
        self._plan_age, self._due_at = 0.0, math.inf

    def warm_start(self) -> None:
        """For the control steps between plans."""
        self._axes.level.warm_start()

    def advance(self, dt: float) -> Reference:
        self._plan_age += dt
        self.since_attempt += dt
        node = max(bisect.bisect_left(self._node_times, self._plan_age - 1e-9) - 1, 0)
        since_node = self._plan_age - self._node_times[node]
        self.state = _advance(round(1e9 * since_node)).dot(self.prediction.states[node])
        return self.reference

    @property
    def reference(self) -> Reference:
        s, heading, rate = self.state[:, :3], wrap(self.state.item(3)), self.state.item(7)
        return Reference(s[0], s[1], s[2], s[3], s[4], heading, rate, self.prediction)

    def shift_frame(self, transform: Pose) -> None:
        self.state = transform.apply_states(self.state)
        states = transform.apply_states(self.prediction.states)
        self.prediction = self.prediction._replace(states=states)


def _ramp(targets: Array, farthest: Array) -> Array:
    """Rows of x and y, each drawn in to its greatest distance."""
    distance = np.maximum(np.hypot(targets[:, 0], targets[:, 1]), 1e-9)
    return targets * np.minimum(farthest / distance, 1.0)[:, None]


def _up_to(end: float) -> Corridor:
    if abs(end) < _ARRIVED:
        return FREE
    return (-UNBOUNDED, end + _GOAL_MARGIN) if end >= 0 else (end - _GOAL_MARGIN, UNBOUNDED)
