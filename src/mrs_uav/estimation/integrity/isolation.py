"""Names the source that is at fault, where the evidence allows."""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence

from mrs_uav.config.estimation import BAROMETER, COMPASS, GNSS
from mrs_uav.estimation.filter.strapdown import EPOCH
from mrs_uav.estimation.integrity.gate import DEVIATIONS
from mrs_uav.estimation.integrity.separation import (
    IMU,
    Separation,
    from_imu,
    greatest_error,
)
from mrs_uav.estimation.integrity.track import WINDOWS, Track
from mrs_uav.estimation.status import Verdict

#: A doubted source is tested for this long [s] at rest: a step of the vehicle, and its settling.
TEST_TIME = 4.0
#: In a test, it is frozen if it seems so at this many judgements.
_FAILED_TESTS = 3
#: A source may make this many jumps in quick succession.
_JUMP_BUDGET = 4
#: The IMU sees a source stand still in windows of up to this many epochs.
QUICK = 40
#: A witness takes a side when it is this many times nearer to one party than to the other.
_NEARER = 2.0
#: Its account must also be this many times likelier if that party is right.
_ODDS = 10.0
#: The IMU takes a side from this share of its tolerance on.
_TELLING = 0.5


class Finding(NamedTuple):
    track: Track
    verdict: Verdict
    reason: str
    window: int = 0  #: for how many epochs it may have been wrong


def fault_in(track: Track, others: Sequence[Track]) -> Finding | None:
    """A fault that shows in the source itself: it keeps jumping, or it does not follow a motion.

    The IMU may be the faulty one, so one of the `others` must see that motion too, if any can.
    """
    if track.jumps > _JUMP_BUDGET + 0.5 and not track.traits.patience:
        return Finding(track, Verdict.JUMPING, f"its {track.quantity} keeps jumping")
    missed = from_imu(track, QUICK)
    # A test is rare, and makes a motion that a sound source cannot miss. So less evidence will do.
    is_tested = track.heard_at - track.suspected_at < 2 * TEST_TIME
    # A spike can cancel a motion for as long as it lasts.
    is_clear = missed.size > 5 * track.gate.noise and EPOCH * missed.window >= track.traits.patience
    is_still = is_clear and track.is_still(missed.window, missed.size)
    track.failed_tests = (track.failed_tests + (is_still and missed.ratio > _TELLING)) * is_tested
    if not is_still or (missed.ratio <= 1 and track.failed_tests < _FAILED_TESTS):
        return None
    window, felt = missed.window, track.moved(missed.window) - track.residuals[missed.window][0]
    kin = [w for w in others if w.traits.group == track.traits.group]
    if (
        track.traits.filtered
        and track.traits.group == GNSS
        and not all(w.traits.filtered for w in kin)
    ):
        return None  # a filter is judged against its receiver
    witnesses = [w for w in others if w not in kin and len(w.history) > window]
    if witnesses and not any(_is_likelier(felt, 0j, w, window) for w in witnesses):
        return None
    if track.traits.group == BAROMETER and not witnesses and not track.is_still(window):
        return None  # it has moved, if little, and the IMU may as well be the one that is wrong
    return _finding(missed)


def isolate(conflict: Separation, witnesses: Sequence[Track]) -> Finding | None:
    """The party that more groups contradict. It takes one group besides its alternative's."""
    first, second = conflict.first, conflict.second
    if second is None:
        return None
    against = [
        _groups_against(a, b, conflict.window, witnesses)
        for a, b in ((first, second), (second, first))
    ]
    scores = [float(len(groups)) for groups in against]
    if conflict.is_internal and first.traits.group == GNSS:
        # A filter that leaves its own receiver shows a fault in itself.
        scores = [
            score + party.traits.filtered / 2 for score, party in zip(scores, (first, second))
        ]
    if scores[0] == scores[1]:
        return None
    if scores[0] < scores[1]:
        conflict = conflict._replace(first=second, second=first)
    return _finding(conflict)


def followers_of(finding: Finding, conflict: Separation, tracks: Sequence[Track]) -> list[Finding]:
    """The sources of the faulty one's group that tell the same story, or soon will."""
    faulty, window = finding.track, conflict.window
    other = conflict.first if conflict.second is faulty else conflict.second
    truth = other.moved(window) if other else faulty.moved(window) - faulty.residuals[window][0]
    return [
        finding._replace(track=track, reason=f"its {track.quantity} follows {faulty.name}'s")
        for track in tracks
        if track is not faulty and track.traits.group == faulty.traits.group
        if len(track.history) > window
        if (track.traits.filtered and finding.verdict is Verdict.FROZEN)
        or abs(track.moved(window) - faulty.moved(window)) < abs(track.moved(window) - truth)
    ]


def _groups_against(
    candidate: Track, alternative: Track, window: int, witnesses: Sequence[Track]
) -> set[str]:
    """A source may contradict one of its own group, but adds nothing to its alternative's word."""

    def group_of(track: Track) -> str:
        """Whatever its reference is, the autopilot's height has the barometer in it."""
        is_mixed = track.vertical and track.traits.filtered and candidate.traits.group == GNSS
        return BAROMETER if is_mixed and not candidate.traits.filtered else track.traits.group

    groups = set()
    for witness in witnesses:
        if witness is candidate or group_of(witness) == group_of(alternative):
            continue
        if len(witness.history) > window and _sides_against(
            witness, candidate, alternative, window
        ):
            groups.add(group_of(witness))
    # A filter follows the IMU, so that needs its full tolerance to back it against what feeds it.
    is_kin = alternative.traits.group == candidate.traits.group
    is_fed = alternative.traits.filtered and (is_kin or candidate.vertical)
    if is_fed and from_imu(candidate).ratio < 1:
        return groups
    return groups | {IMU} if _imu_contradicts(candidate, alternative, window) else groups


def _sides_against(witness: Track, candidate: Track, alternative: Track, window: int) -> bool:
    """A barometer's spike says nothing against its own filter, so it must have done so before."""
    is_spiky = witness.traits.patience and witness.traits.group == candidate.traits.group
    is_nearer = True
    for ago in (0, WINDOWS[1]) if is_spiky and window > WINDOWS[1] else (0,):
        seen, right, wrong = (
            t.moved(window) - t.moved(ago) for t in (witness, alternative, candidate)
        )
        is_nearer &= abs(seen - wrong) > _NEARER * abs(seen - right)
    right, wrong = alternative.moved(window), candidate.moved(window)
    return is_nearer and _is_likelier(right, wrong, witness, window)


def _is_likelier(one: complex, other: complex, witness: Track, window: int) -> bool:
    """Of two motions [m], by the ratio of the likelihoods that they give the witness's account."""
    seen, deviation = witness.moved(window), greatest_error(witness, window) / DEVIATIONS
    return abs(seen - other) ** 2 - abs(seen - one) ** 2 > 2 * math.log(_ODDS) * deviation**2


def _imu_contradicts(candidate: Track, alternative: Track, window: int) -> bool:
    """It does so by its own tolerance, or by feeling the very motion that a still source missed."""
    if window <= QUICK and window in candidate.residuals:
        apart, (residual, _) = (
            candidate.moved(window) - alternative.moved(window),
            candidate.residuals[window],
        )
        if candidate.is_still(window, abs(apart)) and abs(residual) > _NEARER * abs(
            residual - apart
        ):
            return True
    return _imu_doubts(candidate, alternative, window)


def _imu_doubts(candidate: Track, alternative: Track, window: int) -> bool:
    """By enough to explain a good part of what they are apart."""
    missed, apart = from_imu(candidate), abs(candidate.moved(window) - alternative.moved(window))
    is_telling = missed.ratio > max(_TELLING, _NEARER * from_imu(alternative).ratio)
    return is_telling and missed.size > apart / _NEARER


def likelier_fault(dispute: Separation) -> tuple[str, str]:
    """Its name, and the finding. This is only for the wording, and decides nothing."""
    first, second, window = dispute[:3]

    def suspicion(track: Track, other: Track) -> tuple[bool, float]:
        return _imu_doubts(track, other, window), greatest_error(track, window)

    if second and suspicion(second, first) > suspicion(first, second):
        return second.name, dispute._replace(first=second, second=first).describe()
    is_receiver = first.traits.absolute and not first.traits.filtered
    if second or not is_receiver or first.is_still(window, 2 * dispute.size):
        return first.name, dispute.describe()
    # A wrong heading turns the way that the IMU has felt, and so errs by twice that at most.
    felt = first.felt.get(max(window, QUICK // 2), 0.0)  # a velocity's error is that old
    may_be_turned = not first.vertical and dispute.size < 2 * felt
    return COMPASS if may_be_turned else IMU, dispute.describe(of_itself=False)


def stuck(track: Track) -> Verdict:
    return Verdict.BLOCKED if track.traits.slope else Verdict.FROZEN


def _finding(conflict: Separation) -> Finding:
    track, verdict = conflict.first, Verdict.DRIFTING
    other = conflict.second
    # A lie that has just begun fills only the shortest window.
    has_stopped = other and track.is_still(WINDOWS[0]) and not other.is_still(WINDOWS[0])
    window = conflict.window
    if track.is_still(conflict.window, conflict.size) or (
        has_stopped and track.ran_away_at > track.heard_at - 1
    ):
        verdict = stuck(track)
        # It may have stood for as long as it has seemed to.
        still = (w for w in WINDOWS if w < len(track.history) and track.is_still(w, 1.0))
        window = max(window, max(still, default=0))
    return Finding(track, verdict, conflict.describe(), window)
