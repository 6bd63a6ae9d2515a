"""Notices thrust that fades, early enough to land on what is left."""

from __future__ import annotations

from collections import deque

import numpy as np

from mrs_uav.core.geometry import GRAVITY, ZERO, Vector3, norm

#: The thrust is averaged in blocks of this length [s].
_BLOCK = 1.5
#: So many are kept.
_BLOCKS = 8
#: A fade is a straight line, which explains at least this share of their variance.
_LEAST_FIT = 0.85
#: A fall of which more than this share comes within two blocks is a step, as of a new load.
_STEP = 0.6
#: The thrust-to-weight ratio that must remain at touchdown.
RESERVE = 1.35
#: Gusts and the battery's own sag change the thrust by less than this share within the window.
_LEAST_FADE = 0.08
#: Airspeed costs thrust too, so the speed must stay within this [m/s].
_STEADY = 1.0
#: So does a wind that picks up, which shows as this much more drag across the rotors [m/s²].
_RISING_WIND = 0.6


class ThrustMargin:
    """The ratio that full throttle would give: felt force over commanded thrust, scaled up."""

    def __init__(self, full_thrust: float) -> None:
        self._full_thrust = full_thrust
        self._blocks: deque[tuple[float, ...]] = deque(maxlen=_BLOCKS)  #: ratio, speed, drag
        self._felt = ZERO
        self._commanded = self._distance = self._time = 0.0

    def update(self, felt: Vector3, thrust: float, speed: float, dt: float) -> bool:
        """Specific force [m/s²] in the body frame, and thrust [N]. True at the end of a block."""
        self._felt = self._felt + felt * dt
        self._commanded += thrust * dt
        self._distance += speed * dt
        self._time += dt
        if self._time < _BLOCK:
            return False
        ratio = self._felt.item(2) / GRAVITY * self._full_thrust / max(self._commanded, 1e-6)
        self._blocks.append((ratio, self._distance / self._time, norm(self._felt[:2]) / self._time))
        self._felt = ZERO
        self._commanded = self._distance = self._time = 0.0
        return True

    def forecast(self, seconds: float) -> tuple[float, float] | None:
        """The ratio now and so much later, by least squares; None unless it falls steadily."""
        if len(self._blocks) < _BLOCKS:
            return None
        ratios, speeds, drags = np.array(self._blocks).T
        times = _BLOCK * np.arange(1 - _BLOCKS, 1)
        slope, now = np.polyfit(times, ratios, 1)
        is_fading = (
            slope * times[0] > _LEAST_FADE * ratios[0]
            and np.var(slope * times) > _LEAST_FIT * np.var(ratios)
            and max(ratios[:-2] - ratios[2:]) < _STEP * (ratios[0] - ratios[-1])
        )
        is_same_air = np.ptp(speeds) < _STEADY and drags[-1] - drags[0] < _RISING_WIND
        return (now, now + slope * seconds) if is_fading and is_same_air else None
