"""What is assumed of each kind of source when it is compared with the others."""

from __future__ import annotations

import math
from typing import NamedTuple

from mrs_uav.config.estimation import RECEIVER, Source

GNSS = "gnss"
GROUND = "ground"
BAROMETER = "barometer"
IMU = "imu"


class Traits(NamedTuple):
    #: Sources of one witness share their errors, so they cannot vouch for each other.
    witness: str
    noise: float  #: standard deviation [m]
    drift: float  #: the fastest that its error grows when it is sound [m/s]
    gate: float = 0.5  #: [m]
    timeout: float = 0.5
    credit: float = 1.0  #: the weight of its word against another's; 0 gives it no vote
    #: It is the autopilot's filter, which follows the IMU for seconds before it follows GNSS.
    filtered: bool = False
    on_compass: bool = False  #: its frame is tied to the IMU's by the compass alone
    #: With no other witness, it is excluded at this ratio against the IMU. A sound IMU can seem
    #: 0.5 m/s² off for seconds. Odometry diverges by less than that, but GNSS does not.
    alone: float = 1.0
    quantised: bool = True  #: so a sound one may repeat a reading exactly
    slope: float = 0.0  #: its error [m] for each metre of level flight: the terrain
    per_speed: float = 0.0  #: its error [m] for each m/s of speed: the airflow
    jitter: float = 0.0  #: the least error of its stamps [s], if they tell only when it arrived


BAROMETER_TRAITS = Traits(BAROMETER, 0.1, 0.1, gate=2.0, credit=0.5, alone=math.inf, per_speed=0.3)
_DRIFTS = {"gnss": 0.1, "rtk": 0.02, "odometry": 0.05, "flow": 0.15, "range": 0.02}
#: 33°. Ground that is steeper cannot be told from a failing rangefinder.
_STEEPEST_SLOPE = 0.65


def traits_of(name: str, source: Source, flies_on_gnss: bool) -> Traits:
    drift = _DRIFTS[source.type] if source.drift is None else source.drift
    traits = Traits(name, source.position_noise, drift, source.gate or 0.5, source.timeout)
    traits = traits._replace(quantised=source.type != "odometry")
    if source.type == "range":
        return traits._replace(witness=GROUND, credit=0.5, alone=math.inf, slope=_STEEPEST_SLOPE)
    if source.type == "flow":
        return traits._replace(witness=GROUND, noise=0.2 * source.velocity_noise, credit=0.5)
    if source.type in ("rtk", "gnss") or source.is_from_autopilot:
        traits = traits._replace(alone=2.0)
    if source.type == "rtk":
        return traits._replace(credit=2.0, on_compass=True)
    if name == RECEIVER or source.is_from_autopilot:
        # Where the IMU cannot tell them apart, GNSS drifts slowly at worst, while odometry may be
        # running away. But GNSS that no estimator uses is probably indoors.
        traits = traits._replace(credit=1.2 if flies_on_gnss else 0.8)
    if name == RECEIVER:
        # The autopilot stamps a fix when it arrives, not when it was measured.
        return traits._replace(witness=GNSS, on_compass=True, jitter=0.012)
    if source.is_from_autopilot:
        return traits._replace(witness=GNSS, filtered=True, on_compass=True)
    return traits._replace(on_compass=source.type == "gnss")
