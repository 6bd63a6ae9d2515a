"""Rigid bodies, contacts and rays, by MuJoCo."""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np

from mrs_uav.config.schema import Config
from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import GRAVITY, Array, Vector3, quaternion_from_rotation
from mrs_uav.core.solids import CYLINDER, Solid
from mrs_uav.sim.terrain import Start, ground_normal

try:
    import mujoco
except ImportError as error:
    raise InputError("the simulator needs MuJoCo: install the extra mrs_uav[sim]") from error

#: Of the physics [s].
STEP = 0.005
#: Of the sensors and the control loop [s].
PERIOD = 0.01
#: Each foot is a sphere of this radius [m].
_FOOT_RADIUS = 0.01
#: On a slope, a block reaches this far down [m], so that it meets the ground.
_BLOCK_DEPTH = 200.0
#: A deck touches only vehicles, and is so heavy that nothing changes its velocity.
_DECK = 'contype="0" conaffinity="2" mass="1e7"'
_HULL = 'group="1" contype="3"'
_SLIDES = '<joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 1 0"/>'
_TERRAIN_ONLY = np.array([1, 0, 0, 0, 0, 0], dtype=np.uint8)
#: A contact whose normal has a smaller vertical part than this is with a wall, not with a top.
_WALL = 0.5
#: MuJoCo 3.4 gave `mj_multiRay` one more argument.
_NO_NORMALS = {"normal": None} if "normal" in (mujoco.mj_multiRay.__doc__ or "") else {}


class Physics:
    def __init__(self, config: Config, starts: Sequence[Start], solids: Sequence[Solid]) -> None:
        self._model = mujoco.MjModel.from_xml_string(_describe(config, starts, solids))
        self._data = mujoco.MjData(self._model)
        self._hit = np.zeros(1, dtype=np.int32)
        # Moving decks come after the vehicles.
        count = len(starts)
        self._owners = [b - 1 if b <= count else -1 for b in self._model.geom_bodyid.tolist()]
        self._positions, self._velocities = self._data.qpos, self._data.qvel
        self._loads = self._data.qfrc_applied[: 6 * count]
        decks = [block.velocity for block in config.simulation.blocks if any(block.velocity)]
        carried = [(*start.velocity, 0, 0, 0, 0) for start in starts]
        self._velocities[:] = [value for row in (*carried, *decks) for value in row]
        mujoco.mj_forward(self._model, self._data)

    def read(self) -> tuple[list[float], list[float]]:
        """For each body: x y z qw qx qy qz; and its world velocity, then its body rates."""
        return self._positions.tolist(), self._velocities.tolist()

    def step(self, loads: list[float]) -> None:
        """For each body: a force in the world frame, then a torque in the body frame."""
        self._loads[:] = loads
        mujoco.mj_step(self._model, self._data)

    def touching(self) -> list[tuple[int, int]]:
        """Pairs of vehicle indices in contact, the smaller first. The terrain is −1."""
        if not self._data.ncon:
            return []
        pairs = ((self._owners[a], self._owners[b]) for a, b in self._data.contact.geom.tolist())
        return [(min(pair), max(pair)) for pair in pairs]

    def has_struck(self, index: int) -> bool:
        """Whether this vehicle touches the side or the underside of something that stands."""
        bodies, contacts = self._model.geom_bodyid, self._data.contact
        for pair, normal in zip(contacts.geom.tolist(), contacts.frame[:, 2].tolist()):
            first, second = bodies[pair].tolist()
            if {first, second} == {0, index + 1} and (-normal if first else normal) < _WALL:
                return True
        return False

    def deck_velocity(self, index: int) -> Vector3:
        """Of what this vehicle touches: zero, unless that is a moving deck."""
        velocity = np.zeros(3)
        for pair in self._data.contact.geom.tolist():
            vehicle, other = sorted(self._model.geom_bodyid[pair].tolist())
            if vehicle == index + 1 and self._model.body_dofnum[other] == 2:
                velocity[:2] = self._velocities[self._model.body_dofadr[other] :][:2]
        return velocity

    def ray(self, origin: Vector3, direction: Vector3) -> float:
        """Distance to the terrain; infinite if the ray misses it."""
        arguments = (np.array(origin), np.array(direction), _TERRAIN_ONLY, 1, -1, self._hit)
        distance = float(mujoco.mj_ray(self._model, self._data, *arguments))
        return distance if distance >= 0 else math.inf

    def rays(self, origin: Vector3, directions: Array, reach: float) -> Array:
        """Distances to the terrain; negative where a ray misses it within the reach."""
        count = len(directions)
        hits, distances = np.empty(count, np.int32), np.empty(count)
        rays = origin, directions.ravel(), _TERRAIN_ONLY, 1, -1, hits, distances
        mujoco.mj_multiRay(self._model, self._data, *rays, nray=count, cutoff=reach, **_NO_NORMALS)
        return np.where(distances < reach, distances, -1.0)

    def set_mass(self, index: int, mass: float) -> None:
        self._model.body_mass[index + 1] = mass
        mujoco.mj_setConst(self._model, mujoco.MjData(self._model))


def _geom(solid: Solid) -> str:
    x, y, z, w = quaternion_from_rotation(solid.attitude)
    size = solid.half_size[1:] if solid.shape == CYLINDER else solid.half_size
    centre, sizes = (" ".join(map(str, each.tolist())) for each in (solid.centre, size))
    return f'<geom type="{solid.shape}" pos="{centre}" size="{sizes}" quat="{w} {x} {y} {z}"/>'


def _describe(config: Config, starts: Sequence[Start], solids: Sequence[Solid]) -> str:
    airframe, shape = config.true_airframe, config.true_airframe.shape
    mass = airframe.uav_mass + config.simulation.extra_mass
    normal = " ".join(map(str, ground_normal(config.simulation)))
    parts, decks = [f'<geom type="plane" size="0 0 1" zaxis="{normal}"/>'], []
    for block in config.simulation.blocks:
        (x, y), (length, width), top = block.centre, block.size, block.height
        # On a slope it must reach down to the ground.
        half = (top + _BLOCK_DEPTH * any(config.simulation.slope)) / 2
        place = f'pos="{x} {y} {top - half}" size="{length / 2} {width / 2} {half}"'
        if any(block.velocity):
            decks.append(f'<body>{_SLIDES}<geom type="box" {place} {_DECK}/></body>')
        else:
            parts.append(f'<geom type="box" {place}/>')
    parts += map(_geom, solids)
    inertia = " ".join(map(str, shape.inertia(airframe.uav_mass)))
    thickness = min(shape.body_height, airframe.ground_clearance) / 3
    legs = "".join(
        f'<geom {_HULL} size="{_FOOT_RADIUS}" pos="{x} {y} {z + _FOOT_RADIUS}"/>'
        for x, y, z in airframe.feet
    )
    for (x, y, z, heading), (roll, pitch), _ in starts:
        parts.append(
            f'<body pos="{x} {y} {z}" euler="{roll} {pitch} {heading}"><freejoint/>'
            f'<inertial pos="0 0 0" mass="{mass}" diaginertia="{inertia}"/>'
            f'<geom {_HULL} type="cylinder" size="{shape.radius} {thickness}"/>{legs}</body>'
        )
    return (
        f'<mujoco><compiler angle="radian"/><option timestep="{STEP}" gravity="0 0 -{GRAVITY}">'
        '<flag actuation="disable" sensor="disable" equality="disable" frictionloss="disable" '
        'limit="disable"/></option>'
        '<default><geom friction="0.6"/></default>'
        f"<worldbody>{''.join(parts + decks)}</worldbody></mujoco>"
    )
