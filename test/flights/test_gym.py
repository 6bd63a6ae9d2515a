"""The Gymnasium environment, and a policy that goes from it into the stack."""

import shutil
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from mrs_uav.analysis.record import read_record
from mrs_uav.core.errors import InputError
from mrs_uav.gym.references import RandomMotion
from mrs_uav.plugin import GRAVITY
from support import ROOT, long, mrs_uav

NAME = "mrs_uav.gym:mrs_uav/Track-v0"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("realism", ["ideal", long("field")])
def test_gymnasiums_own_checker_passes(realism):
    check_env(gymnasium.make(NAME, realism=realism).unwrapped)


@pytest.mark.parametrize("realism", ["ideal", "field"])
def test_equal_seeds_give_equal_episodes(realism):
    env, actions = (
        gymnasium.make(NAME, realism=realism),
        np.random.default_rng(0).normal(0, 0.1, (50, 4)),
    )

    def episode(seed):
        env.reset(seed=seed)
        return np.array([np.append(*env.step(action)[:2]) for action in actions])

    first, other, again = map(episode, (1, 2, 1))
    assert np.array_equal(first, again) and not np.allclose(first, other, atol=1e-3)


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vector_environments_end_and_begin_episodes_by_themselves(mode):
    envs = gymnasium.make_vec(NAME, 2, mode)
    envs.reset(seed=0)
    endings = sum(envs.step(np.array([[0, 0, 0, -1], [0, 0, 0, 0]]))[2] for _ in range(100))
    envs.close()
    assert endings.tolist() == [1, 0]


@pytest.mark.parametrize("autopilot", ["px4_1.15", "arducopter_4.6"])
def test_actions_mean_what_the_manual_says(autopilot):
    env = gymnasium.make(NAME, speed=0, settings={"simulation/autopilot": autopilot}).unwrapped
    env.reset(seed=0)
    for _ in range(30):
        observation, reward, *_ = env.step([0, 0, 0, 0])
    assert np.abs(observation[:6]).max() < 0.02 and reward > 0.98
    for _ in range(30):
        observation, *_ = env.step([0.05, -0.1, 0, 0.25])
    assert observation[15:17] == pytest.approx((0.2, -0.4), abs=0.05) and observation[2] < 0
    felt = env.state.attitude.T @ (env.state.acceleration + np.array((0, 0, GRAVITY)))
    assert felt[2] == pytest.approx(1.25 * GRAVITY, rel=0.02)
    with pytest.raises(ValueError, match="four finite numbers"):
        env.step([0, np.nan, 0, 0])


def test_a_wrong_argument_is_named():
    with pytest.raises(InputError, match="did you mean 'field'"):
        gymnasium.make(NAME, realism="feild")


def test_the_reference_begins_at_rest_and_its_derivatives_are_its_own():
    env = gymnasium.make(NAME).unwrapped
    env.reset(seed=0)
    motion = RandomMotion(env.state, 3.0, 0.01, np.random.default_rng(0))
    rows = np.array([(r.position, *r.derivatives) for r in map(motion.at, range(3000))])
    assert rows[0, 0] == pytest.approx(env.state.position) and np.abs(rows[0, 1:4]).max() < 1e-9
    assert np.gradient(rows[:, :4], 0.01, axis=0)[1:-1] == pytest.approx(rows[1:-1, 1:], abs=5e-3)
    assert 1.5 < np.abs(rows[:, 1]).max() <= 3.0


def test_the_example_trains_a_policy_that_flies_the_square_in_field(tmp_path):
    shutil.copy(ROOT / "examples" / "research" / "policy.py", tmp_path)
    subprocess.run([sys.executable, "policy.py"], cwd=tmp_path, check=True)
    flags = "--waypoints", "--realism=field", "--estimator=rtk", "--controller=policy.py:Learned"
    run = mrs_uav("fly", ROOT / "examples/data/square.csv", *flags, "--out=r", cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    record = read_record(tmp_path / "r")
    assert set(record.columns["controller"][record.columns["phase"] == "mission"]) == {"Learned"}
    assert record.summary["metrics"]["mean_error"] < 0.3
