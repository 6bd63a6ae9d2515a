"""The constraint and gain managers: named groups, allowed according to the estimator."""

from __future__ import annotations

import math
from typing import Any

from mrs_uav.config.schema import Config
from mrs_uav.controllers.tuning import gains_of
from mrs_uav.core.errors import Refusal, unknown
from mrs_uav.core.records import Constraints, Gains
from mrs_uav.managers import topics
from mrs_uav.managers.base import Bus, Handler, Manager, Staged
from mrs_uav.managers.messages import EstimationStatus, GroupStatus, Status
from mrs_uav.managers.topics import Topic


class _GroupManager(Manager):
    period = 0.2
    kind = ""  #: the configuration's section
    delivery = ""  #: the control manager's service
    topic: Topic[GroupStatus]

    def __init__(self, config: Config, uav_name: str, bus: Bus) -> None:
        super().__init__(config, uav_name, bus)
        self._groups = {name: self._values(name) for name in getattr(config, self.kind)}
        self._rules = {name: config.rule(self.kind, name) for name in config.estimation.estimators}
        self._estimator = config.estimation.order[0]
        self._current = config.first_group(self.kind)
        self._control_start = self._delivered_to = math.nan

    def _values(self, group: str) -> Any:
        return getattr(self.config, self.kind)[group].record()

    def inputs(self) -> list[tuple[Topic[Any], Handler]]:
        return [(topics.ESTIMATION_STATUS, self._on_estimation), (topics.STATUS, self._on_control)]

    def services(self) -> dict[str, Handler | Staged]:
        return {f"set_{self.kind}": self._choose}

    def _on_estimation(self, status: EstimationStatus) -> None:
        self._estimator = status.active

    def _on_control(self, status: Status) -> None:
        self._control_start = status.started_at

    @property
    def _allowed(self) -> list[str]:
        return self._rules[self._estimator].allowed or []

    def _choose(self, name: str) -> str:
        if name not in self._groups:
            raise Refusal(unknown("group", name, self._groups))
        if name not in self._allowed:
            where = self.config.where(
                f"estimation/estimators/{self._estimator}/{self.kind}/allowed"
            )
            allowed = ", ".join(self._allowed)
            raise Refusal(f"{self._estimator} allows only {allowed}, not {name} ({where})")
        self._deliver(name, self._groups[name])
        self.report(self.kind, f"{self.kind} are now {name}")
        return f"{self.kind} set to {name}"

    def _deliver(self, name: str, values: Constraints | Gains) -> None:
        self.bus.call(self.delivery, values)
        self._current, self._delivered_to = name, self._control_start
        self._announce(values)

    def _announce(self, values: Constraints | Gains) -> None:
        loaded, allowed = tuple(self._groups), tuple(self._allowed)
        self.bus.publish(
            self.topic, GroupStatus(self.stamp, loaded, allowed, self._current, values)
        )

    def tick(self) -> None:
        try:
            if self._current not in self._allowed:
                self._choose(self._rules[self._estimator].fallback)
            elif self._control_start >= 0 and self._control_start != self._delivered_to:
                self._deliver(self._current, self._in_force())
        except Refusal:
            return  # the control manager is away; the next tick tries again
        self._announce(self._in_force())

    def _in_force(self) -> Constraints | Gains:
        return self._groups[self._current]


class GainManager(_GroupManager):
    name, kind, topic = "gain_manager", "gains", topics.GAIN_GROUP
    delivery = "control_manager/se3_controller/set_parameters"

    def _values(self, group: str) -> Gains:
        return gains_of(self.config, group)


class ConstraintManager(_GroupManager):
    name, kind, topic = "constraint_manager", "constraints", topics.CONSTRAINT_GROUP
    delivery = "control_manager/set_constraints"
    _override = (math.inf, math.inf)  #: holds until the next choice of a group

    def services(self) -> dict[str, Handler | Staged]:
        return {**super().services(), "constraints_override": self._lower_accelerations}

    def _choose(self, name: str) -> str:
        answer = super()._choose(name)
        self._override = (math.inf, math.inf)
        return answer

    def _lower_accelerations(self, horizontal: float, vertical: float) -> str:
        if not (horizontal > 0 and vertical > 0):
            raise Refusal(f"accelerations must be positive, not {horizontal:g} and {vertical:g}")
        self._deliver(self._current, self._lowered(horizontal, vertical))
        self._override = (horizontal, vertical)
        return "accelerations are at most these until a group is chosen"

    def _in_force(self) -> Constraints:
        return self._lowered(*self._override)

    def _lowered(self, horizontal: float, vertical: float) -> Constraints:
        group: Constraints = self._groups[self._current]
        if min(horizontal, vertical) == math.inf:
            return group
        level = group.capped(math.inf, horizontal).horizontal
        return group.capped(math.inf, vertical)._replace(horizontal=level)
