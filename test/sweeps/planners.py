"""Outside planners: one that streams references, and one that replans its path."""

import math

import numpy as np
import shapely
import shapely.ops

from mrs_uav.core.frames import WORLD
from mrs_uav.core.records import Path, Stream
from mrs_uav.managers import topics
from sweeps.flight import AIRFRAMES, Flight, wind

STREAM = "control_manager/stream_tracker/command"
HEIGHT = 5.0


def along(curve):
    """The states [derivative, axis] of a function of time, by differences."""

    def states(t, step=1e-3):
        before, now, after = (np.array(curve(t + k * step), float) for k in (-1, 0, 1))
        rates = (after - before) / (2 * step), (after - 2 * now + before) / step**2
        return np.array([now, *rates, np.full(4, math.nan)])

    return states


def speeding_up(t, speed, ramp=4.0):
    """The distance flown, from rest."""
    share = min(max(t / ramp, 0.0), 1.0)
    return speed * (ramp * (share**3 - share**4 / 2) + max(t - ramp, 0.0))


def circle(speed, radius=8.0):
    def curve(t):
        angle = speeding_up(t, speed) / radius
        return radius * math.sin(angle), radius * (1 - math.cos(angle)), HEIGHT, angle

    return along(curve)


def line(speed, bearing=0.0, climb=0.0):
    def curve(t):
        way = speeding_up(t, 1.0)
        x, y = speed * way * math.cos(bearing), speed * way * math.sin(bearing)
        return x, y, HEIGHT + climb * way, 0.0

    return along(curve)


class Planner:
    """Sends at 100 Hz. Each message is made up to 5 ms off its beat, and is up to 30 ms late."""

    def __init__(self, airframe="t650", seed=0, settings=None):
        chosen = {"estimation/initial": "rtk", "control/constraints": "fast", **(settings or {})}
        self.flight = Flight(airframe, seed, chosen).hover_at(HEIGHT, settle=2.0)
        self.flight.vehicle.switch(tracker="StreamTracker")
        self._chance, self._in_transit = np.random.default_rng(seed), []
        self.began = self.flight.stack.time()
        self.references, self.estimates, self.positions = [], [], []
        self.flight.stack.listen(topics.CONTROL_STEP, self._note)

    def _note(self, step):
        self.references.append(step.reference)
        self.estimates.append(step.estimate.poses[WORLD].position)
        self.positions.append(self.flight.position)

    @property
    def events(self):
        return [event.name for event in self.flight.stack.events if event.stamp > self.began]

    def send(self, states, seconds, frame=WORLD):
        """At each step, the distance from the stream: of the estimate, and in truth."""
        stack, errors = self.flight.stack, []
        for _ in range(round(seconds * 100)):
            stamp = stack.time() - self._chance.uniform(0, 0.005)
            message = Stream(np.zeros(1), states(stamp - self.began)[None], frame, stamp)
            self._in_transit.append((stamp + self._chance.uniform(0, 0.03), message))
            due = [sent for sent in self._in_transit if sent[0] <= stack.time()]
            self._in_transit = [sent for sent in self._in_transit if sent[0] > stack.time()]
            for _, message in due:
                self.flight.ask(STREAM, message)
            self.flight.world.run(0.01)
            wanted = states(stack.time() - self.began)[0, :3]
            errors.append((self.estimates[-1] - wanted, self.positions[-1] - wanted))
        return np.linalg.norm(errors, axis=2).T


def stream(seed):
    """An 8 m circle at 5 m/s, in up to 3 m/s of wind, under either controller. Then it is cut."""
    chance = np.random.default_rng(seed)
    settings = wind(chance.uniform(0, 3), chance.uniform(0, math.tau))
    settings["control/controller"] = ("Se3Controller", "MpcController")[seed % 2]
    planner = Planner(AIRFRAMES[seed % len(AIRFRAMES)], seed, settings)
    (estimated, true), flight = planner.send(circle(5.0), 20), planner.flight
    flight.world.run(5)
    figures = {
        "mean of the estimate": estimated.mean(),
        "true mean": true.mean(),
        "peak": true.max(),
    }
    is_hovering = flight.phase == "flying" and np.linalg.norm(flight.body.truth.velocity) < 0.2
    return true.mean() < 0.1 and is_hovering and not flight.emergencies, figures


def replanned(seed):
    """Each second, the rest of a zigzag is sent again, stamped 2.5 s ahead."""
    chance = np.random.default_rng(seed)
    group = ("medium", "fast")[seed % 2]
    settings = {"estimation/initial": "rtk", "control/constraints": group}
    settings["simulation/realism"] = "ideal"
    flight = Flight(AIRFRAMES[seed % len(AIRFRAMES)], seed, settings).hover_at(HEIGHT, settle=1.0)
    bearings, lengths = np.cumsum(chance.uniform(-2, 2, 5)), chance.uniform(3, 14, 5)
    corners = np.cumsum(lengths * np.exp(1j * bearings))
    route = np.column_stack((corners.real, corners.imag, np.full((5, 2), (HEIGHT, 0))))
    stack, steps, flown = flight.stack, [], []
    stack.listen(
        topics.CONTROL_STEP, lambda step: (steps.append(step), flown.append(flight.position))
    )
    flight.world.run(0.01)
    whole = shapely.LineString([flight.position[:2], *route[:, :2]])
    marks, reached = np.cumsum(lengths), 0.0
    for _ in range(40):
        # As a mapping planner does: it asks where the vehicle will be, and goes on from there.
        stamp = stack.time() + 2.5
        then = steps[-1].reference.prediction.positions(np.array([stamp]))
        (then,), _ = stack.call(
            "control_manager/transform_reference_array", np.pad(then, ((0, 0), (0, 1))), "", WORLD
        )
        ahead = shapely.ops.substring(whole, reached, reached + 12)
        reached += ahead.project(shapely.Point(then[:2])) if ahead.length else 0.0
        left = route[marks > reached + 0.02]
        if len(left):
            points = np.vstack((then, left)) if seed % 4 > 1 else left
            stack.call("trajectory_generation/path", Path(points, WORLD, False, True, stamp=stamp))
        flight.world.run(1)
        if not (len(left) or stack.status().have_goal):
            break
    stray = shapely.distance(whole, shapely.points(np.array(flown)[:, :2])).max()
    miss = np.linalg.norm(flight.position - route[-1, :3])
    return stray < 0.1 and miss < 0.2, {"stray": stray, "miss": miss, "seconds": len(flown) / 100}


FAMILIES = {stream: 10, replanned: 12}
