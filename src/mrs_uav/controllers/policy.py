"""Flies a learned policy. The Gymnasium environment observes and acts by the same code."""

from __future__ import annotations

import math
from abc import abstractmethod

import numpy as np

from mrs_uav.config.airframe import Airframe
from mrs_uav.controllers.base import Controller
from mrs_uav.core.geometry import GRAVITY, Array, clamp, vector
from mrs_uav.core.records import Command, Reference, State

OBSERVATIONS = 20
#: No observation is larger than this.
LARGEST_OBSERVATION = 100.0
#: The body rates [rad/s] of a full action: in roll and pitch, and in yaw.
_TILT_RATE = 4.0
_YAW_RATE = 2.0


def observe(state: State, reference: Reference) -> Array:
    """The first 18 are six vectors in the body frame; `mrs_uav.gym.TrackEnv` lists them."""
    vectors = np.array(
        (
            reference.position - state.position,
            reference.velocity - state.velocity,
            reference.acceleration,
            reference.jerk,
        )
    )
    observation, turn = np.empty(OBSERVATIONS, np.float32), reference.heading - state.heading
    observation[:12] = vectors.dot(state.attitude).ravel()
    observation[12:15], observation[15:18] = state.attitude[2], state.body_rate
    observation[18:] = math.sin(turn), math.cos(turn)
    return np.minimum(np.maximum(observation, -LARGEST_OBSERVATION), LARGEST_OBSERVATION)


def command_for(action: Array, mass: float, airframe: Airframe) -> Command:
    """ω = (4a₁, 4a₂, 2a₃) rad/s and T = (1 + a₄)·m·g, with each a held within ±1."""
    values = np.asarray(action, float).ravel().tolist()
    if len(values) != 4 or not math.isfinite(sum(values)):
        raise ValueError(f"an action is four finite numbers, not {action!r}")
    roll, pitch, yaw, thrust = (clamp(value, -1.0, 1.0) for value in values)
    throttle = clamp(airframe.motor_params.throttle((1 + thrust) * mass * GRAVITY), 0.0, 1.0)
    return Command(vector(_TILT_RATE * roll, _TILT_RATE * pitch, _YAW_RATE * yaw), throttle)


class PolicyController(Controller):
    """Flies a policy from `mrs_uav/Track-v0`, with the mass that the take-off has found."""

    @abstractmethod
    def act(self, observation: Array) -> Array:
        """The action for this observation, both as in the environment."""

    def update(self, state: State, reference: Reference, dt: float) -> Command:
        action, context = self.act(observe(state, reference)), self.context
        command = command_for(action, context.apparent_mass, context.config.airframe)
        return command._replace(acceleration=reference.acceleration)
