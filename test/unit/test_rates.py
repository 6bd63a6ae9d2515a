"""Rate groups keep their period and their place, whatever the steps do."""

import numpy as np
import pytest

from mrs_uav.core import rates


@pytest.mark.parametrize("step", [0.005, 0.01, 0.02])
def test_a_group_runs_at_its_rate_and_loses_no_time(step):
    steps = np.random.default_rng(0).uniform(0.7 * step, 1.3 * step, round(10 / step))
    timer = rates.Timer(rates.MONITORS)
    spans = [span for span in map(timer, steps) if span]
    assert len(spans) == pytest.approx(steps.sum() / rates.MONITORS.period, abs=1)
    assert 0 <= steps.sum() - sum(spans) + 1e-9 < rates.MONITORS.period


def test_after_a_stall_it_runs_once():
    timer = rates.Timer(rates.RateGroup(0.05, 0.02))
    assert [timer(dt) for dt in (0.01, 0.52, 0.01, 0.01, 0.01, 0.01)] == pytest.approx(
        [0, 0.53, 0, 0, 0, 0.04]
    )


def test_no_two_groups_of_the_control_step_fall_on_one_step():
    groups = rates.MONITORS, rates.SUPERVISION, rates.DRAG, rates.BANDWIDTH
    timers = [rates.Timer(group) for group in groups]
    assert max(sum(bool(timer(0.01)) for timer in timers) for _ in range(1000)) == 1
