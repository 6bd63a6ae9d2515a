"""Flies PX4 SITL in Gazebo, from your installation. See docs/gazebo.md.

Each flight: take-off, goto, a 5 m circle at 4 m/s with each controller, an estimator switch,
landing and disarm. All flights are on one boot of PX4, with nothing but the airframe changed.
"""

import argparse
import contextlib
import os
import time
from pathlib import Path

import numpy as np

from mrs_uav.analysis.metrics import outcome
from mrs_uav.analysis.record import read_record
from mrs_uav.client import connect
from mrs_uav.ros.link import leave_ros
from mrs_uav.ros.session import launched, private_environment
from mrs_uav.trials.trial import between, circle

CONTROLLERS = ("Se3Controller", "MpcController")
ESTIMATE = ("est_x", "est_y", "est_z")
LAP = 2 * np.pi * 5 / 4


def fly(vehicle):
    """Returns, for each controller, when its two measured laps began."""
    vehicle.take_off(timeout=90)
    vehicle.switch(constraints="fast")
    vehicle.goto(3, -2, 4, heading=1.0)
    vehicle.track(*circle(5.0, 4.0, nose_in=False), loop=True)
    vehicle.sleep(LAP)
    starts = []
    for controller in CONTROLLERS:
        vehicle.switch(controller=controller)
        starts.append(vehicle.time)
        vehicle.sleep(2 * LAP)
    first = vehicle.status.estimator
    if first != "ground_truth":  # to which there is no way back
        for estimator in ("gps_baro", first):
            vehicle.switch(estimator=estimator)
            vehicle.sleep(1.0)
    vehicle.land(home=True, timeout=90)
    vehicle.sleep(3.0)
    return starts


def fly_legs(vehicle, count):
    """Level legs of 8 m under `agile`, at 5 and at 15 m. Returns when each series was flown."""
    vehicle.take_off(timeout=90)
    spans = []
    for height in (5, 15):
        vehicle.switch(constraints="medium")
        vehicle.goto(0, 0, height, frame="fixed_origin")
        vehicle.sleep(3.0)
        vehicle.switch(constraints="agile")
        start = vehicle.time
        for leg in range(count):
            vehicle.goto(8 * (1 - leg % 2), 0, height, frame="fixed_origin", wait=False)
            vehicle.sleep(4.0)
        spans.append((start, vehicle.time))
    vehicle.land(timeout=90)
    vehicle.sleep(3.0)
    return spans


def report_legs(number, record, spans):
    heights = [record.columns["z"][between(record, *span)] for span in spans]
    errors = " and ".join(f"{np.nanmax(np.abs(z - np.nanmean(z[:20]))):.2f} m" for z in heights)
    findings = [event.message for event in record.events if event.name.startswith("source_")]
    jumps = sum(event.name == "estimate_jump" for event in record.events)
    findings += [f"{jumps} absorbed jumps"] * bool(jumps)
    print(f"flight {number}: {outcome(record)}; true height within {errors}; findings: {findings}")


def lap_error(record, start, duration, columns=("x", "y", "z")):
    """The mean distance from the reference [m]: the true one, unless other columns are named."""
    offsets = (record.rows(*columns) - record.reference)[between(record, start, start + duration)]
    return np.nanmean(np.linalg.norm(offsets, axis=1))


def report(number, record, starts):
    circles = ", ".join(
        f"{name} {lap_error(record, start, 2 * LAP, ESTIMATE):.3f} m "
        f"(true {lap_error(record, start, 2 * LAP):.3f})"
        for name, start in zip(CONTROLLERS, starts)
    )
    laps = between(record, starts[0], starts[-1] + 2 * LAP)
    throttle = record.columns["throttle"][laps]
    mass = record.summary["metrics"]["mass_estimate"]
    figures = f"{mass:.2f} kg; throttle {throttle.mean():.3f} ± {throttle.std():.3f}"
    findings = "".join(f"; {e.message}" for e in record.events if e.name.startswith("source_"))
    print(f"flight {number}: {outcome(record)}; {circles}; {figures}{findings}", flush=True)


def latest_record(home):
    return max(home.glob("mrs_uav/flights/*"))


@contextlib.contextmanager
def in_gazebo(home, launch_arguments):
    home.mkdir(parents=True)
    environment = private_environment(home)
    os.environ.update(environment)
    with launched("gazebo", launch_arguments, environment, home / "roslaunch.log"):
        try:
            yield
        finally:
            leave_ros()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--airframe", default="iris")
    parser.add_argument("--flights", type=int, default=10)
    parser.add_argument("--legs", type=int, help="fly so many level legs in place of the circles")
    parser.add_argument("--out", type=Path, default=Path(f"flights/px4_{time.time():.0f}"))
    parser.add_argument("launch_arguments", nargs="*", help="more for gazebo.launch")
    arguments = parser.parse_args()
    home = arguments.out.resolve()
    with in_gazebo(home, [f"airframe:={arguments.airframe}", *arguments.launch_arguments]):
        vehicle = connect()
        for number in range(1, arguments.flights + 1):
            times = fly_legs(vehicle, arguments.legs) if arguments.legs else fly(vehicle)
            record = read_record(latest_record(home))
            (report_legs if arguments.legs else report)(number, record, times)
    print(f"records, bags and PX4's logs: {home}")


if __name__ == "__main__":
    main()
