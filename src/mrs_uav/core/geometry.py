"""Vectors, rotations and heading.

World frames have z up. The body frame is forward, left, up, and an attitude R = [b₁ b₂ b₃]
takes body vectors to the world. Functions unpack to floats because numpy's general routines
cost ten times the arithmetic on three numbers. In the control loop, `dot` stands for `@`, which
takes twice as long.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple, Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Vector3 = Array
Rotation3 = Array

#: [m/s²]
GRAVITY = 9.81
ZERO = np.zeros(3)
UP = np.array([0.0, 0.0, 1.0])
ZERO.flags.writeable = UP.flags.writeable = False


def vector(x: float, y: float, z: float) -> Vector3:
    return np.array((x, y, float(z)))  # one float makes all three floats


def norm(v: Array) -> float:
    return math.hypot(*v.tolist())


def all_finite(*arrays: Array) -> bool:
    """For a few short vectors: a sum is finite only if every term is."""
    total = 0.0
    for array in arrays:
        total += sum(array.tolist())
    return math.isfinite(total)


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


def shorten(v: Array, length: float) -> Array:
    """The vector, cut to at most this length."""
    size = norm(v)
    return v if size <= length else v * (length / size)


def wrap(angle: float) -> float:
    """The same direction in [−π, π]."""
    return math.remainder(angle, math.tau)


def rotation_z(angle: float) -> Rotation3:
    c, s = math.cos(angle), math.sin(angle)
    return np.array((c, -s, 0.0, s, c, 0.0, 0.0, 0.0, 1.0)).reshape(3, 3)


def rotation_from_degrees(roll: float, pitch: float, yaw: float = 0.0) -> Rotation3:
    """R_z(yaw)·R_y(pitch)·R_x(roll), as users describe a mounting."""
    a, b = math.radians(roll) / 2, math.radians(pitch) / 2
    about_x = rotation_from_quaternion(math.sin(a), 0.0, 0.0, math.cos(a))
    about_y = rotation_from_quaternion(0.0, math.sin(b), 0.0, math.cos(b))
    return rotation_z(math.radians(yaw)) @ about_y @ about_x


def turned(v: Vector3, angle: float) -> Vector3:
    """R_z(angle)·v."""
    c, s = math.cos(angle), math.sin(angle)
    x, y, z = v.tolist()
    return vector(c * x - s * y, s * x + c * y, z)


def heading_of(attitude: Rotation3) -> float:
    """Azimuth [rad] of the nose: η = atan2(R₂₁, R₁₁)."""
    return math.atan2(attitude.item(3), attitude.item(0))


def tilt_of(attitude: Rotation3) -> float:
    """Angle [rad] between the thrust axis and the vertical."""
    return math.acos(clamp(attitude.item(8), -1.0, 1.0))


def heading_rate(attitude: Rotation3, body_rate: Vector3) -> float:
    """Rate [rad/s] at which the nose's azimuth turns.

    η̇ = (R₃₂ω₂ + R₃₃ω₃) / (R₁₁² + R₂₁²). Equal to the yaw rate ω₃ only in level flight.
    """
    r31, r32, r33 = attitude[2].tolist()
    _, pitch_rate, yaw_rate = body_rate.tolist()
    return float((r32 * pitch_rate + r33 * yaw_rate) / max(1.0 - r31 * r31, 1e-6))


def rotation_from_quaternion(x: float, y: float, z: float, w: float) -> Rotation3:
    """Accepts any length and either sign. The zero quaternion gives NaN."""
    squared = x * x + y * y + z * z + w * w
    s = 2.0 / squared if squared > 1e-12 else math.nan
    first = (1.0 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w))
    second = (s * (x * y + z * w), 1.0 - s * (x * x + z * z), s * (y * z - x * w))
    third = (s * (x * z - y * w), s * (y * z + x * w), 1.0 - s * (x * x + y * y))
    return np.array(first + second + third).reshape(3, 3)


def quaternion_from_rotation(rotation: Rotation3) -> tuple[float, float, float, float]:
    """(x, y, z, w), from the best-conditioned row of the matrix 4qqᵀ."""
    (a, b, c), (d, e, f), (g, h, i) = rotation.tolist()
    rows = (
        (1 + a - e - i, b + d, c + g, h - f),
        (b + d, 1 - a + e - i, f + h, c - g),
        (c + g, f + h, 1 - a - e + i, d - b),
        (h - f, c - g, d - b, 1 + a + e + i),
    )
    x, y, z, w = rows[max(range(4), key=lambda k: rows[k][k])]
    length = math.hypot(x, y, z, w)
    return x / length, y / length, z / length, w / length


class Pose(NamedTuple):
    """Position [m] and heading [rad].

    A pose is also the transform between two level frames: the pose of frame B in frame A
    takes coordinates in B to coordinates in A.
    """

    x: float = 0.0  #: m
    y: float = 0.0  #: m
    z: float = 0.0  #: m, upwards
    heading: float = 0.0  #: rad, anticlockwise from x

    @classmethod
    def at(cls, position: Vector3 | Sequence[float], heading: float) -> Pose:
        """From a vector [m] and a heading [rad]."""
        numbers = np.asarray(position, float).tolist()
        return cls(numbers[0], numbers[1], numbers[2], heading)

    @property
    def position(self) -> Vector3:
        """x, y and z as a vector."""
        return vector(self.x, self.y, self.z)

    def apply(self, inner: Pose) -> Pose:
        """Composition: `inner`, given in this pose's frame, seen from outside."""
        (x0, y0, z0, turn), (x, y, z, heading) = self, inner
        c, s = math.cos(turn), math.sin(turn)
        return Pose(x0 + c * x - s * y, y0 + s * x + c * y, z0 + z, wrap(turn + heading))

    def inverse(self) -> Pose:
        """The transform the other way."""
        c, s = math.cos(self.heading), math.sin(self.heading)
        return Pose(-c * self.x - s * self.y, s * self.x - c * self.y, -self.z, -self.heading)

    def rotate(self, v: Vector3) -> Vector3:
        """Transform a velocity, acceleration or force."""
        return turned(v, self.heading) if self.heading else v

    def move(self, point: Vector3) -> Vector3:
        """Transform a position."""
        return self.rotate(point) + self.position

    def apply_states(self, states: Array) -> Array:
        """For [..., derivative from position upwards, axis of x y z heading]."""
        moved = states.copy()
        moved[..., :2] = states[..., :2] @ rotation_z(self.heading)[:2, :2].T
        moved[..., 0, :] += self
        return moved

    def apply_rows(self, rows: Array) -> Array:
        """Transform rows of (x, y, z, heading), leaving the heading unwrapped."""
        c, s = math.cos(self.heading), math.sin(self.heading)
        moved = np.array(rows, float)
        moved[..., :2] = rows[..., :2].dot(((c, s), (-s, c)))
        moved += self[:]  # numpy converts a plain tuple much faster
        return moved
