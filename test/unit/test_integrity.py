"""Integrity on motions that are known in closed form, with no simulator and no controller."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mrs_uav.controllers.so3 import desired_attitude
from mrs_uav.core.geometry import GRAVITY, UP, ZERO, rotation_z
from mrs_uav.core.sensors import Fix, Imu, Odometry, Range
from mrs_uav.estimation.bank import Bank
from mrs_uav.estimation.filter.attitude import AttitudeLag
from mrs_uav.estimation.inertial import InertialEstimator
from mrs_uav.estimation.integrity.gate import Gate, Outcome
from mrs_uav.estimation.sources import Sources
from mrs_uav.ros.wire.decoding import DECODERS
from support import configured

SIZES, RATES = np.array([8.0, 2.0, 1.0]), np.array([0.9, 2.1, 1.3])


def place(t, derivative=0):
    """A Lissajous figure that starts smoothly at 5 s."""
    if derivative:
        return (place(t + 1e-3, derivative - 1) - place(t - 1e-3, derivative - 1)) / 2e-3
    return SIZES * np.sin(RATES * max(t - 5, 0.0) / 2) ** 4


def attitude(t):
    """A multirotor's, facing east: it leans where it accelerates."""
    return desired_attitude(place(t, 2) + GRAVITY * UP, 0.0)


def run(seconds, sample, source, settings=None, compass=0.0, bias=ZERO):
    """`sample(t, dice)` is the source's record."""
    config = configured({"estimation/running": [source], **(settings or {})})
    events, dice = [], np.random.default_rng(0)
    bank = Bank(config, lambda name: InertialEstimator(name, config), lambda *e: events.append(e))
    bank.sources.height = 0.0
    for step in range(1, round(100 * seconds)):
        t = step / 100
        bank.integrity.armed = t > 3
        if step % 10 == 0:
            bank.receive(source, sample(t, dice))
        now = attitude(t)
        rates = Rotation.from_matrix(attitude(t - 0.005).T @ attitude(t + 0.005)).as_rotvec() / 0.01
        force = (place(t - 0.005, 2) + GRAVITY * UP) @ now + bias + dice.normal(0, 0.1, 3)
        bank.update(Imu(t, rotation_z(compass) @ now, rates, force), 0.01)
    return bank, {s.name: s for s in bank.integrity.findings.statuses()}, events


def rtk(delay=0.0, accuracy=math.nan):
    geodesy = configured().world.world_origin.geodesy()

    def sample(t, dice):
        x, y, z = rotation_z(geodesy.convergence()) @ place(t - delay) + dice.normal(0, 0.01, 3)
        return Fix(t, *geodesy.to_degrees(x, y), 500 + z, accuracy=accuracy)

    return sample


@pytest.mark.parametrize("degrees", [-170, -60, 10, 95])
def test_the_compass_the_delay_and_the_bias_are_learned(degrees):
    bias = np.array([0.2, -0.15, 0.3])
    bank, statuses, _ = run(22, rtk(0.06), "rtk", compass=math.radians(degrees), bias=bias)
    assert math.degrees(statuses["compass"].heading_error) == pytest.approx(degrees, abs=1)
    assert statuses["rtk"].delay == pytest.approx(0.06, abs=0.006)
    assert bank.integrity.bias[0] == pytest.approx(complex(*bias[:2]), abs=0.04)
    assert bank.integrity.bias[1] == pytest.approx(bias[2], abs=0.04)
    assert statuses["compass"].verdict == ("sound" if degrees == 10 else "turned")


@pytest.mark.parametrize("yaw", [-90, 40, 180])
def test_a_turned_sensor_is_given_the_mount_that_mends_it(yaw):
    def sample(t, dice):
        position = place(t) + dice.normal(0, 0.02, 3)
        return Odometry(t, position, ZERO, attitude(t) @ rotation_z(math.radians(yaw)), ZERO)

    _, statuses, _ = run(14, sample, "slam_3d")
    advice = float(statuses["slam_3d"].reason.split("add ")[1].split("°")[0])
    assert math.remainder(advice - yaw, 360) == pytest.approx(0, abs=2)
    mended = {"estimation/sources/slam_3d/mount/rotation": [0, 0, advice]}
    _, statuses, events = run(14, sample, "slam_3d", mended)
    assert statuses["slam_3d"].verdict == "sound" and events == []


@pytest.mark.parametrize(("frame", "verdict"), [("auto", "turned"), ("world", "sound")])
def test_a_twist_in_the_world_frame_is_detected_or_declared(frame, verdict):
    turn = rotation_z(2.0)

    def sample(t, dice):
        body = turn @ attitude(t)
        return Odometry(t, turn @ place(t), body @ turn @ place(t, 1), body, ZERO)

    settings = {"estimation/sources/passthrough/twist_frame": frame}
    bank, statuses, _ = run(15, sample, "passthrough", settings)
    x, y, _ = turn @ place(14.99, 1)
    assert bank.hypotheses["passthrough"].velocity == pytest.approx(complex(x, y), abs=0.1)
    assert statuses["passthrough"].verdict == verdict


def test_a_poor_fix_counts_for_less_and_a_bad_one_for_nothing():
    good, poor, bad = (run(4, rtk(accuracy=a), "rtk")[0].hypotheses["rtk"] for a in (0.02, 1, 6))
    assert not good.problem and poor.variance > 5 * good.variance and "no usable" in bad.problem


@pytest.mark.parametrize(("kind", "variance", "accuracy"), [(2, 9, 3), (0, 9, None), (1, -1, None)])
def test_the_accuracy_is_read_from_the_covariance(kind, variance, accuracy):
    message = SimpleNamespace(
        header=SimpleNamespace(stamp=SimpleNamespace(secs=1, nsecs=0)),
        status=SimpleNamespace(status=0),
        position_covariance=[variance, 0, 0, 0, 1, 0, 0, 0, 25],
        position_covariance_type=kind,
        **dict.fromkeys(("latitude", "longitude", "altitude"), 1.0),
    )
    assert DECODERS["gnss"](message).accuracy == pytest.approx(accuracy or math.nan, nan_ok=True)


def test_samples_older_than_the_timeout_are_called_late():
    def sample(t, dice):
        return rtk()(t, dice)._replace(stamp=t - 1.5)

    assert run(2, sample, "rtk")[1]["rtk"].verdict == "late"


@pytest.mark.parametrize("lag", [0.0, 0.012, 0.03])
def test_the_attitudes_lag_is_learned_from_the_gyro(lag):
    def tumbling(t):
        return Rotation.from_rotvec(0.5 * np.sin([3 * t, 4.3 * t, 0.7 * t]))

    learner = AttitudeLag()
    for t in np.arange(0, 8, 0.01):
        rate = (tumbling(t - 1e-4).inv() * tumbling(t + 1e-4)).as_rotvec() / 2e-4
        imu = learner.correct(Imu(t, tumbling(t - lag).as_matrix(), rate, ZERO), 0.01)
    assert learner.lag == pytest.approx(lag, abs=0.001)
    assert imu.attitude == pytest.approx(tumbling(t).as_matrix(), abs=0.005)


@pytest.mark.parametrize("period", [0.02, 0.04, 0.1, 0.2])
def test_the_gate_tells_outliers_a_jump_and_a_runaway_apart(period):
    def outcomes(error):
        gate, dice = Gate(0.03, 0.2, 1), np.random.default_rng(0)
        times = np.arange(-2, 1.5, period)
        errors = (error(t) * (t > 0) + dice.normal(0, 0.02) for t in times)
        found = [gate.judge(e, 0.0, 0.0, t) for e, t in zip(errors, times)]
        return next((o for o in found if o in (Outcome.JUMP, Outcome.RUNAWAY)), set(found))

    assert outcomes(lambda t: 7 * (t < 1.5 * period)) == {Outcome.ACCEPTED, Outcome.OUTLIER}
    assert outcomes(lambda t: 0.45) is outcomes(lambda t: -30) is Outcome.JUMP
    assert outcomes(lambda t: 3 * t) is outcomes(lambda t: 9 * t) is Outcome.RUNAWAY


@pytest.mark.parametrize("calm", [30, 0])
def test_the_gate_drops_scattered_outliers_and_accepts_a_jump(calm):
    gate, innovations = Gate(0.05, 0.5, 1), [0.0] * calm + [0.1, 5, -4, 9, 0.2, 3, 3.1, 2.9]
    outcomes = [gate.judge(y, 0.0, 0.0, 0.1 * k) for k, y in enumerate(innovations)]
    fuse, drop = Outcome.ACCEPTED, Outcome.OUTLIER
    assert outcomes[calm:] == [fuse, drop, drop, drop, fuse, drop, drop, Outcome.JUMP]


@pytest.mark.parametrize("noise", [1.0, 2.5])
def test_a_noisy_accelerometer_in_a_hover_teaches_no_heading(noise):
    """Its noise is no motion, though the receiver does not follow it."""
    config, dice = configured({"estimation/running": ["rtk"]}), np.random.default_rng(0)
    bank = Bank(config, lambda name: InertialEstimator(name, config), lambda *_: None)
    bank.sources.height = 0.0
    geodesy = config.world.world_origin.geodesy()
    for step in range(1, 4000):
        bank.integrity.armed = step > 500
        if step % 10 == 0:
            bank.receive("rtk", Fix(step / 100, *geodesy.to_degrees(*dice.normal(0, 0.2, 2)), 500))
        bank.update(Imu(step / 100, np.eye(3), ZERO, GRAVITY * UP + dice.normal(0, noise, 3)), 0.01)
    findings = bank.integrity.findings
    assert (
        abs(bank.integrity.compass_error) < 0.01 and not findings.excluded and not findings.doubts
    )


def test_an_axis_that_is_first_heard_after_the_other_converges_at_once():
    def sample(t, dice):
        unknown = np.array([math.nan, math.nan, 0.0]) if t < 20 else ZERO
        return Odometry(t, place(t) + unknown, place(t, 1) + unknown, attitude(t), ZERO)

    both = {"position": "autopilot", "velocity": "autopilot"}
    recipe = {"estimation/estimators/autopilot": {"horizontal": both, "vertical": both}}
    bank, _, _ = run(22.5, sample, "autopilot", recipe, bias=np.array([3.0, 0, 0]))
    assert not bank.hypotheses["autopilot"].problem


def test_after_a_silence_a_wide_gate_lets_no_lone_outlier_in():
    gate, wide = Gate(0.05, 0.5, 1), 10.0**2
    assert Gate(0.05, 0.5, 1).judge(8.0, wide, 0.0, 0.0) is Outcome.ACCEPTED
    gate.resume()
    assert gate.judge(8.0, wide, 0.0, 0.0) is Outcome.OUTLIER


@pytest.mark.parametrize("tilt", [0.0, 0.2, 0.6])
def test_a_tilted_beam_allows_for_ground_that_slopes(tilt):
    """At 10 m over a slope of 1 in 5, the error is within three of its stated deviations."""
    turn = Rotation.from_rotvec((0, tilt, 0)).as_matrix()
    distance = 10 / (math.cos(tilt) + 0.2 * math.sin(tilt))
    sources = Sources(configured(), SimpleNamespace(up_at=lambda _: turn[2]))
    imu, learned = Imu(1.0, turn, ZERO, ZERO), SimpleNamespace(delay=0.0)
    reading = sources.read("rangefinder", Range(1.0, distance), imu, 1.0, learned)
    assert abs(reading.measurement.z - 10) <= 3 * reading.tilt_error + 1e-9 < 2.0


@pytest.mark.parametrize("noise", [0.01, 0.1, 2.0])
def test_an_open_gate_learns_within_a_second_that_a_source_has_become_noisy(noise):
    gate, dice = Gate(0.0005, 0.4, 2, is_open=True), np.random.default_rng(0)
    for k in range(40):
        gate.judge(complex(*dice.normal(0, noise if k >= 30 else 0.0005, 2)), 0.0, 0.0, 0.1 * k)
    assert noise / 3 < gate.noise < 3 * noise
