"""Linear MPC of an integrator chain: along one axis, or in the plane with vector limits.

    min  ∫ Σ_d w_d (x⁽ᵈ⁾ − r⁽ᵈ⁾)² + w_u u²  dt      subject to bounds on every derivative

The QP is condensed, so only inputs are unknown. Bounds that the initial state can make
unreachable each get one slack, with a penalty that ranks them: the problem is never infeasible.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple, Sequence, Tuple

import numpy as np

from mrs_uav.core.chain import hull_matrices, node_matrices
from mrs_uav.core.geometry import Array
from mrs_uav.mpc.qp import SOLVERS, UNBOUNDED, Daqp, Posed, Qp

#: A vector limit is a polygon around the circle. Its corners reach 0.9 % beyond.
_FACETS = 24
_ANGLES = np.arange(_FACETS // 2) * math.tau / _FACETS
_NORMALS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)]).T
#: Price of one unit of slack on position, velocity and acceleration.
SLACK_PRICES = (2e2, 2e4, 1e6)
_WARM_START_ITERATIONS = 25

#: The least and the greatest position.
Corridor = Tuple[float, float]
FREE = (-UNBOUNDED, UNBOUNDED)


class Design(NamedTuple):
    steps: Tuple[float, ...]  #: s
    weights: Tuple[float, ...]  #: on each state, then on the input


class _Problem:
    """The constant matrices of one design, for one axis or two.

    The unknown is z = Lᵀ[u, slacks], with L the Cholesky factor of the Hessian. That makes the
    Hessian the identity, without which neither solver copes with a horizon of seconds.
    """

    def __init__(self, design: Design, axes: int) -> None:
        steps = np.array(design.steps)
        self.order = order = len(design.weights) - 1
        self.times = np.concatenate([[0.0], np.cumsum(steps)])
        self.nodes = node_matrices(order, steps)
        self.hull = hull_matrices(self.nodes, self.times)
        hessian, by_state, by_reference = self._cost(design, steps)

        inputs, slacks = axes * len(steps), order - 1
        prices = np.array(SLACK_PRICES[:slacks])
        unwhiten = np.zeros((inputs + slacks, inputs + slacks))
        single = np.linalg.inv(np.linalg.cholesky(hessian)).T
        unwhiten[:inputs, :inputs] = np.kron(np.eye(axes), single)
        unwhiten[inputs:, inputs:] = np.diag(prices**-0.5)
        self.to_inputs = single
        self.gradient_by_state = single.T @ by_state
        self.gradient_by_reference = single.T @ by_reference
        #: Without limits z = −gradient, so this takes [state, reference] to [state, inputs].
        gradient = np.hstack((self.gradient_by_state, self.gradient_by_reference))
        self.free_plan = np.vstack((np.eye(order, gradient.shape[1]), -single @ gradient))
        self.slack_gradient = prices**0.5
        self._constraints(axes, unwhiten)

    def _cost(self, design: Design, steps: Array) -> tuple[Array, Array, Array]:
        order = self.order
        hessian = design.weights[order] * np.diag(steps)
        by_state = np.zeros((len(steps), order))
        by_reference = np.zeros((len(steps), len(self.times)))
        differentiate = np.gradient(np.eye(len(self.times)), self.times, axis=0, edge_order=2)
        for derivative in range(order):
            state = self.nodes[1:, derivative]
            weighted = state[:, order:].T * (design.weights[derivative] * steps)
            hessian += weighted @ state[:, order:]
            by_state += weighted @ state[:, :order]
            by_reference -= weighted @ np.linalg.matrix_power(differentiate, derivative)[1:]
        return hessian, by_state, by_reference

    def _constraints(self, axes: int, unwhiten: Array) -> None:
        """Rows, and for each row the entry of the bounds table that it reads on either side."""
        order, count, slacks = self.order, len(self.times) - 1, self.order - 1
        inputs = axes * count
        rows = [np.eye(inputs + slacks)[inputs:]]
        free = [np.zeros((slacks, axes * order))]
        table = (order + axes) * count
        never, zero = np.full(1, table), np.full(1, table + 1)
        lower, upper = [zero.repeat(slacks)], [never.repeat(slacks)]
        for derivative, hull in enumerate(self.hull):
            normals = _NORMALS if axes == 2 and derivative else np.eye(axes)
            for index, normal in enumerate(normals):
                # The table has a row for each axis's position, then one for each derivative.
                table_row = index if derivative == 0 else axes + derivative - 1
                entry = table_row * count + np.arange(count)
                unused = never.repeat(count)
                soft = derivative < slacks
                sides = [(1, entry, unused), (-1, unused, entry)] if soft else [(0, entry, entry)]
                for sign, low, high in sides:
                    relief = np.zeros((count, slacks))
                    relief[:, derivative : derivative + 1] = sign
                    rows.append(np.hstack([np.kron(normal, hull[:, order:]), relief]))
                    free.append(np.kron(normal, hull[:, :order]))
                    lower.append(low)
                    upper.append(high)
        self.rows = np.vstack(rows) @ unwhiten
        self.free_response = np.vstack(free)
        self.lower_entry, self.upper_entry = np.concatenate(lower), np.concatenate(upper)

    def pose(self, state: Array, reference: Array, lower: Array, upper: Array) -> Posed:
        """The QP's gradient and bounds. Arguments have a row for each axis or bounded quantity."""
        tracking = state.dot(self.gradient_by_state.T) + reference.dot(self.gradient_by_reference.T)
        free = self.free_response.dot(state.ravel())
        return Posed(
            np.concatenate((tracking.ravel(), self.slack_gradient)),
            np.concatenate((lower.ravel(), (-UNBOUNDED, 0.0)))[self.lower_entry] - free,
            np.concatenate((upper.ravel(), (UNBOUNDED, 0.0)))[self.upper_entry] - free,
        )

    def solve(self, qp: Qp, state: Array, *rest: Array) -> Array | None:
        """For each axis, the state and then the inputs. The arguments are those of `pose`."""
        solution = qp.solve(self.pose(state, *rest))
        if solution is None:
            return None
        inputs = solution[: 1 - self.order].reshape(len(state), -1).dot(self.to_inputs.T)
        return np.concatenate((state, inputs), axis=1)


_problem = functools.lru_cache(maxsize=None)(_Problem)


def _envelope(times: Array, limits: Sequence[float], present: Sequence[float]) -> Array:
    """[1 + derivative, step]: each limit, reached by a ramp where the state is now beyond it.

    Row 0 is left for the position.
    """
    bounds = np.empty((len(limits) + 1, len(times) - 1))
    bounds.T[:] = (UNBOUNDED, *limits)
    for k, (limit, value) in enumerate(zip(limits, present)):
        if value > limit:
            bounds[k + 1] = np.maximum(limit, value - 0.5 * limits[k + 1] * times[1:])
    return bounds


class AxisMpc:
    """One axis. Limits run from the speed up to the input and are positive either way."""

    def __init__(self, design: Design, solver: str) -> None:
        self._problem = _problem(design, 1)
        self._qp = SOLVERS[solver](self._problem.rows)
        self.times = self._problem.times

    def solve(
        self,
        state: Array,
        reference: Array,
        negative: Sequence[float],
        positive: Sequence[float],
        corridor: Corridor = FREE,
    ) -> Array | None:
        """[node, derivative], following a position `reference` at `times`; None on failure."""
        present = state[1:].tolist()
        upper = _envelope(self.times, positive, present)
        lower = -_envelope(self.times, negative, [-value for value in present])
        lower[0], upper[0] = corridor
        plan = self._problem.solve(self._qp, state[None], reference[None], lower, upper)
        return None if plan is None else self._problem.nodes @ plan[0]


class Unconstrained:
    """The plan when no limit binds, which is linear in the state and the reference.

    If it does keep to every limit, it is also the QP's answer, at a tenth of the cost.
    """

    def __init__(self, design: Design) -> None:
        p = _problem(design, 1)
        self._nodes, self._hull = p.nodes @ p.free_plan, p.hull @ p.free_plan

    def solve(self, state: Array, reference: Array) -> tuple[Array, Array]:
        """[node, derivative, axis], and the points [derivative, step, axis] that limits bound.

        Both arguments have one column for each axis.
        """
        given = np.concatenate((state, reference))
        return self._nodes @ given, self._hull @ given


class Regulator:
    """The same towards the origin, for a controller, which needs only the first input."""

    def __init__(self, design: Design) -> None:
        p = _problem(design, 1)
        plan = p.free_plan[:, : p.order]
        self._hull = (p.hull[1:] @ plan).reshape(-1, p.order)
        self._gain = plan[p.order]

    def first_input(self, state: Array, limits: Sequence[float]) -> Array | None:
        """None if that plan breaks a limit. `state` has one column for each axis."""
        points = self._hull.dot(state)
        peaks = (points * points).sum(axis=1).reshape(len(limits), -1).max(axis=1)
        within = all(peak <= limit * limit for peak, limit in zip(peaks.tolist(), limits))
        return self._gain.dot(state) if within else None


class PlanarMpc:
    """Two axes whose limits bound the length of the vector.

    The axes are first solved apart, which is cheap and relaxes the true problem. If that plan
    also respects the vector limits it is the optimum; only otherwise are they solved together.
    """

    def __init__(self, design: Design, solver: str) -> None:
        self._problem, self._coupled = _problem(design, 1), _problem(design, 2)
        self._apart = [SOLVERS[solver](self._problem.rows) for _ in range(2)]
        # With its two thousand rows, OSQP would take many control steps over this one.
        self._together = Daqp(self._coupled.rows)
        self._coupled_bounds: tuple[Array, ...] = ()  #: of the last plan, if it needed them
        self._expected: Posed | None = None
        self.times = self._problem.times
        # The next plan has other nodes, and perhaps other axes. Acceleration held in reserve
        # lets it go on with a turn at the limit.
        self._reserve = 1 - 0.02 * np.minimum(self.times[1:] / 0.3, 1.0)

    def solve(
        self,
        state: Array,
        reference: Array,
        limits: Sequence[float],
        corridors: Sequence[Corridor] = (FREE, FREE),
        together: bool = False,
    ) -> Array | None:
        """[node, derivative, axis]. `state` and `reference` have one row for each axis.

        `together` skips the attempt apart, for a caller who has just seen it fail.
        """
        present = np.abs(_NORMALS @ state[:, 1:]).max(axis=0).tolist()
        bounds = _envelope(self.times, limits, present)
        self._coupled_bounds, self._expected = (), None
        plan = None if together else self._solve_apart(state, reference, bounds, corridors)
        if plan is None or not self._within(plan, bounds[1:]):
            upper = np.vstack((bounds[:1], bounds))
            upper[3] *= self._reserve
            lower = -upper
            (lower[0], upper[0]), (lower[1], upper[1]) = corridors
            plan = self._coupled.solve(self._together, state, reference, lower, upper)
            self._coupled_bounds = lower, upper
        return None if plan is None else self._problem.nodes @ plan.T

    def allow(self, iterations: float) -> None:
        """For the two axes together, from now on. A solve that needs more gives no plan yet."""
        self._together.allowance = iterations

    @property
    def coupled(self) -> bool:
        """Whether the last plan needed both axes together. Only that is worth a warm start."""
        return bool(self._coupled_bounds)

    def expect(self, state: Array, reference: Array) -> None:
        """After a coupled plan: what the next `solve` will probably get, in the same axes."""
        self._expected = self._coupled.pose(state, reference, *self._coupled_bounds)

    def warm_start(self) -> None:
        """Does a little of the expected solve, so that no one control step pays for all of it.

        That moves only the solver's starting point, never its answer.
        """
        if self._expected and self._together.approach(self._expected, _WARM_START_ITERATIONS):
            self._expected = None

    def _solve_apart(
        self, state: Array, reference: Array, bounds: Array, corridors: Sequence[Corridor]
    ) -> Array | None:
        lower, upper, plans = -bounds, bounds.copy(), []
        for axis, qp in enumerate(self._apart):
            lower[0], upper[0] = corridors[axis]
            plan = self._problem.solve(qp, state[axis, None], reference[axis, None], lower, upper)
            if plan is None:
                return None
            plans.append(plan)
        return np.concatenate(plans)

    def _within(self, plan: Array, bounds: Array) -> bool:
        points = self._problem.hull[1:] @ plan.T
        corner = 1.0 / math.cos(math.pi / _FACETS)
        return bool((np.hypot(points[..., 0], points[..., 1]) <= corner * bounds).all())
