"""The error model of each kind of source. docs/integrity.md has it as a table."""

from __future__ import annotations

import math
from typing import NamedTuple

from mrs_uav.config.estimation import BAROMETER, RECEIVER, Source
from mrs_uav.estimation.filter.strapdown import Strapdown

#: The fastest that a sound source's error grows [m/s], by its type.
_DRIFTS = {"gnss": 0.1, "rtk": 0.02, "odometry": 0.05, "flow": 0.15, "range": 0.02}
#: The same of a receiver's height. Real ones settle at this rate after arming.
GNSS_HEIGHT_DRIFT = 0.35
#: A vehicle that stands climbs by less than this [m/s].
STANDING_SPEED = 0.02
#: The accuracy [m] that a sound fix states, by its type.
USUAL_ACCURACY = {"gnss": 1.0, "rtk": 0.1}


class Traits(NamedTuple):
    group: str  #: sources of one group share their errors, and cannot vouch for each other
    noise: float  #: standard deviation of a sample [m]
    drift: float  #: the fastest that its error grows when it is sound [m/s]
    wander: float = 0.01  #: the quick part of its error, as a random walk [m per √s]
    per_speed: float = 0.0  #: what each m/s of speed adds to that [√s]: terrain, or airflow
    per_acceleration: float = 0.0  #: and each m/s² [s^1.5]: a filter errs in manoeuvres
    tail: float = 0.35  #: by which its real errors exceed the normal model [m]
    jitter: float = 0.005  #: standard deviation of its stamps [s]
    slope: float = 0.0  #: the steepest ground that it may follow
    gate: float | None = 0.5  #: [m], as in the configuration
    timeout: float = 0.5  #: [s]
    patience: float = 0.0  #: its sound errors can exceed all this for so long [s]
    absolute: bool = False  #: its frame is tied to the Earth, and so to the IMU's by the compass
    filtered: bool = False  #: it is a filter's output, and so is not independent of the IMU

    def walk(self, speed: float, strapdown: Strapdown) -> float:
        """Of its error now [m per √s]."""
        by_manoeuvre = self.per_acceleration * strapdown.noise.acceleration
        return math.hypot(self.wander, self.per_speed * speed, by_manoeuvre)


#: In the Quiver logs it scatters by 0.3 to 0.9 m, with spikes of 4 m that last for seconds.
BAROMETER_TRAITS = Traits(
    BAROMETER, 0.1, 0.1, wander=0.3, per_speed=0.07, gate=math.inf, patience=2.0
)


def traits_of(name: str, source: Source) -> Traits:
    drift = _DRIFTS[source.type] if source.drift is None else source.drift
    traits = Traits(source.group or name, source.position_noise, drift)
    traits = traits._replace(gate=source.gate, timeout=source.timeout)
    if source.type == "range":
        return traits._replace(wander=0.05, per_speed=0.07, slope=2.0)
    if source.type == "flow":
        return traits._replace(noise=source.velocity_noise)
    if name == RECEIVER:
        # The autopilot stamps a fix when it arrives, not when it was measured.
        return traits._replace(wander=0.05, jitter=0.02, absolute=True)
    if source.is_from_autopilot:
        return traits._replace(
            wander=0.05, per_speed=0.015, per_acceleration=0.03, absolute=True, filtered=True
        )
    return traits._replace(
        tail=0.35 if source.type == "gnss" else 0.15, absolute=source.type != "odometry"
    )
