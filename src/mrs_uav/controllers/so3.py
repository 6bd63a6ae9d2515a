"""SO(3) force tracking: the attitude that points the thrust, and the rates that reach it."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.core.geometry import Rotation3, Vector3, turned, vector


def desired_attitude(force: Vector3, heading: float, keep_heading: bool = True) -> Rotation3:
    """R_d with b₃ along the force, which must point upwards.

    The heading vector h is projected onto the rotor plane: vertically, which keeps the nose's
    azimuth, b₁ ∝ h − e₃(b₃·h)/(b₃·e₃); or else orthogonally as Lee does, b₁ ∝ h − b₃(b₃·h).
    """
    fx, fy, fz = force.tolist()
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
    x2, y2, z2 = y3 * z1 - z3 * y1, z3 * x1 - x3 * z1, x3 * y1 - y3 * x1
    return np.array((x1, x2, x3, y1, y2, y3, z1, z2, z3)).reshape(3, 3)


def yaw_rate_for(attitude: Rotation3, heading_rate: float, pitch_rate: float) -> float:
    """ω₃ = (η̇·(R₁₁² + R₂₁²) − R₃₂ω₂) / R₃₃. The second term cancels the parasitic heading rate."""
    r31, r32, r33 = attitude[2].tolist()
    return float((heading_rate * (1.0 - r31 * r31) - r32 * pitch_rate) / max(r33, 0.2))


def feedforward_rates(
    force: Vector3, force_rate: Vector3, heading: float, heading_rate: float, keep_heading: bool
) -> Vector3:
    """Body rates [rad/s] of R_d itself: ω₁ = −b₂·ḟ/|f| and ω₂ = b₁·ḟ/|f|."""
    attitude = desired_attitude(force, heading, keep_heading)
    forward, left, _ = force_rate.dot(attitude).tolist()
    size = math.hypot(*force.tolist())
    roll, pitch = -left / size, forward / size
    return vector(roll, pitch, yaw_rate_for(attitude, heading_rate, pitch * keep_heading))


def feedback_rates(
    attitude: Rotation3, desired: Rotation3, tilt_gain: float, yaw_gain: float, keep_heading: bool
) -> Vector3:
    """−k_R∘e_R [rad/s]. In roll and pitch, e_R = Rᵀb₃d × e₃; in yaw, e_R = ½(R_dᵀR − RᵀR_d)^∨·e₃.

    With no error in yaw, both are the same law. But yaw has little torque, so the tilt must not
    depend on it.
    """
    (_, m12, _), (m21, _, _), (m31, m32, _) = desired.T.dot(attitude).tolist()
    roll, pitch = -tilt_gain * m32, tilt_gain * m31
    parasitic = yaw_rate_for(attitude, 0.0, pitch) if keep_heading else 0.0
    return vector(roll, pitch, 0.5 * yaw_gain * (m12 - m21) + parasitic)


def yaw_error(attitude: Rotation3, desired: Rotation3) -> float:
    """The angle [rad] about the thrust axis by which R is turned from R_d."""
    (m11, m12, _), (m21, m22, _), _ = desired.T.dot(attitude).tolist()
    return math.atan2(m21 - m12, m11 + m22)


def ahead_of_spin(rates: Vector3, yaw_rate: float, response_time: float) -> Vector3:
    """The same roll and pitch rates, in the body as it will have turned when they take effect.

    A little more than the response time, since the attitude that they came from is already old.
    """
    return turned(rates, -1.3 * response_time * yaw_rate)
