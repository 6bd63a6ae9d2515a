"""Flies PX4 SITL through MAVROS in Gazebo, from your installation. See docs/gazebo.md.

Each flight: take-off, goto, a 5 m circle at 4 m/s with each controller, an estimator switch,
landing and disarm. All flights are on one boot of PX4, with nothing but the airframe changed.
"""

import argparse
import os
import time
from pathlib import Path

import numpy as np

from mrs_uav.analysis.metrics import outcome
from mrs_uav.analysis.record import read_record
from mrs_uav.client import connect
from mrs_uav.missions.trial import between, circle
from mrs_uav.ros.link import leave_ros
from mrs_uav.ros.session import launched, private_environment

CONTROLLERS = ("Se3Controller", "MpcController")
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


def report(number, record, starts):
    def error(start, *columns):
        offsets = (record.rows(*columns) - record.reference)[
            between(record, start, start + 2 * LAP)
        ]
        return np.nanmean(np.linalg.norm(offsets, axis=1))

    circles = ", ".join(
        f"{name} {error(t, 'est_x', 'est_y', 'est_z'):.3f} m (true {error(t, 'x', 'y', 'z'):.3f})"
        for name, t in zip(CONTROLLERS, starts)
    )
    mass = record.summary["metrics"]["mass_estimate"]
    findings = "".join(f"; {e.message}" for e in record.events if e.name.startswith("source_"))
    print(f"flight {number}: {outcome(record)}; {circles}; {mass:.2f} kg{findings}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--airframe", default="iris")
    parser.add_argument("--flights", type=int, default=10)
    parser.add_argument("--legs", type=int, help="fly so many level legs in place of the circles")
    parser.add_argument("--out", type=Path, default=Path(f"flights/px4_{time.time():.0f}"))
    parser.add_argument("launch_arguments", nargs="*", help="more for gazebo.launch")
    arguments = parser.parse_args()
    home = arguments.out.resolve()
    home.mkdir(parents=True)
    environment = private_environment(home)
    os.environ.update(environment)
    launch = ["mrs_uav", "gazebo.launch", f"airframe:={arguments.airframe}"]
    with launched(launch + arguments.launch_arguments, environment, home / "roslaunch.log"):
        vehicle = connect()
        try:
            for number in range(1, arguments.flights + 1):
                times = fly_legs(vehicle, arguments.legs) if arguments.legs else fly(vehicle)
                record = read_record(max(home.glob("mrs_uav/flights/*")))
                (report_legs if arguments.legs else report)(number, record, times)
        finally:
            leave_ros()
    print(f"records, bags and PX4's logs: {home}")


if __name__ == "__main__":
    main()
