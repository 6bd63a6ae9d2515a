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
    ZERO,
    Pose,
    Vector3,
    heading_of,
    norm,
    rotation_z,
    shorten,
    vector,
    wrap,
)
from mrs_uav.core.rates import STANDBY, Timer
from mrs_uav.core.records import Estimate, State
from mrs_uav.core.sensors import Imu
from mrs_uav.estimation.arbiter import Arbiter
from mrs_uav.estimation.base import Estimator, Hypothesis, Measurement, Motion
from mrs_uav.estimation.filter.attitude import AttitudeLag
from mrs_uav.estimation.filter.strapdown import EPOCH, Strapdown
from mrs_uav.estimation.frames.atlas import Atlas
from mrs_uav.estimation.frames.heights import Heights
from mrs_uav.estimation.frames.world import World
from mrs_uav.estimation.intake import Intake
from mrs_uav.estimation.integrity.health import Health, undecided
from mrs_uav.estimation.integrity.separation import IMU
from mrs_uav.estimation.integrity.supervisor import Supervisor
from mrs_uav.estimation.integrity.track import WINDOWS
from mrs_uav.estimation.recipe import CATCHING_UP
from mrs_uav.estimation.sources import Sources
from mrs_uav.estimation.standby import Backlog

#: The controller's acceleration is used for this long [s].
_INPUT_TIMEOUT = 0.1
#: The accelerometer corrects the controller's acceleration over this long [s].
_ACCELEROMETER_SMOOTHING = 0.15
#: How long [s] the first estimator has to start, once another has.
_PATIENCE = 5.0
#: Disarmed for this long [s], the vehicle stands. One heartbeat may be wrong.
_STANDING_AFTER = 1.5
_AT_THE_ORIGIN = Pose()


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
        self.strapdown = Strapdown(config.airframe.response_time)
        self.integrity = Supervisor(config, self.strapdown, report)
        self.sources = Sources(config, self.strapdown)
        self._heights = Heights(config, self.sources)
        self._intake = Intake(config, self.strapdown, self.sources, self.integrity, self._heights)
        self.receive, self.receive_altitude = self._intake.receive, self._intake.receive_altitude
        self._health = Health(config, self.sources, self.integrity, self.strapdown)
        self.hypotheses = dict.fromkeys(self._estimators, Hypothesis(Pose(), problem="no IMU yet"))
        self.active_then = self.hypotheses[self.arbiter.active]  #: when the others last stepped
        self._backlog, self._standby = Backlog(), Timer(STANDBY)
        self._ties: dict[str, Pose] = {}  #: the control frame in each other one, as of that step
        self._atlas: Atlas | None = None
        self._world: World | None = None
        self._armed_at, self._strayed = -math.inf, ZERO
        self.stands_until = 0.0  #: the thrust cannot lift the vehicle before then
        self.mass_ratio = 1.0  #: of the controller's estimate to the airframe's
        self._input = (-math.inf, 0j, 0.0)
        self._missed_level, self._missed_up = 0j, 0.0
        self._waiting_since = math.inf
        self._iteration = 0
        #: At each epoch: the control frame's heading, less the inertial one.
        self._frame_angles: deque[float] = deque(maxlen=WINDOWS[-1])

    @property
    def time(self) -> float:
        """The sum of all steps [s], which unlike the stamps never jumps."""
        return self.strapdown.now.time

    @property
    def trusts_autopilot(self) -> bool:
        if IMU in self.integrity.findings.doubts:
            return False  # its filter runs on the same accelerometer
        sources = self._config.estimation.sources
        disputes = [axis.dispute for axis in self.integrity.axes if axis.dispute]
        names = [name for name, _ in self.integrity.findings.excluded]
        excluded = map(sources.get, names + [t.name for each in disputes for t in each.parties])
        if any(s and s.is_from_autopilot and s.type != "range" for s in excluded):
            return False
        recipes = self._config.estimation.estimators
        places = {name: recipes[name].horizontal.position for name in self.hypotheses}
        return not any(
            self.hypotheses[name].problem
            for name, source in places.items()
            if source and sources[source].is_from_autopilot
        )

    def read_arming(self, armed: bool) -> None:
        sources, self.integrity.armed = self.sources, armed
        self._armed_at = self.time if armed else self._armed_at
        was_grounded, sources.grounded = (
            sources.grounded,
            self.time - self._armed_at > _STANDING_AFTER,
        )
        if sources.grounded and not was_grounded:
            has_flown = self._world and self._armed_at > -math.inf
            clearance = self._config.airframe.ground_clearance
            sources.height = self._world.stand() if self._world and has_flown else clearance

    def set_input(self, level_body_acceleration: Vector3) -> None:
        forward, left, up = level_body_acceleration.tolist()
        self._input = self.time, complex(forward, left), up

    def reset(self, name: str) -> None:
        """Its sources are given a new chance too."""
        for source, _ in self._health.keys_of(name):
            self.integrity.readmit(source)
        self._estimators[name] = self._build(name)
        self.hypotheses = {**self.hypotheses, name: Hypothesis(Pose(), problem="restarting")}

    def switch(self, name: str, reason: str) -> None:
        """After a lie, the vehicle is led back to where it believed that it was."""
        if self._backlog:  # between steps, as by a service
            self._step_standby()
            self._tie_frames()
        old = self._flown(self.hypotheses[self.arbiter.active]).pose
        if self._atlas and self._world:
            self._world.carry(self._atlas.fixed(old))
        old = old._replace(heading=self._sound_heading(old.heading))
        self._strayed = ZERO
        if self._world and self._health.misled_for(self.arbiter.active):
            self._strayed = self._world.lie_left(
                name, self.hypotheses[name], self.integrity
            ).position
        elif self._world:
            self._world.keep_height(name)
        self.arbiter.active, self.active_then = name, self.hypotheses[name]
        self._jump(self._flown(self.hypotheses[name]).pose.apply(old.inverse()))
        self._report("estimator_switch", f"switched to {name}: {reason}")

    def _flown(self, hypothesis: Hypothesis) -> Hypothesis:
        """It lets on to the way that the vehicle has strayed only bit by bit."""
        if self._strayed is ZERO:
            return hypothesis
        pose = hypothesis.pose
        return hypothesis._replace(pose=Pose.at(pose.position - self._strayed, pose.heading))

    def _sound_heading(self, heading: float) -> float:
        """The active estimator's, by the gyro since before its source lied. An error here would
        turn the rest of the flight.
        """
        source = self._config.estimation.estimators[self.arbiter.active].heading
        if (source, False) not in self.integrity.findings.excluded or not self._frame_angles:
            return heading
        epochs = round(self._health.misled_for(self.arbiter.active) / EPOCH)
        angle = self._frame_angles[-min(epochs + 1, len(self._frame_angles))]
        return wrap(self.strapdown.now.heading + angle)

    def update(self, imu: Imu, dt: float) -> Estimate | None:
        """None until the first estimator is ready."""
        integrity, strapdown, imu = self.integrity, self.strapdown, self.attitude.correct(imu, dt)
        if not self.time:  # like the epochs, by the stamp
            self._standby = Timer(STANDBY, imu.stamp - dt)
        given_at, asked, asked_up = self._input
        has_input = self.time - given_at < _INPUT_TIMEOUT
        strapdown.noise.is_standing = self.time < self.stands_until
        # The controller soon takes a step of the accelerometer for one of the mass.
        lift = (asked_up + GRAVITY) * self.mass_ratio - GRAVITY
        if strapdown.closes_epoch(dt):
            integrity.catch_up()
        strapdown.advance(
            imu,
            dt,
            integrity.armed and not integrity.is_standing,
            lift if has_input and integrity.has_lifted else math.nan,
        )
        measurements = self._intake.screened(imu)
        recipe = self._config.estimation.estimators[self.arbiter.active]
        integrity.update(recipe, self.sources.convergence)
        heading = heading_of(imu.attitude)
        felt = self._felt(imu, heading)
        motion = Motion(
            self.time,
            dt,
            wrap(strapdown.now.heading + integrity.north),
            self.sources.convergence,
            strapdown.now.heading_rate,
            *self._expected(*felt, asked * has_input, asked_up * has_input, dt),
            integrity.findings.excluded,
            integrity.take_backup(),
            *felt,
            strapdown,
        )
        integrity.misled.clear()
        active = self._step(self.arbiter.active, motion, measurements)
        self.hypotheses = {**self.hypotheses, self.arbiter.active: active}
        self._backlog.add(motion, measurements)
        is_urgent = active.problem or active.jump or not (self._ties and self._intake.can_wait)
        if is_whole := bool(self._standby(dt) or is_urgent):
            self._step_standby()

        if active.jump and self._atlas and self._config.estimation.absorb_jumps:
            self._jump(active.jump)
            before = active.jump.inverse().apply(active.pose)
            size = math.dist(before.position, active.pose.position)
            if size > 0.25:
                self._report("estimate_jump", f"absorbed a {size:.2f} m jump of the estimate")
        if strapdown.is_epoch:
            angle = active.pose.heading - strapdown.now.heading
            self._frame_angles.append(angle)
        if self._strayed is not ZERO:
            left = norm(self._strayed) - CATCHING_UP * dt
            self._strayed = shorten(self._strayed, left) if left > 0 else ZERO
        advice = is_whole and self.arbiter.advise(self.hypotheses, self.time)
        if advice and not self._atlas:
            self._waiting_since = min(self._waiting_since, self.time)
        if advice and (self._atlas or self.time - self._waiting_since > _PATIENCE):
            self.switch(*advice)
        if is_whole:
            self._tie_frames()
        return self._compose(imu, heading) if self._ties else None

    def _step_standby(self) -> None:
        missed, active = self._backlog.take(), self.arbiter.active
        self.active_then = self.hypotheses[active]
        self.hypotheses = {
            name: self.active_then if name == active else self._step(name, *missed)
            for name in self._estimators
        }

    def _felt(self, imu: Imu, heading: float) -> tuple[complex, float]:
        """The accelerometer's acceleration without its bias: forward + i·left, and up [m/s²]."""
        x, y, z = imu.attitude.dot(imu.specific_force).tolist()
        level, up = self.integrity.bias
        return complex(x, y) * cmath.rect(1.0, -heading) - level, z - GRAVITY - up

    def _expected(
        self, felt: complex, felt_up: float, level: complex, up: float, dt: float
    ) -> tuple[complex, float]:
        """The controller's unbiased acceleration, plus the slow part of what it missed.

        The accelerometer is too noisy to be an estimate of the acceleration, but it does feel
        gusts, unlearned drag and the ground, of which the controller knows nothing yet.
        """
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
                return self._health.judged(name, new)
            problem = "its state is not finite"
        except Exception as error:
            problem = f"it raised {error!r}"
        return self.hypotheses[name]._replace(problem=problem, coasting=False, jump=None)

    def _jump(self, transform: Pose) -> None:
        self._iteration += 1
        self._ties = {}
        self._frame_angles = deque((a + transform.heading for a in self._frame_angles), WINDOWS[-1])
        if self._atlas:
            self._atlas.control_frame_jumped(transform)

    def _tie_frames(self) -> None:
        name, geodesy = self.arbiter.active, self.sources.geodesy
        active = self._flown(self.hypotheses[name])
        if not (self._atlas and self._world):
            if active.problem:
                return
            height = self.sources.height
            if math.isnan(height):
                height = self._config.airframe.ground_clearance
            self._atlas = Atlas(self._config, active.pose)
            self._world = World(self._config, active.pose, height)
        poses = self._atlas.locate({**self.hypotheses, name: active}, name)
        ground = self.sources.height if self.sources.grounded else math.nan
        world = poses[frames.WORLD] = self._world.update(
            self.hypotheses, name, poses[frames.FIXED], self.integrity, ground
        )
        if self._world.is_anchored and geodesy:
            east, north = world.x + geodesy.easting, world.y + geodesy.northing
            poses[frames.UTM] = Pose(east, north, world.z, world.heading)
        inverse = active.pose.inverse()
        self._ties = {frame: pose.apply(inverse) for frame, pose in poses.items()}

    def _compose(self, imu: Imu, imu_heading: float) -> Estimate:
        name, integrity, geodesy = self.arbiter.active, self.integrity, self.sources.geodesy
        active = self._flown(self.hypotheses[name])
        poses = {frame: tie.apply(active.pose) for frame, tie in self._ties.items()}
        poses[frames.LEVEL_BODY] = _AT_THE_ORIGIN
        poses[frames.origin_of(name)], world_z = active.pose, poses[frames.WORLD].z
        if not self.sources.grounded:
            self.sources.height = world_z
        height = self._heights.complete(poses, integrity, self.time)
        integrity.flown_z = poses[frames.FIXED].z
        integrity.height = world_z if math.isnan(height) else height

        problem = f"{name}: {active.problem}" if active.problem and not active.coasting else ""
        unresolved = [
            axis.dispute for axis in integrity.axes if axis.is_unresolved and axis.dispute
        ]
        level_bias, vertical_bias = integrity.bias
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
            self._health.misled_for(name) if problem else 0.0,
            undecided(unresolved[0]) if unresolved else "",
            (level_bias.real, level_bias.imag, vertical_bias),
            *integrity.doubt,
            active.deviations,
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
