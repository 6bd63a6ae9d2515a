"""The paper's estimator: a linear Kalman filter for each axis, driven by the controller."""

from __future__ import annotations

import cmath
import math
from typing import Any

from mrs_uav.config.schema import Config
from mrs_uav.core.geometry import clamp
from mrs_uav.estimation.base import Motion
from mrs_uav.estimation.filter.linear import AxisFilter
from mrs_uav.estimation.recipe import RecipeEstimator

#: From the expected acceleration to the real one [s]: horizontal, and vertical.
_LAGS = (0.02, 0.05)
#: Corrections of the height that keep one sign reveal a bias of the climb rate so fast [1/s].
_BIAS_RATE = 0.3
#: PX4's climb rate can be 0.2 m/s off. More than this [m/s] is no bias.
_LARGEST_BIAS = 0.5


class KalmanEstimator(RecipeEstimator):
    def __init__(self, name: str, config: Config) -> None:
        super().__init__(name, config)
        self._axes = [AxisFilter(config.estimation.process_noise, lag) for lag in _LAGS]
        self._axes[False].reset(0j)
        self._measured_at = [0.0, 0.0]
        self._now = self._climb_bias = 0.0

    def _predict(self, motion: Motion) -> None:
        (level, vertical), nose, self._now = (
            self._axes,
            cmath.rect(1.0, self._heading),
            motion.stamp,
        )
        level.predict(motion.acceleration * nose, motion.dt, motion.felt and motion.felt * nose)
        vertical.predict(motion.vertical_acceleration, motion.dt, motion.felt_up)

    def _measure_position(self, vertical: bool, value: Any, stamp: float, deviation: float) -> None:
        axis, age = self._axes[vertical], self._now - stamp
        before, innovation = (
            axis.position,
            (value.real if vertical else value) - axis.position_at(age),
        )
        axis.correct_position(innovation, age, deviation)
        self._note(vertical, innovation, self._now - self._measured_at[vertical])
        self._measured_at[vertical] = self._now
        if vertical:
            bias = self._climb_bias - _BIAS_RATE * (axis.position - before)
            self._climb_bias = clamp(bias, -_LARGEST_BIAS, _LARGEST_BIAS)

    def _measure_velocity(self, vertical: bool, value: Any, stamp: float, deviation: float) -> None:
        axis, age = self._axes[vertical], self._now - stamp
        innovation = value - vertical * self._climb_bias - axis.velocity_at(age)
        axis.correct_velocity(innovation, age, deviation)

    def _position_at(self, vertical: bool, stamp: float) -> Any:
        return self._axes[vertical].position_at(self._now - stamp)

    def _shift(self, vertical: bool, offset: Any) -> None:
        self._axes[vertical].position += offset

    def _turn(self, angle: float) -> None:
        self._axes[False].velocity *= cmath.rect(1.0, angle)
        self._axes[False].acceleration *= cmath.rect(1.0, angle)

    def _belief(self, motion: Motion) -> tuple[Any, ...]:
        level, vertical = self._axes
        variances = (axis.covariance[k] for k in (0, 3) for axis in self._axes)
        return (
            self._pose(motion.stamp),
            *(level.velocity, vertical.velocity, level.acceleration, vertical.acceleration),
            tuple(math.sqrt(max(variance, 0.0)) for variance in variances),
        )
