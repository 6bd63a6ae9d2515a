"""Holds the sources' samples until the next step, and has them read and screened."""

from __future__ import annotations

import math
from collections import deque

from mrs_uav.config.estimation import BAROMETER, RANGEFINDER, STOCK_ESTIMATORS
from mrs_uav.config.schema import Config
from mrs_uav.core.sensors import WASH_HEIGHT, Altitude, Imu
from mrs_uav.estimation.base import Measurement
from mrs_uav.estimation.filter.strapdown import EPOCH, Strapdown
from mrs_uav.estimation.frames.heights import Heights
from mrs_uav.estimation.integrity.supervisor import Supervisor
from mrs_uav.estimation.sources import Reading, Sample, Sources


class Intake:
    def __init__(
        self,
        config: Config,
        strapdown: Strapdown,
        sources: Sources,
        integrity: Supervisor,
        heights: Heights,
    ) -> None:
        self._strapdown, self._sources = strapdown, sources
        self._integrity, self._heights = integrity, heights
        self._inbox: deque[tuple[str, Sample]] = deque(maxlen=500)
        self._newest: dict[str, Sample] = {}
        self._altitude: Altitude | None = None
        self._resting_altitude = math.nan
        settings = config.estimation
        is_stock = all(
            settings.estimators[name].plugin == STOCK_ESTIMATORS[0] for name in settings.order
        )
        patient = {n for n, s in settings.sources.items() if is_stock and s.timeout > 4 * EPOCH}
        #: Whether one step in each epoch will do for every estimator.
        self.can_wait = patient >= set(settings.sources_in_use)
        #: Sources that are read only once an epoch. The range also guards the height.
        self._thinned = patient - {RANGEFINDER}

    def receive(self, source: str, sample: Sample) -> None:
        """The stock estimator takes one sample for each epoch, so no more are read for it."""
        if source not in self._thinned:
            self._inbox.append((source, sample))
        else:
            self._newest[source] = sample

    def receive_altitude(self, altitude: Altitude) -> None:
        self._altitude, self._heights.above_sea = altitude, altitude.above_sea

    def screened(self, imu: Imu) -> list[tuple[str, Measurement]]:
        integrity, now, measurements = self._integrity, self._strapdown.now.time, []
        if self._strapdown.is_epoch:
            self._inbox.extend(self._newest.items())
            self._newest.clear()
        while self._inbox:
            source, sample = self._inbox.popleft()
            learned = integrity.channels[source].learned
            reading = self._sources.read(source, sample, imu, now, learned)
            if reading:
                measurements.append((source, integrity.screen(source, reading)))
                self._heights.observe(source, reading.measurement)
        altitude, self._altitude = self._altitude, None
        if altitude and math.isfinite(altitude.barometric) and not self._is_washed(altitude):
            stamp = now - max(imu.stamp - altitude.stamp, 0.0)
            integrity.screen(BAROMETER, Reading(Measurement(stamp, z=altitude.barometric)))
        return measurements

    def _is_washed(self, altitude: Altitude) -> bool:
        """The wash makes it read low. One that has risen is clear, whatever the estimate says."""
        if not self._integrity.armed:
            self._resting_altitude = altitude.barometric
            return False
        is_low = self._integrity.height < WASH_HEIGHT or not self._integrity.has_lifted
        return is_low and not altitude.barometric > self._resting_altitude + 2 * WASH_HEIGHT
