"""Run it to train a small policy into ./policy.npy. `--controller policy.py:Learned` flies that."""

import argparse
import multiprocessing

import numpy as np

from mrs_uav.plugin import ControllerContext, PolicyController

FILE = "policy.npy"
#: The policy is linear. Roll and pitch share six weights, the thrust has four, and the yaw one.
WEIGHTS = 11
POPULATION, ELITE = 32, 6
STEPS = 500


def matrix_of(weights: np.ndarray) -> np.ndarray:
    """Roll takes the y of each vector, pitch the x, and the thrust the z."""
    tilt, thrust, yaw = (
        0.3 * weights[:6] * (1, 1, 0.5, 0.1, 5, 0.5),
        0.5 * weights[6:10],
        weights[10],
    )
    matrix = np.zeros((4, 20))
    matrix[0, 1:15:3], matrix[1, 0:15:3] = -tilt[:5], tilt[:5]
    matrix[0, 15] = matrix[1, 16] = tilt[5]
    matrix[2, 18] = yaw
    matrix[3, 2:12:3] = thrust * (1, 1, 0.2, 0.02)
    return matrix


class Learned(PolicyController):
    def __init__(self, context: ControllerContext) -> None:
        super().__init__(context)
        self.matrix = np.load(FILE)

    def act(self, observation: np.ndarray) -> np.ndarray:
        return self.matrix @ observation


def episode(weights: np.ndarray, seed: int) -> float:
    """The mean reward. In `field` each seed has other flaws, and the true state is quick."""
    import gymnasium

    import mrs_uav.gym  # noqa: F401

    env = gymnasium.make("mrs_uav/Track-v0", realism="field", estimator="ground_truth")
    matrix, total, (observation, _) = matrix_of(weights), 0.0, env.reset(seed=seed)
    for _ in range(STEPS):
        observation, reward, has_ended, _, _ = env.step(matrix @ observation)
        total += reward
        if has_ended:
            break
    return total / STEPS


def train(generations: int) -> np.ndarray:
    """By the cross-entropy method, from zero. A generation's candidates all fly the same seed."""
    dice, mean, spread = np.random.default_rng(0), np.zeros(WEIGHTS), np.ones(WEIGHTS)
    with multiprocessing.Pool() as pool:
        for generation in range(generations):
            candidates = dice.normal(mean, spread, (POPULATION, WEIGHTS))
            rewards = np.array(pool.starmap(episode, [(each, generation) for each in candidates]))
            best = candidates[np.argsort(rewards)[-ELITE:]]
            mean, spread = (
                best.mean(axis=0),
                best.std(axis=0) + 0.3 * (1 - generation / generations),
            )
            print(
                f"generation {generation + 1}: median reward {np.median(rewards):.2f}", flush=True
            )
    return matrix_of(mean)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--generations", type=int, default=20)
    np.save(FILE, train(parser.parse_args().generations))
