"""Flies a mission or a script from the ground to the ground."""

from __future__ import annotations

import runpy
import sys
from pathlib import Path
from typing import Callable, Mapping

import numpy as np

from mrs_uav.core.errors import Refusal
from mrs_uav.core.geometry import Pose, norm
from mrs_uav.core.mission import DELAY, LAND, Mission
from mrs_uav.managers.messages import describe_progress
from mrs_uav.missions import hosts
from mrs_uav.missions.link import Link
from mrs_uav.missions.vehicle import Emergency, Interrupted, Vehicle
from mrs_uav.safety.phases import Phase

#: A flight is given time for its whole way at this speed [m/s].
_SLOWEST = 0.2
#: And this much more [s].
_SPARE_TIME = 120.0
#: The least time between two lines of progress [s].
_PROGRESS_PERIOD = 3.0
#: The items at which the vehicle waits.
_STOPS = (LAND, DELAY)
#: Each may take this long [s], and a delay its own time more.
_STOPOVER = 600.0


def fly_whole(link: Link, mission: Mission | Pose, say: Callable[[str], None]) -> str:
    """Takes off, flies it or navigates to it, and lands. Returns what went wrong, if anything."""
    vehicle = Vehicle(link)
    try:
        say("waiting for the pre-flight checks")
        vehicle.wait_until_ready()
        say("taking off")
        vehicle.take_off()
        if isinstance(mission, Pose):
            say(f"navigating to ({mission.x:g}, {mission.y:g}, {mission.z:g})")
            vehicle.navigate(*mission)
        else:
            _fly_airborne(link, vehicle, mission, say)
        say("landing")
        vehicle.land(timeout=3600.0)
    except (Refusal, Emergency, Interrupted, TimeoutError) as trouble:
        bring_down(link)
        return str(trouble)
    return ""


def _fly_airborne(
    link: Link, vehicle: Vehicle, mission: Mission, say: Callable[[str], None]
) -> None:
    trajectory = mission.trajectory
    points = trajectory.points
    way = norm(points[0, :3]) + np.linalg.norm(np.diff(points[:, :3], axis=0), axis=1).sum()
    patience = len(points) * trajectory.dt + way / _SLOWEST + _SPARE_TIME
    patience += sum(
        _STOPOVER + item.parameters[0] for item in mission.items if item.command in _STOPS
    )
    say("flying to the start")
    vehicle.fly_mission(mission, wait=False, timeout=patience)
    deadline = link.monotonic() + patience
    while True:
        try:
            vehicle.wait(max(_PROGRESS_PERIOD, len(points) * trajectory.dt / 20))
            return
        except TimeoutError:
            if link.monotonic() > deadline:
                raise
            status = vehicle.status
            say(f"{describe_progress(status)}; {status.error:.2f} m from the reference")


def bring_down(link: Link) -> None:
    """Lands if nothing else is doing so, and waits for the disarm."""
    deadline = link.monotonic() + 600.0
    while (status := link.status()) and status.armed and link.monotonic() < deadline:
        if status.phase in (Phase.FLYING, Phase.EHOVER):
            link.call("uav_manager/land")
        link.sleep(0.5)


def run_script(script: Path, links: Mapping[str, Link]) -> str:
    """In it, `connect` gives these vehicles. Returns what went wrong, if anything."""
    sys.argv = [str(script)]
    sys.path.insert(0, str(script.parent))
    try:
        with hosts.serving(links):
            runpy.run_path(str(script), run_name="__main__")
    except (Refusal, Emergency, Interrupted, TimeoutError) as error:
        for link in links.values():
            bring_down(link)
        return f"{type(error).__name__}: {error}"
    return ""
