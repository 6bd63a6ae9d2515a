"""A filter on the IMU and one source alone. No other source's lie can reach it."""

from __future__ import annotations

import cmath
import math
from collections import deque
from typing import Any

from mrs_uav.core.geometry import clamp, wrap
from mrs_uav.core.records import HEADING_CORRECTION
from mrs_uav.estimation.filter import equations
from mrs_uav.estimation.filter.error_state import (
    DELAY,
    PLACE_ROWS,
    SPEED_ROWS,
    VELOCITY,
    YAW,
    Filter,
)
from mrs_uav.estimation.filter.imu_noise import CLEAR_STEP
from mrs_uav.estimation.filter.strapdown import EPOCH, Step, Strapdown
from mrs_uav.estimation.integrity.gate import DEVIATIONS, Outcome
from mrs_uav.estimation.integrity.heading import HeadingFit
from mrs_uav.estimation.integrity.track import AT_REST, HARMLESS, WINDOWS, Record, Track
from mrs_uav.estimation.integrity.traits import STANDING_SPEED

#: Standard deviation [rad] of a compass or a mount before the flight; the Quiver's is 0.9 off.
_YAW_PRIOR = 0.3
#: Its random walk [rad per √s].
_YAW_WALK = 0.008
#: Standard deviation [s] of a source's unknown delay.
_DELAY_PRIOR = 0.04
#: Its random walk [s per √s], as when MAVROS synchronises its clock.
_DELAY_WALK = 0.001
#: The least and the greatest delay that is learned [s].
_DELAYS = (-0.05, 0.4)
#: The IMU alone is followed over these windows, up to 8 s.
_COASTED = WINDOWS[:-1]
#: How rough a source is, is learned from motions of this many epochs.
_LEARNING_WINDOW = 20
#: It is averaged over this long [s].
_LEARNING_TIME = 10.0
#: A jump counts against a source for this long [s].
_JUMP_MEMORY = 40.0


class Monitor:
    """It screens the source's samples, learns its delay and its heading, and keeps its `tracks`.

    `integrates` is for a source that gives a velocity, and no position.
    """

    def __init__(self, tracks: list[Track], strapdown: Strapdown, integrates: bool) -> None:
        self.tracks, self._strapdown, self._integrates = tracks, strapdown, integrates
        self.filter = Filter(strapdown)
        self.frame = 0.0  #: from the inertial frame to the source's, as the source states it [rad]
        if not tracks[0].vertical:
            self.filter.assume(YAW, _YAW_PRIOR)
            self.filter.walks[YAW] = _YAW_WALK
        if not integrates:
            self.filter.assume(DELAY, _DELAY_PRIOR)
            self.filter.walks[DELAY] = _DELAY_WALK
        self._heading = HeadingFit()
        self._origin, self._speed, self._compass_steps = strapdown.now, 0.0, 0.0
        self._spots: deque[complex] = deque(maxlen=round(1 / EPOCH))  #: of a beam, from the vehicle
        self._samples: dict[Track, tuple[Any, ...]] = {}
        self._checkpoints: deque[tuple[Filter, list[complex], float]] = deque(
            maxlen=_COASTED[-1] + 1
        )

    @property
    def delay(self) -> float:
        """[s], as far as it stands out from its own uncertainty; like `rotation`."""
        return _shrunk(self.filter.state.item(DELAY.start), self.filter.variance(DELAY))

    @property
    def rotation(self) -> float:
        """By which the source's frame is turned beyond what it states [rad]."""
        angle = wrap(self.filter.state.item(YAW.start) - self.frame)
        return _shrunk(angle, self.filter.variance(YAW))

    def set_frame(self, angle: float, jumped: bool = False) -> None:
        change, self.frame = wrap(angle - self.frame), angle
        if jumped:
            self.filter.turn(change)
            self.restart()
        else:
            self.filter.state[YAW] += change

    def restart(self) -> None:
        self._checkpoints.clear()
        self._heading = HeadingFit()
        for track in self.tracks:
            track.history.clear()

    def forget_heading(self) -> None:
        """Between flights, the autopilot may mend its compass."""
        if 0 < self.filter.variance(YAW) < (_YAW_PRIOR / 3) ** 2:
            self.filter.assume(YAW, _YAW_PRIOR / 3)

    def screen(
        self, track: Track, value: Any, stamp: float, error: float, per_delay: float = 0.0
    ) -> Outcome:
        """`error` [m] is this sample's, beyond the source's noise."""
        model, now, vertical = self.filter, self._strapdown.now.time, track.vertical
        if track.heard_at == -math.inf:
            model.restart(vertical)  # it may have drifted far while only the other axis was heard
        time = stamp - model.state.item(DELAY.start)
        motion, rows = model.motion(time), SPEED_ROWS if self._integrates else PLACE_ROWS
        innovation = value - motion[vertical + 2 * self._integrates]
        is_first, is_back = track.heard_at == -math.inf, now - track.heard_at > track.traits.timeout
        track.heard_at, track.innovation = now, abs(innovation)
        if is_first and not self._integrates:
            model.shift(vertical, innovation)
            innovation = 0j
        if is_back and not self._integrates:
            track.gate.resume()

        speed = abs(motion[2 + vertical])
        error = math.hypot(error, track.traits.jitter * speed)
        unmeasured = max(model.variance(rows[vertical]) - track.measured_variance, 0.0)
        spread = track.spread + unmeasured + model.walks.item(2 * vertical) ** 2 * EPOCH
        spread += per_delay**2 * model.variance(DELAY)
        was_resuming = track.gate.is_resuming
        outcome = track.gate.judge(innovation, spread, error**2, stamp)
        if outcome is Outcome.RUNAWAY and self._may_meet_edge(track):
            outcome, track.gate.jump = Outcome.JUMP, innovation  # a beam that sweeps down a wall
        if outcome is Outcome.ACCEPTED:
            deviation = math.hypot(track.gate.noise * track.quality, error)
            self._samples[track] = value, stamp, deviation, per_delay
        elif outcome is not Outcome.OUTLIER:
            self._samples.pop(track, None)
            self._follow(track, outcome, innovation, was_resuming)
        if outcome is not Outcome.OUTLIER:
            track.sample = value - track.jumped
        if not (vertical or self._integrates) and outcome is not Outcome.JUMP:
            self._fit_heading(value - track.jumped, time)
        return outcome

    def _follow(self, track: Track, outcome: Outcome, innovation: complex, resumed: bool) -> None:
        """The filter goes with the source. The track goes with it too, unless that was a jump."""
        model, vertical, track.misfit = self.filter, track.vertical, 0j
        if outcome is Outcome.RUNAWAY or self._integrates:
            track.ran_away_at = track.heard_at
            model.shift(vertical, innovation * (not self._integrates))
            model.doubt(vertical, 3 * abs(innovation), min(abs(innovation), 1.0))
            return
        jump = track.gate.jump
        model.shift(vertical, jump)
        track.jumped += jump
        if resumed:  # or the gate, as wide as the silence has made it, would let an outlier in
            model.assume(PLACE_ROWS[vertical], track.gate.noise)
        else:
            track.stepped += jump
            if abs(jump) > 2 * track.traits.tail and not self._may_meet_edge(track):
                track.jumps += 1
                # At rest the ground cannot change, so something may have come into the beam.
                track.suspected_at = track.heard_at if track.traits.slope else track.suspected_at

    def _may_meet_edge(self, track: Track) -> bool:
        """The spot that a beam sees moves with the vehicle, and with its tilt."""
        if not (track.traits.slope and self._spots):
            return False
        swept = max(abs(spot - self._spots[-1]) for spot in self._spots)
        return self._speed + swept / (EPOCH * len(self._spots)) > AT_REST

    def _fit_heading(self, position: complex, time: float) -> None:
        if self._strapdown.noise.level_step > CLEAR_STEP:
            # The controller answers a step of the bias as it would a reversed heading.
            self._heading = HeadingFit()
        elif time - self._heading.time > 0.9 * EPOCH:
            x, y = self._strapdown.increments(self._origin, time)[:2, 0].tolist()
            model, noise = self.filter, self.tracks[0].gate.noise
            angle, deviation = self._heading.add(time, complex(x, y), position, noise)
            error = abs(wrap(angle - model.state.item(YAW.start)))
            if error > max(HEADING_CORRECTION, DEVIATIONS * deviation):
                model.state[YAW], model.state[DELAY] = angle, 0.0
                model.assume(YAW, _YAW_PRIOR / 2)
                model.assume(DELAY, _DELAY_PRIOR)
                model.doubt(False, 1.0, 0.5)

    def update(self, speed: float, is_standing: bool) -> None:
        """Call it at each epoch. `speed` [m/s] is the vehicle's, over the ground."""
        model, now, self._speed = self.filter, self._strapdown.epoch.time, speed
        if all(track.heard_at == -math.inf for track in self.tracks):
            model.step = self._strapdown.epoch
            return
        for track in self.tracks:
            model.walks[PLACE_ROWS[track.vertical]] = track.traits.walk(speed, self._strapdown)
        if self.tracks[0].traits.slope:
            x, y, _ = self._strapdown.epoch.attitude[:, 2].tolist()
            self._spots.append(model.state.item(2) * complex(x, y))
        model.predict()
        self._allow_for_compass_reset()
        if (
            self._checkpoints
            and abs(wrap(self.rotation - self._checkpoints[0][2])) > HEADING_CORRECTION
        ):
            # All that it has said was turned by the wrong heading.
            self._checkpoints.clear()
            self.tracks[0].history.clear()
            self.tracks[0].is_realigned = True
        observations = [
            equations.velocity(model, False, sample[0], sample[1], sample[2])
            if self._integrates
            else equations.position(model, track.vertical, *sample)
            for track, sample in self._samples.items()
        ]
        if is_standing:
            observations.append(equations.velocity(model, True, 0.0, now, STANDING_SPEED))
        left, spreads = model.correct(observations)
        model.state[DELAY] = clamp(model.state.item(DELAY.start), *_DELAYS)
        rows, end = SPEED_ROWS if self._integrates else PLACE_ROWS, 0
        for track, observation in zip(self._samples, observations):
            start, end = end, end + len(observation.innovation)
            track.spread = sum(spreads[start:end]) / (end - start)
            track.measured_variance = model.variance(rows[track.vertical])
            track.misfit = (track.misfit + complex(*left[start:end])) / 2
            track.misfit_variance = observation.variance / 3
        self._samples.clear()

        motion = model.motion(now)
        for track in self.tracks:
            track.jumps *= 1 - EPOCH / _JUMP_MEMORY
            is_silent = now - track.heard_at > track.traits.timeout or track.gate.is_resuming
            if not track.has_converged:
                track.has_converged = model.variance(SPEED_ROWS[track.vertical]) < 1
            if is_silent or not track.has_converged:
                track.history.clear()
                continue
            vertical, walk = track.vertical, model.walks.item(2 * track.vertical)
            wandered = (track.history[-1].wandered if track.history else 0.0) + walk**2 * EPOCH
            position, velocity, variance = (
                motion[vertical] - track.jumped,
                motion[2 + vertical],
                0.0,
            )
            if not self._integrates:
                # With the last samples' misfit added, the track owes little to the IMU.
                position += track.misfit
                unmeasured = max(
                    model.variance(PLACE_ROWS[vertical]) - track.measured_variance, 0.0
                )
                variance = (
                    min(track.spread, 3 * track.misfit_variance)
                    + track.misfit_variance
                    + unmeasured
                )
            sample = position if self._integrates else track.sample
            track.history.append(
                Record(position, velocity, sample, variance, wandered, track.scale)
            )
        self._checkpoints.append(
            (model.copy(), [track.jumped for track in self.tracks], self.rotation)
        )

    def _allow_for_compass_reset(self) -> None:
        """Either heading may be the right one: real autopilots mend theirs in flight."""
        step, self._compass_steps = (
            self._strapdown.compass_steps - self._compass_steps,
            self._strapdown.compass_steps,
        )
        if step and self.tracks[0].traits.absolute and self.filter.variance(YAW):
            self.filter.assume(YAW, min(math.hypot(step, _YAW_PRIOR / 3), 2 * _YAW_PRIOR))
            self._checkpoints.clear()

    def compare_with_imu(self, period: float, is_aloft: bool) -> None:
        """Separates each track from an earlier copy of the filter, which the IMU has carried on."""
        now = self._strapdown.epoch
        for track in self.tracks:
            track.residuals = {}
        for window in _COASTED:
            if window >= min(len(self._checkpoints), max(len(t.history) for t in self.tracks)):
                break
            old, jumped, _ = self._checkpoints[-1 - window]
            motion, span = old.motion(now.time), now.time - old.step.time
            x, y, _, vx, vy, _ = old.state[:6].tolist()
            felt, spread = abs(motion[0] - complex(x + vx * span, y + vy * span)), None
            for track, then in zip(self.tracks, jumped):
                if window >= len(track.history):
                    continue
                new, start = track.history[-1], track.history[-1 - window]
                residual, ratio = new.position - (motion[track.vertical] - then), 0.0
                if abs(residual) > HARMLESS or window == _LEARNING_WINDOW:
                    xx, xy, yy, zz = spread = spread or _spread_of_displacement(old, now)
                    # Along the residual, since an unknown heading says nothing of a length.
                    c, s = math.cos(cmath.phase(residual)), math.sin(cmath.phase(residual))
                    own = zz if track.vertical else c * c * xx + 2 * c * s * xy + s * s * yy
                    ratio = abs(residual) / math.sqrt(own + new.variance + start.variance)
                track.felt[window] = felt
                track.residuals[window] = residual * track.turn, ratio / start.scale
                if window == _LEARNING_WINDOW and is_aloft:
                    square = min(ratio**2 / (2 - track.vertical), 4 * track.scale**2)
                    learned = track.scale**2 + period / _LEARNING_TIME * (square - track.scale**2)
                    track.scale = math.sqrt(max(learned, 1.0))


def _spread_of_displacement(model: Filter, until: Step) -> tuple[float, float, float, float]:
    """Its covariance [m²] by the IMU alone: xx, xy, yy and zz."""
    (_, _, _, vx, vy, vz), jacobian = model.linearise(until.time)
    jacobian, (ux, uy, uz) = jacobian[:3].copy(), model.state[VELOCITY].tolist()
    jacobian[:, :3] = 0.0
    # An unknown delay adds to it only as the velocity changes.
    jacobian[:, DELAY.start] = vx - ux, vy - uy, vz - uz
    (xx, xy, _), (_, yy, _), (_, _, zz) = jacobian.dot(model.covariance).dot(jacobian.T).tolist()
    level, _, vertical = model.process_noise(until)[:3].tolist()
    return xx + level, xy, yy + level, zz + vertical


def _shrunk(value: float, variance: float) -> float:
    return value**3 / (value**2 + variance + 1e-18)
