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
#: Shares of the limits on speed and acceleration that are planned with. The rest is the tracker's.
_SPEED_SHARE = 0.97
_ACCELERATION_SHARE = 0.9
#: A tilted sensor looks at the ground or the sky, so no plan is harder than this [m/s²].
_HARDEST = 6.0


def planned(limits: AxisLimits) -> AxisLimits:
    """The jerk is what the tracker's limit on snap lets it reach and take back in time."""
    acceleration = min(_ACCELERATION_SHARE * limits.acceleration, _HARDEST)
    jerk = 1.8 * acceleration / ramp_time(limits._replace(acceleration=acceleration))
    return AxisLimits(
        _SPEED_SHARE * limits.speed, acceleration, min(jerk, limits.jerk), limits.snap
    )


def sample(start: Array, ends: Array, durations: Array, shares: Array) -> Array:
    """[motion, τ, x y z]. `start` is [position, velocity or acceleration; x y z]."""
    to_end, by_velocity, by_acceleration = polynomial.polyval(shares, _HERMITE)[:, None, :, None]
    times = durations[:, None, None]
    carried = times * (start[1] * by_velocity + times * start[2] * by_acceleration)
    return start[0] + (ends - start[0])[:, None] * to_end + carried


def are_within(start: Array, ends: Array, limits: Constraints) -> Array:
    """[end, duration]: whether that motion keeps the limits."""
    level, up, down = map(planned, limits.translational)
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
    level, velocity = planned(limits.horizontal), start[1]
    time = 0.75 * norm(velocity) / level.acceleration + level.acceleration / level.jerk / 2
    return start[0] + np.outer(time * np.array((0.7, 0.85, 1.0, 1.25, 1.6)), velocity)
