"""SO(3) force tracking: the attitude that points the thrust, and the rates that reach it.

These run at every step, so they work on plain numbers. Roll and pitch rates are roll + i·pitch.
"""

from __future__ import annotations

import cmath
import math
from typing import Sequence, Tuple

import numpy as np

from mrs_uav.core.geometry import Rotation3, Vector3, vector

#: Three numbers.
Triple = Sequence[float]
#: b₁, b₂ and b₃: the columns of an attitude.
Axes = Sequence[Triple]
#: Roll + i·pitch, and yaw [rad/s].
Rates = Tuple[complex, float]


def dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def desired_axes(force: Triple, heading: float, keep_heading: bool = True) -> Axes:
    """R_d with b₃ along the force, which must point upwards.

    The heading vector h is projected onto the rotor plane: vertically, which keeps the nose's
    azimuth, b₁ ∝ h − e₃(b₃·h)/(b₃·e₃); or else orthogonally as Lee does, b₁ ∝ h − b₃(b₃·h).
    """
    fx, fy, fz = force
    size = math.hypot(fx, fy, fz)
    x3, y3, z3 = fx / size, fy / size, fz / size
    hx, hy = math.cos(heading), math.sin(heading)
    along = x3 * hx + y3 * hy
    if keep_heading:
        x1, y1, z1 = hx, hy, -along / z3
    else:
        x1, y1, z1 = hx - along * x3, hy - along * y3, -along * z3
    size = math.hypot(x1, y1, z1)
    x1, y1, z1 = x1 / size, y1 / size, z1 / size
    return (x1, y1, z1), (y3 * z1 - z3 * y1, z3 * x1 - x3 * z1, x3 * y1 - y3 * x1), (x3, y3, z3)


def desired_attitude(force: Vector3, heading: float, keep_heading: bool = True) -> Rotation3:
    """The same as a matrix."""
    return np.array(desired_axes(force.tolist(), heading, keep_heading)).T


def yaw_rate_for(axes: Axes, heading_rate: float, pitch_rate: float) -> float:
    """ω₃ = (η̇·(R₁₁² + R₂₁²) − R₃₂ω₂) / R₃₃. The second term cancels the parasitic heading rate."""
    (_, _, r31), (_, _, r32), (_, _, r33) = axes
    return (heading_rate * (1.0 - r31 * r31) - r32 * pitch_rate) / max(r33, 0.2)


def feedforward_rates(
    force: Triple, force_rate: Triple, heading: float, heading_rate: float, keep_heading: bool
) -> Rates:
    """Of R_d itself: ω₁ = −b₂·ḟ/|f| and ω₂ = b₁·ḟ/|f|."""
    axes, size = desired_axes(force, heading, keep_heading), math.hypot(*force)
    roll, pitch = -dot(axes[1], force_rate) / size, dot(axes[0], force_rate) / size
    return complex(roll, pitch), yaw_rate_for(axes, heading_rate, pitch * keep_heading)


def feedback_rates(
    axes: Axes, desired: Axes, tilt_gain: float, yaw_gain: float, keep_heading: bool
) -> Rates:
    """−k_R∘e_R. In roll and pitch, e_R = Rᵀb₃d × e₃; in yaw, e_R = ½(R_dᵀR − RᵀR_d)^∨·e₃.

    With no error in yaw, both are the same law. But yaw has little torque, so the tilt must not
    depend on it.
    """
    roll, pitch = -tilt_gain * dot(desired[2], axes[1]), tilt_gain * dot(desired[2], axes[0])
    parasitic = yaw_rate_for(axes, 0.0, pitch) if keep_heading else 0.0
    yaw = 0.5 * yaw_gain * (dot(desired[0], axes[1]) - dot(desired[1], axes[0]))
    return complex(roll, pitch), yaw + parasitic


def yaw_error(axes: Axes, desired: Axes) -> float:
    """The angle [rad] about the thrust axis by which R is turned from R_d."""
    (b1, b2, _), (d1, d2, _) = axes, desired
    return math.atan2(dot(d2, b1) - dot(d1, b2), dot(d1, b1) + dot(d2, b2))


def ahead_of_spin(rates: complex, yaw_rate: float, response_time: float) -> complex:
    """The same roll and pitch rates, in the body as it will have turned when they take effect.

    A little more than the response time, since the attitude that they came from is already old.
    """
    return rates * cmath.rect(1.0, -1.3 * response_time * yaw_rate)


def body_rate(tilting: complex, yaw: float) -> Vector3:
    return vector(tilting.real, tilting.imag, yaw)
