"""The environment in which a policy learns to follow a reference."""

from __future__ import annotations

import math
from typing import Any, Mapping

import gymnasium
import numpy as np

from mrs_uav.config.loading import Layer, load_config, nest
from mrs_uav.controllers.policy import LARGEST_OBSERVATION, OBSERVATIONS, command_for, observe
from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import Array, norm
from mrs_uav.core.records import Reference, State
from mrs_uav.estimation.arbiter import GROUND_TRUTH
from mrs_uav.gym.plants import EstimatedPlant, Plant
from mrs_uav.gym.references import RandomMotion
from mrs_uav.sim.physics import PERIOD

#: An episode ends at this distance [m] from the reference.
_LOST = 3.0
#: The reward falls to 1/e at this distance [m].
_NEAR = 0.5
#: What the reward loses for a radian of heading, and for the square of a full action in the rates.
_HEADING_COST = 0.2
_EFFORT_COST = 0.1


class TrackEnv(gymnasium.Env):  # type: ignore[type-arg,misc]
    """Follow a random smooth reference from a hover, at 100 steps a second.

    | Observation | Is, in the body frame |
    |---|---|
    | 0 to 5 | The reference less the state: position [m], then velocity [m/s] |
    | 6 to 11 | The reference's acceleration [m/s²] and jerk [m/s³] |
    | 12 to 17 | The unit vector up, and the body rates [rad/s] |
    | 18, 19 | The sine and cosine of the reference's heading less the state's |

    An action is four numbers within ±1. A full one is 4 rad/s in roll and pitch, and 2 rad/s in
    yaw. The fourth is the thrust: −1 is none, 0 the weight, and 1 twice that.

    The reward is exp(−|e|/0.5 m) − 0.2·|heading error| − 0.1·|a₁₋₃|², where e is the state's
    distance from the reference. An episode ends at 3 m, upside down, or on the ground.
    """

    metadata: dict[str, Any] = {"render_modes": []}

    def __init__(
        self,
        realism: str = "ideal",
        airframe: str = "t650",
        estimator: str | None = None,
        speed: float = 3.0,
        settings: Mapping[str, Any] | None = None,
        render_mode: None = None,
    ) -> None:
        """`estimator` is by default `ground_truth` in `ideal`, and `rtk` in `field`.

        `speed` [m/s] bounds the reference along x and y. `settings` are by key, such as
        `simulation/wind/velocity`. Each episode has a seed of its own, and so in `field` an
        aircraft with other flaws.
        """
        if not 0 <= speed < math.inf:
            raise InputError(f"speed must be 0 or more, not {speed}")
        estimator = estimator or (GROUND_TRUTH if realism == "ideal" else "rtk")
        keys = {
            "simulation/realism": realism,
            "estimation/running": [estimator],
            **(settings or {}),
        }
        self._config, self._speed = (
            load_config(
                airframe, overrides=[Layer("settings", nest(*each)) for each in keys.items()]
            ),
            speed,
        )
        self._plant_type = Plant if estimator == GROUND_TRUTH else EstimatedPlant
        bound = LARGEST_OBSERVATION
        self.observation_space = gymnasium.spaces.Box(-bound, bound, (OBSERVATIONS,), np.float32)
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (4,), np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        super().reset(seed=seed)
        drawn = {"seed": int(self.np_random.integers(2**31))}
        simulation = self._config.simulation.model_copy(update=drawn)
        self._plant = self._plant_type(self._config.model_copy(update={"simulation": simulation}))
        self._motion = RandomMotion(self._plant.state, self._speed, PERIOD, self.np_random)
        self._steps = 0
        return observe(self.state, self.reference), {}

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        airframe = self._config.airframe
        self._plant.step(command_for(action, airframe.uav_mass, airframe))
        self._steps += 1
        observation = observe(self.state, self.reference)
        error, (*_, upright, _, _, _, sine, cosine) = norm(observation[:3]), observation.tolist()
        effort = sum(min(a * a, 1.0) for a in np.ravel(action)[:3].tolist())
        reward = math.exp(-error / _NEAR) - _HEADING_COST * abs(math.atan2(sine, cosine))
        has_ended = error > _LOST or upright < 0 or self._plant.aircraft.body.on_ground
        return observation, reward - _EFFORT_COST * effort, bool(has_ended), False, {}

    @property
    def state(self) -> State:
        """As a controller plugin would get it now, for observations of your own."""
        return self._plant.state

    @property
    def reference(self) -> Reference:
        """Likewise."""
        return self._motion.at(self._steps)
