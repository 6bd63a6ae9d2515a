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


def scaled_alike(path, limits, allowed_miss):
    """The flight time of our first curve, slowed as a whole until it keeps to the limits.

    Scaling cannot bring a curve back to its waypoints, so as in the paper it is first subdivided.
    """
    window = window_for(list(limits[:4]))
    while True:
        first = fit(lay_course(path, limits, None, window)[0], limits, window, 0.05, rounds=1)
        miss = np.linalg.norm((first.curve.at(first.passes) - path.points)[:, :3], axis=1).max()
        if miss <= allowed_miss:
            return (first.end - first.start) * first.stretch, miss
        window *= 0.95


def seconds_to_plan(count, seed):
    path, start = random_path(seed, count), time.process_time()
    generate(path, GROUPS["medium"], 0.2, 0.05)
    return time.process_time() - start


def megabytes_to_plan(count):
    tracemalloc.start()
    generate(random_path(0, count), GROUPS["medium"], 0.2, 0.05)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def growth():
    """In turns of equal length, because the speed of a shared computer changes within seconds."""
    turns = [
        (np.mean([seconds_to_plan(100, 10 * n + k) for k in range(10)]), seconds_to_plan(1000, n))
        for n in range(9)
    ]
    (few, many), ratio = np.median(turns, axis=0), np.median([b / a for a, b in turns])
    small, large = megabytes_to_plan(100), megabytes_to_plan(1000)
    print(f"100 waypoints: {few:.2f} s, {small:.1f} MB; 1,000: {many:.2f} s, {large:.1f} MB")
    print(f"ratios: time {ratio:.1f}, memory {large / small:.1f}")


def measure():
    line = Path(np.array([(0, 0, 0, 0), (100, 0, 0, 0)], dtype=float))
    print(f"100 m line under medium: {duration(line, GROUPS['medium']):.2f} s")
    paths = [random_path(seed, 12) for seed in range(30)]
    print("flight time against uniform scaling, on 30 paths of 12 waypoints")
    for name, limits in GROUPS.items():
        ours = np.array([duration(path, limits) for path in paths])
        for label, allowed_miss in (("subdivided", 0.2), ("not subdivided", np.inf)):
            theirs, misses = np.array([scaled_alike(p, limits, allowed_miss) for p in paths]).T
            print(
                f"  {name}, {label}: {np.mean(ours / theirs) - 1:+.1%}; "
                f"the scaled curve misses a waypoint by {misses.mean():.2f} m"
            )
    growth()
