import numpy as np
import pytest

from mrs_uav.estimation.arbiter import Arbiter
from mrs_uav.estimation.filter.linear import AxisFilter
from mrs_uav.plugin import Hypothesis, Pose


def test_the_written_out_filter_is_the_matrix_kalman_filter():
    dice, noise, lag = np.random.default_rng(0), (0.1, 0.2, 3.0), 0.05
    axis, x, p = AxisFilter(noise, lag), np.zeros(3), np.diag([1.0, 25.0, 1.0])
    for step in range(60):
        dt, age, control, z = dice.uniform(0.005, 0.02), dice.uniform(0, 0.1), *dice.normal(size=2)
        keep = np.exp(-dt / lag)
        a = np.array([[1, dt, dt**2 / 2], [0, 1, dt], [0, 0, keep]])
        x, p = a @ x + np.array([0, 0, 1 - keep]) * control, a @ p @ a.T + np.diag(noise) * dt
        h = np.array([1, -age, age**2 / 2] if step % 2 else [0, 1, -age])
        gain = p @ h / (h @ p @ h + 0.3**2)
        x, p = x + gain * (z - h @ x), p - np.outer(gain, h @ p)

        axis.predict(control, dt)
        if step % 2:
            axis.correct_position(z - axis.position_at(age), age, 0.3)
        else:
            axis.correct_velocity(z - axis.velocity_at(age), age, 0.3)
    assert (axis.position, axis.velocity, axis.acceleration) == pytest.approx(x)
    assert axis.covariance == pytest.approx(p[np.triu_indices(3)])


def test_late_measurements_of_a_moving_point_leave_no_lag():
    axis = AxisFilter((0.003, 0.02, 20.0), 0.02)
    for step in range(1, 500):
        axis.predict(0.0, 0.01)
        axis.correct_position(7.0 * (0.01 * step - 0.1) - axis.position_at(0.1), 0.1, 0.02)
    assert axis.position == pytest.approx(7.0 * 4.99, abs=1e-3)


def test_the_choice_by_covariance_ignores_a_brief_or_small_advantage():
    def advice(variance, stamp):
        bank = {"a": Hypothesis(Pose(), variance=1.0), "b": Hypothesis(Pose(), variance=variance)}
        return arbiter.advise(bank, stamp)

    arbiter = Arbiter("a", by_covariance=True)
    assert not any(
        [advice(0.7, 0), advice(0.7, 9), advice(0.1, 10), advice(0.7, 11), advice(0.1, 13)]
    )
    assert advice(0.1, 15.1)[0] == "b"
