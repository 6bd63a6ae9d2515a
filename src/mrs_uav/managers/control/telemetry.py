"""Describes the flight: a status for other programs, and a row for the record."""

from __future__ import annotations

import cmath
import math

from mrs_uav.config.schema import Config
from mrs_uav.core.errors import Refusal
from mrs_uav.core.frames import FIXED, WORLD, origin_of
from mrs_uav.core.geometry import Pose, Vector3, norm, tilt_of, turned, wrap
from mrs_uav.core.records import Estimate, Reference, State
from mrs_uav.core.sensors import Imu
from mrs_uav.managers.control.pipeline import Pipeline
from mrs_uav.managers.control.situation import Situation
from mrs_uav.managers.messages import ControlStep, EstimatorInput, Sample, Status
from mrs_uav.managers.plugins import EMERGENCY_CONTROLLER
from mrs_uav.safety.area import SafetyArea
from mrs_uav.safety.phases import AIRBORNE, Phase
from mrs_uav.safety.proof import Evidence
from mrs_uav.trackers.base import TrackerStatus

NULL_TRACKER = "NullTracker"
MISSION = "mission"
_NOWHERE = Pose(*[math.nan] * 4)


class Telemetry:
    def __init__(self, config: Config, area: SafetyArea, pipeline: Pipeline) -> None:
        self._area, self._learned, self._drag = (
            area,
            pipeline.context.disturbances,
            pipeline.context.drag,
        )
        self._pipeline = pipeline
        self._trackers, self._controllers = tuple(pipeline.trackers), tuple(pipeline.controllers)
        self._origins = [origin_of(name) for name in config.estimation.order]
        self._started_at = math.nan
        self._estimator = ""
        self._iteration = -1
        self._fixed_to_world = self._to_world = Pose()

    def status(
        self,
        now: Situation,
        stamp: float,
        evidence: Evidence,
        charge: float,
        avoidance_on: bool,
        rc_switches_on: list[int],
    ) -> Status:
        self._started_at = stamp if math.isnan(self._started_at) else self._started_at
        accepts_goals, state = not now.goal_refusal, now.estimate.state if now.estimate else None
        error = norm(state.position - now.reference.position) if state and now.tracking else 0.0
        return Status(
            stamp,
            self._started_at,
            now.phase.value,
            evidence.status.armed or now.phase in AIRBORNE,
            _tracker(now),
            now.controller,
            self._area.estimator,
            self._trackers,
            self._controllers,
            accepts_goals and now.controller != EMERGENCY_CONTROLLER,
            accepts_goals,
            now.reflex,
            *(now.progress if now.tracking else TrackerStatus())[:5],
            avoidance_on=avoidance_on,
            pose=Pose.at(state.position, state.heading) if state else _NOWHERE,
            world_pose=now.estimate.poses[WORLD] if now.estimate else _NOWHERE,
            velocity=tuple(state.velocity.tolist()) if state else _NOWHERE[:3],
            error=error,
            mass=self._learned.mass,
            throttle=now.command.throttle,
            battery=charge,
            flight_time=now.flight_time,
            emergency=now.emergency,
            area_problem="" if now.phase in AIRBORNE else self._area_problem(now),
            rc_switches_on=tuple(rc_switches_on),
            heartbeat_age=evidence.silence if evidence.status.connected else math.inf,
        )

    def _area_problem(self, now: Situation) -> str:
        try:
            self._area.check_place(now.state.position)
        except Refusal as refusal:
            return str(refusal)
        return ""

    def input(self, now: Situation, estimate: Estimate, stamp: float) -> EstimatorInput:
        acceleration = turned(now.command.acceleration, -estimate.state.heading)
        return EstimatorInput(stamp, acceleration, now.reference.heading_rate)

    def step(self, now: Situation, estimate: Estimate) -> ControlStep:
        learned, step = self._learned, (estimate, now.reference, now.command, now.controller)
        return ControlStep(
            *step, learned.mass, learned.world, learned.body, self._pipeline.left_out
        )

    def sample(
        self, now: Situation, estimate: Estimate, stamp: float, imu: Imu | None, armed: bool
    ) -> Sample:
        state, learned, command = estimate.state, self._learned, now.command
        to_world = self._transform_to_world(now, estimate)
        wanted = now.reference if now.tracking else state
        turn = cmath.rect(1.0, to_world.heading)
        numbers = [
            *_placed(wanted, to_world, turn),
            *_placed(state, to_world, turn),
            tilt_of((imu or state).attitude),
            *_turned(wanted.velocity, turn),
            *_turned(state.velocity, turn),
            command.throttle,
            *command.body_rate.tolist(),
            armed or now.phase in AIRBORNE,
            learned.mass,
            *_turned(learned.force(state.heading), turn)[:2],
            self._drag.linear,
            self._drag.quadratic,
        ]
        for origin in self._origins:
            numbers += estimate.poses.get(origin, _NOWHERE)[:3]
        numbers += state.body_rate.tolist()[:2]
        numbers += imu.specific_force.tolist() if imu else _NOWHERE[:3]
        numbers += _turned(state.attitude[:, 2], turn)[:2]
        numbers.append(now.progress.lag if now.tracking else 0.0)
        on_mission = now.phase is Phase.FLYING and now.progress.tracking_trajectory
        phase = MISSION if on_mission else now.phase.value
        labels = phase, _tracker(now), now.controller, estimate.estimator
        return Sample(stamp, tuple(numbers), labels)

    def _transform_to_world(self, now: Situation, estimate: Estimate) -> Pose:
        """Taken on the ground and at each switch, then held. The live transform carries two
        filters' noise, and would hide the active estimator's drift from the recorded error.
        """
        if now.phase not in AIRBORNE or estimate.estimator != self._estimator:
            self._fixed_to_world, self._iteration = now.frames.between(FIXED, WORLD), -1
        if estimate.iteration != self._iteration:
            self._to_world = self._fixed_to_world.apply(now.frames.between("", FIXED))
        self._estimator, self._iteration = estimate.estimator, estimate.iteration
        return self._to_world


def _tracker(now: Situation) -> str:
    return now.tracker if now.tracking else NULL_TRACKER


def _turned(v: Vector3, turn: complex) -> tuple[float, float, float]:
    """`Pose.rotate` as plain numbers, which is all that a row needs."""
    x, y, z = v.tolist()
    level = turn * complex(x, y)
    return level.real, level.imag, z


def _placed(motion: Reference | State, frame: Pose, turn: complex) -> tuple[float, ...]:
    x, y, z = _turned(motion.position, turn)
    return frame.x + x, frame.y + y, frame.z + z, wrap(frame.heading + motion.heading)
