"""What each kind of sensor measures. A value is x + iy, or z if it is `vertical`."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.core.geometry import rotation_z
from mrs_uav.estimation.filter.error_state import (
    BIAS,
    DELAY,
    DRAG,
    PLACE_ROWS,
    SIZE,
    SPEED_ROWS,
    VELOCITY,
    VELOCITY_BIAS,
    WIND,
    YAW,
    Filter,
    Observation,
    components,
)


def position(
    model: Filter,
    vertical: bool,
    value: complex,
    stamp: float,
    deviation: float,
    per_delay: float = 0.0,
) -> Observation:
    """y = p(stamp − delay). `per_delay` [m/s] is how levelling a range depends on the delay."""
    (x, y, z, vx, vy, vz), jacobian = model.linearise(stamp - model.state.item(DELAY.start))
    rows = PLACE_ROWS[vertical]
    jacobian = jacobian[rows].copy()
    jacobian[:, DELAY.start] = per_delay - vz if vertical else (-vx, -vy)
    innovation = components(value - (z if vertical else complex(x, y)), vertical)
    return Observation(innovation, jacobian, deviation**2, rows)


def velocity(
    model: Filter, vertical: bool, value: complex, stamp: float, deviation: float
) -> Observation:
    """y = v(stamp) + the source's bias."""
    (_, _, _, vx, vy, vz), jacobian = model.linearise(stamp)
    rows, (bx, by, bz) = SPEED_ROWS[vertical], model.state[VELOCITY_BIAS].tolist()
    jacobian = jacobian[rows].copy()
    jacobian[:, VELOCITY_BIAS] = jacobian[:, VELOCITY]
    innovation = components(value - (vz + bz if vertical else complex(vx + bx, vy + by)), vertical)
    return Observation(innovation, jacobian, deviation**2, rows)


def drag(model: Filter, force: complex, deviation: float) -> Observation:
    """Across the rotors the accelerometer feels no thrust. At the airspeed u = v − wind,

    y = bias − (k₁ + k₂·|u|)·Rᵀ·u, along the body's x and y.
    """
    state = model.state
    to_body = rotation_z(state.item(YAW.start)).dot(model.step.attitude).T[:2]
    (vx, vy, uz), (wx, wy) = state[VELOCITY].tolist(), state[WIND].tolist()
    air, (linear, quadratic) = (vx - wx, vy - wy, uz), state[DRAG].tolist()
    airspeed = math.hypot(*air, 1e-6)
    total, innovation, jacobian = linear + quadratic * airspeed, [], np.zeros((2, SIZE))
    for k, (axis, felt) in enumerate(zip(to_body.tolist(), (force.real, force.imag))):
        across = axis[0] * air[0] + axis[1] * air[1] + axis[2] * air[2]
        slopes = [-total * a - quadratic / airspeed * across * u for a, u in zip(axis, air)]
        jacobian[k, VELOCITY] = slopes
        jacobian[k, WIND.start :] = -slopes[0], -slopes[1], -across, -across * airspeed
        jacobian[k, YAW.start] = -total * (axis[0] * air[1] - axis[1] * air[0])
        jacobian[k, BIAS.start + k] = 1.0
        innovation.append(felt - state.item(BIAS.start + k) + total * across)
    return Observation(tuple(innovation), jacobian, deviation**2)
