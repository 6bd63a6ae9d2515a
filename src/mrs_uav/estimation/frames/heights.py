"""The vehicle's height above the ground, the sea and the ellipsoid."""

from __future__ import annotations

import math
import statistics
from collections import deque

from mrs_uav.config.estimation import RANGEFINDER, RECEIVER
from mrs_uav.config.schema import Config
from mrs_uav.core import frames
from mrs_uav.core.geometry import Pose
from mrs_uav.estimation.base import Measurement
from mrs_uav.estimation.integrity.supervisor import Supervisor
from mrs_uav.estimation.sources import Sources
from mrs_uav.estimation.status import Verdict

#: An older range [s] gives no height.
_RANGE_TIMEOUT = 0.5
#: Time constant of the tie to the ellipsoid [s].
_DATUM_SMOOTHING = 5.0
#: A datum that moves further than this [m] at once has been reset.
_DATUM_STEP = 3.0


class Heights:
    """Each is tied to `fixed_origin` by its own source, and carried forward by the estimate."""

    def __init__(self, config: Config, sources: Sources) -> None:
        self._sources, self._lifts_utm = sources, config.estimation.utm_altitude == "gnss"
        settings = config.estimation
        fixes = [n for n in settings.sources_in_use if settings.sources[n].type in ("gnss", "rtk")]
        # The autopilot's altitude comes first, since every vehicle has it, and on the same datum.
        self._fixes = sorted(
            fixes, key=lambda n: (settings.sources[n].type == "rtk", n == RECEIVER)
        )
        self._rank = len(fixes)
        self._arrived: list[tuple[str, float]] = []
        self._ground: deque[float] = deque(maxlen=3)  #: its z in `fixed_origin`
        self._ground_z = self._ellipsoid_z = math.nan
        self._ranged_at = self._fixed_at = -math.inf
        self.above_sea = math.nan

    def observe(self, source: str, measurement: Measurement) -> None:
        """Unscreened, because the edge of a roof is an outlier too."""
        if (source == RANGEFINDER or source in self._fixes) and not math.isnan(measurement.z):
            self._arrived = [*self._arrived[-9:], (source, measurement.z)]

    def complete(self, poses: dict[str, Pose], integrity: Supervisor, now: float) -> float:
        """Adds their frames to `poses`. Returns the height above the ground [m], or NaN."""
        z, ranger = poses[frames.FIXED].z, integrity.channels[RANGEFINDER].vertical
        if now - self._ranged_at > _RANGE_TIMEOUT:
            self._ground.clear()
        for source, measured in self._arrived:
            if source == RANGEFINDER:
                self._ground.append(z - measured)
                self._ground_z, self._ranged_at = statistics.median(self._ground), now
            elif not any(name == source for name, _ in integrity.findings.excluded):
                self._tie_ellipsoid(source, z - self._sources.altitude(source, measured), now)
        self._arrived.clear()
        # Over clutter a rangefinder jumps, and is no good to fly on. It still sees the ground.
        sees_ground = ranger and ranger.verdict in (Verdict.SOUND, Verdict.JUMPING)
        height = z - self._ground_z if sees_ground and len(self._ground) == 3 else math.nan
        altitude = z - self._ellipsoid_z
        for frame, above in (
            (frames.GROUND, height),
            (frames.SEA_LEVEL, self.above_sea),
            (frames.ELLIPSOID, altitude),
        ):
            if not math.isnan(above):
                poses[frame] = Pose(0.0, 0.0, above, 0.0)
        if self._lifts_utm and frames.UTM in poses and frames.ELLIPSOID in poses:
            poses[frames.UTM] = poses[frames.UTM]._replace(z=altitude)
        return height

    def _tie_ellipsoid(self, source: str, ellipsoid_z: float, now: float) -> None:
        rank = self._fixes.index(source)
        if rank <= self._rank:
            error, dt = ellipsoid_z - self._ellipsoid_z, min(now - self._fixed_at, 1.0)
            if rank == self._rank and abs(error) < _DATUM_STEP:
                ellipsoid_z = self._ellipsoid_z + error * dt / _DATUM_SMOOTHING
            self._ellipsoid_z, self._rank, self._fixed_at = ellipsoid_z, rank, now
