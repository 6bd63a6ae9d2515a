import numpy as np
import pytest
from scipy.interpolate import PPoly
from scipy.optimize import minimize

from mrs_uav.core.chain import hull_matrices, node_matrices
from mrs_uav.mpc.linear import AxisMpc, Design, Regulator

STEPS = np.array([0.05, 0.05, 0.1, 0.2, 0.2, 0.5])
TIMES = np.append(0.0, np.cumsum(STEPS))


def integrate(inputs, order):
    return PPoly(np.array([inputs]), TIMES).antiderivative(order)


@pytest.mark.parametrize("seed", range(10))
def test_nodes_and_hull_agree_with_an_integrated_polynomial(seed):
    inputs = np.random.default_rng(seed).normal(size=len(STEPS))
    stacked, motion = np.append(np.zeros(4), inputs), integrate(inputs, 4)
    nodes = node_matrices(4, STEPS)
    for order, hull in enumerate(hull_matrices(nodes, TIMES)[:4] @ stacked):
        assert np.allclose(nodes[:, order] @ stacked, motion(TIMES, order))
        dense = motion(np.linspace(0, TIMES[-1], 500), order)
        assert (
            min(hull.min(), 0) - 1e-12 <= dense.min() and dense.max() <= max(hull.max(), 0) + 1e-12
        )


@pytest.mark.parametrize("solver", ["daqp", "osqp"])
def test_the_plan_is_the_optimum_that_a_general_minimiser_finds(solver):
    weights, most = (1.0, 0.2, 0.02, 0.001), 3.0

    def cost(inputs):
        motion = integrate(inputs, 3)
        errors = [motion(TIMES[1:]) - 1.0, motion(TIMES[1:], 1), motion(TIMES[1:], 2), inputs]
        return sum(weight * STEPS @ error**2 for weight, error in zip(weights, errors))

    best = minimize(cost, np.zeros(6), bounds=[(-most, most)] * 6, tol=1e-14).x
    limits = (100.0, 100.0, most)
    plan = AxisMpc(Design(tuple(STEPS), weights), solver).solve(
        np.zeros(3), np.ones(7), limits, limits
    )
    assert best.max() == pytest.approx(most)
    assert np.allclose(plan[:-1, 3], best, atol=5e-3)


def test_the_regulator_answers_only_with_what_the_qp_would():
    design, limits = Design(tuple(STEPS), (1.0, 0.2, 0.02, 0.001)), (2.0, 2.0, 5.0)
    regulator, mpc, answered = Regulator(design), AxisMpc(design, "daqp"), 0
    for state in np.random.default_rng(0).normal(scale=0.2, size=(100, 3)):
        jerk = regulator.first_input(state[:, None], limits)
        if jerk is not None:
            answered += 1
            assert jerk[0] == pytest.approx(mpc.solve(state, np.zeros(7), limits, limits)[0, 3])
    assert 20 < answered < 80
