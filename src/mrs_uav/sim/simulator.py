"""The simulated world: all aircraft, the terrain and the wind, stepped together."""

from __future__ import annotations

from mrs_uav.config.obstacles import obstacles_of
from mrs_uav.config.schema import Config
from mrs_uav.core.errors import InputError
from mrs_uav.core.solids import Solids
from mrs_uav.sim.aircraft import Aircraft
from mrs_uav.sim.noise import Noise, Wander
from mrs_uav.sim.physics import PERIOD, STEP, Physics
from mrs_uav.sim.terrain import start_of

_SUBSTEPS = round(PERIOD / STEP)


class Simulator:
    def __init__(self, config: Config, names: list[str]) -> None:
        starts = [start_of(config, index) for index in range(len(names))]
        solids = obstacles_of(config.simulation)
        self.obstacles = Solids(solids) if solids else None
        for name, start in zip(names, starts):
            place = start.pose.position
            if self.obstacles and not self.obstacles.distance(place):
                where = config.where("simulation/starts")
                raise InputError(f"{name} would start inside an obstacle ({where})")
        self.physics = Physics(config, starts, solids)
        self.aircraft = [Aircraft(config, n, s.pose, self.physics) for n, s in zip(names, starts)]
        self.wind = config.simulation.wind
        self.tick = 0
        self._poses, self._twists = self.physics.read()
        self._gusts = Wander(Noise(config.simulation.seed, "wind"), self.wind.gust_time)
        self._observe()

    @property
    def now(self) -> float:
        return self.tick * PERIOD

    def step(self) -> None:
        """Advances by one control period."""
        wind = list(self.wind.velocity)
        if self.wind.gusts:
            (x, y, z), size = self._gusts.advance(PERIOD), self.wind.gusts
            wind = [wind[0] + size * x, wind[1] + size * y, wind[2] + 0.5 * size * z]
        for aircraft in self.aircraft:
            aircraft.autopilot.update(self.now, aircraft.link.up)
        for _ in range(_SUBSTEPS):
            loads: list[float] = []
            for k, aircraft in enumerate(self.aircraft):
                pose, twist = self._poses[7 * k : 7 * k + 7], self._twists[6 * k : 6 * k + 6]
                speeds = aircraft.autopilot.rotor_speeds(twist[3:], STEP)
                loads += aircraft.body.load(pose, twist, speeds, wind)
            self.physics.step(loads)
            self._poses, self._twists = self.physics.read()
        self.tick += 1
        self._observe()

    def _observe(self) -> None:
        poses, twists, grounded = self._poses, self._twists, set()
        for first, second in self.physics.touching():
            if first < 0:
                grounded.add(second)
            else:
                self.aircraft[first].body.collided = self.aircraft[second].body.collided = True
        for k, aircraft in enumerate(self.aircraft):
            pose, twist = poses[7 * k : 7 * k + 7], twists[6 * k : 6 * k + 6]
            if k in grounded and not aircraft.body.on_ground:
                aircraft.body.meet(self.physics.deck_velocity(k))
            if k in grounded and aircraft.autopilot.armed and self.physics.has_struck(k):
                aircraft.strike()
            aircraft.body.observe(self.now, pose, twist, k in grounded)
