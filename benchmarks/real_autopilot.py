"""Flies PX4 or ArduCopter SITL through onboard.launch, on the wall clock. See docs/autopilots.md.

The autopilot starts with its own defaults, which `mrs-uav check --mend` then puts right.
"""

import argparse
import contextlib
import math
import os
import socket
import struct
import subprocess
import time
from pathlib import Path

import awake
import numpy as np
import psutil
import sitl
from listening import ask, await_message, listen
from pymavlink.dialects.v20 import common
from real_px4 import fly, latest_record, report
from real_target import land_on_targets

from mrs_uav.analysis.record import read_record
from mrs_uav.client import Emergency, connect
from mrs_uav.link.framing import Codec
from mrs_uav.ros.link import leave_ros
from mrs_uav.ros.session import launched, private_environment
from mrs_uav.ros.versions import ros_version


def node(roslaunch, name):
    return next(c for c in roslaunch.children() if f"__name:={name}" in c.cmdline())


class Faults:
    """Each begins in a hover at 4 m, and must end disarmed on the ground."""

    NAMES = ("pilot_during_landing", "link_cut", "gnss_gap", "manager_killed", "gnss_lost")
    ONLY_ARDUCOPTER = ("radio_lost_steering", "radio_lost_landing", "slow_streams", "reboot")

    def __init__(self, vehicle, make, roslaunch, is_cut):
        self.vehicle, self.make, self.roslaunch, self.is_cut = vehicle, make, roslaunch, is_cut
        self.states, self.truth, self.restarted = [], None, None
        listen("/uav1/mavros/state", "mavros_msgs/State", self.states.append)
        listen("/uav1/ground_truth", "nav_msgs/Odometry", lambda m: setattr(self, "truth", m))

    def until(self, condition, timeout=60):
        deadline = time.monotonic() + timeout
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError(f"still in {self.states[-1].mode}, at {self.place}")
            time.sleep(0.05)

    @property
    def place(self):
        position = self.truth.pose.pose.position
        return complex(position.x, position.y), position.z

    def switch_gnss(self, on):
        name, *values = self.make.gnss_switch
        assert ask("mavros/param/set", name, values[on])

    def pilot_during_landing(self):
        self.vehicle.land(wait=False)
        self.until(lambda: self.place[1] < 1.5)
        ask("mavros/set_mode", self.make.hold)
        time.sleep(5)
        assert self.place[1] > 0.5 and self.vehicle.status.phase == "off"
        ask("mavros/set_mode", self.make.land)

    def link_cut(self):
        self.is_cut.value = True
        time.sleep(4)
        self.is_cut.value = False

    def gnss_gap(self):
        self.switch_gnss(False)
        time.sleep(2)
        self.switch_gnss(True)
        self.vehicle.sleep(6)
        self.vehicle.land(wait=False)

    def manager_killed(self):
        manager = node(self.roslaunch, "control_manager")
        again = manager.cmdline() + ["__ns:=uav1"] * (ros_version() == 1)
        manager.kill()
        self.restarted = subprocess.Popen(again, stdout=subprocess.DEVNULL)

    def gnss_lost(self):
        self.switch_gnss(False)
        self.until(lambda: not self.states[-1].armed, 90)
        self.switch_gnss(True)

    def move_sticks(self, pulses, seconds):
        """By channel, counted from 0. The other sticks are centred, and the switches stay."""
        usual = (*[1500] * 4, 1800, 1000, 1000, 1800, *[1000] * 8)
        channels = [pulses.get(k, pulse) for k, pulse in enumerate(usual)]
        with socket.socket(type=socket.SOCK_DGRAM) as radio:
            radio.sendto(struct.pack("<16H", *channels), (sitl.HOST, sitl.RADIO_PORT))
        time.sleep(seconds)

    @contextlib.contextmanager
    def radio_lost(self):
        assert ask("mavros/param/set", "SIM_RC_FAIL", 1)
        yield
        assert ask("mavros/param/set", "SIM_RC_FAIL", 0)
        self.move_sticks({2: 1000}, 0)

    def radio_lost_steering(self):
        switch = self.make.radio["steering_switch"]
        for pulses, seconds in (({}, 1), ({switch: 2000}, 1), ({switch: 2000, 0: 2000}, 3)):
            self.move_sticks(pulses, seconds)
        speed, start = math.hypot(*self.vehicle.status.velocity), self.place[0]
        with self.radio_lost():
            time.sleep(10)
            print(f"  steered at {speed:.1f} m/s; stopped in {abs(self.place[0] - start):.1f} m")
            assert speed > 0.7 and math.hypot(*self.vehicle.status.velocity) < 0.2
            self.vehicle.land()

    def radio_lost_landing(self):
        """First in ours, which it then leaves for the autopilot's own."""
        self.vehicle.goto(0, 0, 10)
        self.vehicle.land(wait=False)
        with self.radio_lost():
            time.sleep(3)
        time.sleep(1)
        ask("mavros/set_mode", self.make.land)
        with self.radio_lost():
            self.until(lambda: not self.states[-1].armed)

    def slow_streams(self):
        stamps = []
        unsubscribe = listen(
            "/uav1/mavros/distance_sensor/garmin",
            "sensor_msgs/Range",
            lambda _: stamps.append(time.monotonic()),
        )
        time.sleep(2)
        with socket.socket(type=socket.SOCK_DGRAM) as end:
            station = Codec(lambda data: end.sendto(data, (sitl.HOST, sitl.STATION_PORT)), 255, 190)
            station.send(
                common.MAVLink_request_data_stream_message(1, 1, common.MAV_DATA_STREAM_ALL, 2, 1)
            )
        time.sleep(8)
        unsubscribe()
        gaps = np.diff(stamps)
        slow, rate = gaps[gaps > 0.2].sum(), 1 / gaps[-50:].mean()
        print(f"  the range was slow for {slow:.1f} s, and is at {rate:.0f} Hz")
        assert slow > 0 and rate > 15
        self.vehicle.land()

    def reboot(self):
        self.vehicle.land()
        ask("mavros/cmd/command", common.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 1, 0)
        time.sleep(5)
        self.await_position()

    def await_position(self):
        """Until then, ArduCopter refuses the modes in which the pilot takes over."""
        await_message("/uav1/mavros/local_position/odom", "nav_msgs/Odometry", timeout=120)

    def reach_hover(self):
        """False if an emergency comes first."""
        try:
            self.vehicle.take_off(timeout=120)
            self.vehicle.goto(0, 0, 4)
            self.vehicle.sleep(2.0)
        except Emergency:
            return False
        return True

    def fly_one(self, name):
        is_hovering = self.reach_hover()
        start, first, began = self.place[0], len(self.states) - 1, time.monotonic()
        if is_hovering:
            getattr(self, name)()
        self.until(lambda: self.states[-1].connected and not self.states[-1].armed)
        modes = dict.fromkeys(s.mode for s in self.states[first:] if s.armed)
        away, height = abs(self.place[0] - start), self.place[1] - sitl.CLEARANCE
        print(
            f"{name if is_hovering else f'FAILED before {name}'}: {', '.join(modes)}; "
            f"disarmed after {time.monotonic() - began:.0f} s, "
            f"{away:.1f} m away and {height:.1f} m up; {self.vehicle.status.emergency}",
            flush=True,
        )

    def fly(self, names):
        self.await_position()
        try:
            for name in names:
                self.fly_one(name)
                time.sleep(3)
            self.vehicle.take_off(timeout=120)
            self.vehicle.land()
            print("it flew again after each")
        finally:
            if self.restarted:
                self.restarted.kill()


def fly_circles(vehicle, count, home, link):
    for number in range(1, count + 1):
        link.cpu_percent()
        times = fly(vehicle)
        report(number, read_record(latest_record(home)), times)
    print(f"link: {link.cpu_percent() / 100:.2f} cores, {link.memory_info().rss / 2**20:.0f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    which = parser.add_mutually_exclusive_group(required=True)
    which.add_argument("--px4", type=Path, help="its folder build/px4_sitl_default")
    which.add_argument("--arducopter", type=Path, help="ArduPilot's folder, with SITL built")
    parser.add_argument("--flights", type=int, default=10)
    parser.add_argument(
        "--faults",
        nargs="*",
        choices=Faults.NAMES + Faults.ONLY_ARDUCOPTER,
        help="all, if none is named",
    )
    parser.add_argument("--targets", type=int, default=0, help="landings on a still target")
    parser.add_argument("--estimators", nargs="+", default=["gps_garmin", "gps_baro"])
    parser.add_argument("--link", default="mavlink")
    parser.add_argument("--out", type=Path, default=Path(f"flights/sitl_{time.time():.0f}"))
    parser.add_argument("--awake", action="store_true", help="never let a core halt; see awake.py")
    arguments = parser.parse_args()
    if arguments.awake:
        awake.keep_cores_awake()
    make = sitl.Px4(arguments.px4) if arguments.px4 else sitl.ArduCopter(arguments.arducopter)
    home = arguments.out.resolve()
    launch = sitl.onboard_launch(make, home, arguments.estimators)
    launch += [f"link:={arguments.link}", f"nodelets:={arguments.faults is None}"]
    environment = private_environment(home)
    os.environ.update(environment)
    with launched("onboard", launch, environment, home / "roslaunch.log") as process:  # noqa: SIM117
        with sitl.running(make, home) as is_cut:
            vehicle, roslaunch = connect(), psutil.Process(process.pid)
            try:
                vehicle.wait_until_ready(timeout=120)
                subprocess.run(["mrs-uav", "check", "--mend"])
                if arguments.flights:
                    fly_circles(vehicle, arguments.flights, home, node(roslaunch, "mavros"))
                land_on_targets(vehicle, arguments.targets)
                if arguments.faults is not None:
                    every = Faults.ONLY_ARDUCOPTER * (not arguments.px4) + Faults.NAMES
                    Faults(vehicle, make, roslaunch, is_cut).fly(arguments.faults or every)
            finally:
                leave_ros()
    print(f"records, bags and the autopilot's logs: {home}")


if __name__ == "__main__":
    main()
