"""Decides which source is wrong when their accounts of the motion differ, and when it has mended."""

from __future__ import annotations

import itertools
import math
from collections import deque
from typing import Callable, Sequence

from mrs_uav.estimation.alignment import DELAYS
from mrs_uav.estimation.comparison import (
    Conflict,
    against_imu,
    between,
    legs_of,
)
from mrs_uav.estimation.reckoning import Epoch
from mrs_uav.estimation.status import Verdict
from mrs_uav.estimation.track import JUMP_BUDGET, JUMP_REFILL, MEMORY, Track

#: Ratios to the tolerance: under the first, accounts agree; no evidence counts beyond the second.
_AGREEING, _CONCLUSIVE = 0.7, 1.5
#: A source is blamed if the evidence against it is this many times that against the other.
_CLEAR_MARGIN = 1.5
_BENEFIT_OF_DOUBT = 0.1
#: For each epoch. The onset of a steady drift is all that the IMU ever sees of it.
_FORGETTING = 0.99
#: Epochs of agreement before a source is readmitted. Each relapse doubles them.
_PROBATION = 40
_SHORTEST_STILLNESS = 6
#: A source that was frozen must also be seen to follow this much motion [m].
_PROOF_OF_LIFE = 1.0


class Vote:
    """Among the tracks of one axis. `announce(track)` is told of each change of a verdict."""

    def __init__(self, tracks: list[Track], announce: Callable[[Track], None]) -> None:
        self.tracks, self._announce = tracks, announce
        self.epochs: deque[Epoch] = deque(maxlen=MEMORY)
        self.dispute: tuple[Track, Track, str] | None = None  #: two of which either may be wrong
        self.imu_is_biased = False
        self.misled_for = dict.fromkeys(tracks, 0)  #: epochs before each was last excluded
        self._suspicion = dict.fromkeys(tracks, 0.0)
        self._offences = dict.fromkeys(tracks, 0)
        self._imu_muted_for = 0
        self.had_reference = False

    def hold(self, path: Sequence[complex], speeds: Sequence[float], in_flight: bool) -> None:
        """On the ground nothing is excluded: receivers settle there, and people carry aircraft."""
        present = [track for track in self.tracks if track.claims]
        self._legs = {track: legs_of(track, self.epochs, path, speeds) for track in present}
        self._imu = {track: against_imu(track, self._legs[track], self.epochs) for track in present}
        self._pairs: dict[tuple[Track, Track], Conflict] = {}
        for first, second in itertools.combinations(present, 2):
            conflict = between(first, second, self._legs)
            self._pairs[first, second] = conflict
            self._pairs[second, first] = conflict._replace(
                first=conflict.second, second=conflict.first
            )
        self._weigh_imu()
        self.dispute = None
        for track in present:
            if track.verdict is not Verdict.SOUND:
                self._review(track, in_flight)
            elif not in_flight:
                track.jumps_left, self._offences[track] = JUMP_BUDGET, 0
                self._restart(track, keep=2)
            elif track.jumps_left < 0:
                reason = (
                    f"it jumped more than {JUMP_BUDGET:g} times, and then once in {JUMP_REFILL:g} s"
                )
                self.exclude(track, Verdict.JUMPING, reason, _PROBATION)
        while in_flight and self._find_culprit():
            pass

    def _trusted(self) -> list[Track]:
        return [track for track in self._legs if track.is_trusted]

    def _independent_of(self, track: Track) -> list[Track]:
        witness = track.traits.witness
        return [t for t in self._trusted() if t.votes and t.traits.witness != witness]

    def _weigh_imu(self) -> None:
        """Two witnesses that agree outvote the IMU, and so do one and the thrust model."""
        strays = [
            track
            for track in self._trusted()
            if track.votes and not track.traits.filtered and self._imu[track].ratio > _AGREEING
        ]
        outvoted = any(
            self._imu[track].model_ratio < 0.4 * self._imu[track].ratio
            or any(
                self._pairs[track, t].ratio < _AGREEING
                for t in self._independent_of(track)
                if t in strays
            )
            for track in strays
            if self._imu[track].ratio > 1
        )
        self._imu_muted_for = 2 * _PROBATION if outvoted else max(self._imu_muted_for - 1, 0)
        is_gross = any(self._imu[track].ratio > 2 * _CONCLUSIVE for track in strays)
        self.imu_is_biased = self._imu_muted_for > 0 and (is_gross or self.imu_is_biased)
        for track, conflict in self._imu.items():
            ratio = min(conflict.ratio, 2 * conflict.model_ratio)
            suspicion = max(ratio, _FORGETTING * self._suspicion[track])
            is_void = self._imu_muted_for or not self._legs[track]
            self._suspicion[track] = 0.0 if is_void else suspicion

    def _find_culprit(self) -> bool:
        trusted = self._trusted()
        for track in trusted:
            source = self._source_behind(track)
            if source:
                reason = f"it follows {source.name}, which is {source.verdict.value}"
                self.exclude(track, source.verdict, reason, self.misled_for[source])
                return True
        pairs = [pair for pair in itertools.combinations(trusted, 2) if any(t.votes for t in pair)]
        for first, second in sorted(pairs, key=lambda pair: -self._pairs[pair].ratio):
            if self._pairs[first, second].ratio > 1 and self._settle(first, second):
                return True
        for track in trusted:
            conflict = self._imu[track]
            is_alone = not any(not other.traits.slope for other in self._independent_of(track))
            if conflict.ratio > track.traits.alone and is_alone and not self._imu_muted_for:
                self._blame(track, conflict, "the IMU")
                return True
        return False

    def _source_behind(self, track: Track) -> Track | None:
        """The excluded receiver that this filter is fed by, if there is one."""
        for other in self._legs if track.traits.filtered else ():
            is_kin = other.traits.witness == track.traits.witness and not other.traits.filtered
            if is_kin and other.verdict is not Verdict.SOUND and other.traits.on_compass:
                return other
        return None

    def _settle(self, first: Track, second: Track) -> bool:
        """Blames one of two that disagree, if the other witnesses tell which."""
        blames = {first: self._evidence(first, second), second: self._evidence(second, first)}
        other, suspect = sorted(blames, key=blames.__getitem__)
        is_clear = blames[suspect] > _CLEAR_MARGIN * blames[other]
        if not is_clear and other.traits.credit < suspect.traits.credit:
            other, suspect = suspect, other
        conflict, is_unequal = (
            self._pairs[suspect, other],
            suspect.traits.credit < other.traits.credit,
        )
        if is_clear or (is_unequal and conflict.ratio > _CONCLUSIVE):
            self._blame(suspect, conflict, other.name)
            return True
        if conflict.ratio > _CONCLUSIVE:
            self.dispute = suspect, other, self._describe(suspect, conflict, other.name)
        return False

    def _evidence(self, track: Track, opponent: Track) -> float:
        """The sum of squared ratios against all third parties, over the track's credit."""
        if not track.votes:
            return math.inf
        # A filter agrees with the IMU by design. Against its own receiver, that proves nothing.
        is_derived = track.traits.filtered and track.traits.witness == opponent.traits.witness
        worst = {"imu": max(self._suspicion[track], is_derived and not opponent.traits.filtered)}
        for third in self._independent_of(opponent):
            if third is not track:
                witness, ratio = third.traits.witness, self._pairs[track, third].ratio
                worst[witness] = max(worst.get(witness, 0.0), ratio)
        squares = sum(min(ratio, _CONCLUSIVE) ** 2 for ratio in worst.values())
        return (_BENEFIT_OF_DOUBT + squares) / track.traits.credit

    def _blame(self, track: Track, conflict: Conflict, accuser: str) -> None:
        verdict = Verdict.DRIFTING
        if track.traits.slope and abs(conflict.first) < 0.3 * abs(conflict.second):
            verdict = Verdict.BLOCKED
        elif track.is_still(max(conflict.epochs, _SHORTEST_STILLNESS)):
            verdict = Verdict.FROZEN
        elif track.alignment.delay > 0.5 * DELAYS[1]:
            verdict = Verdict.LATE
        self.exclude(track, verdict, self._describe(track, conflict, accuser), conflict.epochs)

    def _describe(self, track: Track, conflict: Conflict, accuser: str) -> str:
        span = self.epochs[-1].time - self.epochs[-1 - conflict.epochs].time
        difference, way = (
            abs(conflict.first - conflict.second),
            "height" if track.vertical else "position",
        )
        return (
            f"in {span:.1f} s its {way} moved {abs(conflict.first):.1f} m, "
            f"and ended {difference:.1f} m from where {accuser} puts the vehicle"
        )

    def exclude(self, track: Track, verdict: Verdict, reason: str, epochs: int) -> None:
        """Whatever it taught in the last `epochs`, and a little before, is taken back."""
        track.verdict, track.reason = verdict, reason
        self.misled_for[track], self._suspicion[track] = epochs + _PROBATION // 4, 0.0
        self._offences[track] += 1
        claims = track.claims
        track.alignment.relearn(claims[-min(self.misled_for[track], len(claims))].calibration)
        self._restart(track)
        self._announce(track)

    def _restart(self, track: Track, keep: int = 1) -> None:
        while len(track.claims) > keep:
            track.claims.popleft()

    def _review(self, track: Track, in_flight: bool) -> None:
        peers = [t for t in self._trusted() if t.votes and len(t.claims) > _PROBATION // 2]
        # The IMU cannot vouch for odometry, which may be diverging just too slowly to show.
        alone = (
            self._imu[track].ratio / track.traits.alone
            if track.traits.on_compass or not in_flight
            else math.inf
        )
        if (
            max((self._pairs[track, peer].ratio for peer in peers), default=alone) > _AGREEING
            or track.jumps_left < 1
            or self._source_behind(track)
        ):
            self._restart(track)
            return
        probation = min(_PROBATION << max(self._offences[track] - 1, 0), MEMORY - 1)
        moved = any(
            abs(leg.displacement) > _PROOF_OF_LIFE + 2 * leg.terrain for leg in self._legs[track]
        )
        is_alive = moved or not in_flight or track.verdict not in (Verdict.FROZEN, Verdict.BLOCKED)
        if len(track.claims) > probation and is_alive:
            self.readmit(track)

    def readmit(self, track: Track) -> None:
        track.verdict, track.reason, self._suspicion[track] = Verdict.SOUND, "", 0.0
        self._announce(track)
