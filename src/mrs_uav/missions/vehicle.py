"""The mission client."""

from __future__ import annotations

import math
import os
import pathlib
from collections import deque
from typing import Any, Callable, Optional, Sequence, Union

import numpy as np

from mrs_uav.core.errors import Refusal
from mrs_uav.core.frames import TARGET, WORLD
from mrs_uav.core.geometry import Array, Pose, vector
from mrs_uav.core.mission import Mission, PayloadItem
from mrs_uav.core.records import Path, Trajectory, VelocityCommand
from mrs_uav.core.sensors import Cloud
from mrs_uav.managers import topics
from mrs_uav.managers.messages import Status
from mrs_uav.missions.link import Link
from mrs_uav.missions.siting import LimitsInForce, mission_for
from mrs_uav.safety.phases import Phase

Points = Union[Array, Sequence[Sequence[float]]]
Numbers = Optional[Sequence[float]]
#: A wait looks at the status this often [s].
_POLL = 0.1
#: Without a status for this long [s], the vehicle is lost.
_SILENCE = 3.0
#: On a busy computer, this program's clock may be behind the stack's by so much [s].
_CLOCK_LAG = 0.4
_NEAR = 0.2


class Emergency(Exception):
    """The flight has gone wrong, and the stack or the pilot is dealing with it."""


class Interrupted(Exception):
    """Something else, such as the bumper, the fence or a low battery, ended the motion."""


class Vehicle:
    """Commands one vehicle. Positions are in `world_origin` unless a frame is named.

    Every command raises `Refusal` with the stack's reason. Every wait raises `Emergency` as
    soon as there is one, and `TimeoutError` after `timeout` seconds of flight time.
    """

    def __init__(self, link: Link) -> None:
        self._link = link
        self._commanded_at = -math.inf
        self._destination: tuple[Pose, str] | None = None
        self._path_end: tuple[Pose, str] | None = None
        self._is_landing = False
        self._limits: LimitsInForce | None = None
        self._clouds: dict[str, deque[Cloud]] = {}

    @property
    def status(self) -> Status:
        """The newest. It waits for the first."""
        self._wait(lambda _: True, 30.0, "a first status from control_manager", watch=False)
        status = self._link.status()
        assert status is not None
        return status

    @property
    def pose(self) -> Pose:
        """The estimate, in `world_origin`."""
        return Pose(*self.status.world_pose)

    @property
    def time(self) -> float:
        """[s] on the flight's clock, which in simulation is the simulator's."""
        return self._link.time()

    def sleep(self, seconds: float) -> None:
        """On the flight's clock. Use it in place of `time.sleep`."""
        end = self._link.monotonic() + seconds
        while self._link.monotonic() < end - 1e-6:
            self._link.sleep(min(_POLL, end - self._link.monotonic()))
            self._watch(self.status)

    def wait_until_ready(self, timeout: float = 60.0) -> None:
        """Waits for the pre-flight checks to pass; after the timeout, refuses with them."""
        self._insist("uav_manager/check", timeout=timeout)

    def take_off(self, wait: bool = True, timeout: float = 60.0) -> None:
        """Arms, enters OFFBOARD and climbs. Without `wait`, it returns as the climb begins."""
        self._expect(None)
        self._insist("hw_api/arming", True, timeout=timeout)
        self._insist("hw_api/offboard", timeout=3.0)
        self._insist("uav_manager/takeoff", timeout=6.0)
        if wait:
            self.wait(timeout)

    def goto(
        self,
        x: float,
        y: float,
        z: float,
        heading: float | None = None,
        *,
        frame: str = WORLD,
        wait: bool = True,
        timeout: float = math.inf,
    ) -> None:
        """Without a heading, the present one is kept."""
        self._go("reference", (x, y, z), heading, frame)
        if wait:
            self.wait(timeout)

    def navigate(
        self,
        x: float,
        y: float,
        z: float,
        heading: float | None = None,
        *,
        frame: str = WORLD,
        wait: bool = True,
        timeout: float = math.inf,
    ) -> None:
        """As `goto`, but round whatever the lidar sees. It needs `navigation/enabled`.

        The wait raises `Interrupted` if the goal is occupied, or cannot be reached.
        """
        self._go("navigate", (x, y, z), heading, frame)
        if wait:
            self.wait(timeout)

    def scan(self, topic: str = "lidar_3d/points", timeout: float = 5.0) -> Array:
        """The returns of the lidar's next cloud: rows of x, y, z [m] in the sensor's frame."""
        if topic not in self._clouds:
            self._clouds[topic] = deque(maxlen=1)
            self._link.listen(topics.Topic(topic, topics.MAP.kind), self._clouds[topic].append)
        clouds = self._clouds[topic]
        clouds.clear()
        self._wait(lambda _: bool(clouds), timeout, f"a cloud on {topic}", watch=False)
        points = clouds[-1].points
        return points[np.isfinite(points).all(axis=1) & points.any(axis=1)]

    def _go(
        self, service: str, place: tuple[float, float, float], heading: float | None, frame: str
    ) -> None:
        if heading is None:
            here, _ = self._link.call(
                "control_manager/transform_reference", self.pose, WORLD, frame
            )
            heading = here.heading
        goal = Pose(*place, heading)
        destination = None if frame.endswith(TARGET) else self._pin(goal, frame)
        self._command(f"control_manager/{service}", goal, frame)
        self._expect(destination)

    def follow(
        self,
        waypoints: Points,
        *,
        frame: str = WORLD,
        speeds: Numbers = None,
        times: Numbers = None,
        stop_at_waypoints: bool = False,
        face_forward: bool = False,
        loop: bool = False,
        max_deviation: float = 0.0,
        wait: bool = True,
        timeout: float = math.inf,
    ) -> None:
        """Flies through rows of x, y, z and optionally heading, replacing any path under way.

        `speeds` [m/s] and `times` [s from now] have a number, or NaN, for each waypoint.
        """
        points, has_heading = _rows(waypoints)
        path = Path(points, frame, has_heading, True, loop, stop_at_waypoints)._replace(
            max_deviation=max_deviation,
            face_forward=face_forward,
            speeds=None if speeds is None else np.array(speeds, dtype=float),
            times=None if times is None else np.array(times, dtype=float),
        )
        end = self._pin(Pose(*points[-1]), frame)
        self._command("trajectory_generation/timed_path", path)
        self._path_end = self._expect(end)
        if wait and not loop:
            self.wait(timeout)

    def track(
        self,
        samples: Points,
        dt: float = 0.2,
        *,
        frame: str = WORLD,
        loop: bool = False,
        wait: bool = True,
        timeout: float = math.inf,
    ) -> str:
        """Goes to the first of these evenly timed samples, then plays them.

        Returns the stack's remarks, such as that they ask for more than the limits allow.
        """
        points, has_heading = _rows(samples)
        trajectory = Trajectory(points, dt, frame, has_heading, loop=loop)
        return self._play("trajectory_reference", trajectory, trajectory, wait, timeout)

    def fly_mission(
        self,
        mission: str | os.PathLike[str] | Mission,
        *,
        waypoints: bool = False,
        home_altitude: float | None = None,
        wait: bool = True,
        timeout: float = math.inf,
        start_at: str | int | None = None,
    ) -> str:
        """Flies any file that `mrs-uav fly` reads, with its payload items and its geofence.

        It is planned under the limits in force, from the item `start_at`, as `status.item` names
        it or by its number. Returns the stack's remarks.
        """
        if not isinstance(mission, Mission):
            limits = self._limits = self._limits or LimitsInForce(self._link)
            file = pathlib.Path(mission)
            mission = mission_for(self._link, file, waypoints, home_altitude, limits, start_at)
        elif start_at is not None:
            raise Refusal("start_at needs the mission's file")
        return self._play("load_mission", mission, mission.trajectory, wait, timeout)

    def on_payload_item(self, handler: Callable[[PayloadItem], None]) -> None:
        """Has it called for each payload item as the vehicle passes. It must return at once."""
        self._link.listen(topics.PAYLOAD_ITEMS, handler)

    def _play(
        self, service: str, request: Any, trajectory: Trajectory, wait: bool, timeout: float
    ) -> str:
        points, frame = trajectory.points, trajectory.frame
        end = self._pin(Pose(*points[-1]), frame)
        loaded = self._command(f"control_manager/{service}", request)
        if loaded.modified:
            raise Refusal(loaded.message)
        self._command("control_manager/fly_trajectory")
        self._path_end = self._expect(end)
        if wait and trajectory.loop:
            self._wait(lambda s: s.tracking_trajectory or _has_ended(s), timeout, "the start")
        if wait and not (trajectory.loop and self.status.tracking_trajectory):
            self.wait(timeout)
        return str(loaded.message)

    def _expect(self, destination: tuple[Pose, str] | None) -> tuple[Pose, str] | None:
        self._destination, self._is_landing = destination, False
        return destination

    def pause(self) -> None:
        """Brakes along the path."""
        self._command("control_manager/stop_trajectory_tracking")
        self._expect(None)

    def resume(self, *, wait: bool = False, timeout: float = math.inf) -> None:
        """Goes back to where the path was left, and flies the rest."""
        self._command("control_manager/resume_trajectory_tracking")
        self._expect(self._path_end)
        if wait:
            self.wait(timeout)

    def hover(self) -> None:
        """Brakes to a stop, and drops the goal."""
        self._command("control_manager/hover")
        self._expect(None)

    def set_velocity(
        self, x: float, y: float, z: float, heading_rate: float = 0.0, *, frame: str = WORLD
    ) -> None:
        """In m/s. Repeat it at least twice a second, or the vehicle stops."""
        command = VelocityCommand(vector(x, y, z), heading_rate=heading_rate, frame=frame)
        self._command("control_manager/velocity_reference", command)
        self._expect(None)

    def switch(
        self,
        *,
        estimator: str = "",
        tracker: str = "",
        controller: str = "",
        constraints: str = "",
        gains: str = "",
    ) -> None:
        """Each by its name. What is left empty stays as it is."""
        if estimator:
            self._command("estimation_manager/change_estimator", estimator)
            self.sleep(_POLL)  # the group managers hear of it before they are asked
        for service, name in (
            ("control_manager/switch_tracker", tracker),
            ("control_manager/switch_controller", controller),
            ("constraint_manager/set_constraints", constraints),
            ("gain_manager/set_gains", gains),
        ):
            if name:
                self._command(service, name)

    def land(self, *, home: bool = False, wait: bool = True, timeout: float = math.inf) -> None:
        """Here, or where it took off. Waiting ends when the vehicle is disarmed."""
        self._land("land_home" if home else "land", wait, timeout)

    def land_on_target(self, *, wait: bool = True, timeout: float = math.inf) -> None:
        """Waits until the target is seen, follows it, and lands on it."""
        self._land("land_on_target", wait, timeout)

    def _land(self, service: str, wait: bool, timeout: float) -> None:
        self._command(f"uav_manager/{service}")
        self._is_landing = True
        if wait:
            self.wait(timeout)

    def wait(self, timeout: float = math.inf) -> None:
        """Waits for the take-off, motion or landing to end, and for the vehicle to be there."""
        if self._is_landing:
            self._wait(self._has_landed, timeout, "the landing")
            return
        self._wait(_has_ended, timeout, "arrival")
        status = self.status
        if not status.accepts_goals:
            cause = f"the {status.reflex or status.phase} took over"
            is_locked = status.phase == Phase.FLYING and not status.reflex
            raise Interrupted(
                "goals are locked out; see the stack's events" if is_locked else cause
            )
        if self._destination and status.task_failure:
            raise Interrupted(status.task_failure)
        if self._destination:
            goal, _ = self._link.call("control_manager/transform_reference", *self._destination, "")
            miss = math.dist(goal[:3], status.pose[:3])
            if miss > 2.0 + status.error:
                raise Interrupted(f"stopped {miss:.1f} m from the goal; see the stack's events")
        self._wait(lambda s: s.error < _NEAR, max(timeout, 1.0), "the vehicle to settle")

    def _pin(self, goal: Pose, frame: str) -> tuple[Pose, str]:
        """The goal in a frame that stays put as the vehicle moves."""
        pinned: tuple[Pose, str] = self._link.call(
            "control_manager/transform_reference", goal, frame, "fixed_origin"
        )
        return pinned

    def _has_landed(self, status: Status) -> bool:
        if status.accepts_goals and not status.task:
            cause = status.task_failure or "see the stack's events"
            raise Interrupted(f"the landing was called off; {cause}")
        return status.phase in (Phase.IDLE, Phase.OFF)

    def _command(self, service: str, *arguments: Any) -> Any:
        try:
            answer = self._link.call(service, *arguments)
        except Refusal:
            status = self._link.status()
            # On the ground, an emergency is the last flight's.
            if status and status.armed and status.phase not in (Phase.IDLE, Phase.EHOVER):
                self._watch(status)
            raise
        self._commanded_at = self._link.monotonic()
        return answer

    def _insist(self, service: str, *arguments: Any, timeout: float) -> None:
        deadline = self._link.monotonic() + timeout
        while True:
            try:
                self._command(service, *arguments)
                return
            except Refusal:
                if self._link.monotonic() >= deadline:
                    raise
            self._link.sleep(2 * _POLL)

    def _watch(self, status: Status) -> None:
        if status.emergency:
            raise Emergency(status.emergency)
        if self._link.monotonic() - self._link.status_time() > _SILENCE:
            raise Emergency(f"control_manager has been silent for {_SILENCE:g} s")

    def _wait(
        self, done: Callable[[Status], bool], timeout: float, what: str, watch: bool = True
    ) -> None:
        deadline = self._link.monotonic() + timeout
        while True:
            status = self._link.status()
            # A status from before the last command does not show its effect.
            if status and (not watch or self._link.status_time() > self._commanded_at + _CLOCK_LAG):
                if watch:
                    self._watch(status)
                if done(status):
                    return
            elif status and self._link.monotonic() - self._commanded_at > _SILENCE:
                self._watch(status)
            if self._link.monotonic() >= deadline:
                raise TimeoutError(f"waited {timeout:g} s for {what}")
            self._link.sleep(_POLL)


def _has_ended(status: Status) -> bool:
    if status.task:
        return not status.have_goal
    return bool(status.reflex) or (status.phase != Phase.TAKEOFF and not status.have_goal)


def _rows(points: Points) -> tuple[Array, bool]:
    try:
        rows = np.array(points, dtype=float)
    except (TypeError, ValueError):
        rows = np.empty(0)
    if rows.ndim != 2 or rows.shape[1] not in (3, 4) or not len(rows):
        raise Refusal("points are one or more rows of x, y, z, or of x, y, z, heading")
    return np.pad(rows, ((0, 0), (0, 4 - rows.shape[1]))), rows.shape[1] == 4
