"""The one meaning of having left the ground."""

from __future__ import annotations

#: The rise [m] from which the feet are off the ground.
_CLEAR = 0.15
#: A standing vehicle's accelerometer that is this far off [m/s²] has been biased by vibration.
GROSS_BIAS = 0.7


def has_lifted(rise: float) -> bool:
    """`rise` [m] is above where it stood. Tipping onto two legs raises it by less."""
    return rise >= _CLEAR
