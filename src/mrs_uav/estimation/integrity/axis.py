"""The verdicts on one axis: excludes, readmits, and follows up what it cannot resolve."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from typing import Callable, Collection, Iterator, Sequence

from mrs_uav.config.estimation import BAROMETER
from mrs_uav.estimation.filter.strapdown import EPOCH
from mrs_uav.estimation.integrity import isolation
from mrs_uav.estimation.integrity.isolation import QUICK, TEST_TIME, Finding
from mrs_uav.estimation.integrity.separation import Separation, from_imu, separation
from mrs_uav.estimation.integrity.track import Track
from mrs_uav.estimation.status import Verdict

#: Accounts that are this far [m] beyond their tolerance cannot wait for a test.
_ALERT_LIMIT = 2.5
#: A source is readmitted after agreeing for this long [s]. Each relapse doubles that, twice.
_READMISSION_TIME = 4.0
#: A frozen one must also have moved this far [m].
_THAWED = 1.0


class Axis:
    """`announce` is told of each track whose verdict changes."""

    def __init__(self, tracks: Sequence[Track], announce: Callable[[Track], None]) -> None:
        self.tracks, self._announce = tracks, announce
        #: A source in use conflicts with another, and nothing tells which is right.
        self.dispute: Separation | None = None
        self.wording = ("", "")  #: the likelier fault and the finding, as the dispute began
        self.is_unresolved = False  #: the test has not settled it
        self.is_grave = False  #: neither party may be flown on
        self.clearance = math.inf  #: the height above the ground [m], on the vertical axis
        self.misled_for: dict[Track, float] = {}  #: [s] before it was found out
        self._tested_for = self._quiet_for = 0.0
        self._conflicts: dict[tuple[Track, Track | None], float] = {}  #: ∫ratio² dt of each
        self._tested: set[frozenset[Track]] = set()
        self._agreed: dict[Track, float] = {}  #: for how long [s]
        self._stuck_at: dict[Track, complex] = {}
        self._outvoted: set[Track] = set()  #: found drifting while another group had a say
        self._relapses: Counter[Track] = Counter()

    @property
    def witnesses(self) -> list[Track]:
        return [track for track in self.tracks if track.is_trusted and track.votes]

    def begin_flight(self) -> None:
        self._end_dispute()
        self._tested.clear()
        for track in self.tracks:
            track.restart()

    def judge(
        self, in_use: Collection[Track], travelled: Sequence[float], is_at_rest: bool, dt: float
    ) -> None:
        for track in self.tracks:
            if track.is_realigned and self.dispute and self.dispute.parties == [track]:
                self._end_dispute()
            track.is_realigned = False
            if track.is_trusted and (finding := isolation.fault_in(track, self.witnesses)):
                self._exclude_group(finding, from_imu(track, QUICK))
        conflicts = sorted(
            self._find_conflicts(travelled), key=lambda c: (not c.is_internal, -c.ratio)
        )
        lasted = self._conflicts
        self._conflicts = {
            each[:2]: lasted.get(each[:2], 0.0) + each.ratio**2 * dt for each in conflicts
        }
        disputes, groups = [], {track.traits.group for track in in_use if track in self.tracks}
        for conflict in conflicts:
            parties = conflict.parties
            if not all(
                t.is_trusted and self._conflicts[conflict[:2]] > t.traits.patience for t in parties
            ):
                continue
            if finding := isolation.isolate(conflict, self.witnesses):
                self._exclude_group(finding, conflict)
            if any(track.traits.group in groups for track in parties):
                disputes.append(conflict)
        disputes = [each for each in disputes if all(track.is_trusted for track in each.parties)]
        gravest = max(disputes, key=lambda each: (not each.is_internal, each.size), default=None)
        self._follow_up(gravest, groups, is_at_rest, dt)

    def _find_conflicts(self, travelled: Sequence[float]) -> Iterator[Separation]:
        """A group that is alone is compared with the IMU."""
        witnesses = self.witnesses
        found = [separation(*pair, travelled) for pair in itertools.combinations(witnesses, 2)]
        # Against a barometer the IMU may as well be the one that is wrong, and nothing is left.
        groups = {track.traits.group for track in witnesses}
        if len(groups) == 1 and groups != {BAROMETER}:
            raw = [track for track in witnesses if not track.traits.filtered]
            # Over longer times, the autopilot's attitude is not independent of its receiver.
            found += [
                from_imu(t, QUICK if t.traits.absolute else 2 * QUICK) for t in raw or witnesses
            ]
            found += [
                Separation(t, None, min(2 * QUICK, len(t.history) - 1), *t.slow_drift)
                for t in witnesses
            ]
        return (each for each in found if each.ratio > 1 and each.size > 2 * each.first.traits.tail)

    def _exclude_group(self, finding: Finding, conflict: Separation) -> None:
        followers = (
            isolation.followers_of(finding, conflict, self.witnesses) if finding.window else []
        )
        for each in (finding, *followers):
            self.exclude(each)

    def exclude(self, finding: Finding) -> None:
        track = finding.track
        track.verdict, track.reason = finding.verdict, finding.reason
        track.excluded_at = track.heard_at
        self.misled_for[track] = EPOCH * finding.window
        self._relapses[track] += 1
        self._agreed[track] = 0.0
        groups = {witness.traits.group for witness in self.witnesses} - {track.traits.group}
        if groups and finding.verdict is Verdict.DRIFTING:
            self._outvoted.add(track)
        if finding.verdict is isolation.stuck(track) and track.history:
            self._stuck_at[track] = track.history[-1].position
        if self.dispute and track in self.dispute.parties:
            self._end_dispute()
        self._announce(track)

    def _follow_up(
        self, dispute: Separation | None, flown: set[str], is_at_rest: bool, dt: float
    ) -> None:
        """Stop, test, land. A separation that has stopped growing is accepted, once."""
        self._quiet_for = 0.0 if dispute else self._quiet_for + dt
        if self._quiet_for > TEST_TIME / 2 and not self.is_unresolved:
            self._end_dispute()
        if not dispute or self.is_grave:
            return
        if not self.dispute:
            self.wording = isolation.likelier_fault(dispute)
        self.dispute = dispute
        if dispute.is_internal:
            return  # there is nothing else to fly on
        # A vehicle that cannot stop, as when its speed is the lie, is not waited on for ever.
        self._tested_for += dt if is_at_rest else dt / 2
        first, second = dispute[:2]
        recent = separation(first, second, (), QUICK) if second else from_imu(first, QUICK)
        # An odometry that diverges is soon taken for a bias, so its tolerance grants no time.
        is_odometry = not (second or first.traits.absolute)
        granted = min(dispute.size / dispute.ratio, _ALERT_LIMIT if is_odometry else math.inf)
        if dispute.size - granted > _ALERT_LIMIT or self._may_meet_ground(dispute, flown):
            self.is_grave = self.is_unresolved = True
            self.misled_for.update(dict.fromkeys(dispute.parties, 2 * EPOCH * dispute.window))
        elif self._tested_for > TEST_TIME and not self.is_unresolved:
            self.is_unresolved = (
                recent.ratio > 0.5
                or first.slow_drift[1] > 1
                or frozenset(dispute.parties) in self._tested
            )
            self._tested.add(frozenset(dispute.parties))
            for track in () if self.is_unresolved else dispute.parties:
                track.restart()

    def _may_meet_ground(self, dispute: Separation, flown: set[str]) -> bool:
        """If the `flown` group is wrong, the vehicle has sunk by half the height that is left.

        That is reason enough to trust neither party, if a third group can take over.
        """
        groups = {track.traits.group for track in dispute.parties}
        has_third = any(track.traits.group not in groups for track in self.witnesses)
        higher = max(dispute.parties, key=lambda track: track.moved(dispute.window).real)
        is_sinking = dispute.second is not None and higher.traits.group in flown
        return has_third and is_sinking and dispute.size > self.clearance / 2

    @property
    def disputed(self) -> list[tuple[str, str]]:
        """Sources and findings: the likelier fault, and a barometer that must not be used."""
        groups = [party.traits.group for party in self.dispute.parties] if self.dispute else []
        is_barred = self.is_grave and BAROMETER in groups and self.wording[0] != BAROMETER
        return [self.wording] * bool(groups) + [(BAROMETER, self.wording[1])] * is_barred

    def _end_dispute(self) -> None:
        self.dispute, self._tested_for = None, 0.0
        self.is_unresolved = self.is_grave = False

    def review(self, is_armed: bool, dt: float) -> None:
        """Readmits the sources that agree again."""
        if not is_armed:
            self._end_dispute()
        for track in self.tracks:
            if track.verdict is Verdict.SOUND or not track.history:
                continue
            moved = abs(track.history[-1].position - self._stuck_at.get(track, math.inf))
            # The autopilot's filter seems frozen when it drifts in use, and its receiver backs it.
            if moved > _THAWED or (track.traits.filtered and not is_armed):
                self._stuck_at.pop(track, None)
            agreed = self._agreed[track] = (self._agreed[track] + dt) * self._agrees(
                track, is_armed
            )
            needed = _READMISSION_TIME * 2 ** min(self._relapses[track] - 1, 2)
            if agreed > needed and track not in self._stuck_at:
                self.readmit(track)

    def _agrees(self, track: Track, is_armed: bool) -> bool:
        """On the ground, the IMU is witness enough. In flight it cannot feel a steady drift."""
        others = [separation(track, other, (), QUICK // 2) for other in self.witnesses]
        is_stuck = any(each.ratio > 1 and track.is_still(each.window, each.size) for each in others)
        if (
            is_stuck
            and track.verdict is Verdict.DRIFTING
            and track.heard_at < track.excluded_at + TEST_TIME
        ):
            # It was found out before it had stood for long enough to show that.
            track.verdict, self._stuck_at[track] = (
                isolation.stuck(track),
                track.history[-1].position,
            )
        imu_can_tell = not is_armed or (track.traits.absolute and track not in self._outvoted)
        can_tell = len(track.history) > QUICK // 2 and (others or imu_can_tell)
        is_steady = not track.is_misplaced and (
            track.verdict is not Verdict.JUMPING or track.jumps < 1
        )
        ratio = max(each.ratio for each in others or [from_imu(track, QUICK)])
        return bool(can_tell) and is_steady and ratio < 0.5

    def readmit(self, track: Track) -> None:
        track.verdict, track.reason, track.jumps = Verdict.SOUND, "", 0.0
        track.restart()
        self._stuck_at.pop(track, None)
        self._outvoted.discard(track)
        self._announce(track)
