"""The experiments keep to the limits that they print."""

import pytest

from mrs_uav.cli.main import main
from mrs_uav.missions.experiments import EXPERIMENTS


# The two longest are left to `mrs-uav experiment`; a scenario covers disturbances briefly.
@pytest.mark.parametrize("name", sorted(EXPERIMENTS.keys() - {"steps", "circles", "disturbances"}))
def test_experiment(name, tmp_path):
    figures = list(EXPERIMENTS[name](tmp_path))
    assert len(figures) >= 2 and [figure for figure in figures if not figure.met] == []


def test_the_command_prints_figures_and_draws_plots(tmp_path, capsys):
    assert main(["experiment", "steps", f"--out={tmp_path}"]) == 0
    assert "three_axes: mean error" in capsys.readouterr().out
    assert "one_axis" in (tmp_path / "steps" / "report.html").read_text()
