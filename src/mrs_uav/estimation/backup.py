"""What an estimator follows when its own source of position is silent or excluded."""

from __future__ import annotations

import math
from typing import Sequence

from mrs_uav.estimation.alignment import POSITION, VELOCITY
from mrs_uav.estimation.base import Measurement
from mrs_uav.estimation.track import Track


class Backup:
    """The GNSS receiver's own position, and the soundest height. Neither ever jumps."""

    def __init__(self, receiver: Track | None, heights: Sequence[Track]) -> None:
        self._receiver = receiver
        self._heights = [track for track in heights if not track.traits.slope]
        self.z = 0.0  #: from an origin of its own [m]

    def update(self, now: float) -> Measurement:
        """Call it once at each epoch."""
        backup, receiver = Measurement(now), self._receiver
        if receiver and receiver.is_trusted:
            fit = receiver.alignment
            velocity, lead = fit.state[VELOCITY], fit.delay - fit.applied.delay
            position = fit.state[POSITION] - lead * velocity - receiver.jumped
            backup = Measurement(now, position, velocity=velocity, deviation=receiver.gate.noise)
        usable = [t for t in self._heights if t.is_trusted and t.votes and len(t.claims) > 1]
        if not usable:
            return backup._replace(z=math.nan)
        # The autopilot's height is the smoothest.
        best = min(usable, key=lambda track: (not track.traits.filtered, track.gate.noise))
        old, new = best.claims[-2], best.claims[-1]
        self.z += (new.position - old.position).real
        return backup._replace(z=self.z, climb=new.velocity.real, z_deviation=best.gate.noise)
