"""The UAV manager: take-off, automatic start, mid-air activation, and where to land."""

from __future__ import annotations

import contextlib
import math
from typing import Any, Callable

from mrs_uav.config.schema import Config
from mrs_uav.core.errors import Refusal
from mrs_uav.core.frames import LATLON, WORLD
from mrs_uav.core.geometry import Pose
from mrs_uav.core.records import Constraints
from mrs_uav.core.sensors import AutopilotStatus
from mrs_uav.managers import topics
from mrs_uav.managers.base import Bus, Handler, Latest, Manager, Staged
from mrs_uav.managers.battery_return import BatteryReturn
from mrs_uav.managers.control.executive import STOPOVER
from mrs_uav.managers.messages import Status, UavStatus, verdict_on
from mrs_uav.managers.plugins import MPC_TRACKER
from mrs_uav.managers.preflight import Preflight
from mrs_uav.managers.topics import Topic
from mrs_uav.safety.phases import Phase

#: This near [m] to where it is to land, the vehicle has arrived.
_ON_TARGET = 1.0
#: Under this speed [m/s], it has stopped.
_SETTLED = 0.3
_ANNOUNCE_TICKS = 10
#: After a stopover, the steps of the take-off are tried for this long [s].
_LAUNCH_TIME = 20.0


class UavManager(Manager):
    name = "uav_manager"

    def __init__(self, config: Config, uav_name: str, bus: Bus) -> None:
        super().__init__(config, uav_name, bus)
        self._preflight = Preflight(self)
        self._autopilot: Latest[AutopilotStatus] = Latest(self)
        self._home: Pose | None = None  #: in `world_origin`, like the next
        self._landing_place: Pose | None = None
        self._approach_seen = False
        self._ready_since = math.inf
        self._ticks = 0
        self._limits: Latest[Constraints] = Latest(self)
        self._battery: BatteryReturn | None = None  #: until it has turned for home
        self._launch: list[Callable[[], Any]] = []  #: the steps that are left of it
        self._launch_until = -math.inf

    def inputs(self) -> list[tuple[Topic[Any], Handler]]:
        return [
            (topics.AUTOPILOT, lambda status: self._autopilot(self.read_heartbeat(status))),
            (topics.CONSTRAINTS, self._limits),
            *self._preflight.inputs(),
        ]

    def services(self) -> dict[str, Handler | Staged]:
        return {
            "takeoff": lambda: self._take_off(keeps_home=False),
            "land": lambda: self._control("landoff_tracker/land"),
            "land_home": self._land_home,
            "land_there": self._land_there,
            "land_on_target": lambda: self._control("land_on_target"),
            "take_off_again": self._take_off_again,
            "midair_activation": self._activate_midair,
            "enable_min_height_check": lambda on: self._control("enable_min_height_check", on),
            "check": self._check,
        }

    def _control(self, service: str, *arguments: Any) -> Any:
        return self.bus.call(f"control_manager/{service}", *arguments)

    @property
    def _status(self) -> Status:
        status = self._preflight.control.get()
        if status is None:
            raise Refusal("control_manager is silent")
        return status

    def _check(self) -> str:
        return verdict_on(list(self._preflight.checks(self._autopilot.get())))

    def _take_off(self, keeps_home: bool) -> str:
        self._preflight.require(self._autopilot.get())
        home = Pose(*self._status.world_pose)
        answer = self._control("landoff_tracker/takeoff", self.config.takeoff.height)
        self._set_home(self._home if keeps_home and self._home else home)
        return str(answer)

    def _set_home(self, home: Pose) -> None:
        self._home, self._landing_place = home, None
        self._battery = BatteryReturn(self, home) if self.config.safety.return_on_battery else None

    def _take_off_again(self) -> str:
        """For a mission's stopover. The steps and their checks are those of a user's take-off."""
        if self._status.task != STOPOVER:
            raise Refusal("no mission is waiting on the ground")
        self._launch_until = self.now + _LAUNCH_TIME
        self._launch = [
            lambda: self.bus.call("hw_api/arming", True),
            lambda: self.bus.call("hw_api/offboard"),
            lambda: self._take_off(keeps_home=True),
        ]
        return "arming"

    def _go_on_launching(self, status: Status) -> None:
        if not self._launch:
            return
        try:
            if status.task != STOPOVER:
                self._launch_until = -math.inf
                raise Refusal("the mission has been stopped")
            self._launch[0]()
            del self._launch[0]
        except Refusal as refusal:
            if self.now > self._launch_until:
                self._launch = []
                self.report("takeoff_refused", f"the mission stays on the ground: {refusal}")
                self.bus.call("hw_api/arming", False)

    def _activate_midair(self) -> str:
        self._preflight.require(self._autopilot.get())
        self._control("activate_midair")
        try:
            self.bus.call("hw_api/offboard")
        except Refusal:
            self._control("toggle_output", False)
            raise
        self._set_home(self._home or Pose(*self._status.world_pose))
        return "taking over"

    def _land_home(self) -> str:
        if self._home is None:
            raise Refusal("there has been no take-off, so there is no home")
        return self._land_there(self._home, WORLD)

    def _land_there(self, place: Pose, frame: str) -> str:
        place, _ = self._control("transform_reference", place._replace(z=0.0), frame, WORLD)
        service = "navigate" if self.config.navigation.enabled else "reference_round"
        self._control(service, place._replace(z=self._status.world_pose[2]), WORLD)
        self._control("enable_callbacks", False)
        self._landing_place, self._approach_seen = place, False
        return f"flying to ({place.x:.1f}, {place.y:.1f}) in {WORLD} to land"

    def tick(self) -> None:
        with contextlib.suppress(Refusal):  # the control manager is away; nothing can be done
            status = self._status
            self._finish_approach(status)
            self._start_automatically(status)
            self._go_on_launching(status)
            self._ticks += 1
            if self._ticks % _ANNOUNCE_TICKS == 0:
                self._announce(status)
            self._watch_battery(status)

    def _watch_battery(self, status: Status) -> None:
        """It turns for home once in a flight, so that a user can overrule it."""
        limits = self._limits.get()
        if not (self._battery and limits and status.phase == Phase.FLYING):
            return
        cause = self._battery.cause(status, limits)
        if cause and not status.reflex:
            self._control("enable_callbacks", True)
            self._control("switch_tracker", MPC_TRACKER)
            self._land_home()
            self._battery = None
            self.report("returning_home", cause)

    def _finish_approach(self, status: Status) -> None:
        place = self._landing_place
        # A status in which goals are still accepted left before the approach began.
        self._approach_seen |= not status.accepts_goals
        if place is None or not self._approach_seen:
            return
        if status.phase != Phase.FLYING or status.accepts_goals:
            self._landing_place = None
        elif not status.have_goal and math.hypot(*status.velocity) < _SETTLED:
            self._landing_place = None
            miss = math.dist(place[:2], status.world_pose[:2])
            if miss < _ON_TARGET:
                self._control("landoff_tracker/land")
            else:
                self._control("enable_callbacks", True)
                self.report("approach_interrupted", f"not landing: stopped {miss:.1f} m short")

    def _start_automatically(self, status: Status) -> None:
        autopilot, takeoff = self._autopilot.get(), self.config.takeoff
        waiting = (
            autopilot and autopilot.armed and autopilot.offboard and status.phase == Phase.IDLE
        )
        self._ready_since = min(self._ready_since, self.now) if waiting else math.inf
        spin_up = self.autopilot.spin_up and self.autopilot.spin_up + 2 * self.period
        if (
            takeoff.automatic
            and not self._launch
            and self.now - self._ready_since >= max(takeoff.countdown, spin_up)
        ):
            self._ready_since = math.inf
            try:
                self._take_off(keeps_home=False)
            except Refusal as refusal:
                self.report("automatic_start", f"no take-off, disarming: {refusal}")
                self._control("arm", False)

    def _announce(self, status: Status) -> None:
        grounded = status.phase == Phase.IDLE
        ready = grounded and all(c.passed for c in self._preflight.checks(self._autopilot.get()))
        home, here = (self._degrees(pose) for pose in (self._home, Pose(*status.world_pose)))
        self.bus.publish(
            topics.UAV_STATUS,
            UavStatus(self.stamp, status.phase, status.flight_time, home, here, ready),
        )

    def _degrees(self, pose: Pose | None) -> tuple[float, float] | None:
        with contextlib.suppress(Refusal):  # there is no latitude without GNSS
            if pose:
                place, _ = self._control("transform_reference", pose, WORLD, LATLON)
                return place.x, place.y
        return None
