"""Measures the figures of docs/performance.md: ./run python benchmarks/run.py [PART ...]"""

import argparse
import os
import platform

import mrs_uav  # noqa: F401 - limits BLAS to one thread before numpy loads

# isort: split
import awake
import headless
import learning
import mechanisms
import navigation
import planning
import solvers
import under_ros

PARTS = {
    "rotorpy": headless.beside_rotorpy,
    "gym": learning.beside_rotorpy,
    "release": headless.beside_release,
    "reactions": headless.reactions_beside_release,
    "peers": headless.tracking_beside_peers,
    "mechanisms": mechanisms.measure,
    "swarm": headless.swarm,
    "step": headless.control_step,
    "solvers": solvers.one_axis,
    "planning": planning.measure,
    "navigator": navigation.over_a_long_way,
    "navigator_ros": navigation.beside_the_loop,
    "ros": under_ros.on_board,
    "ros2": under_ros.both_versions,
    "busy": under_ros.beside_busy_processes,
    "quarter": under_ros.on_a_small_computer,
    "fleet": under_ros.fleet,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}, and soak")
parser.add_argument("--minutes", type=float, default=30.0, help="length of the soak")
parser.add_argument("--nodelets", action="store_true", help="soak with nodelets")
parser.add_argument("--awake", action="store_true", help="never let a core halt; see awake.py")
arguments = parser.parse_args()
if arguments.awake:
    awake.keep_cores_awake()
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
for name in arguments.parts or PARTS:
    print(f"\n{name}", flush=True)
    if name == "soak":
        under_ros.in_own_process(under_ros.soak, arguments.nodelets, arguments.minutes)
    else:
        PARTS[name]()
