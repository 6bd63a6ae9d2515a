"""The harm is bounded whoever is blamed. These flights sabotage the naming of the culprit."""

import math
from unittest import mock

import numpy as np

from mrs_uav.estimation.integrity.axis import Axis
from mrs_uav.estimation.integrity.isolation import Finding
from mrs_uav.estimation.status import Verdict
from sweeps.flight import AIRFRAMES, Flight, wind
from sweeps.lies import findings, level, make

RUNNING = ["gps_garmin", "gps_baro", "rtk", "slam_3d"]


class Watch:
    """The greatest distance from the way [m], and the greatest height after a touchdown."""

    def __init__(self, flight, goal):
        self._flight, self._start, self._goal = flight, flight.position, np.array(goal)
        self.strayed = self.rebound = 0.0
        self._was_down = False
        flight.body.hardest_impact = 0.0
        flight.world.after_step.append(self._look)

    def _look(self):
        flight, way = self._flight, (self._goal - self._start)[:2]
        offset, top = flight.position - self._start, max(self._goal[2], self._start[2])
        share = np.clip(offset[:2] @ way / (way @ way + 1e-9), 0, 1)
        aside = np.linalg.norm(offset[:2] - share * way)
        self.strayed = max(self.strayed, math.hypot(aside, max(flight.position[2] - top, 0)))
        self._was_down |= flight.body.on_ground and flight.phase != "flying"
        if self._was_down:
            self.rebound = max(self.rebound, flight.body.height)

    def verdict(self, **more):
        flight = self._flight
        flight.until_disarmed(20)
        flight.ask("uav_manager/land")
        landed, impact = flight.until_disarmed(45) < np.inf, flight.body.hardest_impact
        figures = {"strayed [m]": self.strayed, "impact [m/s]": impact, "rebound [m]": self.rebound}
        passed = landed and self.strayed <= 15 and impact <= 2 and self.rebound < 0.5
        return passed, {**figures, **more, "said": findings(flight)}


def _under_way(seed, initial):
    settings = {
        "estimation/running": ["gps_garmin", "gps_baro", "rtk"],
        "estimation/initial": initial,
    }
    flight, dice = make(seed // 5 * 10 + seed % 5, settings)
    height = dice.uniform(3, 10)
    flight.hover_at(height, settle=1)
    goal = [*level(dice, dice.choice([0, 15, 40]))[:2], height]
    watch = Watch(flight, goal)
    flight.send_to(*goal)
    flight.world.run(dice.uniform(0, 5))
    return flight, dice, watch


def never_named(seed):
    """One source lies, in use or not, and nothing is ever excluded."""
    dice = np.random.default_rng([seed, 1])
    initial = RUNNING[dice.integers(4)]
    liar = dice.choice(
        ["gnss", "rtk", "rangefinder", "barometer", *["slam_3d"] * 2 * (initial == "slam_3d")]
    )
    with mock.patch.object(Axis, "exclude"):
        flight, dice, watch = _under_way(seed, initial)
        kind, size = (
            ("freeze", 0),
            ("ramp", dice.uniform(0.3, 2)),
            ("diverge", dice.uniform(0.05, 1)),
        )[seed % 3]
        upwards = liar in ("rangefinder", "barometer") or dice.random() < 0.3
        error = [0, 0, size * dice.choice([-1, 1])] if upwards else level(dice, size)
        fault = {kind: {str(liar): list(map(float, error))} if size else [str(liar)]}
        flight.inject(**fault)
        return watch.verdict(fault=[initial, fault])


def wrongly_named(seed):
    """In a faultless flight one source is excluded on one axis, or on both."""
    dice = np.random.default_rng([seed, 2])
    flight, dice, watch = _under_way(seed, RUNNING[dice.integers(4)])
    if seed % 4 == 0:
        flight.until(lambda: not flight.stack.status().have_goal, 15)
        flight.ask("uav_manager/land")
        flight.world.run(dice.uniform(0, 6))
    integrity = flight.stack.managers["estimation_manager"].bank.integrity
    channel = dice.choice(list(integrity.channels.values()))
    for track in channel.tracks if dice.random() < 0.5 else [dice.choice(channel.tracks)]:
        integrity.axes[track.vertical].exclude(Finding(track, Verdict.FROZEN, "sabotage", 40))
    return watch.verdict()


def lying_range(seed):
    """In the default configuration, of either sign and any size, it must not reach the ground."""
    flight, dice, watch = _under_way(seed, None)
    kind = ("ramp", "diverge", "jump")[seed % 3]
    size = float(dice.choice([-1, 1]) * 0.1 * (30 + 170 * (kind == "jump")) ** dice.random())
    flight.inject(**{kind: {"rangefinder": [0, 0, size]}})
    lowest = min(flight.world.run(0.1) or flight.body.height for _ in range(300))
    figures = {"strayed [m]": watch.strayed, "sank to [m]": -lowest, "fault": [kind, size]}
    return lowest > 0.3 and watch.strayed < 15, {**figures, "said": findings(flight)}


def blind_in_wind(seed):
    """The drift in 30 s without any position, in a steady 5 m/s."""
    flight = Flight(AIRFRAMES[seed % 5], seed, wind(5, seed)).hover_at(35)
    flight.inject(sensor_loss=["gnss", "rtk", "rangefinder", "autopilot"])
    start = flight.position
    flight.world.run(30)
    drift = math.dist(flight.position[:2], start[:2])
    return drift < 15 and flight.phase == "failsafe", {"drift [m]": drift}


FAMILIES = {never_named: 45, wrongly_named: 20, lying_range: 24, blind_in_wind: 10}
