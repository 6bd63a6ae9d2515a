"""The tracker for take-off, landing and emergency hover. It needs no solver."""

from __future__ import annotations

import numpy as np

from mrs_uav.core.geometry import ZERO, Pose, Vector3, clamp, norm, vector
from mrs_uav.core.liftoff import has_lifted
from mrs_uav.core.records import AxisLimits, Constraints, Prediction, Reference, State
from mrs_uav.trackers.base import Tracker, TrackerContext, TrackerStatus
from mrs_uav.trackers.slewing import approach_speed, slew

#: Admittance: how far [m] the reference may get above a vehicle that does not follow.
_CLIMB_LEAD = 0.7
#: And how far [m] below it.
_DESCENT_LEAD = 0.6
#: The climb waits this long [s] for the motors.
_SPOOL_UP = 0.7
#: It brakes hard enough to stop in this time [s].
_STOPPING_TIME = 1.5
#: The least and the most level braking [m/s²].
_LEVEL_BRAKING = (2.0, 8.0)
#: The least braking of a descent [m/s²].
_VERTICAL_BRAKING = 4.0
#: Of any braking [m/s³].
_BRAKING_JERK = 30.0
#: Below this height [m], the descent waits until the vehicle has braked.
_LOW = 3.0
#: It has, under this speed [m/s].
_BRAKED = 0.6
#: The descent waits no longer than this [s].
_LONGEST_BRAKING = 5.0
#: Below this height [m], it descends at `landing/speed`.
_SLOW_BELOW = 2.0
#: Above this height [m], at `landing/high_speed`.
_FAST_ABOVE = 5.0
#: Towards the spot that it lands on, the reference moves at this rate [1/s].
_CENTRING = 1.5
_PREDICTION_TIMES = np.array([0.0, 1.0])


class LandoffTracker(Tracker):
    """Brakes to a hover, and on request climbs or descends straight."""

    def __init__(self, context: TrackerContext) -> None:
        super().__init__(context)
        self.activate(Reference(ZERO))

    def activate(self, previous: Reference) -> None:
        self._reference = previous
        self._stopping = norm(previous.velocity[:2]) / _STOPPING_TIME
        self._ground = 0.0  #: z at take-off
        self._top: float | None = None
        self._landing = False
        self._elapsed = 0.0
        self._spot: Reference | None = None

    def take_off(self, height: float) -> None:
        self._ground = self._reference.position.item(2)
        self._top = self._ground + height

    def land(self) -> None:
        self._top, self._landing = None, True

    def land_on(self, position: Vector3, velocity: Vector3) -> None:
        """A landing goes on over this spot, which may be on a moving deck."""
        self._spot = Reference(position, velocity)

    def update(self, state: State, constraints: Constraints, dt: float) -> Reference:
        self._elapsed += dt
        level, speed = constraints.horizontal, self.context.config.takeoff.speed
        braking = clamp(max(level.acceleration, self._stopping), *_LEVEL_BRAKING)
        vertical = AxisLimits(speed, 2.0, 10.0, level.snap)
        # It must stop a descent sooner than the plan that it replaces would have.
        upwards = max(_VERTICAL_BRAKING, 1.3 * constraints.ascending.acceleration)
        sinks = self._reference.velocity.item(2) < 0
        limits = constraints._replace(
            horizontal=AxisLimits(level.speed, braking, _BRAKING_JERK, level.snap),
            ascending=AxisLimits(speed, upwards, _BRAKING_JERK, level.snap) if sinks else vertical,
            descending=vertical,
        )

        x, y, z = self._reference.position.tolist()
        climb, actual = 0.0, state.position.item(2)
        if self._top is not None:
            if not has_lifted(actual - self._ground):
                x, y = state.position[:2].tolist()  # pulling sideways on the ground would tip it
            if self._elapsed > _SPOOL_UP and z < actual + _CLIMB_LEAD:
                climb = min(approach_speed(self._top - z, vertical), self._elapsed - _SPOOL_UP)
            z = min(z, actual + _CLIMB_LEAD)
            if self._top - z < 0.02 and abs(z - actual) < 0.3:
                self._top = None
        elif self._landing:
            climb, z = -self._descent_speed(state), max(z, actual - _DESCENT_LEAD)

        here = self._reference._replace(position=vector(x, y, z))
        velocity = vector(0.0, 0.0, climb)
        if spot := self._spot:
            velocity[:2] = (spot.velocity + _CENTRING * (spot.position - here.position))[:2]
            self._spot = spot._replace(position=spot.position + spot.velocity * dt)
        self._reference = now = slew(here, velocity, 0.0, limits, dt)
        states = np.zeros((2, 2, 4))
        states[:, 0, :3] = now.position + _PREDICTION_TIMES[:, None] * now.velocity
        states[:, 0, 3], states[:, 1, :3] = now.heading, now.velocity
        return now._replace(prediction=Prediction(_PREDICTION_TIMES, states, state.stamp))

    def _descent_speed(self, state: State) -> float:
        """Fast only where the ground is known, or likely, to be far."""
        landing = self.context.config.landing
        height = state.height if state.height >= 0 else state.position.item(2) - 10.0
        speed = max(norm(self._reference.velocity[:2]), norm(state.velocity[:2]))
        if self._spot:
            return landing.speed
        if height < _LOW and speed > _BRAKED and self._elapsed < _LONGEST_BRAKING:
            return 0.0
        share = clamp((height - _SLOW_BELOW) / (_FAST_ABOVE - _SLOW_BELOW), 0.0, 1.0)
        return landing.speed + share * max(landing.high_speed - landing.speed, 0.0)

    def shift_frame(self, transform: Pose) -> None:
        self._reference = self._reference.moved(transform)
        self._ground += transform.z
        self._spot = self._spot and self._spot.moved(transform)
        if self._top is not None:
            self._top += transform.z

    def status(self) -> TrackerStatus:
        return TrackerStatus(have_goal=self._top is not None or self._landing)
