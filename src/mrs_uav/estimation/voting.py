"""Decides which source is wrong when their accounts of the motion differ, and when it mends."""

from __future__ import annotations

import itertools
import math
from collections import deque
from typing import Callable, NamedTuple

from mrs_uav.core.geometry import clamp
from mrs_uav.estimation.alignment import BIAS, DELAYS
from mrs_uav.estimation.comparison import (
    Conflict,
    Leg,
    Travel,
    against_imu,
    between,
    has_stepped,
    legs_of,
    refutes,
)
from mrs_uav.estimation.reckoning import EPOCH, Epoch
from mrs_uav.estimation.status import Verdict
from mrs_uav.estimation.track import JUMP_BUDGET, MEMORY, Track
from mrs_uav.estimation.witness import IMU

#: Ratios to the tolerance: under the first, accounts agree; no evidence counts beyond the second.
_AGREEMENT_RATIO, _CONCLUSIVE_RATIO = 0.7, 1.5
#: Sound sources reach this ratio by their noise, so it is no evidence. Up to that one, the IMU
#: cannot speak for a filter.
_NOISE_RATIO, _FILTER_RATIO = 0.3, 0.55
#: A source is blamed if the evidence against it is this many times that against the other.
_CLEAR_MARGIN = 1.9
_PRIOR_EVIDENCE = 0.03
#: Up to this ratio it waits for evidence, before it lets credit decide. While the evidence leans
#: against the source that credit favours, or a witness disagrees with it, it waits up to that one.
_CREDIT_RATIO, _DOUBTED_CREDIT_RATIO = 1.1, 2.2
_DOUBT = (_AGREEMENT_RATIO - _NOISE_RATIO) ** 2
#: An excluded source can take sides between velocities that differ by this much [m/s].
_SECONDED_SPEED = 0.8
#: For each epoch. The onset of a steady drift is all that the IMU ever sees of it.
_FORGETTING = 0.99
#: A position that has repeated itself exactly for this long [s] is excluded at that ratio.
_REPEATING_FOR, _REPEATING_RATIO = 1.0, 0.4
#: Epochs of agreement before a source is readmitted. Each relapse doubles them.
_PROBATION_EPOCHS = 40
#: Epochs for which an outvoted IMU has no say, and by which a fault may precede its window.
_IMU_PROBATION_EPOCHS, _ONSET_EPOCHS = 80, 10
#: A source that was frozen must also be seen to follow this much motion [m].
_READMISSION_MOTION = 1.0


class Dispute(NamedTuple):
    """Two sources of which either may be wrong."""

    suspect: Track
    other: Track
    finding: str

    @property
    def parties(self) -> tuple[Track, Track]:
        return self.suspect, self.other


class Vote:
    """Among the tracks of one axis. `announce(track)` is told of each change of a verdict."""

    def __init__(self, tracks: list[Track], announce: Callable[[Track], None]) -> None:
        self.tracks, self._announce = tracks, announce
        self.epochs: deque[Epoch] = deque(maxlen=MEMORY)
        self.dispute: Dispute | None = None
        self.reference: Track | None = None  #: the trusted track that knows the velocity best
        self._legs: dict[Track, list[Leg]] = {}
        self._imu: dict[Track, Conflict] = {}
        self._pairs: dict[tuple[Track, Track], Conflict] = {}
        self._suspicion = dict.fromkeys(tracks, 0.0)  #: the IMU's, remembered for a while
        self._offences = dict.fromkeys(tracks, 0)
        self._imu_muted_for = 0

    def hold(self, epoch: Epoch, travel: Travel, armed: bool, is_aloft: bool) -> None:
        """Before arming nothing is excluded: receivers settle, and people carry aircraft."""
        self.epochs.append(epoch)
        present = [track for track in self.tracks if track.claims]
        self._legs = legs = {track: legs_of(track, self.epochs, travel) for track in present}
        self._imu = {track: against_imu(track, legs[track], self.epochs) for track in present}
        self._pairs = {pair: between(*pair, legs) for pair in itertools.combinations(present, 2)}
        self._weigh_imu()
        if self.dispute and not self._still_quarrel(self.dispute.suspect, self.dispute.other):
            self.dispute = None
        for track in present:
            if track.verdict is not Verdict.SOUND:
                self._review(track, armed)
            elif not armed:
                track.jumps_left, self._offences[track] = JUMP_BUDGET, 0
                track.restart(keep=2)
            else:
                self._check_conduct(track, is_aloft)
        while armed and self._find_culprit():
            pass

    def settle_bias(self) -> Epoch:
        """The last epoch, with the best known bias; failing that, the one from before the fault."""
        # The ground moves, and a filter lags.
        tracks = [t for t in self._trusted() if t.votes and not t.traits.slope]
        last, self.reference = self.reference, min(tracks, key=_unsteadiness, default=None)
        if self.reference:
            fit = self._best_refuter_of(self.reference).alignment
            bias = fit.state[BIAS].real if self.reference.vertical else fit.state[BIAS]
            self.epochs[-1] = self.epochs[-1]._replace(bias=bias, bias_variance=fit.variances[BIAS])
        elif last and last.verdict is not Verdict.SOUND:
            old = self.epochs[-min(last.misled_for, len(self.epochs))]
            self.epochs[-1] = self.epochs[-1]._replace(bias=old.bias)
        return self.epochs[-1]

    def _best_refuter_of(self, track: Track) -> Track:
        """Itself, if there is none. A frozen source takes all motion for a bias."""
        refuters = (other for other in self._trusted() if other.votes and refutes(other, track))
        return min(refuters, key=_unsteadiness, default=track)

    def _conflict(self, track: Track, other: Track) -> Conflict:
        if (track, other) in self._pairs:
            return self._pairs[track, other]
        ratio, epochs, theirs, ours = self._pairs[other, track]
        return Conflict(ratio, epochs, ours, theirs)

    def _still_quarrel(self, first: Track, second: Track) -> bool:
        return first.is_trusted and second.is_trusted and self._conflict(first, second).ratio > 1

    def _trusted(self) -> list[Track]:
        return [track for track in self._legs if track.is_trusted]

    def _independent_of(self, track: Track) -> list[Track]:
        witness = track.traits.witness
        return [t for t in self._trusted() if t.votes and t.traits.witness != witness]

    def _weigh_imu(self) -> None:
        """Two witnesses that agree outvote it, and its bias is learned anew."""
        ratios = {t: self._imu[t].ratio for t in self._trusted() if t.votes}
        strays = [
            t for t, ratio in ratios.items() if ratio > _AGREEMENT_RATIO and not t.traits.filtered
        ]
        is_outvoted = any(
            first.traits.witness != second.traits.witness
            and max(ratios[first], ratios[second]) > 1
            and self._conflict(first, second).ratio < _AGREEMENT_RATIO
            for first, second in itertools.combinations(strays, 2)
        )
        if is_outvoted and not self._imu_muted_for:
            for track in self.tracks:
                track.alignment.doubt_imu()
        self._imu_muted_for = (
            _IMU_PROBATION_EPOCHS if is_outvoted else max(self._imu_muted_for - 1, 0)
        )
        for track, conflict in self._imu.items():
            suspicion = max(conflict.ratio, _FORGETTING * self._suspicion[track])
            is_void = self._imu_muted_for or not self._legs[track]
            self._suspicion[track] = 0.0 if is_void else suspicion

    def _check_conduct(self, track: Track, is_aloft: bool) -> None:
        """For what needs no other witness."""
        repeating_for = self.epochs[-1].time - track.changed_at
        is_repeating = is_aloft and repeating_for > _REPEATING_FOR and not track.traits.quantised
        if track.jumps_left < 0:
            reason = f"its {track.quantity} has used up its budget of {JUMP_BUDGET:g} jumps"
            self.exclude(track, Verdict.JUMPING, reason, _PROBATION_EPOCHS)
        elif is_repeating and self._imu[track].ratio > _REPEATING_RATIO:
            reason = f"its {track.quantity} has not changed at all for {repeating_for:.1f} s"
            self.exclude(track, Verdict.FROZEN, reason, round(min(repeating_for / EPOCH, MEMORY)))

    def _find_culprit(self) -> bool:
        """Excludes one at most, since that changes the evidence against the others."""
        trusted = self._trusted()
        for track in trusted:
            if source := self._excluded_source_of(track):
                reason = f"it follows {source.name}, which is {source.verdict.value}"
                self.exclude(track, source.verdict, reason, source.misled_for)
                return True
        quarrels = [pair for pair, conflict in self._pairs.items() if conflict.ratio > 1]
        for first, second in sorted(quarrels, key=lambda pair: -self._pairs[pair].ratio):
            has_vote = first.votes or second.votes
            if has_vote and self._still_quarrel(first, second) and self._settle(first, second):
                return True
        for track in trusted if not self._imu_muted_for else ():
            is_contradicted = self._imu[track].ratio > track.traits.alone
            if is_contradicted and all(t.traits.slope for t in self._independent_of(track)):
                for liar in (*self._accomplices_of(track), track):
                    self._blame(liar, self._imu[liar], "the IMU")
                return True
        return False

    def _accomplices_of(self, track: Track) -> list[Track]:
        """Those of its witness that tell the same story. Left in, they would teach it as a bias."""
        return [
            other
            for other in self._trusted()
            if other is not track
            and other.traits.witness == track.traits.witness
            and self._imu[other].ratio > _AGREEMENT_RATIO
            and self._conflict(track, other).ratio < _AGREEMENT_RATIO
        ]

    def _excluded_source_of(self, track: Track) -> Track | None:
        """The excluded receiver that this filter is fed by, if there is one."""
        for other in self._legs if track.traits.filtered else ():
            if _feeds(other, track) and other.verdict is not Verdict.SOUND:
                return other
        return None

    def _settle(self, first: Track, second: Track) -> bool:
        """Blames one of two that disagree, if the other witnesses or their credit tell which."""
        evidence = {first: self._evidence(first, second), second: self._evidence(second, first)}
        blames = {
            track: (_PRIOR_EVIDENCE + against) / track.traits.credit if track.votes else math.inf
            for track, against in evidence.items()
        }
        other, suspect = sorted(blames, key=blames.__getitem__)
        is_clear = blames[suspect] > _CLEAR_MARGIN * blames[other]
        if not is_clear and _yields(other, suspect):
            other, suspect = suspect, other
        conflict = self._conflict(suspect, other)
        most = evidence[suspect] if is_clear else min(evidence[suspect], _DOUBT)
        is_doubted = suspect.votes and evidence[other] > most
        patience = _DOUBTED_CREDIT_RATIO if is_doubted else _CREDIT_RATIO
        has_waited = conflict.ratio > patience or (is_clear and not is_doubted)
        if has_waited and (is_clear or _yields(suspect, other)):
            self._blame(suspect, conflict, other.name)
            return True
        if conflict.ratio > max(patience, _CONCLUSIVE_RATIO) and not self.dispute:
            self.dispute = Dispute(suspect, other, self._describe(suspect, conflict, other.name))
        return False

    def _evidence(self, track: Track, opponent: Track) -> float:
        """The sum of its squared ratios against the witnesses that are no party to the quarrel."""
        # A filter agrees with the IMU by design. Against its own receiver, that proves nothing.
        shared = min(self._suspicion[opponent], _FILTER_RATIO) * track.traits.filtered
        same_witness = track.traits.witness == opponent.traits.witness
        follows_bias = track.traits.filtered and same_witness and has_stepped(self.epochs)
        is_misled = _feeds(opponent, track) or follows_bias
        worst = {IMU: max(self._suspicion[track], shared, float(is_misled))}
        if refutes(opponent, track):
            worst[IMU] = _CONCLUSIVE_RATIO
        for third in self._independent_of(opponent):
            if third is not track and not refutes(track, third):
                witness, ratio = third.traits.witness, self._conflict(track, third).ratio
                worst[witness] = max(worst.get(witness, 0.0), ratio)
        for third in self._legs:
            if _seconds(third, opponent, track):
                worst[third.traits.witness] = _CONCLUSIVE_RATIO
        ratios = (clamp(ratio, _NOISE_RATIO, _CONCLUSIVE_RATIO) for ratio in worst.values())
        return sum((ratio - _NOISE_RATIO) ** 2 for ratio in ratios)

    def _blame(self, track: Track, conflict: Conflict, accuser: str) -> None:
        verdict = Verdict.DRIFTING
        is_stuck = abs(conflict.ours) < 0.3 * abs(conflict.theirs) or track.is_still()
        if track.traits.slope and is_stuck:
            verdict = Verdict.BLOCKED
        elif track.is_still(conflict.epochs):
            verdict = Verdict.FROZEN
        elif track.alignment.delay > 0.5 * DELAYS[1]:
            verdict = Verdict.LATE
        self.exclude(track, verdict, self._describe(track, conflict, accuser), conflict.epochs)

    def _describe(self, track: Track, conflict: Conflict, accuser: str) -> str:
        span = self.epochs[-1].time - self.epochs[-1 - conflict.epochs].time
        difference = abs(conflict.ours - conflict.theirs)
        return (
            f"in {span:.1f} s its {track.quantity} moved {abs(conflict.ours):.1f} m, "
            f"and ended {difference:.1f} m from where {accuser} puts the vehicle"
        )

    def exclude(self, track: Track, verdict: Verdict, reason: str, epochs: int) -> None:
        """Whatever it taught in the last `epochs`, and a little before, is taken back."""
        track.verdict, track.reason, track.misled_for = verdict, reason, epochs + _ONSET_EPOCHS
        self._offences[track] += 1
        if self.dispute and track in self.dispute.parties:
            self.dispute = None
        before = track.claims[-min(track.misled_for, len(track.claims))]
        track.alignment.relearn(before.calibration)
        track.restart()
        self._announce(track)

    def _review(self, track: Track, armed: bool) -> None:
        """An excluded track keeps its claims only for as long as they agree with the others."""
        is_blameless = track.jumps_left >= 1 and not self._excluded_source_of(track)
        if not (is_blameless and self._disagreement(track, armed) < _AGREEMENT_RATIO):
            track.restart()
            return
        probation = min(_PROBATION_EPOCHS << max(self._offences[track] - 1, 0), MEMORY - 1)
        # A barometer's only peer may be the filter that it feeds.
        is_alone = not (track.traits.on_compass or self._independent_of(track))
        needs_proof = armed and (is_alone or track.verdict in (Verdict.FROZEN, Verdict.BLOCKED))
        if len(track.claims) > probation and (not needs_proof or self._has_moved(track)):
            self.readmit(track)

    def _has_moved(self, track: Track) -> bool:
        return any(
            abs(leg.displacement) > _READMISSION_MOTION + 2 * leg.terrain
            and not track.is_still(leg.epochs)
            for leg in self._legs[track]
        )

    def _disagreement(self, track: Track, armed: bool) -> float:
        peers = [t for t in self._trusted() if t.votes and len(t.claims) > _PROBATION_EPOCHS // 2]
        if peers:
            return max(self._conflict(track, peer).ratio for peer in peers)
        # The IMU cannot vouch for odometry, which may be diverging just too slowly to show.
        may_diverge = armed and not track.traits.on_compass
        return math.inf if may_diverge else self._imu[track].ratio / track.traits.alone

    def readmit(self, track: Track) -> None:
        track.verdict, track.reason, self._suspicion[track] = Verdict.SOUND, "", 0.0
        self._announce(track)


def _feeds(receiver: Track, track: Track) -> bool:
    """Whether the second is the autopilot's filter, and the first the receiver behind it."""
    ours, theirs = receiver.traits, track.traits
    return (
        theirs.filtered and ours.on_compass and not ours.filtered and ours.witness == theirs.witness
    )


def _seconds(excluded: Track, track: Track, opponent: Track) -> bool:
    """Whether a witness that was taken to drift tells the track's story, and not the opponent's.

    Two do not err alike, so it was blamed wrongly. Only its velocity is left to show that.
    """
    parties = excluded, track, opponent
    if excluded.verdict is not Verdict.DRIFTING or len({t.traits.witness for t in parties}) < 3:
        return False
    its, ours, theirs = (party.claims[-1].velocity for party in parties)
    return abs(ours - theirs) > max(_SECONDED_SPEED, 3 * abs(ours - its))


def _yields(track: Track, other: Track) -> bool:
    """Whether the first is to be blamed where no evidence decides."""
    return track.traits.credit < other.traits.credit or _feeds(other, track)


def _unsteadiness(track: Track) -> tuple[bool, float]:
    return track.traits.filtered, track.claims[-1].velocity_variance
