import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rosbags.rosbag1 import Writer
from rosbags.typesys import Stores, get_typestore
from scipy import signal

from mrs_uav.cli.main import main
from mrs_uav.config.loading import load_config
from mrs_uav.core.errors import InputError
from mrs_uav.identification.calibration import fit_curve
from mrs_uav.identification.dynamics_log import DynamicsLog
from mrs_uav.identification.regression import regress
from mrs_uav.identification.survey import Survey
from mrs_uav.logs.bag import read_bag
from support import DATA, ROOT, needs_real_files

T = np.arange(0, 50, 0.01)
FLYING = (T > 10) & (T < 40)


def rows(*columns, late=0.0):
    return np.column_stack((T + late, *(column + 0 * T for column in columns)))


def logged(swing, voltage=1.0, payload=0.0):
    """30 s of flight at 2 kg with a = 0.3 and b = −0.1, 5 s of it fast, with idling around it.

    As a controller would, the throttle makes up for the airspeed and the voltage.
    """
    speed = 8 * np.sin(np.pi * (T - 20) / 5) ** 2 * ((T > 20) & (T < 25))
    wave = swing * np.sin(2 * np.pi * 0.3 * T) * FLYING
    lift, climb = 9.81 + wave, np.cumsum(wave) * 0.01
    strength = (1 - 0.03 * np.hypot(speed, climb)) * voltage**2
    throttle = np.where(FLYING, 0.3 * np.sqrt((2 + payload) * lift / 4 / strength) - 0.1, 0.1)
    felt = lift + np.random.default_rng(0).normal(0, 0.5, len(T))
    return DynamicsLog(
        rows(throttle),
        rows(0, 0, -0.3 * speed, 0, felt, late=0.05),
        rows(0, 0, 0, 1),
        rows(speed, 0, climb, late=0.05),
        voltage=rows(16 * voltage),
    )


def curve(log):
    return fit_curve(Survey(log, 2.0, 4).points, 4)


def test_climbs_and_descents_show_the_whole_curve():
    fit = curve(logged(1.8))
    assert fit.slope_measured and (fit.a, fit.b) == pytest.approx((0.3, -0.1), abs=0.02)


def test_a_hover_shows_only_its_own_point():
    fit = curve(logged(0.06))
    assert not fit.slope_measured
    assert fit.a * np.sqrt(2 * 9.81 / 4) + fit.b == pytest.approx(0.5644, abs=0.002)


def test_a_falling_voltage_is_told_from_the_curve():
    survey = Survey(logged(1.8, voltage=1 - 0.002 * np.maximum(T - 12, 0)), 2.0, 4)
    assert fit_curve(survey.points, 4)[:2] == pytest.approx((0.3, -0.1), abs=0.02)
    assert survey.voltage == pytest.approx({"reference": 16, "exponent": 2}, abs=0.3)
    said = next(line for line in survey.lines if "power of" in line)
    assert float(said.split()[-3]) == pytest.approx(2, abs=0.3)


def test_a_fit_that_does_not_hold_is_refused():
    with pytest.raises(InputError, match="does not hold"):
        Survey(logged(4.0, payload=1.5 * (T % 7 < 3))._replace(offset=0.0), 2.0, 4)


@pytest.mark.parametrize(("delay", "lag"), [(0.02, 0.03), (0.09, 0.05)])
def test_the_response_of_a_known_system(delay, lag):
    dice = np.random.default_rng(1)
    wanted = signal.lfilter([0.3], [1, -0.9], dice.normal(size=(2, len(T))))
    rates = [signal.lsim(([1], [lag, 1]), np.roll(w, round(delay * 100)), T)[1] for w in wanted]
    log = logged(1.8)
    log.imu[:, 0], log.imu[:, 1:3] = T, np.transpose(rates) + dice.normal(0, 0.05, (len(T), 2))
    found = Survey(log._replace(rate_setpoint=rows(*wanted)), 2.0, 4).response_time
    assert found == pytest.approx(delay + lag, abs=0.011)


def test_a_stated_deviation_is_the_scatter_of_many_fits():
    dice, design = np.random.default_rng(2), np.sin(T)[:, None]
    noises = signal.lfilter([1], [1, -0.95], dice.normal(size=(60, len(T))))
    fits = [regress(T, 2 * design[:, 0] + noise, lambda _: design) for noise in noises]
    means, deviations = np.transpose([fit.value(lambda s: s.coefficients[0]) for fit in fits])
    assert np.sqrt(np.mean(deviations**2)) == pytest.approx(means.std(), rel=0.35)


@pytest.fixture(scope="module", params=[None, "LZ4", "BZ2"])
def bag(request, tmp_path_factory):
    path, store = tmp_path_factory.mktemp("bag") / "whole.bag", get_typestore(Stores.ROS1_NOETIC)
    writer, kind = Writer(path), "std_msgs/msg/Float64"
    writer.chunk_threshold = 2000
    if request.param:
        writer.set_compression(Writer.CompressionFormat[request.param])
    with writer:
        connection = writer.add_connection("/count", kind, typestore=store)
        for k in range(200):
            writer.write(connection, k * 10**7, store.serialize_ros1(store.types[kind](k), kind))
    return path


@given(share=st.floats(0.6, 1), zeros=st.sampled_from([0, 512]))
def test_a_bag_that_was_cut_short_gives_what_it_holds(bag, share, zeros):
    whole, cut = bag.read_bytes(), bag.with_name("cut.bag.active")
    cut.write_bytes(whole[: round(share * len(whole))] + bytes(zeros))
    counts = [message.data for _, _, message in read_bag(cut, lambda _: True)]
    assert len(counts) > 30 and counts == list(range(len(counts)))
    assert share < 1 or len(counts) == 200


def test_pairs_give_an_airframe_file_that_loads(tmp_path):
    assert (
        main(
            ["calibrate", str(ROOT / "examples/data/hover.csv"), "--out", str(tmp_path / "a.yaml")]
        )
        == 0
    )
    airframe = load_config(tmp_path / "a.yaml").airframe
    assert (airframe.uav_mass, airframe.motor_params.a) == pytest.approx((3.5, 0.2355), abs=0.002)


@pytest.mark.parametrize("name", ["log.ulg", "log.bin", "log.bag", "log.bag.active", "log.csv"])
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


@needs_real_files
def test_a_real_log_that_ends_in_a_crash(tmp_path, capsys):
    """Its own THR_MID says that it hovers at 40 % of the full thrust."""
    out, plot = tmp_path / "a.yaml", tmp_path / "fit.html"
    command = ["calibrate", str(DATA / "log171.bin"), "--mass=2", f"--out={out}", f"--plot={plot}"]
    assert main(command) == 0
    assert "the log has 10 rate setpoints a second" in capsys.readouterr().out
    assert load_config(out).airframe.hover_throttle ** 2 == pytest.approx(0.4, abs=0.03)
    assert "predicted" in plot.read_text()
