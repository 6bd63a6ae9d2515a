"""What is known of each source. The arbiter, the checks, `status` and `replay` all read this."""

from __future__ import annotations

import enum
from typing import NamedTuple


class Verdict(str, enum.Enum):
    SOUND = "sound"
    SILENT = "silent"
    LATE = "late"
    FROZEN = "frozen"
    BLOCKED = "blocked"
    DRIFTING = "drifting"
    JUMPING = "jumping"
    TURNED = "turned"
    BIASED = "biased"
    DISPUTED = "disputed"


#: The verdicts on a source that speaks, and is not believed.
EXCLUDING = (Verdict.LATE, Verdict.FROZEN, Verdict.BLOCKED, Verdict.DRIFTING, Verdict.JUMPING)


class SourceStatus(NamedTuple):
    """The same record for every source."""

    name: str
    verdict: str
    reason: str = ""  #: empty when it is sound
    innovation: float = 0.0  #: of its last sample, against its monitor [m]
    ratio: float = 0.0  #: of that to its gate
    delay: float = 0.0  #: learned, beyond the configured one [s]
    heading_error: float = 0.0  #: learned: the compass's against it, or its own [rad]
