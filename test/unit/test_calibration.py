import numpy as np
import pytest

from mrs_uav.analysis.calibration import fit_curve, flight_points
from mrs_uav.analysis.logs import ThrustLog
from mrs_uav.cli.main import main
from mrs_uav.config.loading import load_config
from support import DATA, ROOT, needs_real_files


def logged(swing):
    """30 s of flight at 2 kg with a = 0.3 and b = −0.1, 5 s of it fast, with idling around it."""
    t = np.arange(0, 50, 0.01)
    flying = (t > 10) & (t < 40)
    throttle = np.where(flying, 0.5644 + swing * np.sin(t), 0.1)
    lift = np.where(flying, 4 * ((throttle + 0.1) / 0.3) ** 2 / 2.0, 9.81)
    speed = np.column_stack((t, 8.0 * ((t > 20) & (t < 25))))
    lift *= 1 - 0.03 * speed[:, 1]
    lift += np.random.default_rng(0).normal(0, 0.5, len(t))
    return ThrustLog(np.column_stack((t, throttle)), np.column_stack((t + 0.05, lift)), speed, 4)


def test_climbs_and_descents_show_the_whole_curve():
    fit = fit_curve(flight_points(logged(0.06), 2.0), 4)
    assert fit.slope_measured and (fit.a, fit.b) == pytest.approx((0.3, -0.1), abs=0.02)


def test_a_hover_shows_only_its_own_point():
    fit = fit_curve(flight_points(logged(0.002), 2.0), 4)
    assert not fit.slope_measured
    assert fit.a * np.sqrt(2 * 9.81 / 4) + fit.b == pytest.approx(0.5644, abs=0.002)


def test_pairs_give_an_airframe_file_that_loads(tmp_path):
    assert (
        main(
            ["calibrate", str(ROOT / "examples/data/hover.csv"), "--out", str(tmp_path / "a.yaml")]
        )
        == 0
    )
    airframe = load_config(tmp_path / "a.yaml").airframe
    assert (airframe.uav_mass, airframe.motor_params.a) == pytest.approx((3.5, 0.2355), abs=0.002)


@pytest.mark.parametrize("name", ["log.ulg", "log.bag", "log.csv"])
def test_a_broken_log_leaves_the_old_file_whole(tmp_path, capsys, name):
    (tmp_path / name).write_bytes(b"not a log at all, but long enough")
    (tmp_path / "a.yaml").write_text("old")
    assert (
        main(["calibrate", str(tmp_path / name), "--mass", "2", "--out", str(tmp_path / "a.yaml")])
        == 2
    )
    assert name in capsys.readouterr().err and (tmp_path / "a.yaml").read_text() == "old"


@needs_real_files
def test_a_real_log(tmp_path, capsys):
    out = tmp_path / "a.yaml"
    assert (
        main(["calibrate", str(DATA / "gps_interference.ulg"), "--mass", "2", "--out", str(out)])
        == 0
    )
    assert "Not determined: the slope" in capsys.readouterr().out
    assert 0.2 < load_config(out).airframe.hover_throttle < 0.7
