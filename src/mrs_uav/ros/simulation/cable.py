"""A pseudo-terminal that stands for the serial cable to the autopilot."""

from __future__ import annotations

import contextlib
import os
import pty
import select
import time
import tty
from pathlib import Path

import numpy as np

_CHUNK = 2**16
_LONGEST_WAIT = 0.05


class Cable:
    """Its far end is the device at `path`. It garbles this share of the bytes, either way."""

    def __init__(self, path: Path, noise: float, seed: int) -> None:
        self._path, self._noise, self._chance = path, noise, np.random.default_rng(seed)
        self._ends: tuple[int, int] | None = None

    def plug(self, is_in: bool) -> None:
        """Like a USB adapter, it is gone while it is out, and comes back as a new device."""
        if is_in and not self._ends:
            self._ends = near, far = pty.openpty()
            tty.setraw(far)
            os.set_blocking(near, False)
            self._path.unlink(missing_ok=True)
            self._path.symlink_to(os.ttyname(far))
        elif self._ends and not is_in:
            ends, self._ends = self._ends, None
            self._path.unlink(missing_ok=True)
            for end in ends:
                os.close(end)

    def wait(self) -> None:
        """For something to read. Unlike the other calls, it needs no lock."""
        if ends := self._ends:
            with contextlib.suppress(OSError):
                select.select(ends[:1], [], [], _LONGEST_WAIT)
        else:
            time.sleep(_LONGEST_WAIT)

    def read(self) -> bytes:
        with contextlib.suppress(BlockingIOError):
            if self._ends:
                return self._garbled(os.read(self._ends[0], _CHUNK))
        return b""

    def write(self, data: bytes) -> None:
        with contextlib.suppress(BlockingIOError):
            if self._ends:
                os.write(self._ends[0], self._garbled(data))

    def _garbled(self, data: bytes) -> bytes:
        garbled = bytearray(data)
        for _ in range(self._chance.binomial(len(data), self._noise)):
            garbled[self._chance.integers(len(data))] = self._chance.integers(256)
        return bytes(garbled)
