"""The experiments keep to the limits that they print."""

import itertools

import pytest

from mrs_uav.cli.main import main
from mrs_uav.trials.experiments import EXPERIMENTS
from support import long

#: To save time, these stop after their first figures. `mrs-uav experiment all` flies the rest.
FIRST = {"circle": 4, "circles": 2, "noise": 8, "jump": 3, "disturbances": 2, "gains": 6}
IN_CI = ["circle", "disturbances", "jump"]
FAILING = {"noise": "a sudden noise of 1 m trips the alarm for the innovation, and it lands"}
OTHERS = [
    long(name, failing=FAILING.get(name)) for name in EXPERIMENTS if name not in (*IN_CI, "steps")
]


@pytest.mark.parametrize("name", IN_CI + OTHERS)
def test_experiment(name, tmp_path):
    figures = list(itertools.islice(EXPERIMENTS[name](tmp_path), FIRST.get(name)))
    assert len(figures) >= 2 and [figure for figure in figures if not figure.met] == []


def test_the_command_prints_figures_and_draws_plots(tmp_path, capsys):
    assert main(["experiment", "steps", f"--out={tmp_path}"]) == 0
    assert "three_axes: mean error" in capsys.readouterr().out
    assert "one_axis" in (tmp_path / "steps" / "report.html").read_text()
