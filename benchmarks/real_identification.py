"""Identifies a Gazebo model on real PX4, and then flies the 7 m/s circle. See docs/gazebo.md.

The stack is first told a thrust curve that is 20 % too strong. Each flight has its own boot.
"""

import argparse
import math
import runpy
import time
from pathlib import Path

import yaml
from real_px4 import in_gazebo, lap_error, latest_record
from under_ros import in_own_process

from mrs_uav.analysis.metrics import outcome
from mrs_uav.analysis.record import read_record
from mrs_uav.cli.main import main as mrs_uav
from mrs_uav.client import connect
from mrs_uav.config.loading import load_config
from mrs_uav.trials.trial import circle

IDENTIFICATION = Path(__file__).resolve().parents[1] / "examples" / "identification.py"
RADIUS, SPEED = 5.0, 7.0
LAP = math.tau * RADIUS / SPEED


def identify(home):
    runpy.run_path(str(IDENTIFICATION))
    connect().sleep(3.0)


def fly_circle(home):
    vehicle = connect()
    vehicle.take_off(timeout=90)
    vehicle.switch(controller="Se3Controller", constraints="agile", gains="tight")
    vehicle.track(*circle(RADIUS, SPEED, nose_in=False), loop=True)
    vehicle.sleep(3 * LAP)
    start = vehicle.time
    vehicle.sleep(2 * LAP)
    vehicle.land(timeout=90)
    vehicle.sleep(3.0)
    record = read_record(latest_record(home))
    print(f"{outcome(record)}; true error {lap_error(record, start, 2 * LAP):.3f} m")


def on_one_boot(flight, home, launch_arguments):
    with in_gazebo(home, launch_arguments):
        flight(home)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--airframe", default="t650", help="the true one")
    parser.add_argument("--out", type=Path, default=Path(f"flights/px4_{time.time():.0f}"))
    parser.add_argument("launch_arguments", nargs="*", help="more for gazebo.launch")
    arguments = parser.parse_args()
    home = arguments.out.resolve()
    home.mkdir(parents=True)
    told, found, config = (home / f"{name}.yaml" for name in ("told", "found", "config"))
    true = load_config(arguments.airframe).airframe
    described = true.model_dump(mode="json", exclude_defaults=True)
    described["motor_params"]["a"] /= math.sqrt(1.2)
    told.write_text(yaml.safe_dump(described))
    settings = {"estimation": {"initial": "ground_truth", "running": ["ground_truth"]}}
    config.write_text(yaml.safe_dump({**settings, "simulation": {"airframe": arguments.airframe}}))

    shared = [f"config:={config}", *arguments.launch_arguments]
    in_own_process(on_one_boot, identify, home / "identification", [f"airframe:={told}", *shared])
    if mrs_uav(["calibrate", str(latest_record(home / "identification")), f"--out={found}"]):
        raise SystemExit(1)
    print(f"the model hovers at {true.hover_throttle:.3f}", flush=True)
    in_own_process(on_one_boot, fly_circle, home / "circle", [f"airframe:={found}", *shared])


if __name__ == "__main__":
    main()
