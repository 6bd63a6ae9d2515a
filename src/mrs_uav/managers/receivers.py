"""Which of the autopilot's two GNSS receivers gives RTK, if either does."""

from __future__ import annotations

import math
from typing import Any

from mrs_uav.core.fact import Fact
from mrs_uav.core.sensors import Fix, believable_stamp

#: Of GPS_FIX_TYPE.
_FIX_3D = 3
_RTK_FIXED = 6
#: A receiver keeps its place through a gap of this length [s].
_LIFETIME = 2.0
#: A fixed solution that states a greater error [m] is not tied to a surveyed base.
_WORST_ACCURACY = 0.5


class RtkChoice:
    """The first receiver to have a fixed solution is followed, since two antennas lie apart.

    `delay` [s] is the age of a fix when the autopilot stamps it.
    """

    def __init__(self, delay: float) -> None:
        self._delay = delay
        self._fix_types: dict[int, Fact[int]] = {1: Fact(_LIFETIME), 2: Fact(_LIFETIME)}
        self._followed: Fact[int] = Fact(_LIFETIME)
        self._last = (-math.inf, 0, 0, 0)
        self._geoid: float | None = None  #: over the ellipsoid [mm]; 0 if it was not known in time

    def read(
        self, receiver: int, report: Any, stamp: float, now: float, clock_offset: float = 0.0
    ) -> Fix | None:
        """`report` has the fields of GPS_RAW_INT. `now` is monotonic, and `stamp` is not."""
        self._fix_types[receiver].learn(report.fix_type, now)
        if self._geoid is None and report.fix_type >= _FIX_3D and report.alt_ellipsoid:
            self._geoid = report.alt_ellipsoid - report.alt
        if not self._is_rtk(receiver, report, now) or self._followed.at(now) == 3 - receiver:
            return None
        self._followed.learn(receiver, now)
        last, self._last = self._last, (stamp, report.lat, report.lon, report.alt)
        if abs(stamp - last[0]) < 0.01 and last[1:] == self._last[1:]:
            return None  # ArduPilot repeats a fix until it has the next
        # PX4 1.15 gives the ellipsoid's height only for the first receiver. The datum must stay.
        self._geoid = self._geoid or 0.0
        altitude = (self._geoid and report.alt_ellipsoid) or report.alt + self._geoid
        place = report.lat * 1e-7, report.lon * 1e-7, altitude * 1e-3
        taken_at = believable_stamp(stamp, now + clock_offset) - self._delay
        return Fix(taken_at, *place, True, report.h_acc * 1e-3 or math.nan, True)

    def _is_rtk(self, receiver: int, report: Any, now: float) -> bool:
        """One that gives a heading is fixed only against its partner, and no better than that."""
        partner = self._fix_types[3 - receiver].at(now)
        is_relative = report.yaw and partner not in (None, 0, _RTK_FIXED)
        is_accurate = report.h_acc * 1e-3 <= _WORST_ACCURACY
        return bool(report.fix_type == _RTK_FIXED and is_accurate and not is_relative)
