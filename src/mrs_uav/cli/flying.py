"""What `fly` and `demo` both do with a mission."""

from __future__ import annotations

import sys
from pathlib import Path

from mrs_uav.analysis import metrics
from mrs_uav.analysis.record import read_record
from mrs_uav.analysis.report import write_report
from mrs_uav.config.schema import Config
from mrs_uav.core.errors import InputError, Refusal, warn
from mrs_uav.core.mission import Mission
from mrs_uav.missions.link import Link
from mrs_uav.missions.vehicle import Vehicle


def timed(stamp: float, text: str) -> str:
    """On the clock of the flight's report."""
    return f"{stamp:6.1f} s  {text}"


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
    if finding := metrics.weak_motor(record):
        warn(finding)
    try:
        write_report(folder / "report.html", folder.name, {folder.name: record})
        print(f"report: {folder / 'report.html'}")
    except InputError as error:
        warn(str(error))
    return 0 if outcome == metrics.LANDED and not trouble else 1
