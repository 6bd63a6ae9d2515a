"""Rigid bodies, contacts and rays, by MuJoCo."""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np

from mrs_uav.config.schema import Config
from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import GRAVITY, Pose, Vector3

try:
    import mujoco
except ImportError as error:
    raise InputError("the simulator needs MuJoCo: install the extra mrs_uav[sim]") from error

STEP = 0.005
_FOOT = 0.01
_TERRAIN_ONLY = np.array([1, 0, 0, 0, 0, 0], dtype=np.uint8)


class Physics:
    def __init__(self, config: Config, starts: Sequence[Pose]) -> None:
        self._model = mujoco.MjModel.from_xml_string(_describe(config, starts))
        self._data = mujoco.MjData(self._model)
        self._hit = np.zeros(1, dtype=np.int32)
        self._positions, self._velocities = self._data.qpos, self._data.qvel
        self._loads = self._data.qfrc_applied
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
        owners = self._model.geom_bodyid[self._data.contact.geom] - 1
        return [(min(pair), max(pair)) for pair in owners.tolist()]

    def ray(self, origin: Vector3, direction: Vector3) -> float:
        """Distance to the terrain; infinite if the ray misses it."""
        arguments = (np.array(origin), np.array(direction), _TERRAIN_ONLY, 1, -1, self._hit)
        distance = float(mujoco.mj_ray(self._model, self._data, *arguments))
        return distance if distance >= 0 else math.inf

    def set_mass(self, index: int, mass: float) -> None:
        self._model.body_mass[index + 1] = mass
        mujoco.mj_setConst(self._model, mujoco.MjData(self._model))


def _describe(config: Config, starts: Sequence[Pose]) -> str:
    airframe, shape = config.airframe, config.airframe.shape
    mass = airframe.uav_mass + config.simulation.extra_mass
    parts = ['<geom type="plane" size="0 0 1"/>']
    for block in config.simulation.blocks:
        (x, y), (length, width), half = block.centre, block.size, block.height / 2
        parts.append(
            f'<geom type="box" pos="{x} {y} {half}" size="{length / 2} {width / 2} {half}"/>'
        )
    inertia = " ".join(map(str, shape.inertia(airframe.uav_mass)))
    radius = shape.arm_length + shape.propeller_radius
    thickness = min(shape.body_height, airframe.ground_clearance) / 3
    legs = "".join(
        f'<geom group="1" size="{_FOOT}" pos="{x} {y} {z + _FOOT}"/>' for x, y, z in airframe.feet
    )
    for x, y, z, heading in starts:
        parts.append(
            f'<body pos="{x} {y} {z}" euler="0 0 {heading}"><freejoint/>'
            f'<inertial pos="0 0 0" mass="{mass}" diaginertia="{inertia}"/>'
            f'<geom group="1" type="cylinder" size="{radius} {thickness}"/>{legs}</body>'
        )
    return (
        f'<mujoco><compiler angle="radian"/><option timestep="{STEP}" gravity="0 0 -{GRAVITY}">'
        '<flag actuation="disable" sensor="disable" equality="disable" frictionloss="disable" '
        'limit="disable"/></option>'
        '<default><geom friction="0.6"/></default>'
        f"<worldbody>{''.join(parts)}</worldbody></mujoco>"
    )
