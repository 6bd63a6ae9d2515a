"""The gains that follow from an airframe, and what the controllers learn of it."""

from collections import deque

import numpy as np
import pytest
from scipy import signal
from scipy.spatial.transform import Rotation

from mrs_uav.controllers.drag import DragModel
from mrs_uav.controllers.mpc import EmergencyController, MpcController
from mrs_uav.controllers.response import Response
from mrs_uav.controllers.ringing import Ringing
from mrs_uav.controllers.se3 import Se3Controller
from mrs_uav.controllers.tuning import gains_of
from mrs_uav.plugin import Command, ControllerContext, Reference, State
from support import configured

DT, ZERO = 0.01, np.zeros(3)
T = np.arange(0, 10, DT)


def weighing(mass):
    return {"uav_mass": mass, "motor_params": {"n_motors": 4, "a": 0.45 / mass**0.5, "b": -0.17}}


def errors_after_a_nudge(kind, config, delay):
    """On a point mass whose rates and thrust are exactly the commands of `delay` seconds ago."""
    controller, airframe = kind(ControllerContext(config)), config.airframe
    state = State(0.0, np.array([0.02, 0, 0.02]), ZERO, ZERO, np.eye(3), ZERO, 0.0)
    controller.activate(state, Reference(ZERO))
    under_way = deque([(ZERO, airframe.hover_throttle)] * round(delay / DT))
    errors = []
    for _ in T:
        under_way.append(controller.update(state, Reference(ZERO), DT)[:2])
        rates, throttle = under_way.popleft()
        attitude = state.attitude @ Rotation.from_rotvec(rates * DT).as_matrix()
        lift = airframe.motor_params.force(throttle) / airframe.uav_mass * attitude[:, 2]
        velocity = state.velocity + (lift - (0, 0, 9.81)) * DT
        state = State(0.0, state.position + velocity * DT, velocity, ZERO, attitude, rates, 0.0)
        errors.append(np.linalg.norm(state.position) + np.linalg.norm(rates))
    return errors


@pytest.mark.parametrize(("mass", "response"), [(0.3, 0.1), (15, 0.2)])
@pytest.mark.parametrize(
    ("kind", "group"),
    [
        *((Se3Controller, group) for group in ("tight", "supersoft")),
        (MpcController, "soft"),
        (EmergencyController, "soft"),
    ],
)
def test_every_loop_bears_its_delay_margin(kind, group, mass, response):
    control = {"gains": group, "learn_response": False}
    airframe = {**weighing(mass), "response_time": response}
    config = configured({"airframe": airframe, "control": control})
    errors = errors_after_a_nudge(kind, config, response + config.control.delay_margin)
    assert max(errors[-200:]) < 0.3 * max(errors[:200])


def test_shipped_airframes_keep_the_shipped_gains():
    for name in ("f450", "iris", "t650"):
        config = configured(airframe=name)
        assert gains_of(config, "tight") == config.gains["tight"].record()


def test_a_gain_that_the_user_sets_is_left_alone():
    airframe = {**weighing(14), "response_time": 0.2}
    gains = gains_of(configured({"airframe": airframe, "gains/soft/kpxy": 4.5}), "soft")
    assert gains.kpxy == 4.5 and gains.kvxy < 2.5 and gains.km_lim == 80


def learned_response(delay, disturbance=0.0):
    dice = np.random.default_rng(0)
    wanted, pushed = signal.lfilter([0.2], [1, -0.95], dice.normal(size=(2, 3, len(T))))
    rates = np.roll(wanted, round(delay / DT) - 1, axis=1) + disturbance * pushed
    response = Response(0.07)
    for command, rate in zip(wanted.T, rates.T):
        response.update(command, rate, DT)
    return response.time


@pytest.mark.parametrize("delay", [0.03, 0.15, 0.25])
def test_the_response_time_is_learned(delay):
    assert learned_response(delay) == pytest.approx(delay, abs=0.01)


def test_rates_that_something_else_drives_teach_nothing():
    assert learned_response(0.2, disturbance=3.0) == 0.07


@pytest.mark.parametrize(("decay", "spin", "rings"), [(0, 0, True), (2, 0, False), (0, 4, False)])
def test_ringing_is_told_from_settling_and_from_a_spin(decay, spin, rings):
    ringing = Ringing()
    for time in T[:300]:
        rate = 1.5 * np.exp(-decay * time) * np.sin(2 * np.pi * 1.5 * time)
        ringing.update(complex(rate, -rate), spin, DT)
    assert bool(ringing.count) == rings
    assert not rings or ringing.frequency == pytest.approx(1.5, rel=0.15)


def followed(wind, vibration, lift=9.81):
    """The observer's wind [m/s²] and share of the mass, in a hover whose thrust does not change."""
    context = ControllerContext(configured())
    noises = np.random.default_rng(0).normal(size=(3, len(T))).T
    state, observer = State(0.0, ZERO, ZERO, ZERO, np.eye(3), ZERO, 0.0), context.disturbances
    hover, rows = Command(ZERO, context.config.airframe.hover_throttle), []
    for force in np.column_stack((wind.real, wind.imag, lift + 0 * T)) + vibration * noises:
        context.read_imu(state, force, Reference(ZERO), hover, DT)
        rows.append((observer.world / observer.mass, observer.mass / observer.nominal_mass))
    return np.transpose(rows)


def test_a_gust_is_followed_and_a_bias_is_not():
    wind, _ = followed(0.5j + 3.0 * (T > 5), 0.05)
    assert np.abs(wind[:500]).max() < 0.15 and np.abs(wind[560:] - 3).max() < 0.4


def test_a_wind_that_blows_from_the_start_is_no_bias():
    wind, _ = followed(3.0 + 0 * T, 0.05)
    assert np.abs(wind[100:] - 3).max() < 0.7


def test_vibration_hardly_moves_the_wind():
    assert followed(0 * T, 1.5)[0][400:].std() < 0.2


def test_a_load_that_swings_is_followed_with_the_shortest_lag_in_calm_air():
    true = 1 + 0.1 * np.sin(2 * T)
    _, mass = followed(0 * T, 0.05, 9.81 / true)
    lagging = 1 + 0.1 * (np.exp(2j * T) / (1 + 2j * 0.08)).imag
    assert np.abs(mass - lagging)[200:].max() < 0.008


def test_the_drag_is_told_from_the_wind():
    drag, rates = DragModel(), np.array([0.7, 1.9, 0.0])
    for time in np.arange(0, 40, DT):
        velocity, acceleration = 6 * np.sin(rates * time), 6 * rates * np.cos(rates * time)
        pull = -(0.3 + 0.02 * np.linalg.norm(velocity)) * velocity + (2.0 + 0.02 * time, -1.0, 0)
        drag.observe(time, velocity, velocity, complex(*(acceleration - pull)[:2]))
    assert (drag.linear, drag.quadratic) == pytest.approx((0.3, 0.02), rel=0.15)
