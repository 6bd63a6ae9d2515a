"""Fits the gains to the aircraft: to its mass, and to how late its rates follow a command."""

from __future__ import annotations

import functools

from mrs_uav.config.schema import Config
from mrs_uav.core.geometry import clamp
from mrs_uav.core.records import Gains

#: The stiffest of the shipped gains are stable up to this response time [s].
_CRITICAL_RESPONSE = 0.14
#: The shipped integral gains, which are in newtons and kilograms, suit masses from this [kg].
_LIGHTEST = 1.5
#: And up to this [kg].
_HEAVIEST = 3.5
#: The power of 1/s in each gain's unit.
_ORDERS = {"kpxy": 2, "kvxy": 1, "kpz": 2, "kvz": 1, "kqrp": 1, "kqy": 1}
_INTEGRALS = {"kiwxy": 3, "kibxy": 3, "km": 3}
_LIMITS = ("kiwxy_lim", "kibxy_lim", "km_lim")


def bandwidth_for(response_time: float, delay_margin: float) -> float:
    """The share of their shipped speed at which all loops run: p = min(1, 0.14 s / (τ + margin)).

    Slowing every loop alike keeps its shape, and raises the delay that it bears by 1/p.
    """
    return min(1.0, _CRITICAL_RESPONSE / (response_time + delay_margin))


@functools.lru_cache(maxsize=16)
def slowed(gains: Gains, bandwidth: float) -> Gains:
    """The same loop at this share of its speed."""
    if bandwidth == 1.0:
        return gains
    orders = {**_ORDERS, **_INTEGRALS}
    return gains._replace(**{k: getattr(gains, k) * bandwidth**n for k, n in orders.items()})


def gains_of(config: Config, group: str) -> Gains:
    """A group's gains for this airframe. Those that the user has set are taken as they are."""
    given, airframe = config.gains[group].record(), config.airframe
    gains = slowed(given, bandwidth_for(airframe.response_time, config.control.delay_margin))
    size = airframe.uav_mass / clamp(airframe.uav_mass, _LIGHTEST, _HEAVIEST)
    fitted = {name: getattr(gains, name) for name in _ORDERS}
    fitted.update({name: getattr(gains, name) * size for name in _INTEGRALS})
    fitted.update({name: getattr(gains, name) * max(size, 1.0) for name in _LIMITS})
    return given._replace(
        **{k: value for k, value in fitted.items() if f"gains/{group}/{k}" not in config.set_in}
    )
