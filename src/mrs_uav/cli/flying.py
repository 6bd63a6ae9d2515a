"""What `fly` and `demo` both do with a mission."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Callable

import numpy as np

from mrs_uav.analysis import metrics
from mrs_uav.analysis.record import read_record
from mrs_uav.analysis.report import write_report
from mrs_uav.config.schema import Config
from mrs_uav.core.errors import InputError, Refusal, warn
from mrs_uav.core.geometry import Pose, norm
from mrs_uav.core.mission import DELAY, LAND, Mission
from mrs_uav.managers.messages import describe_progress
from mrs_uav.missions.link import Link
from mrs_uav.missions.vehicle import Emergency, Interrupted, Vehicle
from mrs_uav.safety.phases import Phase

_SLOWEST = 0.2
_SPARE_TIME = 120.0
_PROGRESS_PERIOD = 3.0
#: Each of these items may take that long [s], and a delay its own time more.
_STOPS = (LAND, DELAY)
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


def simulated(config: Config) -> Link:
    from mrs_uav.sim.headless import Headless

    return Headless(config).stacks["uav1"]


def offer_on_the_ground(link: Link, mission: Mission) -> str:
    """What the stack remarks on the mission before take-off. It may raise `Refusal`."""
    Vehicle(link).wait_until_ready(timeout=20.0)
    return str(link.call("control_manager/load_mission", mission).message.partition("; ")[2])


def check_on_the_ground(link: Link, mission: Mission, name: str) -> None:
    """So that a refusal comes before any record."""
    try:
        remarks = offer_on_the_ground(link, mission)
    except Refusal as refusal:
        raise InputError(f"{name}: {refusal}") from None
    if remarks:
        warn(f"{name}: {remarks}")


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


def conclude(folder: Path, trouble: str) -> int:
    """Prints the recorded flight's outcome, writes its report, and gives the exit code."""
    if trouble:
        print(f"mrs-uav: the flight failed: {trouble}", file=sys.stderr)
    try:
        record = read_record(folder)
    except InputError as error:
        print(f"mrs-uav: no record: {error}", file=sys.stderr)
        return 1
    outcome = metrics.outcome(record)
    if record.summary.get("outcome") != outcome or not record.summary.get("metrics"):
        print(f"mrs-uav: the record in {folder} ends before the flight did", file=sys.stderr)
        return 1
    print(f"outcome: {outcome}\n{metrics.describe(metrics.metrics(record))}\nrecord: {folder}")
    try:
        write_report(folder / "report.html", folder.name, {folder.name: record})
        print(f"report: {folder / 'report.html'}")
    except InputError as error:
        warn(str(error))
    return 0 if outcome == metrics.LANDED and not trouble else 1
