"""The flight's state machine: which response leads from which phase to which."""

from __future__ import annotations

import enum
from typing import NamedTuple


class Phase(str, enum.Enum):
    OFF = "off"  #: nothing is sent to the autopilot
    IDLE = "idle"  #: on the ground, streaming
    ACTIVATING = "activating"  #: in the air, streaming, waiting for OFFBOARD
    TAKEOFF = "takeoff"
    FLYING = "flying"
    EHOVER = "ehover"
    LANDING = "landing"
    ELAND = "eland"
    FAILSAFE = "failsafe"
    STOPPING = "stopping"  #: throttle cut, waiting for the disarm


#: In the order in which a flight may get worse. An alarm only ever moves it further along.
_SEVERITY = (
    Phase.TAKEOFF,
    Phase.FLYING,
    Phase.EHOVER,
    Phase.LANDING,
    Phase.ELAND,
    Phase.FAILSAFE,
    Phase.STOPPING,
)
AIRBORNE = frozenset(_SEVERITY[:-1])
DESCENDING = frozenset((Phase.LANDING, Phase.ELAND, Phase.FAILSAFE))


class Alarm(NamedTuple):
    name: str
    message: str  #: what was measured, against which limit
    response: Phase


def next_phase(phase: Phase, response: Phase) -> Phase:
    if phase is Phase.ACTIVATING:
        return Phase.OFF  # the autopilot is still flying: leave it to do so
    if phase in AIRBORNE and _SEVERITY.index(response) > _SEVERITY.index(phase):
        return response
    return phase
