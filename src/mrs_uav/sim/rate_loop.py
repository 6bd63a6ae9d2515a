"""The autopilot stand-in's inner loop: from body rates and throttle to each motor's throttle."""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np

from mrs_uav.config.airframe import Airframe
from mrs_uav.core.geometry import clamp
from mrs_uav.sim.rotors import allocation

#: Angular acceleration for a rate error [1/s], for its integral [1/s²], and the latter's limit.
_P, _I, _LARGEST_I = (20.0, 20.0, 10.0), (20.0, 20.0, 5.0), 20.0


class RateLoop:
    """PI control, and a mixer that gives up yaw first when the motors saturate."""

    def __init__(self, airframe: Airframe) -> None:
        self._curve = curve = airframe.motor_params
        inertia = airframe.shape.inertia(airframe.uav_mass)
        self._mixer = (np.linalg.pinv(allocation(airframe))[:, 1:] * inertia).tolist()
        self._least, self._most = (curve.force(t) / curve.n_motors for t in (0.0, 1.0))
        self._integrals = [0.0, 0.0, 0.0]

    def step(
        self,
        wanted: Sequence[float],
        throttle: float,
        rates: Sequence[float],
        flying: bool,
        dt: float,
    ) -> list[float]:
        demand = []
        for k in range(3):
            error = wanted[k] - rates[k]
            grown = self._integrals[k] + _I[k] * error * dt
            self._integrals[k] = clamp(grown, -_LARGEST_I, _LARGEST_I) if flying else 0.0
            demand.append(_P[k] * error + self._integrals[k])
        roll, pitch, yaw = demand

        curve, least, most = self._curve, self._least, self._most
        share = curve.force(throttle) / curve.n_motors
        tilting = [row[0] * roll + row[1] * pitch for row in self._mixer]
        # As in PX4 without air mode, thrust is lowered to make room for torque, never raised.
        reach = max(tilting)
        share = max(min(share, most - reach), min(share, 0.5 * (least + most)))
        room = min(share - least, most - share)
        scale = 1.0 if reach <= room else room / reach
        turning = abs(self._mixer[0][2] * yaw)
        spare = room - scale * reach
        yaw *= 1.0 if turning <= spare else max(spare, 0.0) / (turning + 1e-12)
        a, b = curve.a, curve.b
        return [
            a * math.sqrt(clamp(share + scale * tilt + row[2] * yaw, least, most)) + b
            for tilt, row in zip(tilting, self._mixer)
        ]
