"""Flies PX4 or ArduCopter SITL through onboard.launch, on the wall clock. See docs/autopilots.md.

The autopilot starts with its own defaults, which `mrs-uav check --mend` then puts right.
"""

import argparse
import os
import subprocess
import time
from pathlib import Path

import psutil
import rospy
import sitl
from nav_msgs.msg import Odometry
from real_px4 import fly, latest_record, report

from mrs_uav.analysis.record import read_record
from mrs_uav.client import connect
from mrs_uav.ros.host.calling import call_remote
from mrs_uav.ros.link import leave_ros
from mrs_uav.ros.message_types import mavros_msg
from mrs_uav.ros.session import launched, private_environment


def node(roslaunch, name):
    return next(c for c in roslaunch.children() if f"__name:={name}" in c.cmdline())


class Faults:
    """Each begins in a hover at 4 m, and must end disarmed on the ground."""

    NAMES = ("pilot_during_landing", "link_cut", "gnss_gap", "manager_killed", "gnss_lost")

    def __init__(self, vehicle, make, roslaunch, is_cut):
        self.vehicle, self.make, self.roslaunch, self.is_cut = vehicle, make, roslaunch, is_cut
        self.states, self.truth, self.restarted = [], None, None
        rospy.Subscriber("/uav1/mavros/state", mavros_msg.State, self.states.append)
        rospy.Subscriber("/uav1/ground_truth", Odometry, lambda m: setattr(self, "truth", m))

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
        assert call_remote("uav1", "mavros/param/set", name, values[on])

    def pilot_during_landing(self):
        self.vehicle.land(wait=False)
        self.until(lambda: self.place[1] < 1.5)
        call_remote("uav1", "mavros/set_mode", self.make.hold)
        time.sleep(5)
        assert self.place[1] > 0.5 and self.vehicle.status.phase == "off"
        call_remote("uav1", "mavros/set_mode", self.make.land)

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
        again = [*manager.cmdline(), "__ns:=uav1"]
        manager.kill()
        self.restarted = subprocess.Popen(again, stdout=subprocess.DEVNULL)

    def gnss_lost(self):
        self.switch_gnss(False)
        self.until(lambda: not self.states[-1].armed, 90)
        self.switch_gnss(True)

    def fly(self, names):
        # Until then, ArduCopter refuses the modes in which the pilot takes over.
        rospy.wait_for_message("/uav1/mavros/local_position/odom", Odometry, timeout=120)
        try:
            for name in names:
                self.vehicle.take_off(timeout=120)
                self.vehicle.goto(0, 0, 4)
                self.vehicle.sleep(2.0)
                start, first, began = self.place[0], len(self.states) - 1, time.monotonic()
                getattr(self, name)()
                self.until(lambda: self.states[-1].connected and not self.states[-1].armed)
                modes = dict.fromkeys(s.mode for s in self.states[first:] if s.armed)
                away, height = abs(self.place[0] - start), self.place[1] - sitl.CLEARANCE
                print(
                    f"{name}: {', '.join(modes)}; disarmed after {time.monotonic() - began:.0f} s, "
                    f"{away:.1f} m away and {height:.1f} m up; {self.vehicle.status.emergency}",
                    flush=True,
                )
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
    parser.add_argument("--faults", nargs="*", choices=Faults.NAMES, help="all, if none is named")
    parser.add_argument("--estimators", nargs="+", default=["gps_garmin", "gps_baro"])
    parser.add_argument("--link", default="mavlink")
    parser.add_argument("--out", type=Path, default=Path(f"flights/sitl_{time.time():.0f}"))
    arguments = parser.parse_args()
    make = sitl.Px4(arguments.px4) if arguments.px4 else sitl.ArduCopter(arguments.arducopter)
    home = arguments.out.resolve()
    launch = sitl.onboard_launch(make, home, arguments.estimators)
    launch += [f"link:={arguments.link}", f"nodelets:={arguments.faults is None}"]
    environment = private_environment(home)
    os.environ.update(environment)
    with launched(launch, environment, home / "roslaunch.log") as process:  # noqa: SIM117
        with sitl.running(make, home) as is_cut:
            vehicle, roslaunch = connect(), psutil.Process(process.pid)
            try:
                vehicle.wait_until_ready(timeout=120)
                subprocess.run(["mrs-uav", "check", "--mend"])
                if arguments.flights:
                    fly_circles(vehicle, arguments.flights, home, node(roslaunch, "mavros"))
                if arguments.faults is not None:
                    Faults(vehicle, make, roslaunch, is_cut).fly(arguments.faults or Faults.NAMES)
            finally:
                leave_ros()
    print(f"records, bags and the autopilot's logs: {home}")


if __name__ == "__main__":
    main()
