"""Turns each kind of sensor record into a `Measurement`."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple, Union

from mrs_uav.config.estimation import RECEIVER
from mrs_uav.config.schema import Config
from mrs_uav.core.geodesy import Geodesy, zone_of
from mrs_uav.core.geometry import ZERO, Vector3, all_finite, clamp, heading_of, turned
from mrs_uav.core.sensors import Fix, Flow, Imu, Odometry, Range, believable_stamp
from mrs_uav.estimation.base import Measurement
from mrs_uav.estimation.filter.strapdown import Strapdown
from mrs_uav.estimation.integrity.traits import USUAL_ACCURACY
from mrs_uav.estimation.mounting import Mounting

Sample = Union[Fix, Flow, Odometry, Range]
_LEAST_UPRIGHT = math.cos(math.radians(55))
#: An antenna's offset is turned back by the gyro to a late fix, by at most this long [s].
_LONGEST_LOOK_BACK = 0.1
#: The share of its error that a datum takes up with each sample, on the ground.
_DATUM_SMOOTHING = 0.5
_LARGEST_COORDINATE = 1e8
#: Standard deviation of the ground's slope [rad]. The attitude's own error is a quarter of it.
_SLOPE = 0.08
#: The error of a range's time [s] that no learning removes.
_TIMING_ERROR = 0.015


class Reading(NamedTuple):
    """A measurement, with what it takes to judge it."""

    measurement: Measurement
    quality: float = 1.0  #: the error that a fix states, over the usual one; at least 1
    tilt_error: float = 0.0  #: of a range, from the slope under its tilted beam [m]
    per_delay: float = 0.0  #: what a range would gain for each second of unknown delay [m/s]
    twist: complex = complex(math.nan)  #: an odometry's velocity, read as in its world frame
    tilt: complex = 0j  #: an odometry's: the x + iy of the vertical in the body frame
    from_autopilot: bool = False  #: an RTK fix of the receiver that the autopilot flies on


class Learned(NamedTuple):
    """What flight has shown of a source."""

    delay: float = 0.0  #: [s]
    world_twist: bool = False


class Sources:
    def __init__(self, config: Config, strapdown: Strapdown) -> None:
        self._config, self._strapdown = config, strapdown
        self._datums: dict[str, float] = {}
        self._mountings = {n: Mounting(s.mount) for n, s in config.estimation.sources.items()}
        recipes = (config.estimation.estimators[name] for name in config.estimation.order)
        self._planar = set(self._mountings) - {recipe.vertical.position for recipe in recipes}
        #: By source: how its attitude disagreed with the IMU's on the ground; empty if it agreed.
        self.misfits: dict[str, str] = {}
        self.geodesy: Geodesy | None = None  #: known from the first fix on
        self.convergence = 0.0
        #: The height in `world_origin` to which a new altitude source is tied.
        self.height = math.nan
        #: While the vehicle waits on the ground, altitude sources stay tied to that height.
        self.grounded = False

    def read(
        self, name: str, sample: Sample, imu: Imu, now: float, learned: Learned
    ) -> Reading | None:
        """None for a sample that holds nothing usable. `now` is the IMU sample's own time."""
        source, mounting = self._config.estimation.sources[name], self._mountings[name]
        sent_at = believable_stamp(sample.stamp, imu.stamp) if name == RECEIVER else sample.stamp
        age = max(imu.stamp - sent_at + source.delay, 0.0)
        stamp, taken_at = now - age, now - age - learned.delay
        if isinstance(sample, Odometry):
            twist = sample.velocity.dot(sample.attitude)
            if source.twist_frame == "world" or learned.world_twist:
                sample = sample._replace(velocity=twist)
            sample = mounting.odometry(sample, imu)
            if self.grounded and all_finite(sample.attitude.ravel()):
                self.misfits[name] = mounting.misfit(sample.attitude, imu, name in self._planar)
            measurement = self._odometry(name, stamp, sample, source.is_from_autopilot)
            tilt = complex(sample.attitude.item(6), sample.attitude.item(7))
            return measurement and Reading(
                measurement, twist=complex(*twist[:2].tolist()), tilt=tilt
            )
        if isinstance(sample, Fix):
            if sample.accuracy > source.worst_accuracy:
                return None
            look_back = clamp(now - taken_at, 0.0, _LONGEST_LOOK_BACK)
            antenna = ZERO if mounting.is_plain else mounting.offset(imu, look_back)
            measurement = self._fix(name, stamp, sample, antenna)
            quality = max(1.0, sample.accuracy / USUAL_ACCURACY[source.type])
            return measurement and Reading(
                measurement, quality, from_autopilot=sample.from_autopilot
            )
        if isinstance(sample, Flow):
            if not all_finite(sample.velocity):
                return None
            x, y, _ = (imu.attitude @ mounting.flow(sample, imu)).tolist()
            turn = self._strapdown.heading_at(taken_at) - heading_of(imu.attitude)
            velocity = complex(x, y) * cmath.rect(1.0, turn)
            return Reading(Measurement(stamp, velocity=velocity, on_compass=True))
        return self._range(mounting, sample.distance, stamp, taken_at)

    def _range(
        self, mounting: Mounting, distance: float, stamp: float, taken_at: float
    ) -> Reading | None:
        """At 15 m, 30° and 3 rad/s, levelling with a tilt that is 40 ms off would cost a metre.

        A tilted beam meets the ground d·sin(tilt) to one side, where that may be higher. Were that
        taken for the vehicle's height, tilt would drive thrust, and over a slope both would swing.
        """
        if not (0 <= distance < math.inf and mounting.looks_down):
            return None
        height, upright = mounting.height(distance, self._strapdown.up_at(taken_at))
        if upright < _LEAST_UPRIGHT:
            return None
        earlier, _ = mounting.height(distance, self._strapdown.up_at(taken_at - 2 * _TIMING_ERROR))
        per_delay = (height - earlier) / (2 * _TIMING_ERROR)
        by_tilt = distance * math.sqrt(1 - upright * upright) * _SLOPE
        error = math.hypot(by_tilt, height - earlier)
        return Reading(Measurement(stamp, z=height), tilt_error=error, per_delay=per_delay)

    def _odometry(
        self, name: str, stamp: float, sample: Odometry, from_autopilot: bool
    ) -> Measurement | None:
        (x, y, z), (vx, vy, vz) = sample.position.tolist(), sample.velocity.tolist()
        heading = heading_of(sample.attitude)
        if not abs(z) + abs(vz) + abs(heading) < _LARGEST_COORDINATE:
            return None
        if not abs(x) + abs(y) + abs(vx) + abs(vy) < _LARGEST_COORDINATE:
            if not from_autopilot:
                return None
            x = y = vx = vy = math.nan  # with nothing to aid it, it still knows its height
        if from_autopilot:
            if math.isnan(self.height):
                self.height = z + self._config.airframe.ground_clearance
            z = self._above_datum(name, z)
        return Measurement(stamp, complex(x, y), z, complex(vx, vy), vz, heading, from_autopilot)

    def _fix(self, name: str, stamp: float, fix: Fix, antenna: Vector3) -> Measurement | None:
        if not (fix.has_fix and abs(fix.latitude) < 85 and abs(fix.longitude) <= 180):
            return None
        if self.geodesy is None:
            origin = self._config.world.world_origin
            self.geodesy = origin.geodesy(zone_of(fix.latitude, fix.longitude))
            self.convergence = self.geodesy.convergence()
        x, y = self.geodesy.to_metres(fix.latitude, fix.longitude)
        if not math.isfinite(x + y):
            return None
        east, north, up = turned(antenna, self.convergence).tolist()
        z = fix.altitude - up if abs(fix.altitude) < 1e5 else math.nan
        if name != RECEIVER and not math.isnan(z):
            z = self._above_datum(name, z)
        return Measurement(stamp, complex(x - east, y - north), z)

    def _above_datum(self, name: str, altitude: float) -> float:
        """Receivers disagree on altitude by tens of metres, so each is given its own zero."""
        datum = self._datums.get(name, math.nan)
        if math.isnan(datum):
            datum = altitude - self.height
        elif self.grounded or self._strapdown.noise.is_standing:
            error = altitude - self.height - datum
            datum += error if abs(error) > 1.0 else _DATUM_SMOOTHING * error
        self._datums[name] = datum
        return altitude - datum

    def altitude(self, name: str, z: float) -> float:
        """As the receiver gave it [m], for the z of one of its measurements."""
        return z + self._datums.get(name, 0.0)
