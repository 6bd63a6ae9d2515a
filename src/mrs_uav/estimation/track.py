"""One source's account of the motion, on the horizontal axes or on the vertical."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from mrs_uav.core.liftoff import GROSS_BIAS
from mrs_uav.estimation.alignment import BIAS, DELAY, POSITION, VELOCITY, Alignment, Calibration
from mrs_uav.estimation.filter import Value
from mrs_uav.estimation.gate import Gate, Outcome
from mrs_uav.estimation.reckoning import Epoch, Reckoning
from mrs_uav.estimation.status import Verdict
from mrs_uav.estimation.witness import Traits

#: Epochs that are remembered.
MEMORY = 161
#: Each absorbed jump spends one of this many, and one comes back in this time [s].
JUMP_BUDGET, JUMP_REFILL = 4.0, 10.0
#: Claims are smoothed until their noise is about this [m], but over five epochs at most.
_CLAIM_NOISE, _LEAST_SHARE = 0.06, 0.2
_LEAST_STILLNESS = 6
#: The error [m/s] of a velocity that is taken over from another source.
_BORROWED_VELOCITY = 0.5
#: After a runaway, samples are withheld for this long [s], so that the vote comes first.
_HOLD = 0.5
#: A gap this long [s] widens the gate. One far sample after it must not convict the source.
_GAP = 0.25
#: Of the steepest slope, the share that ordinary ground has.
_ROUGHNESS = 0.05


class Claim(NamedTuple):
    """Where the source puts the vehicle at one epoch: in the IMU's frame, without its jumps."""

    position: complex
    on_earth: complex  #: the same, in a frame that only the compass ties to the IMU's
    velocity: complex
    variance: float  #: of the position [m²]
    velocity_variance: float
    reading: complex  #: what it reported, smoothed, in its own frame
    calibration: Calibration


class _Innovation(NamedTuple):
    value: complex
    variance: float
    time: float
    per_delay: float


class Track:
    def __init__(self, name: str, traits: Traits, vertical: bool, reckoning: Reckoning) -> None:
        traits = traits if vertical else traits._replace(slope=0.0)
        self.name, self.traits, self.vertical, self._reckoning = name, traits, vertical, reckoning
        self.alignment = Alignment(0.3 * traits.drift, not vertical)
        self.gate = Gate(traits.noise, 0.4 * traits.gate, 1 if vertical else 2)
        self.claims: deque[Claim] = deque(maxlen=MEMORY)  #: one for each epoch, up to the last
        self._heard_at = self._held_until = self.changed_at = -math.inf
        self._raw: Value = math.nan
        self.innovation = 0.0  #: [m]
        self.jumps_left = JUMP_BUDGET
        self.quality = 1.0  #: its stated error now, over the usual one
        self.votes = traits.credit > 0
        self.verdict, self.reason = Verdict.SOUND, ""
        self.misled_for = 0  #: epochs for which it may have been wrong before it was excluded
        self.jumped = 0j  #: the sum of its jumps
        self._pending: list[_Innovation] = []
        self._residual = self._last = self._reading = 0j

    @property
    def epoch(self) -> Epoch:
        return self._reckoning.vertical if self.vertical else self._reckoning.level

    @property
    def is_trusted(self) -> bool:
        return self.verdict is Verdict.SOUND and bool(self.claims)

    @property
    def has_spoken(self) -> bool:
        return self._heard_at > -math.inf

    @property
    def quantity(self) -> str:
        return "height" if self.vertical else "position"

    def expect(self, stamp: float) -> tuple[complex, complex]:
        """The position and velocity that a sample with this stamp should have."""
        time = stamp - self.alignment.delay
        motion = self._reckoning.motion_at(time, self.vertical)
        return self.alignment.expect(self.epoch, time, motion)

    def screen(
        self, reading: Value, stamp: float, now: float, error: float = 0.0, per_delay: float = 0.0
    ) -> Outcome:
        """`error` [m] is this sample's own, beyond the source's noise."""
        alignment, epoch = self.alignment, self.epoch
        innovation, variances = reading - self.expect(stamp)[0], alignment.variances
        silence, self._heard_at = now - self._heard_at, now
        if reading != self._raw:
            self._raw, self.changed_at = reading, now
        if silence > self.traits.timeout:
            self.gate.resume()
        time, variance = stamp - alignment.delay, error * error
        spread = variances[POSITION] + (time - epoch.time) ** 2 * variances[VELOCITY]
        spread += per_delay**2 * variances[DELAY]
        is_resuming = self.gate.is_resuming
        outcome = self.gate.judge(innovation, spread * (not is_resuming), variance, stamp)
        self.innovation = abs(innovation)
        is_far = self.innovation > max(self.traits.gate, self.gate.width_without_spread)
        if outcome is Outcome.ACCEPTED and is_far and silence > _GAP:
            outcome = Outcome.OUTLIER
        elif outcome is Outcome.ACCEPTED:
            variance += self.gate.noise**2
            self._pending.append(_Innovation(innovation, variance, time, per_delay))
        elif outcome is Outcome.JUMP:
            self._move_to(self.gate.jump, is_jump=True)
            if is_resuming:
                outcome = Outcome.ACCEPTED
            else:
                self.jumps_left = max(self.jumps_left - 1, -1.0)
        elif outcome is Outcome.RUNAWAY:
            self._move_to(innovation, is_jump=False)
            alignment.forget(POSITION, VELOCITY, BIAS)
            self._held_until = now + _HOLD * (not is_resuming)
        if outcome is not Outcome.OUTLIER:
            share = 1.0 if is_resuming else self._share()
            self._reading += share * (reading - self._reading)
        if now < self._held_until:
            return Outcome.RUNAWAY
        # However little the filter knows, the estimators get nothing from beyond the gate.
        is_dropped = is_far and outcome is Outcome.ACCEPTED and not is_resuming
        return Outcome.OUTLIER if is_dropped else outcome

    def _move_to(self, innovation: complex, is_jump: bool) -> None:
        self.alignment.state[POSITION] += innovation
        self._last += innovation * is_jump
        self.jumped += innovation * is_jump
        self._pending.clear()

    def _share(self) -> float:
        return min(max(_CLAIM_NOISE / self.gate.noise, _LEAST_SHARE), 1.0)

    def turn_frame(self, frame: complex, jumped: bool) -> None:
        if jumped:
            self.alignment.state[VELOCITY] *= frame / self.alignment.frame
        self.alignment.frame = frame

    def close_epoch(self, old: Epoch, reference: Track | None, armed: bool, speed: float) -> None:
        """Fuses the samples since `old`, and adds a claim for the present epoch."""
        new, alignment, share = self.epoch, self.alignment, self._share()
        if reference and not self.claims:
            self._follow(reference)
        if not self.has_spoken:
            return
        self.jumps_left = min(self.jumps_left + (new.time - old.time) / JUMP_REFILL, JUMP_BUDGET)
        alignment.predict(old, new, armed, _ROUGHNESS * self.traits.slope * speed)
        variance = self.claims[-1].variance if self.claims else self.gate.noise**2
        if self._pending:
            weights = [1 / sample.variance for sample in self._pending]
            total = sum(weights)
            innovation, _, time, per_delay = (
                sum(w * part for w, part in zip(weights, column)) / total
                for column in zip(*self._pending)
            )
            # Samples so close together share much of their error.
            variance = math.sqrt(len(weights)) / total
            residual = alignment.correct(innovation, variance, time - new.time, per_delay)
            self._residual += share * (residual - self._residual)
            variance = share / (2 - share) * variance + (1 - share) * alignment.variances[POSITION]
            self._pending.clear()
        elif self.claims:
            variance = max(variance, alignment.variances[POSITION])
        place, back = alignment.state[POSITION] + self._residual, alignment.turn.conjugate()
        step, self._last = place - self._last, place
        if self.gate.is_resuming or new.time - self._heard_at > self.traits.timeout:
            self.claims.clear()
            return
        position, on_earth = self.claims[-1][:2] if self.claims else (0j, 0j)
        positions = position + back * step, on_earth + step / alignment.frame
        velocity = back * alignment.state[VELOCITY]
        variances = variance, alignment.variances[VELOCITY]
        self.claims.append(
            Claim(*positions, velocity, *variances, self._reading, alignment.applied)
        )

    def stand(self, felt: float) -> None:
        """The vehicle has stood through the last epoch, so what was `felt` [m/s²] is all bias."""
        if abs(felt - self.alignment.state[BIAS]) > GROSS_BIAS:
            self.alignment.state[BIAS] = felt
            self.alignment.assume(BIAS, (GROSS_BIAS / 2) ** 2)

    def restart(self, keep: int = 1) -> None:
        while len(self.claims) > keep:
            self.claims.popleft()

    def interrupt(self) -> None:
        """After a gap in the IMU."""
        self.alignment.forget(POSITION, VELOCITY)
        self.gate.resume()
        self._pending.clear()

    def _follow(self, reference: Track) -> None:
        """While it is silent, so that it resumes with a sound velocity and bias."""
        ours, theirs = self.alignment, reference.alignment
        ours.state[VELOCITY] = theirs.state[VELOCITY] * ours.turn / theirs.turn
        ours.state[BIAS] = theirs.state[BIAS]
        ours.assume(VELOCITY, theirs.variances[VELOCITY] + _BORROWED_VELOCITY**2)
        ours.assume(POSITION, self.gate.noise**2)

    def is_still(self, epochs: int = 10) -> bool:
        """Whether its readings have stayed within their noise for so long."""
        readings = [
            claim.reading for claim in list(self.claims)[-max(epochs, _LEAST_STILLNESS) - 1 :]
        ]
        middle, share = sum(readings) / len(readings), self._share()
        scatter = math.sqrt(sum(abs(r - middle) ** 2 for r in readings) / len(readings))
        return scatter < 2 * self.gate.noise * math.sqrt(share / (2 - share))
