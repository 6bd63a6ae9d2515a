"""A chain of integrators driven by a piecewise-constant input, as matrices.

A state is (position, velocity, …); the input is the next derivative. Every matrix here acts
on the stacked vector [x₀, u₀ … u_{N−1}].
"""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.core.geometry import Array


def taylor(size: int, dt: float) -> Array:
    """Advances `size` derivatives by dt while the last one stays constant."""
    terms = [dt**k / math.factorial(k) for k in range(size)]
    return np.array([[0.0] * row + terms[: size - row] for row in range(size)])


def node_matrices(order: int, steps: Array) -> Array:
    """[node, derivative, column]: the state at each node, followed by the input after it."""
    count = len(steps)
    nodes = np.zeros((count + 1, order + 1, order + count))
    nodes[0, :order, :order] = np.eye(order)
    for k, dt in enumerate(steps):
        nodes[k, order, order + k] = 1.0
        nodes[k + 1, :order] = (taylor(order + 1, dt) @ nodes[k])[:order]
    return nodes


def hull_matrices(nodes: Array, times: Array) -> Array:
    """[derivative, step, column]: the B-spline control points of each derivative.

    A spline stays inside the hull of its control points, so bounding them bounds the motion
    between the nodes as well. For a spline of degree q, the point after node k is its polar
    form at t_k … t_{k+q−1}:  Σₘ x⁽ᵐ⁾(t_k) · eₘ(δ) · (q − m)! / q!,  where eₘ is the m-th
    elementary symmetric polynomial of the offsets δᵢ = t_{k+i} − t_k.
    """
    count, order = len(times) - 1, nodes.shape[1] - 1
    hull = np.zeros((order + 1, count, nodes.shape[2]))
    hull[order] = nodes[:-1, order]
    for derivative in range(order):
        degree = order - derivative
        for k in range(1, count + 1):
            symmetric = np.ones(1)
            for i in range(1, degree):
                symmetric = np.convolve(symmetric, [1.0, times[min(k + i, count)] - times[k]])
            weights = [e / math.perm(degree, m) for m, e in enumerate(symmetric)]
            hull[derivative, k - 1] = weights @ nodes[k, derivative:order]
    return hull
