"""Ordinary files that users bring, with the right result for each."""

import numpy as np
import pytest

from mrs_uav.cli.main import main
from support import ROOT, mrs_uav

FILES = ROOT / "test" / "cases" / "files"


@pytest.fixture
def run(tmp_path, capsys):
    def command(*words):
        """The exit code, and all that was said but for the file's own name."""
        *flags, name = words
        out = [f"--out={tmp_path / 'out'}"] * (flags[0] != "config")
        code = main([*flags, str(FILES / name), *out])
        return code, "".join(capsys.readouterr()).replace(str(FILES / name), "").lower()

    return command


@pytest.fixture
def plan(run, tmp_path):
    def planned(name):
        """Rows of t, x, y, z, heading."""
        code, said = run("plan", name)
        assert code == 0, said
        return np.loadtxt(tmp_path / "out", delimiter=",", skiprows=1)

    return planned


def speeds(rows):
    return np.linalg.norm(np.diff(rows[:, 1:4], axis=0), axis=1) / np.diff(rows[:, 0])


@pytest.mark.parametrize("name", ["first_row_notes.csv", "first_row_semicolon.csv"])
def test_the_first_waypoint_is_kept(plan, name):
    rows = plan(name)
    for waypoint in ((0, 0, 3), (10, 0, 3), (10, 10, 3)):
        assert np.linalg.norm(rows[:, 1:4] - waypoint, axis=1).min() < 0.3


@pytest.mark.parametrize(
    ("words", "code", "expected"),
    [
        ("plan total_row.csv", None, "total"),
        ("fly --waypoints latlon_no_header.csv", None, "latitude"),
        ("plan latlon_header.csv", 0, "samples"),
        ("plan path.kml", 0, "samples"),
        ("fly euroc_like.csv", 0, "landed"),
        ("fly polynomial.csv", 0, "landed"),
        ("fly repeated_stamp.tum", 0, "warning"),
        ("plan speed_15.waypoints", 0, "limit"),
        ("plan home_alt_zero.plan", 2, "home"),
        ("plan home_alt_null.plan", 0, "samples"),
        ("config --world nested_world.yaml", 0, "max_z: 12.0"),
        ("config --config cp1251_directory.yaml", None, "utf-8"),
        ("mission first_waypoint_now.py", 0, "landed"),
    ],
)
def test_it_is_read_or_the_cause_is_named(run, words, code, expected):
    returned, said = run(*words.split())
    assert code in (None, returned) and expected in said


def test_a_descent_speed_does_not_cap_level_flight(plan):
    assert plan("descent_speed.waypoints")[-1, 0] < 45


def test_a_speed_of_minus_two_restores_the_default(plan):
    assert speeds(plan("speed_reset.plan")).max() > 3


def test_a_timed_loiter_waits(plan):
    rows = plan("timed_loiter.waypoints")
    there = rows[1:, 2] > rows[:, 2].max() - 0.1
    assert np.diff(rows[:, 0])[there & (speeds(rows) < 0.01)].sum() >= 4.8


def test_a_jump_to_a_tag_is_flown(plan):
    north = plan("jump_tag.plan")[:, 2]
    assert np.count_nonzero(np.diff(north > north.max() - 1)) > 2


def test_a_return_climbs_first(plan):
    rows = plan("low_rtl.plan")
    back = rows[rows[:, 2].argmax() :]
    assert back[np.abs(back[:, 2] - 30).argmin(), 3] > 9.5


def test_an_unset_home_is_flown_from_the_first_waypoint_or_named(run):
    code, said = run("plan", "home_unset.waypoints")
    assert code == 0 or ("home" in said and "50 km" not in said)


def test_a_group_sent_to_the_wrong_manager_is_refused():
    result = mrs_uav("scenario", FILES / "scenario_wrong_service.yaml")
    assert result.returncode == 2 and "constraint_manager" in result.stderr
