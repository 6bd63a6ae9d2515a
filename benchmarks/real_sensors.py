"""Faults of the sensors on ArduCopter's own SITL, set by its SIM_ parameters in a hover at 5 m.

Each row must stay within 5 m, and 2 m of its height, with no sound source blamed. The next
flight, with the fault gone, must hover at the right height. See docs/autopilots.md.
"""

import argparse
import contextlib
import os
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

import sitl
from listening import ask, await_message, listen

from mrs_uav.client import connect
from mrs_uav.core.errors import Refusal
from mrs_uav.missions.vehicle import Emergency, Interrupted
from mrs_uav.ros.link import leave_ros
from mrs_uav.ros.session import launched, private_environment

HEIGHT, FARTHEST, HEIGHT_ERROR, NEXT_ERROR = 5.0, 5.0, 2.0, 1.0
FILTER = {"autopilot", "gnss"}
RECEIVER, BAROMETER = {"receiver", *FILTER}, {"barometer", "autopilot"}


def each(pattern, value, units=("1", "2", "3")):
    """On every unit of the sensor."""
    return {f"SIM_{pattern.format(unit)}": value for unit in units}


def barometers(name, value):
    return each(f"BAR{{}}_{name}", value, "O23")


class Row(NamedTuple):
    parameters: dict
    may_blame: set = frozenset()
    seconds: float = 20.0
    estimator: str = "gps_garmin"
    ramp: bool = False  #: the values are rates [1/s]


NOISES = {
    **barometers("RND", 0.2),
    **each("ACC{}_RND", 1.5),
    "SIM_SONAR_RND": 0.03,
    "SIM_GPS_NOISE": 0.5,
    "SIM_GPS_VERR_Z": 0.1,
    "SIM_WIND_SPD": 3,
}
ROWS = {
    "sound": Row(NOISES, seconds=175),
    "accelerometer_x": Row(each("ACC{}_BIAS_X", 1.5), {"imu", *FILTER}),
    "accelerometer_z": Row(each("ACC{}_BIAS_Z", 1.5), {"imu", *FILTER}),
    "barometer_drift": Row(barometers("DRIFT", 0.3), BAROMETER),
    "barometer_drift_flown": Row(barometers("DRIFT", 0.3), BAROMETER, estimator="gps_baro"),
    "noisy_gnss": Row({"SIM_GPS_NOISE": 2, **each("GPS_VERR_{}", 0.5, "XYZ")}, RECEIVER),
    "gnss_glitch": Row({"SIM_GPS_GLITCH_X": 20 / 111e3}, RECEIVER),
    "barometer_glitch": Row(barometers("GLITCH", 5), BAROMETER),
    "barometer_freeze": Row(barometers("FREEZE", 1), BAROMETER),
    "range_glitch": Row({"SIM_SONAR_GLITCH": 0.2}, {"rangefinder"}),
    "range_noise": Row({"SIM_SONAR_RND": 0.5}, {"rangefinder"}),
    "wind": Row({"SIM_WIND_SPD": 8, "SIM_WIND_TURB": 2}),
    "resonance": Row({**each("VIB_FREQ_{}", 83, "XYZ"), **each("ACC{}_RND", 30)}, {"imu", *FILTER}),
    "compass": Row({"SIM_MAG1_OFS_Y": 213}, {"compass", *FILTER}),
    "weak_motor": Row({"SIM_ENGINE_MUL": 0.7}),
    "battery": Row({"SIM_BATT_VOLTAGE": -0.05}, ramp=True),
    "gnss_ramp": Row({"SIM_GPS_GLITCH_X": 0.5 / 111e3}, RECEIVER, ramp=True),
    # Last, since the next take-off may fail, and that ends the run.
    "vibration": Row({"SIM_VIB_MOT_MAX": 250, **each("ACC{}_RND", 15)}, {"imu", *FILTER}),
}
#: No method is known to see the slow drift of a sole receiver.
EXEMPT = {"gnss_ramp"}


class Bench:
    def __init__(self, vehicle):
        self.vehicle, self.events, self.truth = vehicle, [], None
        listen("/uav1/events", "mrs_uav_msgs/FlightEvent", self.events.append)
        listen("/uav1/ground_truth", "nav_msgs/Odometry", lambda m: setattr(self, "truth", m))

    @property
    def place(self):
        position = self.truth.pose.pose.position
        return complex(position.x, position.y), position.z

    def hover(self, estimator):
        self.vehicle.take_off(timeout=120)
        with contextlib.suppress(Refusal):  # its source may still be excluded
            self.vehicle.switch(estimator=estimator)
        x, y, *_ = self.vehicle.status.world_pose
        self.vehicle.goto(x, y, HEIGHT, frame="world_origin")
        self.vehicle.sleep(2.0)

    def land(self):
        """The greatest height [m] to which it rose again after touching down."""
        with contextlib.suppress(Refusal, Emergency, Interrupted):
            self.vehicle.land(wait=False)
        deadline, touched, highest = time.monotonic() + 60, False, 0.0
        while self.vehicle.status.armed and time.monotonic() < deadline:
            height = self.place[1] - sitl.CLEARANCE
            touched |= height < 0.05
            highest = max(highest, height * touched)
            time.sleep(0.05)
        return highest

    def suffer(self, row):
        """How far it strayed sideways and in height [m], and the parameters as they were."""
        usual = {name: ask("mavros/param/get", name) for name in row.parameters}
        usual = {name: value for name, value in usual.items() if value is not None}
        (start, level), began, away, off = self.place, time.monotonic(), 0.0, 0.0
        for name in () if row.ramp else usual:
            ask("mavros/param/set", name, row.parameters[name])
        while (elapsed := time.monotonic() - began) < row.seconds:
            for name in usual if row.ramp else ():
                value = usual[name] + row.parameters[name] * elapsed
                ask("mavros/param/set", name, value)
            away = max(away, abs(self.place[0] - start))
            if self.vehicle.status.phase == "flying":
                off = max(off, abs(self.place[1] - level))
            time.sleep(0.1)
        return away, off, usual

    def fly(self, names):
        """Each row's flight is also the next flight of the row before."""
        results = []
        for name in [*names, None]:
            row, first = ROWS.get(name, Row({})), len(self.events)
            try:
                self.hover(row.estimator)
            except (Refusal, Emergency) as failure:
                print(f"{results[-1][0] if results else name}: FAILED; the next flight: {failure}")
                return
            if results:
                report(*results[-1], self.place[1] - HEIGHT)
            away, off, usual = self.suffer(row) if name else (0, 0, {})
            bounce = self.land()
            for parameter, value in usual.items():
                ask("mavros/param/set", parameter, value)
            results.append((name, away, off, bounce, self.events[first:]))
            time.sleep(8)


def report(name, away, off, bounce, events, next_error):
    findings = [e.message for e in events if e.name in ("source_excluded", "source_doubted")]
    wrong = {message.split()[0] for message in findings} - ROWS[name].may_blame
    is_near = away < FARTHEST and off < HEIGHT_ERROR and bounce < 0.5
    passed = is_near and not wrong and abs(next_error) < NEXT_ERROR
    print(
        f"{name}: {'exempt' if name in EXEMPT else 'passed' if passed else 'FAILED'}; {away:.1f} m "
        f"away, {off:.1f} m of height, {bounce:.1f} m up after touchdown; the next flight is "
        f"{next_error:+.1f} m off",
        *(f"    {e.message}" for e in events if e.emergency or e.message in findings),
        sep="\n",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("arducopter", type=Path, help="ArduPilot's folder, with SITL built")
    parser.add_argument(
        "rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}; by default all"
    )
    parser.add_argument("--out", type=Path, default=Path(f"flights/sensors_{time.time():.0f}"))
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(ROWS):
        parser.error(f"there is no row {min(unknown)}")
    make, home = sitl.ArduCopter(arguments.arducopter), arguments.out.resolve()
    launch = sitl.onboard_launch(make, home, ["gps_garmin", "gps_baro"])
    launch += ["link:=mavlink", "nodelets:=true"]
    environment = private_environment(home)
    os.environ.update(environment)
    with launched("onboard", launch, environment, home / "roslaunch.log"), sitl.running(make, home):
        vehicle = connect()
        try:
            vehicle.wait_until_ready(timeout=120)
            subprocess.run(["mrs-uav", "check", "--mend"], stdout=subprocess.DEVNULL)
            await_message("/uav1/mavros/local_position/odom", "nav_msgs/Odometry", timeout=120)
            Bench(vehicle).fly(arguments.rows or list(ROWS))
        finally:
            leave_ros()
    print(f"records, bags and the autopilot's logs: {home}")


if __name__ == "__main__":
    main()
