"""The stack under ROS, paced by the wall clock and without the simulator's lockstep."""

import contextlib
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from meter import Meter

from mrs_uav.client import connect
from mrs_uav.ros import session
from mrs_uav.ros.link import leave_ros
from mrs_uav.ros.session import private_environment
from mrs_uav.ros.versions import ros_version
from mrs_uav.trials.trial import circle

WALL_TIME = str(Path(__file__).with_name("wall_time.launch"))
BUSY = [sys.executable, "-c", "while True: pass"]


def started(function, *arguments):
    """Runs the function in a new process, and returns a wait for its end."""
    process = multiprocessing.get_context("fork").Process(target=function, args=arguments)
    process.start()

    def wait():
        process.join()
        if process.exitcode:
            raise SystemExit(process.exitcode)

    return wait


def in_own_process(function, *arguments):
    """rospy can join one master in its life."""
    started(function, *arguments)()


@contextlib.contextmanager
def running(name, *words):
    with tempfile.TemporaryDirectory() as home:
        environment, log = private_environment(Path(home)), Path(home) / "roslaunch.log"
        os.environ.update(environment)
        if name == WALL_TIME and ros_version() == 2:
            launch = session.started([sys.executable, name[:-6] + "py", *words], environment, log)
        else:
            launch = session.launched(name, words, environment, log)
        with launch as process:
            try:
                yield psutil.Process(process.pid)
            except Exception:
                print(log.read_text(errors="replace")[-3000:])
                raise
            finally:
                leave_ros()


@contextlib.contextmanager
def circling(nodelets):
    with running(WALL_TIME, f"nodelets:={nodelets}") as roslaunch:
        vehicle = connect()
        vehicle.take_off()
        vehicle.switch(constraints="fast")
        vehicle.track(*circle(5.0, 4.0, nose_in=True), loop=True)
        yield vehicle, Meter(roslaunch)
        print(f"  emergency: {vehicle.status.emergency or 'none'}")


def _on_board(nodelets):
    def calling(*request):
        """A load from a process that cannot delay the meter."""
        load = [sys.executable, str(Path(__file__).with_name("loads.py")), *request]
        return lambda: subprocess.run(load, check=True)

    with circling(nodelets) as (vehicle, meter):
        # In turns, because the noise of a shared computer comes and goes.
        quiet, planning = [], []
        for _ in range(4):
            quiet.append(meter.watch(lambda: vehicle.sleep(10.0)))
            planning.append(meter.watch(calling("plan")))
        meter.report("nodelets" if nodelets else "nodes", quiet)
        meter.report("  planning 1,000 waypoints", planning)
        meter.measure("  loading 200,000 samples", calling("load"))
        meter.measure("  1,000 goals a second", calling("flood"))


def on_board():
    for nodelets in (False, True):
        in_own_process(_on_board, nodelets)


def circling_cost():
    with circling(True) as (vehicle, meter):
        meter.measure(f"ROS {ros_version()}", lambda: vehicle.sleep(30.0))


def both_versions():
    """As nodelets, in turns."""
    here = Path(__file__).parent
    script = (
        f"import sys; sys.path.append({str(here)!r}); import under_ros; under_ros.circling_cost()"
    )
    for version in "121212":
        command = here.parent / "run", "python", "-c", script
        subprocess.run(command, env={**os.environ, "MRS_UAV_ROS": version}, check=True)


def _take_offs(count):
    with running(WALL_TIME, "nodelets:=false") as roslaunch:
        vehicle, meter, turns = connect(), Meter(roslaunch), []
        vehicle.wait_until_ready()
        for _ in range(count):
            turns.append(meter.watch(vehicle.take_off))
            vehicle.land()
        meter.report(f"{count} take-offs as nodes, with no emergency", turns)


def beside_busy_processes():
    """Each is a session of its own, as a node is, since Linux shares the CPU among those."""
    busy = [subprocess.Popen(BUSY, start_new_session=True) for _ in range(4)]
    try:
        in_own_process(_take_offs, 20)
    finally:
        for process in busy:
            process.kill()


def print_warning():
    check = subprocess.run(["mrs-uav", "check"], capture_output=True, text=True).stdout
    warnings = [line for line in check.splitlines() if "computer" in line]
    print("  check:", *warnings or ["no warning of the computer"])


def _on_a_quarter():
    """The stack shares one core with three busy processes, and has no priority over them."""
    *others, core = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, others)
    with circling(True) as (vehicle, meter), contextlib.ExitStack() as cleanup:
        meter.measure("nodelets on a whole core", lambda: vehicle.sleep(20.0))
        print_warning()
        for thread in meter.threads():
            os.sched_setaffinity(thread, [core])
            os.sched_setscheduler(thread, os.SCHED_OTHER, os.sched_param(0))
        for _ in range(3):
            busy = subprocess.Popen(BUSY, start_new_session=True)
            cleanup.callback(busy.kill)
            os.sched_setaffinity(busy.pid, [core])
        meter.measure("  on a quarter of one", lambda: time.sleep(30.0))
        print_warning()


def on_a_small_computer():
    in_own_process(_on_a_quarter)


def soak(nodelets, minutes):
    with circling(nodelets) as (vehicle, meter):
        turns = []
        for sixth in range(1, 7):
            turns.append(meter.watch(lambda: vehicle.sleep(10 * minutes)))
            meter.report(f"  to minute {sixth * minutes / 6:g}", turns[-1:])
        meter.report("nodelets" if nodelets else "nodes", turns)
        vehicle.land()
        # The recorder now reads the whole flight back, to sum it up.
        print(f"landed; at most {meter.peak_memory(15.0) / 1e6:.0f} MB while the record closed")


def _fleet(nodelets):
    with running("simulation", "uavs:=3", f"nodelets:={nodelets}"):
        vehicles = [connect(f"uav{number}") for number in (1, 2, 3)]
        for vehicle in vehicles:
            vehicle.take_off(wait=False)
        for k, vehicle in enumerate(vehicles):
            vehicle.wait()
            vehicle.follow([(0, 6 * k, 3), (15, 6 * k, 3), (15, 6 * k, 6)], loop=True)
        start, _ = time.monotonic(), psutil.cpu_percent()
        vehicles[0].sleep(20.0)
        pace, cores = 20 / (time.monotonic() - start), psutil.cpu_percent() * os.cpu_count() / 100
        print(
            f"three vehicles, {'nodelets' if nodelets else 'nodes'}: {pace:.2f} times real time, "
            f"with {cores:.2f} of the computer's cores busy"
        )


def fleet():
    for nodelets in (False, True):
        in_own_process(_fleet, nodelets)
