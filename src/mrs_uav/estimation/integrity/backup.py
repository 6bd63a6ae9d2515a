"""What an estimator follows when its own source of position is silent or excluded."""

from __future__ import annotations

from collections import deque
from typing import Sequence

from mrs_uav.core.geometry import clamp
from mrs_uav.estimation.base import Measurement
from mrs_uav.estimation.filter.strapdown import EPOCH
from mrs_uav.estimation.integrity.track import WINDOWS, Track
from mrs_uav.estimation.recipe import CATCHING_UP

#: The barometer's spikes, as the white noise that would do as much harm [m].
_BAROMETER_ERROR = 2.0


class Backup:
    """The GNSS receiver's own position, and the steadiest sound altitude. Neither ever jumps."""

    def __init__(self) -> None:
        self.z = 0.0  #: from an origin of its own [m]
        self._owed = 0.0
        self._origins: deque[float] = deque(maxlen=WINDOWS[-1])  #: of z, in `fixed_origin`
        self.height: Track | None = None  #: the one that it follows

    def make_good(self, seconds: float) -> None:
        """Leads the vehicle back by what the height that it flew on has erred in so long."""
        then = self._origins[-min(round(seconds / EPOCH) + 1, len(self._origins))]
        self._owed = then - self._origins[-1]

    def update(
        self,
        now: float,
        receiver: Track | None,
        altitudes: Sequence[Track],
        flown_z: float,
        is_standing: bool,
    ) -> Measurement:
        """Call it at each epoch, with the trusted `altitudes`."""
        backup = Measurement(now)
        if receiver and receiver.is_trusted:
            position, velocity, *_ = receiver.history[-1]
            backup = Measurement(now, position, velocity=velocity, deviation=receiver.gate.noise)
        usable = [track for track in altitudes if len(track.history) > 1]
        # The autopilot's is in every recipe, so no source on standby takes over while it is sound.
        self.height = best = min(
            usable, key=lambda t: (not t.traits.filtered, t.traits.wander), default=None
        )
        self.z += best.moved(1).real if best and not is_standing else 0.0
        self._origins.append(flown_z - self.z)
        if best is None:
            return backup
        paid = clamp(self._owed, -CATCHING_UP * EPOCH, CATCHING_UP * EPOCH)
        self._owed -= paid
        self.z += paid
        if best.traits.patience:  # its errors last, and its rate is little but their change
            return backup._replace(z=self.z, z_deviation=_BAROMETER_ERROR * best.history[-1].scale)
        climb = best.history[-1].velocity.real
        return backup._replace(z=self.z, climb=climb, z_deviation=best.gate.noise)
