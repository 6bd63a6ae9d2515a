"""The stock estimator: the error-state filter, fed as its recipe says."""

from __future__ import annotations

import cmath
import math
from typing import Any, Callable

from mrs_uav.config.schema import Config
from mrs_uav.core.geometry import Pose, clamp, wrap
from mrs_uav.estimation.base import Motion
from mrs_uav.estimation.filter import equations
from mrs_uav.estimation.filter.error_state import (
    PLACE_ROWS,
    SPEED_ROWS,
    VELOCITY_BIAS,
    YAW,
    Filter,
    Observation,
    components,
)
from mrs_uav.estimation.filter.strapdown import EPOCH
from mrs_uav.estimation.integrity.track import AT_REST
from mrs_uav.estimation.integrity.traits import STANDING_SPEED, traits_of
from mrs_uav.estimation.recipe import RecipeEstimator

#: Random walk of a source of velocity against the source of position [m/s per √s].
_VELOCITY_WALK = 0.05
#: The ground moves a height on the range this fast at most [m/s], which any controller can follow.
_FASTEST_GROUND = 1.5


class InertialEstimator(RecipeEstimator):
    """At each epoch it fuses the newest sample of each kind. In between, the IMU carries it on.

    Each source's monitor has already found its delay and its heading, so those states rest.
    """

    _filter: Filter

    def __init__(self, name: str, config: Config) -> None:
        super().__init__(name, config)
        places = {False: self.recipe.horizontal.position, True: self.recipe.vertical.position}
        self._traits = {
            vertical: traits_of(source, config.estimation.sources[source])
            for vertical, source in places.items()
            if source
        }
        self._samples: dict[tuple[Callable[..., Observation], bool], tuple[Any, float, float]] = {}
        self._deviations: tuple[float, ...] = ()
        self._relief = 0.0  #: of the ground, which the height has yet to follow [m]
        self._is_due = False  #: an epoch has closed since its last step

    def _predict(self, motion: Motion) -> None:
        assert motion.strapdown, "InertialEstimator runs only in the estimation manager"
        if not self._deviations:
            self._filter = Filter(motion.strapdown)
            for vertical in self._traits:
                self._filter.walks[VELOCITY_BIAS][PLACE_ROWS[vertical]] = _VELOCITY_WALK
            self._state_deviations()
        self._is_due = self._filter.step is not motion.strapdown.epoch
        if self._is_due:
            model = self._filter
            model.state[YAW] = self._heading - motion.strapdown.now.heading
            speed = math.hypot(*model.state[SPEED_ROWS[False]].tolist())
            for vertical, traits in self._traits.items():
                model.walks[PLACE_ROWS[vertical]] = traits.walk(speed, motion.strapdown)
            model.predict()

    def _measure_position(self, vertical: bool, value: Any, stamp: float, deviation: float) -> None:
        self._samples[equations.position, vertical] = value, stamp, deviation

    def _measure_velocity(self, vertical: bool, value: Any, stamp: float, deviation: float) -> None:
        self._samples[equations.velocity, vertical] = value, stamp, deviation

    def _position_at(self, vertical: bool, stamp: float) -> Any:
        return self._filter.motion(stamp)[vertical]

    def _shift(self, vertical: bool, offset: Any) -> None:
        self._filter.shift(vertical, offset)
        self._samples.pop((equations.position, vertical), None)
        self._relief *= not vertical

    def _turn(self, angle: float) -> None:
        self._filter.turn(angle)
        self._samples.pop((equations.velocity, False), None)

    def _restart_velocity(self, vertical: bool, velocity: Any) -> None:
        state = self._filter.state
        state[SPEED_ROWS[vertical]] = components(velocity, vertical)
        state[VELOCITY_BIAS][PLACE_ROWS[vertical]] = 0.0

    def _belief(self, motion: Motion) -> tuple[Any, ...]:
        if self._is_due:
            traits = self._traits.get(True)
            is_ranged = traits and traits.slope and traits.gate
            self._correct(bool(is_ranged) and not self._is_lost("vertical/position", motion))
        position, z, velocity, climb = self._filter.motion(motion.stamp)
        pose = Pose(position.real, position.imag, z, wrap(self._heading))
        acceleration = motion.acceleration * cmath.rect(1.0, self._heading)
        return pose, velocity, climb, acceleration, motion.vertical_acceleration, self._deviations

    def _correct(self, is_on_ground: bool) -> None:
        """`is_on_ground` is for a height that comes from a screened range."""
        self._relief *= is_on_ground
        observations, strapdown = [], self._filter.strapdown
        if strapdown.noise.is_standing:
            climb_bias = slice(VELOCITY_BIAS.stop - 1, VELOCITY_BIAS.stop)
            self._filter.state[climb_bias] = 0.0
            self._filter.assume(climb_bias, STANDING_SPEED)
            self._samples[equations.velocity, True] = 0.0, strapdown.now.time, STANDING_SPEED
        for (equation, vertical), sample in self._samples.items():
            observation = equation(self._filter, vertical, *sample)
            if equation is equations.position and vertical and is_on_ground:
                observation = self._without_ground(observation)
            elif equation is equations.position:
                self._note(vertical, complex(*observation.innovation), math.inf)
            observations.append(observation)
        self._filter.correct(observations)
        self._samples.clear()
        self._state_deviations()

    def _without_ground(self, observation: Observation) -> Observation:
        """In travel, what a range's innovation has beyond one deviation is the ground's shape.

        That moves the height alone. Fused, it would pass for a climb, and then for a bias.
        """
        model, innovation = self._filter, observation.innovation[0] - self._relief
        if math.hypot(*model.state[SPEED_ROWS[False]].tolist()) > AT_REST:
            most = math.sqrt(model.spread(observation) + observation.variance)
            self._relief += innovation - clamp(innovation, -most, most)
            innovation = clamp(innovation, -most, most)
        followed = clamp(self._relief, -_FASTEST_GROUND * EPOCH, _FASTEST_GROUND * EPOCH)
        self._relief -= followed
        model.shift(True, followed)
        return observation._replace(innovation=(innovation,))

    def _state_deviations(self) -> None:
        x, y, z, vx, vy, vz = self._filter.covariance.diagonal()[:6].tolist()
        self._deviations = tuple(map(math.sqrt, ((x + y) / 2, z, (vx + vy) / 2, vz)))
