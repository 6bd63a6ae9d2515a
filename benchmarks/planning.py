"""Flight times against uniform scaling, and how planning grows with the path."""

import time
import tracemalloc

import numpy as np

from mrs_uav.config.loading import load_config
from mrs_uav.core.records import Path
from mrs_uav.planning.curve import window_for
from mrs_uav.planning.fitting import fit
from mrs_uav.planning.generator import generate, lay_course

GROUPS = {name: group.record() for name, group in load_config().constraints.items()}


def random_path(seed, count):
    return Path(np.random.default_rng(seed).uniform(-1, 1, (count, 4)) * (15, 15, 2, 3))


def duration(path, limits):
    return 0.01 * (len(generate(path, limits, 0.01, 0.05).points) - 1)


def scaled_alike(path, limits):
    """The same first curve, slowed as a whole until it keeps to the limits.

    Unlike ours, it is not held to the deviation, which flatters it under `agile`.
    """
    window = window_for(list(limits[:4]))
    first = fit(lay_course(path, limits, None, window)[0], limits, window, 0.05, rounds=1)
    return (first.end - first.start) * first.stretch


def cost(count):
    times = []
    for seed in range(5):
        path, start = random_path(seed, count), time.process_time()
        generate(path, GROUPS["medium"], 0.2, 0.05)
        times.append(time.process_time() - start)
    tracemalloc.start()
    generate(path, GROUPS["medium"], 0.2, 0.05)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.median(times), peak / 1e6


def measure():
    line = Path(np.array([(0, 0, 0, 0), (100, 0, 0, 0)], dtype=float))
    print(f"100 m line under medium: {duration(line, GROUPS['medium']):.2f} s")
    paths = [random_path(seed, 12) for seed in range(30)]
    for name, limits in GROUPS.items():
        saving = np.mean(
            [1 - duration(path, limits) / scaled_alike(path, limits) for path in paths]
        )
        print(
            f"{name}: flight time {saving:.1%} below uniform scaling, on 30 paths of 12 waypoints"
        )
    (few, small), (many, large) = cost(100), cost(1000)
    print(f"100 waypoints: {few:.2f} s, {small:.1f} MB; 1,000: {many:.2f} s, {large:.1f} MB")
    print(f"ratios: time {many / few:.1f}, memory {large / small:.1f}")
