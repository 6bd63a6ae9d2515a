"""One tracker axis: our condensed QP beside the usual sparse OSQP form of the same problem."""

import time

import numpy as np
import osqp
from scipy import sparse

from mrs_uav.core.chain import hull_matrices, taylor
from mrs_uav.mpc.linear import SLACK_PRICES, AxisMpc
from mrs_uav.trackers.virtual import REPLAN_PERIOD, design

LIMITS = np.array([9.0, 12.0, 50.0, 50.0])


class SparseAxis:
    """Unknowns: the state at every node, the inputs and the slacks. The dynamics are rows.

    With `hard` limits the slacks are held at zero. OSQP finds that far easier, but the problem
    can then be infeasible, so no tracker could fly with it.
    """

    def __init__(self, hard=False):
        steps, weights = (np.array(part) for part in design())
        count, times = len(steps), np.append(0.0, np.cumsum(steps))
        states, prices = 4 * (count + 1), np.ones(3) if hard else np.array(SLACK_PRICES)
        size = states + count + 3
        self._weights = np.outer(np.append(0.0, steps), weights[:4])
        first = np.gradient(np.eye(count + 1), times, axis=0, edge_order=2)
        self._derivatives = np.array([np.linalg.matrix_power(first, d) for d in range(4)])
        self._linear = np.concatenate((np.zeros(states + count), prices))
        diagonal = np.concatenate((self._weights.ravel(), weights[4] * steps, prices))

        dynamics = -np.eye(states, size)
        for k, dt in enumerate(steps):
            dynamics[4 * k + 4 : 4 * k + 8, 4 * k : 4 * k + 4] = taylor(5, dt)[:4, :4]
            dynamics[4 * k + 4 : 4 * k + 8, states + k] = taylor(5, dt)[:4, 4]
        # With unit vectors for nodes, the hull comes out in terms of these unknowns.
        nodes = np.zeros((count + 1, 5, size))
        nodes[:, :4] = np.eye(states, size).reshape(count + 1, 4, size)
        nodes[:-1, 4] = np.eye(count, size, states)
        hull, slacks = hull_matrices(nodes, times), np.eye(3, size, size - 3)
        soft = [hull[d] + sign * slacks[d] for d in range(3) for sign in (-1, 1)]
        rows = np.vstack((dynamics, *soft, hull[3], hull[4], slacks))
        free = np.inf
        lows = [-free, -free, -free, -LIMITS[0], -free, -LIMITS[1], -LIMITS[2], -LIMITS[3]]
        highs = [free, free, LIMITS[0], free, LIMITS[1], free, LIMITS[2], LIMITS[3]]
        self._lower = np.concatenate((np.zeros(states), np.repeat(lows, count), np.zeros(3)))
        self._upper = np.concatenate(
            (np.zeros(states), np.repeat(highs, count), [0.0 if hard else free] * 3)
        )
        self._states, self._count = states, count
        self._solver = osqp.OSQP()
        matrices = sparse.diags(diagonal, format="csc"), self._linear, sparse.csc_matrix(rows)
        self._solver.setup(*matrices, self._lower, self._upper, verbose=False)

    def solve(self, state, reference, corridor):
        states, count = self._states, self._count
        self._linear[:states] = -(self._weights * (self._derivatives @ reference).T).ravel()
        self._lower[:4] = self._upper[:4] = -state
        self._upper[states : states + count] = corridor[1]
        self._lower[states + count : states + 2 * count] = corridor[0]
        self._solver.update(q=self._linear, l=self._lower, u=self._upper)
        return self._solver.solve(raise_error=False).x[states]


def one_axis():
    """All solve the same sequence of problems, warm: steps of 2, 20 and 60 m under agile."""
    exact, condensed = AxisMpc(design(), "daqp"), AxisMpc(design(), "osqp")
    others = {
        "our OSQP option": lambda x, r, c: condensed.solve(x, r, LIMITS, LIMITS, c),
        "sparse OSQP": SparseAxis().solve,
        "sparse OSQP with hard limits": SparseAxis(hard=True).solve,
    }
    costs, state, reach = [], np.zeros(4), LIMITS[0] * (exact.times + 0.5)
    for goal, seconds in ((2, 2.0), (22, 4.0), (82, 8.5)):
        for _ in range(round(seconds / REPLAN_PERIOD)):
            local, error = np.append(0.0, state[1:]), goal - state[0]
            reference, corridor = np.clip(error, -reach, reach), (-1e30, error + 0.005)
            clock = [time.perf_counter()]
            plan = exact.solve(local, reference, LIMITS, LIMITS, corridor)
            clock.append(time.perf_counter())
            for solve in others.values():
                solve(local, reference, corridor)
                clock.append(time.perf_counter())
            costs.append(np.diff(clock))
            state = plan[1, :4] + (state[0], 0, 0, 0)
    ours, *theirs = 1e3 * np.median(costs, axis=0)
    print(f"DAQP: median {ours:.3f} ms")
    for name, cost in zip(others, theirs):
        print(f"{name}: median {cost:.3f} ms, {cost / ours:.1f} times that")
