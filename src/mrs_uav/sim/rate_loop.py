"""The autopilot stand-in's inner loop: from body rates and throttle to each rotor's speed."""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np

from mrs_uav.config.airframe import Airframe
from mrs_uav.core.geometry import Vector3, clamp
from mrs_uav.sim.rotors import allocation

#: Angular acceleration for a rate error [1/s], for its integral [1/s²], and the latter's limit.
_P = (20.0, 20.0, 10.0)
_I = (20.0, 20.0, 5.0)
#: Limit of the integral term [rad/s²].
_LARGEST_I = 20.0


class RateLoop:
    """PI control, and a mixer that gives up yaw first when the motors saturate."""

    def __init__(self, airframe: Airframe, inertia_error: Vector3) -> None:
        curve = airframe.motor_params
        inertia = (1 + inertia_error) * airframe.shape.inertia(airframe.uav_mass)
        self._mixer = (np.linalg.pinv(allocation(airframe))[:, 1:] * inertia).tolist()
        self._least, self._most = (curve.force(t) / curve.n_motors for t in (0.0, 1.0))
        self._integrals = [0.0, 0.0, 0.0]

    def step(
        self,
        wanted: Sequence[float],
        thrust: float,
        rates: Sequence[float],
        flying: bool,
        dt: float,
    ) -> list[float]:
        """The speed [√N] to ask of each rotor, for these body rates and this thrust [N]."""
        demand, integrals = [], self._integrals
        for k in (0, 1, 2):
            error = wanted[k] - rates[k]
            grown = integrals[k] + _I[k] * error * dt
            integrals[k] = clamp(grown, -_LARGEST_I, _LARGEST_I) if flying else 0.0
            demand.append(_P[k] * error + integrals[k])
        roll, pitch, yaw = demand

        least, most, share = self._least, self._most, thrust / len(self._mixer)
        tilting = [row[0] * roll + row[1] * pitch for row in self._mixer]
        # As in PX4 without air mode, thrust is lowered to make room for torque, never raised.
        reach, middle = max(tilting), 0.5 * (least + most)
        if share > middle:
            share = clamp(most - reach, middle, share)
        room = most - share if share > middle else share - least
        scale = 1.0 if reach <= room else room / reach
        turning = abs(self._mixer[0][2] * yaw)
        spare = room - scale * reach
        yaw *= 1.0 if turning <= spare else max(spare, 0.0) / (turning + 1e-12)
        return [
            math.sqrt(clamp(share + scale * tilt + row[2] * yaw, least, most))
            for tilt, row in zip(tilting, self._mixer)
        ]
