"""What the navigator costs: for each scan, over a long way, and to the control loop."""

import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import under_ros
import yaml
from meter import Meter

from mrs_uav.client import connect
from mrs_uav.config.loading import Layer, load_config
from mrs_uav.managers import topics
from mrs_uav.managers.navigator import Navigator
from mrs_uav.missions.vehicle import Vehicle
from mrs_uav.sim.headless import Headless

LENGTH = 2000


def forest(length):
    corners = [-5, -10, length + 5, -10, length + 5, 10, -5, 10]
    trunks = {"centre": [length / 2, 0], "size": [length - 8, 22], "cover": 0.07}
    return {
        "navigation": {"enabled": True},
        "control": {"constraints": "fast"},
        "estimation": {"initial": "rtk"},
        "world": {"safety_area": {"horizontal": {"points": corners}, "vertical": {"max_z": 4}}},
        "simulation": {"lidar_3d": True, "forest": trunks},
    }


def over_a_long_way():
    """The memory is the whole process's, with the simulator and the rest of the stack."""
    world = Headless(load_config("f450", overrides=[Layer("benchmark", forest(LENGTH))]))
    stack, times, tick = world.stacks["uav1"], [], Navigator.tick
    navigator, vehicle = stack.managers["navigator"], Vehicle(stack)
    vehicle.take_off()

    def timed():
        began = time.process_time()
        tick(navigator)
        times.append(time.process_time() - began)

    navigator.tick, memory = timed, {}
    stack.listen(topics.MAP, lambda _: note(round(vehicle.pose.x / 400) * 400))

    def note(mark):
        memory[mark] = psutil.Process().memory_info().rss / 1e6, len(navigator.map.points)

    vehicle.navigate(LENGTH, 0, 2)
    median, high, worst = 1e3 * np.percentile(times, (50, 95, 100))
    print(f"{LENGTH} m in {len(times) / 10:.0f} s; collided: {stack.aircraft.body.collided}")
    print(f"map and plan: median {median:.0f} ms, 95th {high:.0f}, worst {worst:.0f}")
    print(f"{10 * np.mean(times):.2f} cores")
    print("; ".join(f"{m} m: {mb:.0f} MB, {n} points" for m, (mb, n) in memory.items()))
    print(f"at most {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")


def _beside_the_loop():
    """In turns: the navigator flies to and fro, and is then stopped while goals do the same."""
    settings = forest(40)
    settings["simulation"]["forest"]["centre"] = [20, 13]
    with tempfile.TemporaryDirectory() as folder:
        (config := Path(folder) / "forest.yaml").write_text(yaml.safe_dump(settings))
        with under_ros.running(under_ros.WALL_TIME, f"config:={config}") as roslaunch:
            vehicle, on, off, cpu = connect(), [], [], 0.0
            vehicle.take_off()
            meter = Meter(roslaunch)
            node = next(c for c in roslaunch.children() if "__name:=navigator" in c.cmdline())
            for _ in range(3):
                cpu -= sum(node.cpu_times()[:2])
                on.append(meter.watch(lambda: vehicle.navigate(40, 0, 2)))
                cpu += sum(node.cpu_times()[:2])
                node.suspend()
                off.append(meter.watch(lambda: vehicle.goto(0, 0, 2)))
                node.resume()
            meter.report("the stack, while the navigator flies", on)
            meter.report("while it is stopped", off)
            seconds, memory = sum(turn.totals[0] for turn in on), node.memory_info().rss / 1e6
            print(f"the navigator: {cpu / seconds:.2f} cores, {memory:.0f} MB")


def beside_the_loop():
    under_ros.in_own_process(_beside_the_loop)
