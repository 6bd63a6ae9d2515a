"""A fade of the thrust is told from gusts and from a load that is picked up."""

import numpy as np
import pytest

from mrs_uav.core.geometry import GRAVITY, UP
from mrs_uav.safety.thrust_margin import ThrustMargin


def forecasts(ratio_at, seed, gusts=0.03):
    """Of 20 s ahead, in 24 s of a hover. `gusts` scatters each 1.5 s of the ratio."""
    margin, dice = ThrustMargin(full_thrust=1.0), np.random.default_rng(seed)
    for time in np.arange(0, 24, 1.5):
        margin.update(GRAVITY * UP, 1 / (ratio_at(time) + dice.normal(0, gusts)), 0.0, 1.5)
        if forecast := margin.forecast(20.0):
            yield time, forecast[1]


def test_a_fade_is_carried_forward():
    time, ratio = next(forecasts(lambda t: 2.2 - 0.03 * t, seed=0, gusts=0))
    assert ratio == pytest.approx(2.2 - 0.03 * (time + 20))


def test_a_fade_is_found_in_gusts():
    for seed in range(50):
        assert any(time <= 18 for time, _ in forecasts(lambda t: 2.2 - 0.03 * t, seed)), seed


def test_gusts_are_no_fade():
    assert not any(any(forecasts(lambda _: 2.2, seed)) for seed in range(50))


@pytest.mark.parametrize("loaded", [1.9, 1.5])
def test_a_load_is_no_fade_in_calm_air_and_seldom_in_gusts(loaded):
    def ratio_at(time):
        return 2.2 if time < 12 else loaded

    assert not any(forecasts(ratio_at, seed=0, gusts=0))
    assert sum(any(forecasts(ratio_at, seed)) for seed in range(100)) <= 5
