"""The stack under ROS, paced by the wall clock and without the simulator's lockstep."""

import contextlib
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import rospy
from meter import Meter

from mrs_uav.client import connect
from mrs_uav.core.records import MAX_SAMPLES
from mrs_uav.ros.link import leave_ros
from mrs_uav.ros.session import launched, private_environment
from mrs_uav.trials.trial import circle

WALL_TIME = Path(__file__).with_name("wall_time.launch")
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
def running(*launch):
    with tempfile.TemporaryDirectory() as home:
        environment = private_environment(Path(home))
        os.environ.update(environment)
        with launched(list(launch), environment, Path(home) / "roslaunch.log") as process:
            try:
                yield psutil.Process(process.pid)
            except Exception:
                print((Path(home) / "roslaunch.log").read_text(errors="replace")[-3000:])
                raise
            finally:
                leave_ros()


@contextlib.contextmanager
def circling(nodelets):
    with running(str(WALL_TIME), f"nodelets:={nodelets}") as roslaunch:
        vehicle = connect()
        vehicle.take_off()
        vehicle.switch(constraints="fast")
        vehicle.track(*circle(5.0, 4.0, nose_in=True), loop=True)
        yield vehicle, Meter(roslaunch)
        print(f"  emergency: {vehicle.status.emergency or 'none'}")


def _on_board(nodelets):
    from mrs_uav import msg, srv
    from mrs_uav.core.records import Path as Waypoints
    from mrs_uav.core.records import Trajectory
    from mrs_uav.ros.wire import parts, requests

    def calling(name, kind, request):
        """Starts five calls from a process that cannot delay the meter. Returns a wait for them."""

        def call():
            proxy, message = rospy.ServiceProxy(f"/uav1/{name}", kind), request()
            for _ in range(5):
                response = proxy(message)
                assert response.success, response.message

        return started(call)

    def flood():
        goals = rospy.Publisher(
            "/uav1/control_manager/reference", msg.ReferenceStamped, queue_size=1
        )
        pace = rospy.Rate(1000)
        for k in range(5000):
            goals.publish(msg.ReferenceStamped(None, parts.reference((k / 1000, 0, 5, 0))))
            pace.sleep()

    waypoints = np.random.default_rng(0).uniform((-15, -15, 3, -3), (15, 15, 7, 3), (1000, 4))
    longest = np.resize(circle(5.0, 4.0, nose_in=False)[0], (MAX_SAMPLES, 4))
    plan = lambda: requests.path_message(Waypoints(waypoints))  # noqa: E731
    load = lambda: requests.trajectory_message(Trajectory(longest, 0.1))  # noqa: E731
    with circling(nodelets) as (vehicle, meter):
        # In turns, because the noise of a shared computer comes and goes.
        quiet, planning = [], []
        for _ in range(4):
            quiet.append(meter.watch(lambda: vehicle.sleep(10.0)))
            planning.append(
                meter.watch(calling("trajectory_generation/get_path", srv.GetPathSrv, plan))
            )
        meter.report("nodelets" if nodelets else "nodes", quiet)
        meter.report("  planning 1,000 waypoints", planning)
        meter.measure(
            "  loading 200,000 samples",
            calling("control_manager/trajectory_reference", srv.TrajectoryReferenceSrv, load),
        )
        meter.measure("  1,000 goals a second", flood)


def on_board():
    for nodelets in (False, True):
        in_own_process(_on_board, nodelets)


def _take_offs(count):
    with running(str(WALL_TIME), "nodelets:=false") as roslaunch:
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


def _on_a_quarter():
    """The stack shares one core with three busy processes, and has no priority over them."""
    *others, core = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, others)
    with circling(True) as (vehicle, meter), contextlib.ExitStack() as cleanup:
        meter.measure("nodelets on a whole core", lambda: vehicle.sleep(20.0))
        for thread in meter.threads():
            os.sched_setaffinity(thread, [core])
            os.sched_setscheduler(thread, os.SCHED_OTHER, os.sched_param(0))
        for _ in range(3):
            busy = subprocess.Popen(BUSY, start_new_session=True)
            cleanup.callback(busy.kill)
            os.sched_setaffinity(busy.pid, [core])
        meter.measure("  on a quarter of one", lambda: time.sleep(30.0))
        check = subprocess.run(["mrs-uav", "check"], capture_output=True, text=True).stdout
        print("  check:", *(line for line in check.splitlines() if "computer" in line))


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
    with running("mrs_uav", "simulation.launch", "uavs:=3", f"nodelets:={nodelets}"):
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
