"""Chooses which hypothesis is flown."""

from __future__ import annotations

import math
from typing import Mapping

from mrs_uav.estimation.base import Hypothesis

GROUND_TRUTH = "ground_truth"
#: The choice by covariance changes to an estimator whose variance is this share of the active
#: one's.
_BETTER = 0.5
#: It must have been so for this long [s].
_BETTER_FOR = 2.0


class Arbiter:
    def __init__(self, first: str, by_covariance: bool) -> None:
        self.active = first
        self._by_covariance = by_covariance
        self._rival = ""
        self._rival_since = math.inf

    def advise(self, hypotheses: Mapping[str, Hypothesis], stamp: float) -> tuple[str, str] | None:
        """An estimator to switch to and the reason, or None to stay."""
        present = hypotheses[self.active]
        if not present.problem and not self._by_covariance:
            return None
        healthy = switchable(hypotheses)
        if not healthy:
            return None
        if present.problem:
            return healthy[0], f"{self.active} failed: {present.problem}"

        best = min(healthy, key=lambda name: hypotheses[name].variance)
        rival = best if hypotheses[best].variance < _BETTER * present.variance else ""
        if rival != self._rival:
            self._rival, self._rival_since = rival, stamp
        if rival and stamp - self._rival_since >= _BETTER_FOR:
            variance = hypotheses[rival].variance
            return rival, f"its variance is {variance:.2g} m² against {present.variance:.2g} m²"
        return None


def switchable(hypotheses: Mapping[str, Hypothesis]) -> list[str]:
    """The truth is flown on only by those who start on it."""
    return [name for name, h in hypotheses.items() if not h.problem and name != GROUND_TRUTH]
