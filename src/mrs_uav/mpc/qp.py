"""Quadratic programs behind one small interface, with DAQP or OSQP underneath."""

from __future__ import annotations

import math
from typing import Callable, NamedTuple, Protocol

import numpy as np

from mrs_uav.core.geometry import Array

UNBOUNDED = 1e30
_MOST_ITERATIONS = 2000


class Posed(NamedTuple):
    """What changes from one solve to the next."""

    gradient: Array
    lower: Array
    upper: Array


class Qp(Protocol):
    """min ½|z|² + fᵀz subject to lower ≤ Az ≤ upper. A is fixed; each solve starts warm."""

    def solve(self, posed: Posed) -> Array | None:
        """The minimiser, or None if it was not found within a bounded number of iterations."""


class Daqp:
    """A dual active-set solver: exact, and fast on small dense problems."""

    def __init__(self, rows: Array) -> None:
        self._rows = np.ascontiguousarray(rows)
        #: Iterations that it may still spend. A solve that runs out keeps its progress.
        self.allowance = math.inf
        self._reset()

    def _reset(self) -> None:
        import daqp

        count, size = self._rows.shape
        self._model = daqp.Model()
        bound = np.ones(count)
        self._model.setup(np.eye(size), np.zeros(size), self._rows, bound, -bound)
        self._model.settings = {"primal_tol": 1e-7}

    def solve(self, posed: Posed) -> Array | None:
        for _attempt in ("warm", "cold"):
            solution = self._iterate(posed, int(min(self.allowance, _MOST_ITERATIONS)))
            if solution is not None or self.allowance <= 0:
                return solution
            self._reset()
        return None

    def approach(self, posed: Posed, iterations: int) -> bool:
        """Moves the warm start towards this problem's solution. True once it is there."""
        return self._iterate(posed, iterations) is not None

    def _iterate(self, posed: Posed, most: int) -> Array | None:
        self._model.settings = {"iter_limit": max(most, 1)}
        self._model.update(f=posed.gradient, bupper=posed.upper, blower=posed.lower)
        solution, _, status, spent = self._model.solve()
        self.allowance -= spent["iterations"]
        return np.asarray(solution) if status > 0 else None


class Osqp:
    """An operator-splitting solver: approximate, and slower on these problems.

    Its unfinished iterates break the limits by a wide margin, so DAQP answers in their place.
    """

    def __init__(self, rows: Array) -> None:
        import osqp
        from scipy import sparse

        count, size = rows.shape
        self._backstop = Daqp(rows)
        self._scale = 1.0 / np.linalg.norm(rows, axis=1)
        self._solver = osqp.OSQP()
        self._solver.setup(
            sparse.identity(size, format="csc"),
            np.zeros(size),
            sparse.csc_matrix(rows * self._scale[:, None]),
            -np.ones(count),
            np.ones(count),
            verbose=False,
            eps_abs=2e-5,
            eps_rel=1e-7,
            max_iter=400,
            adaptive_rho_interval=50,  # its default depends on wall time, which breaks seeds
        )

    def solve(self, posed: Posed) -> Array | None:
        gradient, lower, upper = posed
        self._solver.update(q=gradient, l=lower * self._scale, u=upper * self._scale)
        result = self._solver.solve(raise_error=False)
        if result.info.status == "solved":
            return np.array(result.x)
        return self._backstop.solve(posed)


SOLVERS: dict[str, Callable[[Array], Qp]] = {"daqp": Daqp, "osqp": Osqp}
