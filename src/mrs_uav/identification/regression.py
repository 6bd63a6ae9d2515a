"""Least squares that says how far it can be trusted, by predicting data that it has not seen."""

from __future__ import annotations

import math
from typing import Callable, NamedTuple, Sequence

import numpy as np

from mrs_uav.core.geometry import Array

#: Neighbouring samples share their errors, so whole blocks of this length [s] are held out.
_BLOCK = 2.0
#: One block in this many is held out.
_FOLDS = 5


class Value(NamedTuple):
    mean: float
    deviation: float


class Solution(NamedTuple):
    choice: int  #: of the candidates
    coefficients: Array


class Regression(NamedTuple):
    best: Solution  #: on all the data
    partial: list[Solution]  #: each without one fold
    times: Array
    measured: Array
    predicted: Array  #: each by the solution that did not see it

    @property
    def held_out_error(self) -> float:
        """Root mean square, in the unit of `measured`."""
        return float(np.sqrt(np.mean((self.measured - self.predicted) ** 2)))

    @property
    def explained(self) -> float:
        """The share of the variance that is predicted."""
        return 1 - self.held_out_error**2 / max(float(self.measured.var()), 1e-12)

    def value(self, quantity: Callable[[Solution], float]) -> Value:
        """With the jackknife's standard deviation: σ² = (k − 1)·var(the k partial values)."""
        spread = float(np.std([quantity(solution) for solution in self.partial]))
        return Value(float(quantity(self.best)), math.sqrt(len(self.partial) - 1) * spread)


def regress(
    times: Array,
    measured: Array,
    design: Callable[[int], Array],
    candidates: int = 1,
    penalties: Sequence[float] = (0.0,),
) -> Regression:
    """Minimises |y − X_k·θ|² + Σ penalty·θ² over θ, and over the candidate designs X_k.

    Candidates stand for what is not linear, such as a delay.
    """
    folds = (times // _BLOCK).astype(int) % _FOLDS
    held_out = [np.flatnonzero(folds == fold) for fold in np.unique(folds)]
    costs, solutions = [], []
    for choice in range(candidates):
        columns = design(choice)
        grams = np.array([columns[rows].T @ columns[rows] for rows in held_out])
        moments = np.array([columns[rows].T @ measured[rows] for rows in held_out])
        grams, moments = (_all_and_all_but_each(parts) for parts in (grams, moments))
        grams += np.diag(np.broadcast_to(penalties, columns.shape[1]) + 1e-9)
        coefficients = np.linalg.solve(grams, moments[..., None])[..., 0]
        costs.append(-(coefficients * moments).sum(axis=1))  # less |y|², which all share
        solutions.append(coefficients)
    choices = np.argmin(costs, axis=0).tolist()
    best, *partial = (Solution(k, solutions[k][part]) for part, k in enumerate(choices))
    predicted = np.empty_like(measured)
    for rows, solution in zip(held_out, partial):
        predicted[rows] = design(solution.choice)[rows] @ solution.coefficients
    return Regression(best, partial, times, measured, predicted)


def _all_and_all_but_each(parts: Array) -> Array:
    total = parts.sum(axis=0, keepdims=True)
    return np.concatenate((total, total - parts))
