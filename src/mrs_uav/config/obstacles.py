"""The obstacles that a simulation's settings describe."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from mrs_uav.config.gazebo_world import MOST_SOLIDS, read_gazebo_world
from mrs_uav.config.simulation import Forest, Simulation
from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import vector
from mrs_uav.core.solids import CYLINDER, Solid

#: No trunk comes nearer than this [m] to where a vehicle starts.
_CLEARING = 2.5


def obstacles_of(simulation: Simulation) -> list[Solid]:
    """In `world_origin`."""
    read = read_gazebo_world(Path(simulation.obstacles)).solids if simulation.obstacles else []
    return read + (_trunks(simulation.forest, simulation) if simulation.forest else [])


def _trunks(forest: Forest, simulation: Simulation) -> list[Solid]:
    """Each stands anywhere that is still free, until they cover their share of the ground."""
    dice = np.random.default_rng(simulation.seed if forest.seed is None else forest.seed)
    centre, half = np.array(forest.centre), np.array(forest.size) / 2
    circles = np.reshape([(x, y, _CLEARING) for x, y, _ in simulation.starts], (-1, 3))
    trunks: list[Solid] = []
    left = forest.cover * math.prod(forest.size)
    for _ in range(4 * MOST_SOLIDS):
        (x, y), radius = dice.uniform(centre - half, centre + half), dice.uniform(*forest.radius)
        if math.pi * radius**2 > 2 * left:
            return trunks
        if len(trunks) == MOST_SOLIDS:
            break
        if (np.hypot(circles[:, 0] - x, circles[:, 1] - y) > circles[:, 2] + radius).all():
            circles, left = np.vstack((circles, (x, y, radius))), left - math.pi * radius**2
            # On a slope it reaches down to the ground.
            ground = float(np.tan(np.radians(simulation.slope)) @ (x, y))
            size = vector(radius, radius, forest.height / 2 + radius)
            place = vector(x, y, ground + forest.height - size[2])
            trunks.append(Solid(CYLINDER, place, np.eye(3), size))
    raise InputError(f"simulation/forest: {len(trunks):,} trunks do not yet give that cover")
