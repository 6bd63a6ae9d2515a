"""Notes of what dead reckoning has learned, so that a lie can be taken back."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

#: A note is taken this often [s], and so many are kept.
NOTE_PERIOD, _NOTES = 0.25, 80
#: Two biases that differ by this [m/s²] are from either side of a step of the accelerometer.
BIAS_STEP = 0.7


class Note(NamedTuple):
    time: float
    gained: complex  #: ∫a dt
    by_bias: complex  #: ∫nose dt
    velocity: complex
    bias: complex
    lean: complex | None  #: None where the wind is not known


class Notebook:
    """For the horizontal axes as x + iy, or for the vertical with a `nose` of 1."""

    def __init__(self) -> None:
        self.time, self._gained, self._by_bias = 0.0, 0j, 0j
        self.notes: deque[Note] = deque(maxlen=_NOTES)

    def advance(self, acceleration: complex, nose: complex, dt: float) -> None:
        self.time += dt
        self._gained += acceleration * dt
        self._by_bias += nose * dt

    def note(self, velocity: complex, bias: complex, lean: complex | None = None) -> None:
        if not self.notes or self.time - self.notes[-1].time > NOTE_PERIOD:
            self.notes.append(Note(self.time, self._gained, self._by_bias, velocity, bias, lean))

    def take_back(self, seconds: float, bias: complex) -> Note | None:
        """The note from this long ago, carried to now by the accelerometer alone.

        `bias` is the best known, or NaN. A note from before a step to it is of no use.
        """
        notes = [note for note in self.notes if note.time >= self.time - seconds]
        old = next((note for note in notes if not abs(note.bias - bias) > BIAS_STEP), None)
        if old is None:
            return None
        self.notes.clear()
        gained = self._gained - old.gained - old.bias * (self._by_bias - old.by_bias)
        lean = next((note.lean for note in notes if note.lean is not None), None)
        return old._replace(velocity=old.velocity + gained, lean=lean)
