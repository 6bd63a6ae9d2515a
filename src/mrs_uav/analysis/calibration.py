"""Fits the thrust curve, throttle = a·√(F/n) + b."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mrs_uav.analysis.logs import ThrustLog
from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import GRAVITY, Array

#: The offset when a motor idles at 15 % of its top speed and speeds up linearly.
TYPICAL_B = -0.176
_WINDOW, _MOTOR_LAG = 0.5, 0.05
#: Windows dropped at either end of a flight, where the ground carries part of the weight.
_TRIMMED = 4
_LOWEST_THROTTLE, _SLOW = 0.14, 1.0
_LEAST_SPAN, _LEAST_EXPLAINED = 0.04, 0.85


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


def flight_points(log: ThrustLog, mass: float) -> Array:
    """Rows of throttle and force [N], each the mean of half a second in the air.

    An accelerometer reads thrust over mass, so every moment of flight is a point of the curve.
    Only slow moments count, because airspeed changes a rotor's thrust.
    """
    start, end = log.throttle[0, 0], log.throttle[-1, 0]
    edges = np.arange(start, end, _WINDOW)
    if len(edges) < 2:
        return np.empty((0, 2))

    def means(series: Array, lag: float) -> Array:
        times, values = series[np.isfinite(series).all(axis=1)].T
        counts = np.histogram(times - lag, edges)[0]
        return np.histogram(times - lag, edges, weights=values)[0] / np.where(
            counts, counts, np.nan
        )

    throttle, lift = means(log.throttle, 0.0), means(log.lift, _MOTOR_LAG)
    powered = throttle[throttle > _LOWEST_THROTTLE]
    flying = throttle > max(_LOWEST_THROTTLE, 0.65 * np.median(powered) if len(powered) else 0.0)
    around = np.convolve(flying, np.ones(2 * _TRIMMED + 1))[_TRIMMED:-_TRIMMED]
    kept = (around > 2 * _TRIMMED) & (lift > 0)
    if kept.any():
        speed = np.nan_to_num(means(log.speed, 0.0))
        kept &= speed <= max(_SLOW, float(np.percentile(speed[kept], 15)))
    return np.column_stack((throttle[kept], mass * lift[kept]))


def fit_curve(points: Array, motors: int) -> Fit:
    """Least squares of √(F/n) on the throttle, which is the one known without noise.

    Where the data do not show the slope, the curve goes through their mean with a typical b.
    """
    if not len(points):
        raise InputError(
            f"there is no flight in the data: the throttle never stays over {_LOWEST_THROTTLE}"
        )
    throttle, root = points[:, 0], np.sqrt(points[:, 1] / motors)
    low, high = (
        np.percentile(throttle, [2, 98]) if len(points) > 20 else (throttle.min(), throttle.max())
    )
    b, measured = TYPICAL_B, False
    if high - low >= _LEAST_SPAN and np.ptp(root) > 0:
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
    lines.append("Not determined: the curve outside that range, battery sag, and the frame's size.")
    return lines
