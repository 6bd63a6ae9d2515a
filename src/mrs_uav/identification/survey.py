"""Runs every fit on one log, and tells the user what came of each, in words and in a plot."""

from __future__ import annotations

from pathlib import Path
from typing import Mapping

from mrs_uav.analysis.record import write_whole
from mrs_uav.core.errors import require_plotly
from mrs_uav.core.geometry import ZERO, clamp, norm
from mrs_uav.identification.dynamics_log import DynamicsLog
from mrs_uav.identification.fits import (
    Undetermined,
    fit_drag,
    fit_range_delay,
    fit_response,
    fit_thrust,
    require_flight,
)
from mrs_uav.identification.regression import Regression, Value
from mrs_uav.identification.signals import STEP, Signals

_PLOTTED_SAMPLES = 6000
#: The voltage's exponent goes into the airframe file if it is known this well.
_CLEAR_EXPONENT = 0.5


class Survey:
    def __init__(self, log: DynamicsLog, mass: float, motors: int) -> None:
        self._signals = signals = Signals(log)
        self.lines = [f"{require_flight(signals):.0f} s of flight at {mass:g} kg"]
        self.fits: dict[str, Regression] = {}  #: by the quantity that each predicts
        self.response_time: float | None = None
        self.voltage: dict[str, float] | None = None  #: that key of the airframe file
        self._wind = ZERO
        for name, part in (
            ("the drag and the wind", self._find_drag),
            ("the thrust", lambda: self._find_thrust(mass, motors)),
            ("the response time", self._find_response),
            ("the rangefinder's delay", self._find_range_delay),
        ):
            try:
                part()
            except Undetermined as lack:
                self.lines.append(f"Not determined: {name}: {lack}.")

    def _find_drag(self) -> None:
        coefficient, self._wind, fit = fit_drag(self._signals)
        self.fits["Force across the rotors [m/s²]: forward, then left"] = fit
        self.lines.append(
            f"drag {_shown(coefficient, 2)} /s in a wind of {norm(self._wind):.1f} m/s; "
            f"held-out error {fit.held_out_error:.2f} m/s²"
        )

    def _find_thrust(self, mass: float, motors: int) -> None:
        thrust = fit_thrust(self._signals, mass, motors, self._wind)
        self.points, self.fits["Root of one motor's thrust [√N]"] = thrust.points, thrust.fit
        exponent = thrust.voltage_exponent
        if exponent and exponent.deviation < _CLEAR_EXPONENT:
            power = round(clamp(exponent.mean, 0.0, 4.0), 1)
            self.voltage = {"reference": round(thrust.first_voltage, 2), "exponent": power}
        offset = f", b {_shown(thrust.offset, 2)}" if thrust.offset else ""
        self.lines += [
            f"hover throttle {_shown(thrust.hover_throttle, 3)}{offset}; "
            f"held-out error {thrust.error:.1%} of the thrust",
            f"thrust changes by {_shown(thrust.per_airspeed, 1, 100)} % for each m/s of airspeed",
            f"thrust goes with the voltage to the power of {_shown(thrust.voltage_exponent, 1)}"
            if thrust.voltage_exponent
            else "Not determined: the effect of the voltage: the log shows no fall of 2 %.",
        ]

    def _find_response(self) -> None:
        time, delay, fit = fit_response(self._signals)
        self.response_time, self.fits["Rate [rad/s]: roll, then pitch"] = time.mean, fit
        unseen = self._signals.log.unseen_delay
        self.lines.append(
            f"response time {_shown(time, 0, 1e3)} ms, of which {_shown(delay, 0, 1e3)} ms is delay"
            f"{f', with {1e3 * unseen:.0f} ms assumed for the link' if unseen else ''}; "
            f"held-out error {fit.held_out_error:.3f} rad/s"
        )

    def _find_range_delay(self) -> None:
        delay, fit = fit_range_delay(self._signals)
        self.fits["Rate of the range [m/s]"] = fit
        self.lines.append(
            f"the range is {_shown(delay, 0, 1e3)} ms behind the autopilot's climb rate; "
            f"held-out error {fit.held_out_error:.2f} m/s"
        )


def _shown(value: Value, digits: int, scale: float = 1.0) -> str:
    return (
        f"{scale * value.mean:.{digits}f} ± {max(scale * value.deviation, 10**-digits):.{digits}f}"
    )


def write_plot(path: Path, fits: Mapping[str, Regression]) -> None:
    """Each prediction is by a fit that did not see that part of the flight."""
    require_plotly()
    from plotly.subplots import make_subplots

    figure = make_subplots(len(fits), subplot_titles=list(fits))
    for row, fit in enumerate(fits.values(), start=1):
        stride = 1 + len(fit.times) // _PLOTTED_SAMPLES
        for name, colour in (("measured", "#888"), ("predicted", "#d62728")):
            values = getattr(fit, name)[::stride].round(4)
            style = {"line": {"color": colour, "width": 1}, "showlegend": row == 1}
            figure.add_scatter(y=values, dx=stride * STEP, name=name, row=row, col=1, **style)
    figure.update_xaxes(title="seconds of flight", row=len(fits))
    figure.update_layout(height=100 + 260 * len(fits), template="plotly_white")
    write_whole(path, figure.to_html())
