"""The error-state filter, by routes that do not repeat its formulas."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from scipy.stats import chi2

from mrs_uav.core.geometry import GRAVITY, UP, ZERO, rotation_z
from mrs_uav.core.sensors import Imu
from mrs_uav.estimation.filter import equations, imu_noise
from mrs_uav.estimation.filter.error_state import BIAS, DELAY, DRAG, SIZE, TILT, YAW, Filter
from mrs_uav.estimation.filter.strapdown import Strapdown

DT = 0.01


def attitude(t):
    return Rotation.from_rotvec(0.4 * np.sin([1.3 * t, 2.1 * t + 1, 0.7 * t])).as_matrix()


def force(t):
    return GRAVITY * UP + np.sin([0.9 * t, 1.7 * t, 1.1 * t]) * (0.3, 0.3, 2)


def tumbled(seed, seconds=1.35):
    """A filter in a random state, and the IMU some steps beyond its epoch."""
    strapdown, dice = Strapdown(0.07), np.random.default_rng(seed)
    for t in np.arange(DT, seconds + DT / 2, DT):
        strapdown.advance(Imu(t, attitude(t - DT / 2), ZERO, force(t - DT / 2)), DT, False)
        if abs(t - 0.3) < DT / 2:
            model = Filter(strapdown)
    model.state = dice.normal(size=SIZE) * 2
    model.state[BIAS] *= 0.1
    model.state[TILT] *= 0.005
    model.state[DELAY], model.state[DRAG] = 0.035, (0.3, 0.02)
    return model


def differences(function, model):
    columns = []
    for k in range(SIZE):
        above, below = model.copy(), model.copy()
        above.state[k] += 1e-6
        below.state[k] -= 1e-6
        columns.append(np.subtract(function(above), function(below)) / 2e-6)
    return np.array(columns).T


@pytest.mark.parametrize("seed", range(3))
def test_the_prediction_solves_the_equation_of_motion(seed):
    model = tumbled(seed)
    bias, error = model.state[BIAS], Rotation.from_rotvec([*model.state[TILT], 0]).as_matrix()
    turn = rotation_z(model.state[YAW].item())

    def rates(t, y):
        return [*y[3:], *(turn @ attitude(t) @ (error @ force(t) - bias) - GRAVITY * UP)]

    end = solve_ivp(rates, (model.step.time, 1.35), model.state[:6], rtol=1e-9).y[:, -1]
    position, z, velocity, climb = model.motion(model.strapdown.now.time)
    assert model.linearise(model.strapdown.now.time)[0] == pytest.approx(end, abs=3e-3)
    carried = position.real, position.imag, z, velocity.real, velocity.imag, climb
    assert carried == pytest.approx(end, abs=3e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("time", [0.1, 1.3])
def test_the_jacobian_of_the_prediction(seed, time):
    model = tumbled(seed)
    expected = differences(lambda m: m.linearise(time)[0], model)
    assert model.linearise(time)[1] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "observe",
    [
        lambda m: equations.position(m, False, 1 + 2j, 0.24, 0.1),
        lambda m: equations.position(m, True, 3.0, 0.24, 0.1),
        lambda m: equations.velocity(m, False, 1 + 2j, 0.24, 0.1),
        lambda m: equations.velocity(m, True, 3.0, 0.24, 0.1),
        lambda m: equations.drag(m, 0.5 - 0.2j, 0.1),
    ],
)
def test_the_jacobian_of_each_sensor(seed, observe):
    model = tumbled(seed)
    expected = -differences(lambda m: observe(m).innovation, model)
    assert observe(model).jacobian == pytest.approx(expected, abs=1e-5)


def normalised_errors(seed):
    """eᵀ·P⁻¹·e of the position and velocity after 12 s, in a world with the filter's own noises."""
    strapdown, dice = Strapdown(0.07), np.random.default_rng(seed)
    model = Filter(strapdown)
    truth = dice.normal(size=TILT.stop) * np.sqrt(model.covariance.diagonal()[: TILT.stop])
    place, velocity, bias, tilt = truth[:3], truth[3:6], truth[BIAS], np.append(truth[TILT], 0)
    for t in np.arange(DT, 12 + DT / 2, DT):
        wanted, rotation = 0.8 * np.sin([0.9 * t, 1.3 * t, 0.7 * t]), rotation_z(0.2 * t)
        walk = np.hypot(
            imu_noise._VELOCITY_WALK, imu_noise._WALK_PER_ACCELERATION * np.linalg.norm(wanted)
        )
        acceleration = wanted + walk / np.sqrt(DT) * dice.normal(size=3)
        place, velocity = (
            place + (velocity + acceleration * DT / 2) * DT,
            velocity + acceleration * DT,
        )
        bias = bias + imu_noise._BIAS_WALK * np.sqrt(DT) * dice.normal(size=3)
        tilt = tilt + imu_noise._TILT_WALK * np.sqrt(DT) * dice.normal(size=3) * (1, 1, 0)
        felt = (wanted + GRAVITY * UP) @ rotation
        strapdown.advance(Imu(t, rotation, ZERO, felt - np.cross(tilt, felt) + bias), DT, False)
        if strapdown.is_epoch:
            model.predict()
            (x, y, z), now = place + 0.05 * dice.normal(size=3), strapdown.now.time
            samples = (False, complex(x, y)), (True, z)
            model.correct([equations.position(model, *each, now, 0.05) for each in samples])
    error = model.state[:6] - np.concatenate((place, velocity))
    return error @ np.linalg.solve(model.covariance[:6, :6], error)


def test_the_covariance_is_as_large_as_the_errors():
    runs = 30
    low, high = chi2.ppf([0.001, 0.999], 6 * runs)
    assert low < sum(map(normalised_errors, range(runs))) < high


@pytest.mark.parametrize("age", [0.0, 0.15, 0.4])
def test_a_late_position_never_corrects_a_doubted_velocity_the_wrong_way(age):
    strapdown = Strapdown(0.07)
    model = Filter(strapdown)
    for step in range(1, 400):
        strapdown.advance(Imu(step * DT, np.eye(3), ZERO, GRAVITY * UP), DT, False)
        if strapdown.is_epoch:
            model.predict()
            model.correct([equations.position(model, True, 0.0, step * DT - age, 0.1)])
    model.doubt(True, 3.0, 0.0)
    model.correct([equations.position(model, True, 0.3, model.step.time - age, 0.1)])
    assert model.motion(model.step.time)[3] > 0
