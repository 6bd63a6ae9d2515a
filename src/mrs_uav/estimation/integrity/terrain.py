"""Bounds what the range may do to the vehicle, since its drift cannot be told from a hill."""

from __future__ import annotations

import statistics
from typing import Sequence

from mrs_uav.estimation.filter.strapdown import EPOCH
from mrs_uav.estimation.integrity.track import Track

#: The range may pull the vehicle down by this share of its height, until it has been checked.
_PULL_SHARE = 0.25
#: A push of this much [m] is checked by stopping. Each check that is passed doubles that.
_PUSH = 4.0
#: The range holds still if it keeps within this [m] of another source.
_STILL = 0.3
#: It must do so for this many epochs.
_STILL_FOR = 20


class Terrain:
    """Each other group's altitude, less the range, is an account of the ground's level.

    Their median is taken, with level ground as the tie-breaker, so no one source can move it.
    """

    def __init__(self, follows: bool, landing_speed: float) -> None:
        self._follows, self._landing_speed = follows, landing_speed
        self._level = 0.0  #: of the ground, from an origin of its own [m]
        self._checked = 0.0  #: the same when the range last held still
        self._peak = 0.0  #: the highest since then, which sinks to it while the range holds still
        self._allowed = 0.0  #: how far below that the vehicle follows it
        self._origins: dict[Track, float] = {}
        self._rested = 0
        self._push = _PUSH

    @property
    def followed(self) -> float:
        """The level of the ground that the vehicle keeps its height above [m]."""
        return self._level if self._follows else max(self._level, self._peak - self._allowed)

    @property
    def withheld(self) -> float:
        """The part of the range that it is not yet allowed to follow [m]."""
        return self.followed - self._level

    @property
    def doubt(self) -> str:
        rise = self._level - self._checked
        if self._follows or rise < self._push:
            return ""
        return f"the range says that the ground has risen by {rise:.0f} m"

    def update(
        self, ranger: Track, others: Sequence[Track], height: float, is_at_rest: bool
    ) -> None:
        """Call it at each epoch. `others` holds one altitude from each group."""
        self._rested = self._rested + 1 if is_at_rest else 0
        # A barometer alone is too rough to tell anything of the ground.
        if not ranger.is_trusted or all(track.traits.patience for track in others):
            self._origins, self._checked = {}, self._level
            return
        accounts = {t: (t.history[-1].position - ranger.history[-1].position).real for t in others}
        origins = {t: self._origins.get(t, level - self._level) for t, level in accounts.items()}
        holds_still = self._rested >= _STILL_FOR and any(
            abs(track.moved(_STILL_FOR) - ranger.moved(_STILL_FOR)) < _STILL
            for track in others
            if min(len(track.history), len(ranger.history)) > _STILL_FOR
        )
        if height >= 0:
            self._allowed = _PULL_SHARE * max(height - self.withheld, 0.0)
        if holds_still or (is_at_rest and len(others) < 2):
            # At rest the ground cannot change, so whatever else does is an altitude's error.
            self._push *= 2 if self.doubt else 1
            origins = {track: level - self._level for track, level in accounts.items()}
            self._checked = self._level
            self._peak -= self._landing_speed * EPOCH
        else:
            levels = [level - origins[track] for track, level in accounts.items()]
            self._level = statistics.median(levels + [self._checked] * (len(levels) % 2 == 0))
        self._origins, self._peak = origins, max(self._peak, self._level)

    def begin_flight(self) -> None:
        self._level = self._checked = self._peak = self.followed
        self._push, self._origins = _PUSH, {}
