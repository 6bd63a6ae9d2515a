"""How late the body rates follow their commands, learned in flight."""

from __future__ import annotations

import numpy as np

from mrs_uav.core.geometry import Array, Vector3
from mrs_uav.core.rates import BANDWIDTH, Timer

#: The response times that are tried [s].
_CANDIDATES = np.arange(0.0, 0.305, 0.01)
_PERIOD = BANDWIDTH.period
#: Time constant [s] of the low-pass on the rates. With the next, it spans the attitude loop's band.
_FASTEST = 0.04
#: Time constant [s] of their high-pass.
_SLOWEST = 0.5
#: The evidence ∫|ω̇|² dt [rad²/s³] that is given to the airframe file. A brisk start gives 30.
_PRIOR = 1.0
#: The most evidence that is remembered [rad²/s³].
_MEMORY = 300.0
#: Evidence is weighed in blocks of this many samples.
_BLOCK = 8
#: A block counts only if some delay explains all but this share of its rates. Otherwise a gust, a
#: failed motor or saturation is moving them.
_UNEXPLAINED = 0.1
#: After a longer step [s], it is not known when the commands arrived.
_LONGEST_STEP = 0.035


class Response:
    """τ minimises ∫ |ω(t) − ω_d(t − τ)|² dt in roll and pitch, plus a pull to the file's value."""

    def __init__(self, stated: float) -> None:
        self.time = stated  #: [s]
        self._prior = _PRIOR * (_CANDIDATES - stated) ** 2
        self._costs = np.zeros_like(_CANDIDATES)
        self._wanted, self._measured = _BandPass(), _BandPass()
        self._commands: list[tuple[float, complex]] = []  #: each with its time, like the next
        self._rates: list[tuple[float, complex]] = []
        self._now, self._timer = 0.0, Timer(BANDWIDTH)

    def update(self, wanted: Vector3, measured: Vector3, dt: float) -> bool:
        """`wanted` [rad/s] was commanded dt ago, and `measured` is the gyro. True after a fit."""
        commands, rates = self._commands, self._rates
        if dt > _LONGEST_STEP:
            del commands[:], rates[:]
        commands.append((self._now, self._wanted.step(wanted, dt)))
        rate = self._measured.step(measured, dt)
        self._now += dt
        if self._timer(dt) and self._now - commands[0][0] > _CANDIDATES.item(-1):
            rates.append((self._now, rate))
        if len(rates) < _BLOCK:
            return False
        (sent_at, sent), (felt_at, felt) = (map(np.array, zip(*rows)) for rows in (commands, rates))
        self._fit(felt, np.interp(felt_at[:, None] - _CANDIDATES, sent_at, sent))
        del commands[: np.searchsorted(sent_at, self._now - _CANDIDATES.item(-1))], rates[:]
        return True

    def _fit(self, rates: Array, predicted: Array) -> None:
        """`predicted` is [sample, delay]."""
        block = (np.abs(rates[:, None] - predicted) ** 2).sum(axis=0) * _PERIOD
        best = min(int(block.argmin()), len(block) - 2)
        if block[best] > _UNEXPLAINED * np.vdot(rates, rates).real * _PERIOD:
            return
        slopes = (predicted[:, best + 1] - predicted[:, best]) / _CANDIDATES[1]
        evidence = np.vdot(slopes, slopes).real * _PERIOD
        self._costs = self._costs * (1 - min(evidence / _MEMORY, 0.5)) + block
        costs = self._costs + self._prior
        best = int(costs.argmin())
        self.time = _CANDIDATES.item(best)
        if 0 < best < len(costs) - 1:
            before, at, after = costs[best - 1 : best + 2].tolist()
            self.time += 0.5 * _CANDIDATES.item(1) * (before - after) / (before - 2 * at + after)


class _BandPass:
    """Of roll + i·pitch."""

    def __init__(self) -> None:
        self._smooth = self._trend = 0j

    def step(self, rates: Vector3, dt: float) -> complex:
        value = complex(rates.item(0), rates.item(1))
        self._smooth += dt / (_FASTEST + dt) * (value - self._smooth)
        self._trend += dt / (_SLOWEST + dt) * (self._smooth - self._trend)
        return self._smooth - self._trend
