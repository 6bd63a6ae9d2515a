"""What the verdicts on its sources mean for each estimator."""

from __future__ import annotations

from mrs_uav.config.schema import Config
from mrs_uav.estimation.base import Hypothesis, Measurement
from mrs_uav.estimation.filter.strapdown import Strapdown
from mrs_uav.estimation.integrity.channel import output_of
from mrs_uav.estimation.integrity.separation import IMU, Separation
from mrs_uav.estimation.integrity.supervisor import Supervisor
from mrs_uav.estimation.sources import Reading, Sources


class Health:
    def __init__(
        self, config: Config, sources: Sources, integrity: Supervisor, strapdown: Strapdown
    ) -> None:
        self._sources, self._integrity, self._strapdown = sources, integrity, strapdown
        self._recipes = config.estimation.estimators
        self._axes = {name: list(recipe.axes.values()) for name, recipe in self._recipes.items()}

    def judged(self, name: str, hypothesis: Hypothesis) -> Hypothesis:
        """An estimator is no better than its sources. An outside one is judged as one too."""
        integrity, output = self._integrity, output_of(name)
        is_outside = output in integrity.channels
        if is_outside and (self._strapdown.is_epoch or hypothesis.jump) and not hypothesis.problem:
            x, y, z, heading = hypothesis.pose
            height = integrity.channels.get(self._recipes[name].vertical.position or "")
            withheld = height.withheld if height else 0.0
            pose = Measurement(
                self._strapdown.now.time, complex(x, y), z + withheld, heading=heading
            )
            integrity.screen(output, Reading(pose))
        if any(self._sources.misfits.values()):
            for source, _ in self._axes[name]:
                misfit = self._sources.misfits.get(source)
                if misfit:
                    return hypothesis._replace(problem=f"{source} {misfit}", coasting=False)
        if integrity.findings.excluded and (is_outside or hypothesis.problem):
            for key in self.keys_of(name):
                if key in integrity.findings.excluded:
                    integrity.misled.add(name)
                    coasting = hypothesis.coasting and not is_outside
                    problem = integrity.findings.excluded[key]
                    return hypothesis._replace(problem=problem, coasting=coasting)
        for axis in integrity.axes:
            if axis.is_grave and axis.dispute and self._is_party(name, axis.dispute):
                integrity.misled.add(name)
                return hypothesis._replace(problem=undecided(axis.dispute), coasting=False)
        return hypothesis

    def keys_of(self, name: str) -> list[tuple[str, bool]]:
        return [*self._axes[name], (output_of(name), False), (output_of(name), True)]

    def _is_party(self, name: str, dispute: Separation) -> bool:
        """The source of its position is of a group in the dispute, or is out."""
        recipe, vertical = self._recipes[name], dispute.first.vertical
        fusion = recipe.vertical if vertical else recipe.horizontal
        channel = self._integrity.channels.get(fusion.position or fusion.velocity or "")
        track = channel and (channel.vertical if vertical else channel.level)
        groups = {party.traits.group for party in dispute.parties}
        return not (track and track.is_trusted) or track.traits.group in groups

    def misled_for(self, name: str) -> float:
        """How long [s] before its problem this estimator may have been wrong."""
        keys = self.keys_of(name)
        spans = (item for axis in self._integrity.axes for item in axis.misled_for.items())
        found = (span for track, span in spans if (track.name, track.vertical) in keys)
        return max(found, default=0.0) if name in self._integrity.misled else 0.0


def undecided(dispute: Separation) -> str:
    first, second = dispute.first, dispute.second.name if dispute.second else IMU
    return (
        f"{first.name} or {second} is wrong, and nothing tells which: their {first.quantity}s "
        f"have parted by {dispute.size:.1f} m"
    )
