"""Starts, pauses and resumes the loaded trajectory, and carries out its items."""

from __future__ import annotations

import math
from typing import Iterator, Sequence

from mrs_uav.core.errors import Refusal
from mrs_uav.core.frames import FIXED
from mrs_uav.core.geometry import Pose, norm
from mrs_uav.core.mission import DELAY, LAST_NAVIGATION, PayloadItem
from mrs_uav.managers import topics
from mrs_uav.managers.base import Handler, Manager, Staged
from mrs_uav.managers.control.executive import ON_THE_WAY, ON_TRAJECTORY, STOPOVER, Task
from mrs_uav.managers.control.flight import Flight
from mrs_uav.managers.control.goals import Goals
from mrs_uav.managers.control.loaded import LoadedTrajectory, Progress
from mrs_uav.managers.control.situation import Situation
from mrs_uav.managers.control.ways import SHORT, Ways
from mrs_uav.managers.plugins import MPC_TRACKER
from mrs_uav.safety.phases import Alarm, Phase

#: An item further than this [m] from the reference was left out with its part of the line.
_MISSED = 5.0
#: A trajectory starts, and a stopover lands, once the vehicle is this near [m] to the reference.
_SETTLED = 0.2
#: Or after this long [s], as in gusts.
_LONGEST_SETTLING = 5.0
#: After a stopover, the checks must pass and the take-off begin within this time [s].
_LONGEST_LAUNCH = 30.0


class Player:
    def __init__(self, owner: Manager, flight: Flight, goals: Goals, ways: Ways) -> None:
        self._owner, self._flight, self._goals, self._ways = owner, flight, goals, ways
        self._executive = goals.executive
        self._loaded: LoadedTrajectory | None = None
        self._is_wanted = False  #: it was asked to fly from the start, and has not got there

    def services(self) -> dict[str, Handler | Staged]:
        return {
            "fly_trajectory": Staged(lambda: self._corners_to(start=True), self._fly),
            "goto_trajectory_start": self._goto_start,
            "start_trajectory_tracking": lambda: self.start(0.0),
            "stop_trajectory_tracking": self._pause,
            "resume_trajectory_tracking": Staged(
                lambda: self._corners_to(start=False), self._resume
            ),
        }

    def load(self, loaded: LoadedTrajectory) -> None:
        if self._executive.activity in (ON_TRAJECTORY, STOPOVER) or self._is_wanted:
            self._executive.cancel()
        self._loaded, self._is_wanted = loaded, False

    def progress(self, now: Situation) -> Progress:
        return self._loaded.progress(now.constraints) if self._loaded else Progress()

    def announce_items(self, now: Situation, stamp: float) -> None:
        if loaded := self._loaded:
            for item in loaded.passed(now.progress):
                place = now.frames.convert_pose(loaded.pose(item.sample), FIXED)
                self._announce(item, stamp, norm(place.position - now.reference.position))

    def _announce(self, item: PayloadItem, stamp: float, distance: float = 0.0) -> None:
        if item.command <= LAST_NAVIGATION:
            return
        if distance > _MISSED:
            self._owner.report("payload_missed", f"{item.label} is left out: {distance:.0f} m away")
        else:
            self._owner.bus.publish(topics.PAYLOAD_ITEMS, item._replace(stamp=stamp))
            self._owner.report("payload_item", f"passed {item.label}: command {item.command}")

    def _required(self) -> LoadedTrajectory:
        self._goals.situation().require_goals()
        if self._loaded is None:
            raise Refusal("no trajectory is loaded")
        return self._loaded

    def _corners_to(self, start: bool) -> list[Pose]:
        loaded = self._required()
        if not start and (loaded.is_finished or not (loaded.is_started or self._is_wanted)):
            raise Refusal("the trajectory has " + ("ended" if loaded.is_started else "not started"))
        if self._goals.situation().progress.tracking_trajectory and not start:
            return []
        return self._ways.corners_to(loaded.pose(0) if start else loaded.place, FIXED)

    def _goto_start(self) -> str:
        frames = self._goals.situation().frames
        self._goals.check_way(frames.convert_pose(self._required().pose(0), FIXED))
        return self._goals.command("goto_trajectory_start", answer="flying to the start")

    def start(self, elapsed: float) -> str:
        loaded = self._required()
        self._goals.command("start_trajectory", elapsed)
        loaded.start()
        self._is_wanted = False
        self._goals.begin(self._keep_going(loaded, []))
        return "started"

    def _fly(self, corners: list[Pose]) -> str:
        loaded = self._required()
        self._goals.begin(self._from_start(loaded, corners))
        loaded.is_started, self._is_wanted = False, True
        return "flying to the start"

    def _pause(self) -> str:
        if self._executive.activity == STOPOVER:
            self._executive.cancel()
            return "paused; it will not take off again by itself"
        is_between = self._executive.is_busy and self._executive.activity != ON_TRAJECTORY
        return self._goals.command("hover" if is_between else "stop_trajectory", answer="paused")

    def _resume(self, corners: list[Pose]) -> str:
        if self._is_wanted:
            return self._fly(corners)
        self._goals.begin(self._keep_going(self._required(), corners, resumes=True))
        return "resumed"

    def _from_start(self, loaded: LoadedTrajectory, corners: list[Pose]) -> Task:
        ways = self._ways
        yield from ways.go_via(corners)
        while True:
            ways.command("goto_trajectory_start")
            yield from ways.arrive()
            now = ways.flying()
            start = now.frames.convert_pose(loaded.pose(0), FIXED)
            if norm(start.position - now.reference.position) < SHORT and not now.reflex:
                break
            yield from ways.recover()
        yield from (ON_THE_WAY for _ in self._settling())
        ways.command("start_trajectory")
        loaded.start()
        self._is_wanted = False
        yield from self._keep_going(loaded, [])

    def _keep_going(
        self, loaded: LoadedTrajectory, corners: list[Pose], resumes: bool = False
    ) -> Task:
        """A timed trajectory is not taken up again after an interruption: its time has passed."""
        ways = self._ways
        yield from ways.go_via(corners)
        if resumes:
            ways.command("resume_trajectory")
        while not loaded.trajectory.timed:
            yield ON_TRAJECTORY
            now = self._goals.situation()
            if now.phase is not Phase.FLYING:
                return
            self.announce_items(now, self._owner.stamp)
            if stopover := loaded.take_stopover():
                yield from self._stop_over(stopover)
            elif now.progress.tracking_trajectory:
                continue
            elif loaded.is_finished or now.tracker != MPC_TRACKER:
                return
            else:
                yield from ways.recover()
            ways.command("resume_trajectory")

    def _settling(self) -> Iterator[None]:
        deadline = self._owner.now + _LONGEST_SETTLING
        while self._owner.now < deadline:
            now = self._ways.flying()
            if norm(now.state.position - now.reference.position) < _SETTLED:
                return
            yield

    def _stop_over(self, items: Sequence[PayloadItem]) -> Task:
        owner = self._owner
        self._ways.command("hover")
        yield from (STOPOVER for _ in self._settling())
        self._flight.handle(Alarm("landing", f"asked for by {items[0].label}"))
        yield from self._while_in(Phase.LANDING, Phase.STOPPING, then=Phase.IDLE)
        for item in items:
            self._announce(item, owner.stamp)
            end = owner.now + (item.parameters[0] if item.command == DELAY else 0.0)
            yield from self._while_in(Phase.IDLE, then=Phase.IDLE, until=end)
        owner.bus.send("uav_manager/take_off_again")
        yield from self._while_in(Phase.IDLE, then=Phase.TAKEOFF, until=owner.now + _LONGEST_LAUNCH)
        yield from self._while_in(Phase.TAKEOFF, then=Phase.FLYING)

    def _while_in(self, *phases: Phase, then: Phase, until: float = math.inf) -> Task:
        while self._flight.phase in phases and self._owner.now < until:
            yield STOPOVER
        now = self._flight.situation()
        if now.phase is not then or now.emergency:
            raise Refusal(now.emergency or f"the phase is {now.phase.value}, not {then.value}")
