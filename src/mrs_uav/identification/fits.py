"""Finds an aircraft's thrust, response, drag and rangefinder delay in one flight."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mrs_uav.config.airframe import LOWEST_HOVER
from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import GRAVITY, Array
from mrs_uav.identification.calibration import TYPICAL_B, fit_curve
from mrs_uav.identification.regression import Regression, Solution, Value, regress
from mrs_uav.identification.signals import (
    LOWEST_THROTTLE,
    STEP,
    Signals,
    delayed,
    smoothed,
    trimmed,
)

#: A shorter flight [s] is not fitted.
_LEAST_FLIGHT = 3.0
#: A fit holds if it predicts this share of the variance of the data that it has not seen.
_LEAST_EXPLAINED = 0.75
#: Thrust hardly varies in a hover, so its fit is judged by this relative error instead.
_WORST_THRUST_ERROR = 0.08
#: To show the slope, the root of the thrust must vary by this factor.
_LEAST_SWING = 1.05
#: The delays that are tried [s].
_THRUST_DELAYS = np.arange(0, 0.16, 0.01)
#: The motors' time constant [s], which is assumed.
_MOTOR_LAG = 0.03
_RESPONSES = list(itertools.product(np.arange(0, 0.2, 0.01), (0.0, 0.02, 0.04, 0.07, 0.1)))
_RANGE_DELAYS = np.arange(-0.05, 0.3, 0.01)
#: A slower log [Hz] cannot show the response.
_LEAST_RATE = 40.0
#: The voltage must fall by this share to show its effect.
_LEAST_DISCHARGE = 0.02
#: Pull a term to zero where the flight cannot tell it from another: the variance of the error,
#: times the samples that share it, over the variance that the term may have.
_AIRSPEED_PENALTY = 5.0
_VOLTAGE_PENALTY = 0.005
_BIAS_PENALTY = 200.0


class Undetermined(Exception):
    """Its message says what the log lacks."""


class Drag(NamedTuple):
    coefficient: Value  #: [1/s]
    wind: Array  #: [m/s]
    fit: Regression


class Thrust(NamedTuple):
    points: Array  #: rows of throttle and force [N], in still air and at the first voltage
    hover_throttle: Value
    offset: Value | None  #: b, if the flight shows it
    per_airspeed: Value  #: the share of thrust that 1 m/s adds
    voltage_exponent: Value | None  #: thrust goes with this power of the voltage
    first_voltage: float  #: [V]; NaN if the log has none
    error: float  #: of the force, relative, on the held-out data
    fit: Regression  #: of √(F/n) [√N]


class Response(NamedTuple):
    time: Value  #: the delay and the lag together [s]
    delay: Value
    fit: Regression


def require_flight(signals: Signals) -> float:
    """Its length [s]."""
    seconds = STEP * float(signals.flying.sum())
    if seconds < _LEAST_FLIGHT:
        raise InputError(
            f"there is no flight in the data: the throttle stays over {LOWEST_THROTTLE} for under "
            f"{_LEAST_FLIGHT:g} s, not counting the take-off and the landing"
        )
    return seconds


def _require_held(fit: Regression, remedy: str) -> None:
    if fit.explained < _LEAST_EXPLAINED:
        share = max(fit.explained, 0.0)
        raise Undetermined(f"a fit predicts only {share:.0%} of the held-out data; {remedy}")


def fit_drag(signals: Signals) -> Drag:
    """Across the rotors the accelerometer feels f = −d·Rᵀ(v − w) + bias, in a steady wind w."""
    if not signals.has_velocity:
        raise Undetermined("the log has no velocity")

    def across(vectors: Array) -> Array:
        return smoothed(vectors[:, :2], 0.2)[signals.flying].T.ravel()

    winds = [across(signals.in_body(axis)) for axis in np.eye(3)[:2]]
    biases = [across(np.broadcast_to(axis, signals.force.shape)) for axis in np.eye(3)[:2]]
    design = np.column_stack((-across(signals.in_body(signals.velocity)), *winds, *biases))
    times, penalties = np.tile(signals.times[signals.flying], 2), [0, 0, 0, *[_BIAS_PENALTY] * 2]
    fit = regress(times, across(signals.force), lambda _: design, penalties=penalties)
    _require_held(fit, "fly some legs at 3 m/s or more")
    coefficient = fit.value(lambda solution: solution.coefficients[0])
    if coefficient.mean < 3 * coefficient.deviation:
        raise Undetermined("the speed hardly changes; fly some legs at 3 m/s or more")
    return Drag(coefficient, np.append(fit.best.coefficients[1:3] / coefficient.mean, 0), fit)


def fit_thrust(signals: Signals, mass: float, motors: int, wind: Array) -> Thrust:
    """An accelerometer reads thrust over mass, so every moment of flight is a point of the curve.

        √(F/n) = (u − b)/a · (1 + ½k·|v| + ½k_z·v_z + ½κ·δU/U),

    with the delayed throttle u, the airspeed v, its part along the thrust v_z, and the voltage U.
    """
    thrust = _fit_thrust(signals, mass, motors, wind, signals.log.offset)
    if thrust.offset and not _shows_slope(thrust, motors):
        thrust = _fit_thrust(signals, mass, motors, wind, TYPICAL_B)
        # Its points now lie along an assumed slope, and must not pass for evidence of one.
        (throttle, force), hover = thrust.points.T, thrust.hover_throttle.mean
        force = force * ((hover - TYPICAL_B) / (throttle - TYPICAL_B)) ** 2
        thrust = thrust._replace(points=np.column_stack((np.full_like(force, hover), force)))
    if thrust.hover_throttle.mean < LOWEST_HOVER:
        raise InputError(
            f"the hover throttle is {thrust.hover_throttle.mean:.3f}, which is too low: under "
            f"{LOWEST_HOVER} the stack has no room to descend; limit the motors, or add mass"
        )
    if thrust.error > _WORST_THRUST_ERROR:
        raise InputError(
            f"the thrust fit does not hold: it is {thrust.error:.0%} off on the held-out data, "
            f"over {_WORST_THRUST_ERROR:.0%}. Did the mass change, or the vehicle touch anything?"
        )
    return thrust


def _shows_slope(thrust: Thrust, motors: int) -> bool:
    """The thrust itself must vary. A throttle that only makes up for the airspeed shows nothing."""
    low, high = np.percentile(thrust.fit.measured, [2, 98])
    return bool(high > _LEAST_SWING * low and fit_curve(thrust.points, motors).slope_measured)


def _fit_thrust(
    signals: Signals, mass: float, motors: int, wind: Array, offset: float | None
) -> Thrust:
    """With the offset b given, or else fitted."""
    flying, first_guess = signals.flying, TYPICAL_B if offset is None else offset
    lift = smoothed(signals.force[:, 2] - _accelerometer_bias(signals), signals.smoothing)[flying]
    air, (first_voltage, discharge) = signals.in_body(signals.velocity - wind), _discharge(signals)
    effects = np.column_stack((np.linalg.norm(air, axis=1), air[:, 2], discharge))
    effects, throttle = (
        smoothed(effects, signals.smoothing)[flying],
        smoothed(signals.throttle, signals.smoothing),
    )

    def design(choice: int) -> Array:
        drive = delayed(throttle, _THRUST_DELAYS[choice], _MOTOR_LAG)[flying, None] - first_guess
        return np.hstack((drive, np.full_like(drive, offset is None), drive * effects))

    root = np.sqrt(np.maximum(mass * lift, 0.0) / motors)
    penalties = 0, 0, _AIRSPEED_PENALTY, _AIRSPEED_PENALTY, _VOLTAGE_PENALTY
    fit = regress(signals.times[flying], root, design, len(_THRUST_DELAYS), penalties)
    columns = design(fit.best.choice)
    in_still_air = root - columns[:, 2:] @ fit.best.coefficients[2:]
    points = np.column_stack((columns[:, 0] + first_guess, motors * in_still_air**2))

    def throttle_for(root: float, solution: Solution) -> float:
        slope, intercept = solution.coefficients[:2]
        return float(first_guess + (root - intercept) / slope)

    hover = np.sqrt(mass * GRAVITY / motors)

    def effect(column: int) -> Value:
        """Of the force at the hover, as a share."""
        return fit.value(
            lambda s: 2 * s.coefficients[column] * (throttle_for(hover, s) - first_guess) / hover
        )

    return Thrust(
        points[:: round(0.1 / STEP)],
        fit.value(lambda solution: throttle_for(hover, solution)),
        fit.value(lambda solution: throttle_for(0.0, solution)) if offset is None else None,
        effect(2),
        effect(4) if discharge.any() else None,
        first_voltage,
        2 * fit.held_out_error / hover,
        fit,
    )


def _accelerometer_bias(signals: Signals) -> float:
    """Along the thrust [m/s²]. Over a whole flight, the vertical force is gravity's."""
    if not signals.has_velocity:
        return 0.0
    up = signals.attitude[:, 2]
    excess = (up * signals.force).sum(axis=1) - GRAVITY - np.gradient(signals.velocity[:, 2], STEP)
    return float(excess[signals.flying].mean() / up[signals.flying, 2].mean())


def _discharge(signals: Signals) -> tuple[float, Array]:
    """U at first, and the trend of δU/U. The sag under a short load belongs to the thrust curve."""
    rows, flying = signals.log.voltage, signals.flying
    if len(rows) < 2 or rows[:, 1].min() <= 0:
        return np.nan, np.zeros(len(flying))
    voltage, elapsed = signals.resample(rows)[:, 0], signals.times - signals.times[flying][0]
    rate, first = np.polyfit(elapsed[flying], voltage[flying], 1)
    discharge = rate * elapsed / first
    return float(first), np.asarray(discharge * (discharge[flying][-1] < -_LEAST_DISCHARGE))


def fit_response(signals: Signals) -> Response:
    """ω = g·e^(−s·delay)/(1 + s·lag)·ω_d in roll and pitch."""
    log, flying = signals.log, signals.flying
    for name, rows in (("rate setpoints", log.rate_setpoint), ("IMU samples", log.imu)):
        rate = 1 / np.median(np.diff(rows[:, 0])) if len(rows) > 1 else 0.0
        if rate < _LEAST_RATE:
            finding = f"the log has {rate:.0f} {name} a second, not {_LEAST_RATE:g}"
            raise Undetermined("; ".join(filter(None, (finding, log.faster_logging))))

    def in_band(rates: Array) -> Array:
        """About 0.3 to 5 Hz, where the attitude loop works."""
        return np.asarray(smoothed(rates, 0.025) - smoothed(rates, 0.5))

    wanted = in_band(signals.resample(log.rate_setpoint))
    fit = regress(
        np.tile(signals.times[flying], 2),
        in_band(signals.rates)[flying].T.ravel(),
        lambda choice: delayed(wanted, *_RESPONSES[choice])[flying].T.reshape(-1, 1),
        len(_RESPONSES),
    )
    _require_held(fit, "start and stop more briskly")
    time = fit.value(lambda solution: sum(_RESPONSES[solution.choice]) + log.unseen_delay)
    delay = fit.value(lambda solution: _RESPONSES[solution.choice][0] + log.unseen_delay)
    return Response(_no_finer_than_the_grid(time), _no_finer_than_the_grid(delay), fit)


def fit_range_delay(signals: Signals) -> tuple[Value, Regression]:
    """Over level ground, the height changes as the climb rate says, this much [s] later."""
    rows = signals.log.range
    if signals.log.range_problem:
        raise Undetermined(signals.log.range_problem)
    usable = trimmed(signals.covered_by(rows), 0.5) & signals.flying
    if not signals.has_velocity or STEP * usable.sum() < _LEAST_FLIGHT:
        raise Undetermined("the log has no downward range in flight")
    without_outliers = np.column_stack((rows[:, 0], ndimage.median_filter(rows[:, 1], 5)))
    distance, upright = signals.resample(without_outliers)[:, 0], signals.attitude[:, 2, 2]
    climb = smoothed(signals.velocity[:, 2], 0.15)

    def design(choice: int) -> Array:
        late_climb, late_upright = (delayed(s, _RANGE_DELAYS[choice]) for s in (climb, upright))
        by_tilt = distance * np.gradient(np.log(np.maximum(late_upright, 0.1)), STEP)
        columns = (
            late_climb / np.maximum(late_upright, 0.1),
            -smoothed(by_tilt, 0.15),
            1 + 0 * climb,
        )
        return np.column_stack(columns)[usable]

    change = smoothed(np.gradient(distance, STEP), 0.15)[usable]
    fit = regress(signals.times[usable], change, design, len(_RANGE_DELAYS))
    _require_held(fit, "bob up and down over level ground")
    return _no_finer_than_the_grid(fit.value(lambda s: _RANGE_DELAYS[s.choice])), fit


def _no_finer_than_the_grid(value: Value) -> Value:
    return Value(value.mean, max(value.deviation, STEP / 2))
