"""Motions from a state to rest with the least jerk: quintics in τ = t/T.

p(τ) = p₀ + d·H₅(τ) + v₀·T·H₁(τ) + a₀·T²·H₂(τ), for the displacement d and the duration T.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial import polynomial

from mrs_uav.core.geometry import Array, norm
from mrs_uav.core.limits import ramp_time
from mrs_uav.core.records import AxisLimits, Constraints

#: Hermite's H₅, H₁ and H₂, by rising power.
_HERMITE = np.array([(0, 0, 0, 10, -15, 6), (0, 1, 0, -6, 8, -3), (0, 0, 0.5, -1.5, 1.5, -0.5)]).T
#: Those that are tried [s].
DURATIONS = np.geomspace(0.5, 12.0, 36)
#: Limits are checked at these τ, on the velocity, the acceleration and the jerk.
_CHECKED = np.linspace(0.0, 1.0, 13)
_DERIVATIVES = [polynomial.polyval(_CHECKED, polynomial.polyder(_HERMITE, k)) for k in (1, 2, 3)]
#: The share of the limit on speed that is planned with. The rest is the tracker's.
_SPEED_SHARE = 0.97
#: A tilted sensor looks at the ground or the sky, so no plan is harder than this [m/s²].
_HARDEST = 7.5
#: The tracker can reach about twice the mean jerk of its quickest ramp, and take it back in time.
_JERK_PEAK = 1.9


def planned(limits: Constraints, effort: float) -> Constraints:
    """The limits for motions that take this share of the acceleration."""

    def lowered(axis: AxisLimits) -> AxisLimits:
        axis = axis._replace(acceleration=effort * min(axis.acceleration, _HARDEST))
        jerk = min(_JERK_PEAK * axis.acceleration / ramp_time(axis), axis.jerk)
        return axis._replace(speed=_SPEED_SHARE * axis.speed, jerk=jerk)

    level, up, down = map(lowered, limits.translational)
    return limits._replace(horizontal=level, ascending=up, descending=down)


def sample(start: Array, ends: Array, durations: Array, shares: Array) -> Array:
    """[motion, τ, x y z]. `start` is [position, velocity or acceleration; x y z]."""
    to_end, by_velocity, by_acceleration = polynomial.polyval(shares, _HERMITE)[:, None, :, None]
    times = durations[:, None, None]
    carried = times * (start[1] * by_velocity + times * start[2] * by_acceleration)
    return start[0] + (ends - start[0])[:, None] * to_end + carried


def are_within(start: Array, ends: Array, limits: Constraints) -> Array:
    """[end, duration]: whether that motion keeps the limits."""
    level, up, down = limits.translational
    moves = ends - start[0]
    flat = np.array((1, 1j, 0))
    horizontal = _are_within(moves @ flat, start @ flat, level)
    return horizontal & _are_within(moves[:, 2], start[:, 2], AxisLimits(*map(min, up, down)))


def _are_within(moves: Array, start: Array, limits: AxisLimits) -> Array:
    """Level motions are complex numbers. A limit that the start is bound to pass is raised."""
    _, velocity, push = start
    speed, hardness = abs(velocity), abs(push)
    gaining = max((push * np.conj(velocity)).real, 0.0) / max(speed, 1e-6)
    peak = speed + gaining**2 / (2 * limits.jerk)
    bounds = max(limits.speed, 1.005 * peak), max(limits.acceleration, 1.02 * hardness), limits.jerk
    times, is_within = DURATIONS[:, None], np.ones((len(moves), len(DURATIONS)), bool)
    for order, (basis, bound) in enumerate(zip(_DERIVATIVES, bounds), start=1):
        carried = times * (velocity * basis[1] + times * push * basis[2])
        scaled = moves[:, None, None] * basis[0] + carried
        squares = (scaled * scaled.conj()).real.max(axis=2)
        is_within &= squares <= (bound * DURATIONS**order) ** 2
    return is_within


def braking_places(start: Array, limits: Constraints) -> Array:
    """Rows of places straight ahead, from about the nearest at which it can stop."""
    level, velocity = limits.horizontal, start[1]
    time = 0.75 * norm(velocity) / level.acceleration + level.acceleration / level.jerk / 2
    return start[0] + np.outer(time * np.array((0.55, 0.7, 0.85, 1.0, 1.3)), velocity)
