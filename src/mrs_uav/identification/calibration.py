"""Fits the thrust curve, throttle = a·√(F/n) + b."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import GRAVITY, Array

#: The offset when a motor idles at 15 % of its top speed and speeds up linearly.
TYPICAL_B = -0.176
#: A slope is fitted only over at least this span of the throttle.
_LEAST_SPAN = 0.04
#: It is used only if it explains this share of the variance.
_LEAST_EXPLAINED = 0.85


class Fit(NamedTuple):
    a: float
    b: float
    points: int
    span: tuple[float, float]  #: of the throttle in the data
    scatter: float  #: root mean square of the force's relative error
    slope_measured: bool


def hover_points(pairs: Array) -> Array:
    """Rows of mass [kg] and throttle, as rows of throttle and force [N]."""
    if not ((pairs[:, 0] > 0) & (pairs[:, 1] > 0) & (pairs[:, 1] <= 1)).all():
        raise InputError("each pair is a mass in kg and a hover throttle from 0 to 1")
    return np.column_stack((pairs[:, 1], GRAVITY * pairs[:, 0]))


def fit_curve(points: Array, motors: int, offset: float | None = None) -> Fit:
    """Least squares of √(F/n) on the throttle, which is the one known without noise.

    Where the data do not show the slope, the curve goes through their mean with a typical b.
    `offset` is b, if the autopilot fixes it.
    """
    throttle, root = points[:, 0], np.sqrt(points[:, 1] / motors)
    low, high = (
        np.percentile(throttle, [2, 98]) if len(points) > 20 else (throttle.min(), throttle.max())
    )
    b, measured = (TYPICAL_B, False) if offset is None else (offset, True)
    if not measured and high - low >= _LEAST_SPAN and np.ptp(root) > 0:
        slope, intercept = np.polyfit(throttle, root, 1)
        correlation = np.corrcoef(throttle, root)[0, 1]
        if correlation > np.sqrt(_LEAST_EXPLAINED) and abs(intercept / slope) < 0.9:
            b, measured = -intercept / slope, True
    a = (throttle.mean() - b) / root.mean()
    scatter = np.sqrt(np.mean((((throttle - b) / a / root) ** 2 - 1) ** 2))
    return Fit(float(a), float(b), len(points), (float(low), float(high)), float(scatter), measured)


def describe(fit: Fit) -> list[str]:
    lines = [
        f"throttle = {fit.a:.5f}·√(F/n) {fit.b:+.5f}",
        f"{fit.points} points, throttle {fit.span[0]:.2f} to {fit.span[1]:.2f}, "
        f"force scatter {fit.scatter:.1%}",
    ]
    if not fit.slope_measured:
        lines.append(
            f"Not determined: the slope. These data fix only the hover point, so b = {TYPICAL_B} "
            "is assumed. Add a flight with a payload, or one that bobs up and down briskly."
        )
    elif fit.points == 2:
        lines.append("Two points always fit, so their scatter says nothing. Add a third mass.")
    lines.append("Not determined: the curve outside that range, and the frame's size.")
    return lines
