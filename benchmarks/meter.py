"""Reads the timings of timed_simulator.py, and the cost of the stack's processes."""

import os
import re
import threading
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

#: A second is calm if a hypervisor took less than this many cores in it.
CALM = 0.05
#: In the command lines of the stack's processes, but for the navigator's.
_HOSTS = r"nodelet_host|ros\.entry (?!navigator)"


class Turn(NamedTuple):
    latencies: np.ndarray  #: s from each IMU sample to its setpoint
    calm: np.ndarray  #: for each of those, whether it fell in a calm second
    gaps: np.ndarray  #: s between setpoints
    totals: np.ndarray  #: s of wall time, of the stack's CPU, and of CPU that a hypervisor took


class Meter:
    def __init__(self, roslaunch):
        self._nodes = [c for c in roslaunch.children() if re.search(_HOSTS, " ".join(c.cmdline()))]
        self._log = Path(os.environ["ROS_HOME"]) / "timings"
        self._stolen = []
        threading.Thread(target=self._note_theft, daemon=True).start()

    def threads(self):
        return [thread.id for node in self._nodes for thread in node.threads()]

    def _note_theft(self):
        while True:
            self._stolen.append((time.time(), psutil.cpu_times().steal))
            time.sleep(1.0)

    def watch(self, action):
        start, before = self._log.stat().st_size, self._counters()
        action()
        totals = self._counters() - before
        times, steps = np.fromfile(self._log, offset=start).reshape(-1, 2).T
        is_imu = np.isnan(steps)
        arrivals, steps = times[~is_imu], steps[~is_imu]
        # A step that began before a sample left cannot be the answer to it.
        sent = times[is_imu & (times < steps[-1])]
        latencies = arrivals[np.searchsorted(steps, sent)] - sent
        seconds, stolen = np.array([*self._stolen, (time.time(), psutil.cpu_times().steal)]).T
        calm = (np.diff(stolen) < CALM * np.diff(seconds))[np.searchsorted(seconds, sent) - 1]
        return Turn(latencies, calm, np.diff(arrivals), totals)

    def report(self, label, turns):
        latencies, calm, gaps, _ = (np.concatenate(part) for part in zip(*turns))
        median, high, worst = 1e3 * np.percentile(latencies, [50, 99, 100])
        seconds, cpu, stolen = sum(turn.totals for turn in turns)
        in_use, resident = self._memory()
        print(
            f"{label}: {1 / gaps.mean():.2f} Hz, longest gap {1e3 * gaps.max():.0f} ms; "
            f"latency median {median:.1f} ms, 99th {high:.1f}, worst {worst:.0f}; "
            f"{cpu / seconds:.2f} cores; {in_use / 1e6:.0f} MB "
            f"({resident / 1e6:.0f} with shared pages counted in each process); "
            f"{stolen / seconds:.2f} cores stolen",
            flush=True,
        )
        if 0.0 < calm.mean() < 0.99:
            high = 1e3 * np.percentile(latencies[calm], 99)
            print(f"    in the {calm.mean():.0%} of seconds that were calm: 99th {high:.1f} ms")

    def measure(self, label, action):
        self.report(label, [self.watch(action)])

    def peak_memory(self, seconds):
        end, peak = time.monotonic() + seconds, 0
        while time.monotonic() < end:
            peak = max(peak, self._memory()[0])
        return peak

    def _memory(self):
        """Bytes, with the libraries that the processes share counted once; and in each."""
        memory = [node.memory_full_info() for node in self._nodes]
        shared = max(m.rss - m.uss for m in memory)
        return sum(m.uss for m in memory) + shared, sum(m.rss for m in memory)

    def _counters(self):
        cpu = sum(sum(node.cpu_times()[:2]) for node in self._nodes)
        return np.array((time.time(), cpu, psutil.cpu_times().steal))
