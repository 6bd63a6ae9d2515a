"""The cost of headless flight."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from mrs_uav.config.loading import Layer, load_config
from mrs_uav.managers import topics
from mrs_uav.missions.vehicle import Vehicle
from mrs_uav.sim.headless import Headless
from mrs_uav.trials.experiments import AGILE
from mrs_uav.trials.trial import Trial, circle

ROOT = Path(__file__).resolve().parents[1]
PEER = ROOT / ".run" / "peers"
FLIGHT, TURNS = 4.5, 25
RELEASE, LAPS, RUNS = "403b46c", 10, 5


def circling(folder, settings):
    trial = Trial(Path(folder), settings)
    trial.vehicle.track(*circle(5.0, 7.0, nose_in=False), loop=True)
    trial.world.run(5.0)
    return trial


def cpu_seconds(action):
    start = time.process_time()
    action()
    return time.process_time() - start


def peer_python(rotorpy="rotorpy"):
    """The peers get an environment of their own, for their many dependencies."""
    folder = PEER.with_name(PEER.name + rotorpy.partition("==")[2])
    if not (folder / "ready").exists():
        wanted = rotorpy, "foundation-policy", "-r", ROOT / "requirements" / "core.txt"
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([folder / "bin/pip", "install", "-q", *wanted], check=True)
        (folder / "ready").touch()
    return folder / "bin/python"


def tracking_beside_peers():
    script = Path(__file__).with_name("rotorpy_tracking.py")
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "src")}
    subprocess.run([peer_python(), script], check=True, env=environment)


def beside_rotorpy():
    for realism in ("ideal", "field"):
        print(realism)
        cost_beside_rotorpy({**AGILE, "simulation/realism": realism})


def cost_beside_rotorpy(settings):
    peer = [peer_python(), Path(__file__).with_name("rotorpy_circle.py"), str(FLIGHT)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with tempfile.TemporaryDirectory() as folder, subprocess.Popen(peer, **pipes) as other:
        trial, costs = circling(folder, settings), []
        # In short turns and on the same core, because each core of a shared computer has a
        # speed of its own, which changes within seconds.
        cores = sorted(os.sched_getaffinity(0))
        for turn in range(TURNS + 1):
            for process in (0, other.pid):
                os.sched_setaffinity(process, [cores[turn % len(cores)]])
            print(file=other.stdin, flush=True)
            theirs = float(other.stdout.readline())
            costs.append((cpu_seconds(lambda: trial.world.run(FLIGHT)), theirs))
    os.sched_setaffinity(0, cores)
    ours, theirs = FLIGHT / np.array(costs[1:]).T
    low, ratio, high = np.percentile(ours / theirs, [25, 50, 75])
    print(f"simulated s per CPU s: ours {np.median(ours):.1f}, RotorPy {np.median(theirs):.2f}")
    print(f"ratio: median {ratio:.1f}, quartiles {low:.1f} and {high:.1f}")


def unpack_release(folder):
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    subprocess.run(["tar", "x"], cwd=folder, input=archive.stdout, check=True)


def beside_release():
    """`mrs-uav fly` as a whole process, from its imports to its report."""
    points, dt = circle(5.0, 7.0, nose_in=False)
    flags = "--realism=field --estimator=rtk --controller=Se3Controller --constraints=agile"
    fly = [sys.executable, "-c", "from mrs_uav.cli.main import entry; entry()", "fly", "circle.csv"]
    fly += [*flags.split(), "--gains=tight", f"--dt={dt}"]
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "circle.csv"), np.tile(points, (LAPS, 1)), delimiter=",")
        unpack_release(folder)

        def cost(root):
            environment = {**os.environ, "PYTHONPATH": f"{root}/src", "PYTHONDONTWRITEBYTECODE": ""}
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            subprocess.run(fly, cwd=folder, env=environment, capture_output=True, check=True)
            return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

        # The first run of each compiles it.
        ours, theirs = np.array([(cost(ROOT), cost(folder)) for _ in range(RUNS + 1)][1:]).T
    print(f"CPU s for {LAPS} laps: ours {np.median(ours):.1f}, {RELEASE} {np.median(theirs):.1f}")
    print(f"ratio: median {np.median(ours / theirs):.2f}, of {np.sort(ours / theirs).round(2)}")


def reactions_beside_release():
    def measured(root):
        script = [sys.executable, Path(__file__).with_name("reactions.py")]
        environment = {**os.environ, "PYTHONPATH": f"{root}/src"}
        return json.loads(subprocess.check_output(script, env=environment))

    def describe(reactions):
        events, delays = zip(*reactions)
        return f"{' or '.join(sorted(set(events)))} after {min(delays):.2f} to {max(delays):.2f} s"

    with tempfile.TemporaryDirectory() as folder:
        unpack_release(folder)
        ours, theirs = measured(ROOT), measured(folder)
    for fault in ours:
        print(f"{fault}: {describe(ours[fault])}; {RELEASE}: {describe(theirs[fault])}")


def control_step():
    """From an estimate to its setpoint and its row of the record, plus the manager's tick."""
    with tempfile.TemporaryDirectory() as folder:
        trial, costs = circling(folder, {**AGILE, "control/controller": "MpcController"}), []
        route = trial.world.listeners[f"/uav1/{topics.ESTIMATE.name}"]
        (step,), manager = route, trial.stack.managers["control_manager"]
        tick = manager.tick
        route[0] = lambda estimate: costs.append(cpu_seconds(lambda: step(estimate)))
        manager.tick = lambda: costs.append(costs.pop() + cpu_seconds(tick))
        trial.world.run(60.0)
        summarise("on the circle", costs)
        costs.clear()
        for goal in np.random.default_rng(0).uniform((-30, -30, 3), (30, 30, 10), (30, 3)):
            trial.vehicle.goto(*goal, wait=False)
            trial.world.run(2.0)
        summarise("a new goal every 2 s, at the limits", costs)


def summarise(label, costs):
    median, high, worst = 1e3 * np.percentile(costs, [50, 99.9, 100])
    print(f"{label}: median {median:.2f} ms, 99.9th percentile {high:.2f} ms, worst {worst:.1f} ms")


def swarm():
    """Vehicles 8 m apart on a grid, each looping a square, all exchanging predictions."""
    worlds = {}
    for count in (5, 50):
        starts = [[8.0 * (k // 10), 8.0 * (k % 10) - 36, 0.0] for k in range(count)]
        config = load_config(overrides=[Layer("grid", {"simulation": {"starts": starts}})])
        worlds[count] = world = Headless(config, count)
        vehicles = [Vehicle(stack) for stack in world.stacks.values()]
        for vehicle in vehicles:
            vehicle.take_off(wait=False)
        world.run(6.0)
        for vehicle, (x, y, _) in zip(vehicles, starts):
            square = [(x, y, 3), (x + 6, y, 3), (x + 6, y + 6, 3), (x, y + 6, 3)]
            vehicle.follow(square, loop=True)
    costs = {count: [] for count in worlds}
    for _ in range(5):
        for count, world in worlds.items():
            costs[count].append(cpu_seconds(lambda w=world: w.run(2.0)) / 2.0 / count)
    few, many = (1e3 * np.median(costs[count]) for count in worlds)
    print(
        f"CPU ms per vehicle and second: {few:.0f} at 5, {many:.0f} at 50, ratio {many / few:.2f}"
    )
