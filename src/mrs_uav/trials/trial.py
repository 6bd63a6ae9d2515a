"""One recorded headless flight, for experiments and benchmarks."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, Mapping, NamedTuple

import numpy as np

from mrs_uav.analysis.record import FlightRecord, read_record
from mrs_uav.config.faults import Fault
from mrs_uav.config.loading import Layer, load_config, nest
from mrs_uav.core.geometry import Array
from mrs_uav.missions.vehicle import Vehicle
from mrs_uav.sim.headless import Headless


class Figure(NamedTuple):
    label: str
    value: float
    unit: str
    limit: float = math.inf  #: what we hold ourselves to
    paper: str = ""

    @property
    def met(self) -> bool:
        return self.value <= self.limit


class Trial:
    """Begins in a hover at (0, 0, height). `settings` are by key, such as 'control/gains'."""

    def __init__(
        self, out: Path, settings: Mapping[str, Any], airframe: str = "t650", height: float = 5.0
    ) -> None:
        layers = [Layer("experiment", nest(key, value)) for key, value in settings.items()]
        self.world = Headless(load_config(airframe, overrides=layers), out=out)
        self.stack = self.world.stacks["uav1"]
        self.vehicle = Vehicle(self.stack)
        self._out = out
        self.vehicle.take_off()
        self.vehicle.goto(0.0, 0.0, height)
        self.vehicle.sleep(2.0)

    @property
    def now(self) -> float:
        return self.world.now

    @property
    def emergencies(self) -> int:
        return sum(event.emergency for event in self.stack.events)

    def inject(self, **fault: Any) -> None:
        self.world.faults.apply(Fault(**fault), self.stack.aircraft)

    def finish(self) -> FlightRecord:
        self.world.close()
        return read_record(self._out)


def between(record: FlightRecord, start: float, end: float = math.inf) -> Array:
    """A mask of the rows in this time."""
    return (record.columns["t"] >= start) & (record.columns["t"] < end)


def peak_acceleration(record: FlightRecord, mask: Array) -> float:
    """The greatest true acceleration [m/s²], averaged over 0.1 s."""
    velocity = record.rows("vx", "vy", "vz")[mask]
    return float(np.linalg.norm(velocity[10:] - velocity[:-10], axis=1).max() / 0.1)


def circle(radius: float, speed: float, nose_in: bool, height: float = 5.0) -> tuple[Array, float]:
    """One lap about the origin, as samples about 0.1 s apart, and their exact spacing [s]."""
    lap = math.tau * radius / speed
    angles = np.linspace(0.0, math.tau, round(lap / 0.1), endpoint=False)
    x, y = radius * np.cos(angles), radius * np.sin(angles)
    points = np.column_stack((x, y, np.full_like(x, height), (angles + math.pi) * nose_in))
    return points, lap / len(points)
