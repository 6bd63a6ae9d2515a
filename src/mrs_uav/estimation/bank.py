"""Runs all estimators side by side and composes the estimate that is flown."""

from __future__ import annotations

import cmath
import math
from collections import deque
from typing import Callable

from mrs_uav.config.schema import Config
from mrs_uav.core import frames
from mrs_uav.core.geometry import (
    GRAVITY,
    Pose,
    Vector3,
    heading_of,
    heading_rate,
    rotation_z,
    vector,
    wrap,
)
from mrs_uav.core.records import Estimate, State
from mrs_uav.core.sensors import WASH_HEIGHT, Altitude, Imu
from mrs_uav.estimation.arbiter import Arbiter
from mrs_uav.estimation.atlas import Atlas
from mrs_uav.estimation.attitude import AttitudeLag
from mrs_uav.estimation.base import Estimator, Hypothesis, Measurement, Motion
from mrs_uav.estimation.channel import output_of
from mrs_uav.estimation.heights import Heights
from mrs_uav.estimation.integrity import Integrity
from mrs_uav.estimation.reckoning import EPOCH
from mrs_uav.estimation.sources import Reading, Sample, Sources
from mrs_uav.estimation.track import MEMORY
from mrs_uav.estimation.witness import BAROMETER, IMU

_INPUT_TIMEOUT = 0.1
#: The accelerometer corrects the controller's acceleration over this long [s].
_ACCELEROMETER_SMOOTHING = 0.15
#: How long [s] the first estimator has to start, once another has.
_PATIENCE = 5.0


class Bank:
    """`report(name, message)` is told of every switch and jump."""

    def __init__(
        self,
        config: Config,
        build: Callable[[str], Estimator],
        report: Callable[[str, str], None],
    ) -> None:
        self._config, self._build, self._report = config, build, report
        self._estimators = {name: build(name) for name in config.estimation.order}
        self.arbiter = Arbiter(config.estimation.order[0], config.estimation.choose_by_covariance)
        self.attitude = AttitudeLag()
        self.integrity = Integrity(config, report)
        self.sources = Sources(config, self.integrity.reckoning)
        self._heights = Heights(config, self.sources)
        recipes = config.estimation.estimators
        self._axes = {name: list(recipes[name].axes.values()) for name in self._estimators}
        self.hypotheses = dict.fromkeys(self._estimators, Hypothesis(Pose(), problem="no IMU yet"))
        self._altitude: Altitude | None = None
        self._resting_altitude = math.nan
        self._atlas: Atlas | None = None
        self._inbox: deque[tuple[str, Sample]] = deque(maxlen=500)
        self._input = (-math.inf, 0j, 0.0)
        self._missed_level, self._missed_up = 0j, 0.0
        self.time = 0.0  #: the sum of all steps, which unlike the stamps never jumps
        self._waiting_since = math.inf
        self._iteration = 0
        #: At each epoch: the control frame's heading, less that of dead reckoning.
        self._frame_angles: deque[float] = deque(maxlen=MEMORY)

    @property
    def trusts_autopilot(self) -> bool:
        if IMU in self.integrity.findings.doubts:
            return False  # its filter runs on the same accelerometer
        sources = self._config.estimation.sources
        excluded = (sources.get(name) for name, _ in self.integrity.findings.excluded)
        if any(s and s.is_from_autopilot and s.type != "range" for s in excluded):
            return False
        recipes = self._config.estimation.estimators
        places = {name: recipes[name].horizontal.position for name in self.hypotheses}
        return not any(
            self.hypotheses[name].problem
            for name, source in places.items()
            if source and sources[source].is_from_autopilot
        )

    def receive(self, source: str, sample: Sample) -> None:
        self._inbox.append((source, sample))

    def receive_altitude(self, altitude: Altitude) -> None:
        self._altitude, self._heights.above_sea = altitude, altitude.above_sea

    def set_input(self, level_body_acceleration: Vector3) -> None:
        forward, left, up = level_body_acceleration.tolist()
        self._input = self.time, complex(forward, left), up

    def reset(self, name: str) -> None:
        """Its sources are given a new chance too."""
        for source, _ in (*self._axes[name], (output_of(name), False)):
            self.integrity.pardon(source)
        self._estimators[name] = self._build(name)
        self.hypotheses[name] = Hypothesis(Pose(), problem="restarting")

    def switch(self, name: str, reason: str) -> None:
        old, new = self.hypotheses[self.arbiter.active].pose, self.hypotheses[name].pose
        old = old._replace(heading=self._sound_heading(old.heading))
        self.arbiter.active = name
        self._jump(new.apply(old.inverse()))
        self._report("estimator_switch", f"switched to {name}: {reason}")

    def _sound_heading(self, heading: float) -> float:
        """The active estimator's, by the gyro since before its source lied. An error here would
        turn the rest of the flight.
        """
        source = self._config.estimation.estimators[self.arbiter.active].heading
        if (source, False) not in self.integrity.findings.excluded or not self._frame_angles:
            return heading
        epochs = round(self.integrity.misled_for(source, False) / EPOCH)
        angle = self._frame_angles[-min(epochs, len(self._frame_angles))]
        return wrap(self.integrity.reckoning.heading_at(self.time) + angle)

    def update(self, imu: Imu, dt: float) -> Estimate | None:
        """None until the first estimator is ready."""
        self.time += dt
        integrity, imu = self.integrity, self.attitude.correct(imu, dt)
        integrity.read_imu(imu, self.time, dt)
        measurements = self._screened(imu)
        integrity.vote(self.time, self.sources.convergence)
        heading = heading_of(imu.attitude)
        felt = self._felt(imu, heading)
        motion = Motion(
            self.time,
            dt,
            wrap(heading - integrity.compass_error),
            self.sources.convergence,
            heading_rate(imu.attitude, imu.body_rate),
            *self._expected(*felt, dt),
            integrity.findings.excluded,
            integrity.backup,
            *felt,
        )
        self.hypotheses = {
            name: self._step(name, motion, measurements) for name in self._estimators
        }

        active = self.hypotheses[self.arbiter.active]
        if active.jump and self._atlas and self._config.estimation.absorb_jumps:
            self._jump(active.jump)
            before = active.jump.inverse().apply(active.pose)
            size = math.dist(before.position, active.pose.position)
            if size > 0.25:
                self._report("estimate_jump", f"absorbed a {size:.2f} m jump of the estimate")
        if integrity.backup:
            angle = active.pose.heading - integrity.reckoning.heading_at(self.time)
            self._frame_angles.append(angle)
        advice = self.arbiter.advise(self.hypotheses, self.time)
        if advice and not self._atlas:
            self._waiting_since = min(self._waiting_since, self.time)
        if advice and (self._atlas or self.time - self._waiting_since > _PATIENCE):
            self.switch(*advice)
        return self._compose(imu, heading)

    def _screened(self, imu: Imu) -> list[tuple[str, Measurement]]:
        integrity, measurements = self.integrity, []
        while self._inbox:
            source, sample = self._inbox.popleft()
            learned = integrity.channels[source].learned
            reading = self.sources.read(source, sample, imu, self.time, learned)
            if reading:
                measurements.append((source, integrity.screen(source, reading, self.time)))
                self._heights.observe(source, reading.measurement)
        altitude, self._altitude = self._altitude, None
        if altitude and math.isfinite(altitude.barometric) and not self._is_washed(altitude):
            stamp = self.time - max(imu.stamp - altitude.stamp, 0.0)
            integrity.screen(
                BAROMETER, Reading(Measurement(stamp, z=altitude.barometric)), self.time
            )
        return measurements

    def _is_washed(self, altitude: Altitude) -> bool:
        """The wash makes it read low. One that has risen is clear, whatever the estimate says."""
        if not self.integrity.armed:
            self._resting_altitude = altitude.barometric
            return False
        is_low = self.integrity.height < WASH_HEIGHT or not self.integrity.has_lifted
        return is_low and not altitude.barometric > self._resting_altitude + 2 * WASH_HEIGHT

    def _felt(self, imu: Imu, heading: float) -> tuple[complex, float]:
        """The accelerometer's acceleration without its bias: forward + i·left, and up [m/s²]."""
        x, y, z = imu.attitude.dot(imu.specific_force).tolist()
        reckoning = self.integrity.reckoning
        level = complex(x, y) * cmath.rect(1.0, -heading) - reckoning.level.bias
        return level, z - GRAVITY - reckoning.vertical.bias

    def _expected(self, felt: complex, felt_up: float, dt: float) -> tuple[complex, float]:
        """The controller's unbiased acceleration, plus the slow part of what it missed.

        The accelerometer is too noisy to be an estimate of the acceleration, but it does feel
        gusts, unlearned drag and the ground, of which the controller knows nothing yet.
        """
        given_at, level, up = self._input
        if self.time - given_at > _INPUT_TIMEOUT:
            level, up = 0j, 0.0
        else:
            reckoning = self.integrity.reckoning
            # As measured, or a change in the learned bias would pass for a step of the true one.
            reckoning.feel_unasked(felt_up + reckoning.vertical.bias, up, dt)
        share = min(dt / _ACCELEROMETER_SMOOTHING, 1.0)
        self._missed_level += share * (felt - level - self._missed_level)
        self._missed_up += share * (felt_up - up - self._missed_up)
        return level + self._missed_level, up + self._missed_up

    def _step(
        self, name: str, motion: Motion, measurements: list[tuple[str, Measurement]]
    ) -> Hypothesis:
        """A plugin that breaks is only an estimator that has failed."""
        try:
            new = self._estimators[name].update(motion, measurements)
            total = sum(new.pose) + new.velocity + new.climb + new.acceleration
            if cmath.isfinite(total + new.vertical_acceleration):
                return self._judged(name, new)
            problem = "its state is not finite"
        except Exception as error:
            problem = f"it raised {error!r}"
        return self.hypotheses[name]._replace(problem=problem, coasting=False, jump=None)

    def _judged(self, name: str, hypothesis: Hypothesis) -> Hypothesis:
        """An estimator is no better than its sources. An outside one is judged as one too."""
        integrity, output = self.integrity, output_of(name)
        is_outside = output in integrity.channels
        if is_outside and (integrity.backup or hypothesis.jump) and not hypothesis.problem:
            x, y, z, heading = hypothesis.pose
            pose = Measurement(self.time, complex(x, y), z, heading=heading)
            integrity.screen(output, Reading(pose), self.time)
        if any(self.sources.misfits.values()):
            for source, _ in self._axes[name]:
                misfit = self.sources.misfits.get(source)
                if misfit:
                    return hypothesis._replace(problem=f"{source} {misfit}", coasting=False)
        if integrity.findings.excluded and (is_outside or hypothesis.problem):
            for key in self._excluded_of(name):
                coasting = hypothesis.coasting and not is_outside
                return hypothesis._replace(
                    problem=integrity.findings.excluded[key], coasting=coasting
                )
        return hypothesis

    def _excluded_of(self, name: str) -> list[tuple[str, bool]]:
        keys = (*self._axes[name], (output_of(name), False), (output_of(name), True))
        return [key for key in keys if key in self.integrity.findings.excluded]

    def _jump(self, transform: Pose) -> None:
        self._iteration += 1
        self._frame_angles = deque((a + transform.heading for a in self._frame_angles), MEMORY)
        if self._atlas:
            self._atlas.control_frame_jumped(transform)

    def _compose(self, imu: Imu, imu_heading: float) -> Estimate | None:
        name, integrity = self.arbiter.active, self.integrity
        active, geodesy = self.hypotheses[name], self.sources.geodesy
        if not self._atlas:
            if active.problem:
                return None
            height = self.sources.height
            if math.isnan(height):
                height = self._config.airframe.ground_clearance
            self._atlas = Atlas(self._config, active.pose, height)
        misled = (
            [n for n in self.hypotheses if self._excluded_of(n)]
            if integrity.findings.excluded
            else []
        )
        poses = self._atlas.locate(self.hypotheses, name, geodesy, misled)
        if not self.sources.grounded:
            self.sources.height = poses[frames.WORLD].z
        height = self._heights.complete(poses, integrity, self.time)
        integrity.height = poses[frames.WORLD].z if math.isnan(height) else height

        problem = f"{name}: {active.problem}" if active.problem and not active.coasting else ""
        doubts = [integrity.misled_for(*key) for key in self._excluded_of(name)] if problem else []
        level_bias = integrity.reckoning.level.bias
        return Estimate(
            state_of(active, imu, imu_heading, height),
            name,
            self._iteration,
            poses,
            geodesy.zone if geodesy and frames.UTM in poses else 0,
            active.innovation,
            active.heading_innovation,
            problem,
            active.coasting,
            max(doubts, default=0.0),
            integrity.dispute_over(self._axes[name]),
            (level_bias.real, level_bias.imag, integrity.reckoning.vertical.bias),
        )


def state_of(hypothesis: Hypothesis, imu: Imu, imu_heading: float, height: float) -> State:
    """The IMU's attitude is turned to the estimated heading: R = R_z(η − η_o)·R_o."""
    pose, velocity, acceleration = hypothesis.pose, hypothesis.velocity, hypothesis.acceleration
    return State(
        imu.stamp,
        pose.position,
        vector(velocity.real, velocity.imag, hypothesis.climb),
        vector(acceleration.real, acceleration.imag, hypothesis.vertical_acceleration),
        rotation_z(pose.heading - imu_heading).dot(imu.attitude),
        imu.body_rate,
        pose.heading,
        height,
    )
