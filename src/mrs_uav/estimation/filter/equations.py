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
    motion, jacobian = model.linearise(stamp - model.state.item(DELAY.start))
    rows = PLACE_ROWS[vertical]
    jacobian[rows, DELAY.start] = per_delay - motion[SPEED_ROWS[vertical]]
    return Observation(
        components(value, vertical) - motion[rows], jacobian[rows], deviation**2, rows
    )


def velocity(
    model: Filter, vertical: bool, value: complex, stamp: float, deviation: float
) -> Observation:
    """y = v(stamp) + the source's bias."""
    motion, jacobian = model.linearise(stamp)
    motion[VELOCITY] += model.state[VELOCITY_BIAS]
    jacobian[VELOCITY, VELOCITY_BIAS] = jacobian[VELOCITY, VELOCITY]
    rows = SPEED_ROWS[vertical]
    return Observation(
        components(value, vertical) - motion[rows], jacobian[rows], deviation**2, rows
    )


def drag(model: Filter, force: complex, deviation: float) -> Observation:
    """Across the rotors the accelerometer feels no thrust. At the airspeed u = v − wind,

    y = bias − (k₁ + k₂·|u|)·Rᵀ·u, along the body's x and y.
    """
    state = model.state
    to_body = rotation_z(state.item(YAW.start)).dot(model.step.attitude).T[:2]
    air = state[VELOCITY] - np.append(state[WIND], 0.0)
    airspeed, across = math.hypot(*air.tolist(), 1e-6), to_body.dot(air)
    linear, quadratic = state[DRAG].tolist()
    total = linear + quadratic * airspeed
    jacobian = np.zeros((2, SIZE))
    jacobian[:, VELOCITY] = -total * to_body - quadratic / airspeed * np.outer(across, air)
    jacobian[:, WIND] = -jacobian[:, SPEED_ROWS[False]]
    jacobian[:, DRAG] = np.outer(-across, (1.0, airspeed))
    jacobian[:, YAW.start] = -total * to_body.dot((air[1], -air[0], 0.0))
    jacobian[0, BIAS.start] = jacobian[1, BIAS.start + 1] = 1.0
    expected = state[BIAS][:2] - total * across
    return Observation((force.real, force.imag) - expected, jacobian, deviation**2)
