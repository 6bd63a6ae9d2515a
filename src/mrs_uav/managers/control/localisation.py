"""What the control manager knows of its own motion, and the ladder for when it knows nothing."""

from __future__ import annotations

import math
from typing import Sequence

from mrs_uav.config.estimation import BAROMETER
from mrs_uav.config.schema import Config
from mrs_uav.core.clock import StepClock
from mrs_uav.core.frames import FIXED, ForeignFrame, Frames
from mrs_uav.core.geometry import Pose, norm
from mrs_uav.core.records import HEADING_CORRECTION, Estimate, State
from mrs_uav.core.sensors import Altitude, Imu
from mrs_uav.estimation.blind import BlindEstimator
from mrs_uav.estimation.status import EXCLUDING, SourceStatus, Verdict
from mrs_uav.managers.control.carrying import LONGEST_SAMPLE, RecentImu
from mrs_uav.safety.phases import Alarm
from mrs_uav.safety.proof import Support
from mrs_uav.safety.standing import Sensed

#: An estimate that is this late [s] is carried forward on the IMU.
_CARRY_AFTER = 0.035
#: From this age on [s], nothing is learned from it.
_COAST_AFTER = 0.1
_RECOVERED_FOR = 0.5
#: The autopilot takes over only after its timeout, and flies our last setpoint until then. So
#: we first brake to this speed [m/s], for between these times [s].
_HANDOVER_SPEED = 0.7
_SHORTEST_WAIT = 1.0
_LONGEST_WAIT = 3.0
#: Before it is found out, a barometer may have been wrong for this long [s].
_BAROMETER_MISLEADS_FOR = 8.0
#: Whatever has brought on the failsafe, the estimate may have been wrong for this long [s].
_ESTIMATE_MISLEADS_FOR = 3.0


class Localisation:
    def __init__(self, config: Config, uav_name: str) -> None:
        self._config, self._uav_name = config, uav_name
        self.imu: Imu | None = None
        self.blind, self.support = BlindEstimator(config.airframe.response_time), Support()
        self.estimate: Estimate | None = None
        self.frames: Frames | None = None
        self.foreign_frames: dict[str, ForeignFrame] = {}
        self.problem = "there is no state estimate yet"
        self._imu_clock = StepClock()
        self._recent = RecentImu()
        self._received: Estimate | None = None
        self._unanswered = 0.0  #: s of IMU samples that the last estimate has not seen
        self.is_carried = False  #: `estimate` is a late one, brought up to the last IMU sample
        self._healthy_for = 0.0
        self._barometer_lies = False

    @property
    def is_stale(self) -> bool:
        return self._unanswered > self._config.safety.state_timeout

    @property
    def stamp(self) -> float:
        return self.estimate.state.stamp if self.estimate else math.nan

    @property
    def z(self) -> float:
        """In `fixed_origin`; NaN without a usable estimate."""
        return self.estimate.poses[FIXED].z if self.estimate and not self.problem else math.nan

    @property
    def sensed(self) -> Sensed:
        if not self.estimate or self.problem:
            return Sensed(force=self.support.force)
        state, clearance = self.estimate.state, self._config.airframe.ground_clearance
        return Sensed(self.z, state.velocity.item(2), state.height - clearance, self.support.force)

    def read_imu(self, imu: Imu, now: float) -> Alarm | None:
        self.imu, dt = imu, self._imu_clock.step(imu.stamp, now)
        self.blind.read_imu(imu, dt)
        self.support.read_imu(imu, dt)
        self._unanswered += min(dt, LONGEST_SAMPLE)
        self._recent.add(imu, dt)
        self._carry()
        self._healthy_for = 0.0 if self.problem or self.is_stale else self._healthy_for + dt
        if not (self.is_stale and self.estimate):
            return None
        where = self._config.where("safety/state_timeout")
        self.problem = f"no state estimate for {self._config.safety.state_timeout:g} s ({where})"
        return Alarm("state_stale", self.problem)

    def receive(self, estimate: Estimate) -> Pose | None:
        """The transform to the new control frame, if that has jumped."""
        old, old_frames = self.estimate, self.frames
        self.estimate, self._received, self.problem = estimate, estimate, estimate.problem
        self._unanswered = self._recent.lag_of(estimate.state)
        self._carry()
        self._healthy_for *= not estimate.problem
        if old and estimate.heading_innovation > HEADING_CORRECTION >= old.heading_innovation:
            self.blind.take_back(_ESTIMATE_MISLEADS_FOR)
        self.frames = Frames(estimate, self._uav_name, self.foreign_frames)
        if old and old_frames and old.iteration != estimate.iteration:
            return self.frames.between(FIXED).apply(old_frames.between("", FIXED))
        return None

    def _carry(self) -> None:
        """Once begun, it goes on until an estimate has caught up, so that no step goes back."""
        late, received = self._unanswered, self._received
        self.is_carried = late > (0.0 if self.is_carried else _CARRY_AFTER)
        if received and self.is_carried and not self.is_stale:
            state, coasting = self._recent.carry(received.state), late > _COAST_AFTER
            self.estimate = received._replace(state=state, coasting=received.coasting or coasting)

    def hear(self, sources: Sequence[SourceStatus]) -> None:
        """The failsafe must not go on with what estimation has found to be wrong."""
        barometer = next((source.verdict for source in sources if source.name == BAROMETER), "")
        is_unresolved = self.estimate is not None and bool(self.estimate.dispute)
        lies = barometer in EXCLUDING or (barometer == Verdict.DISPUTED and is_unresolved)
        if lies and not self._barometer_lies:
            self.blind.take_back(_BAROMETER_MISLEADS_FOR, vertical=True)
        self._barometer_lies = lies

    def read_barometer(self, altitude: Altitude) -> None:
        if math.isfinite(altitude.barometric) and not self._barometer_lies:
            self.blind.read_barometer(altitude.barometric)

    def learn(self) -> None:
        if self.estimate and not (self.problem or self.estimate.coasting):
            self.blind.aid(self.estimate.state)

    def go_blind(self) -> None:
        misled_for = self.estimate.misled_for if self.estimate else 0.0
        self.blind.take_back(max(misled_for, _ESTIMATE_MISLEADS_FOR))

    def way_out(self, blind: State, blind_for: float, autopilot_is_sound: bool) -> Alarm | None:
        """A better end for a blind descent, if there is one."""
        if self._healthy_for >= _RECOVERED_FOR:
            return Alarm("position_returned", "the position is back; landing under control")
        if self._healthy_for:
            return None
        slow = norm(blind.velocity[:2]) < _HANDOVER_SPEED
        if autopilot_is_sound and blind_for >= (_SHORTEST_WAIT if slow else _LONGEST_WAIT):
            return Alarm("handed_over", "the autopilot's own position is sound, so it takes over")
        return None
