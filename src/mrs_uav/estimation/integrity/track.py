"""One source's account of the motion, on the horizontal axes (x + iy) or on the vertical."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from mrs_uav.estimation.integrity.gate import Gate
from mrs_uav.estimation.integrity.traits import Traits
from mrs_uav.estimation.status import Verdict

#: Accounts are compared over these numbers of epochs: 0.5 to 16 s.
WINDOWS = (5, 10, 20, 40, 80, 160)
#: A vehicle that is slower than this [m/s] stays over the same ground.
AT_REST = 0.3
#: No smaller separation [m] is worth a finding.
HARMLESS = 0.25
#: The gate is never narrower than this share of the configured one.
_LEAST_GATE = 0.4


class Record(NamedTuple):
    """Where a source puts the vehicle at one epoch, without its jumps."""

    position: complex
    velocity: complex
    sample: complex  #: its last, as it came but for the jumps
    variance: float  #: of the position, on each axis [m²]
    wandered: float  #: the variance that its quick errors have gathered since the start [m²]
    scale: float  #: how much rougher than its model the source had proved by then; at least 1


class Track:
    def __init__(self, name: str, traits: Traits, vertical: bool) -> None:
        self.name, self.traits, self.vertical = name, traits, vertical
        width = _LEAST_GATE * (traits.gate or 1.0)
        self.gate = Gate(traits.noise, width, 2 - vertical, is_open=not traits.gate)
        self.history: deque[Record] = deque(maxlen=WINDOWS[-1] + 1)
        self.verdict, self.reason = Verdict.SOUND, ""
        self.is_misplaced = False  #: it has jumped away from where another fix is
        self.is_realigned = False  #: its heading has just been found to be grossly wrong
        self.votes = True  #: it may testify about the others
        self.heard_at = self.ran_away_at = self.suspected_at = self.excluded_at = -math.inf
        self.innovation = 0.0  #: of its last sample [m]
        self.quality = 1.0  #: the error that it states, over the usual one
        self.scale = 1.0
        self.sample, self.has_converged = 0j, False
        self.failed_tests = 0
        self.misfit, self.misfit_variance = 0j, 0.0  #: of its last samples against the filter
        #: At its last sample [m²]: H·P·Hᵀ, and the variance of the state that it measures.
        self.spread, self.measured_variance = traits.noise**2, math.inf
        self.jumped = self.stepped = 0j  #: the sum of its jumps; of those not after a silence
        self.jumps = 0.0  #: how many, each fading with time
        #: By window: how far it has left the IMU [m], and that in standard deviations.
        self.residuals: dict[int, tuple[complex, float]] = {}
        #: The same by `SlowDrift`: metres, and the ratio to its tolerance.
        self.slow_drift = (0.0, 0.0)
        #: By window: the horizontal way that the IMU has felt it gain [m].
        self.felt: dict[int, float] = {}
        self.turn = 1 + 0j  #: from its frame to the inertial one
        self.turn_deviation = 0.0  #: [rad]
        self.timing_deviation = 0.0  #: [s]
        self.own_traits = traits  #: without what it shares with its group

    @property
    def quantity(self) -> str:
        return "height" if self.vertical else "position"

    @property
    def is_trusted(self) -> bool:
        return self.verdict is Verdict.SOUND and bool(self.history)

    @property
    def is_hovering(self) -> bool:
        return len(self.history) > WINDOWS[2] and self.is_still(WINDOWS[2], 2.0)

    def moved(self, window: int) -> complex:
        """In the last so many epochs, in the inertial frame [m]."""
        return (self.history[-1].position - self.history[-1 - window].position) * self.turn

    def is_still(self, window: int, missed: float = 0.0) -> bool:
        """Within its noise, or a small share of the motion [m] that it has `missed`."""
        here, reach = self.history[-1].sample, max(4 * self.gate.noise, missed / 5)
        marks = (self.history[-1 - window * k // 4].sample for k in (1, 2, 3, 4))
        return all(abs(mark - here) < reach for mark in marks)

    def restart(self) -> None:
        """Later comparisons begin now."""
        while len(self.history) > 1:
            self.history.popleft()
        self.residuals = {}
