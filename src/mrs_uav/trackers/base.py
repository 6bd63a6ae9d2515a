"""What a tracker plugin implements, and what it is given."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import AbstractSet, Callable, NamedTuple, Protocol

from mrs_uav.config.schema import Config
from mrs_uav.core.errors import Refusal
from mrs_uav.core.geometry import Array, Pose, Vector3
from mrs_uav.core.records import Constraints, Reference, State, Trajectory, VelocityCommand


class Fence(Protocol):
    """The safety area, seen from the control frame."""

    def clearance(self, position: Vector3, direction: Array) -> float:
        """Distance [m] that may be flown from here along a horizontal unit vector.

        It is slightly negative where the vehicle is already too near the fence.
        """

    def heights(self) -> tuple[float, float]:
        """Floor and ceiling [m]."""


class OpenSky:
    """No fence at all, for a tracker used on its own."""

    def clearance(self, position: Vector3, direction: Array) -> float:
        return math.inf

    def heights(self) -> tuple[float, float]:
        return -math.inf, math.inf


class Peer(NamedTuple):
    """Another vehicle's intended positions in the control frame."""

    name: str
    has_right_of_way: bool
    stamps: Array
    points: Array


@dataclass
class TrackerContext:
    """Shared by all trackers, and kept up to date by the control manager."""

    config: Config
    fence: Fence = field(default_factory=OpenSky)
    peers: dict[str, Peer] = field(default_factory=dict)
    #: Takes a name and a message, and publishes them as an event.
    report: Callable[[str, str], None] = field(default=lambda name, message: None)


class TrackerStatus(NamedTuple):
    have_goal: bool = False
    tracking_trajectory: bool = False
    trajectory_length: int = 0
    trajectory_index: int = 0
    avoiding: bool = False
    lag: float = 0.0  #: m from the reference to where a timed trajectory is by now


class Tracker(ABC):
    """Turns commands into a smooth reference. A command that it lacks is refused.

    Everything is in the control frame. Raise `Refusal` to decline a command; any other
    exception ends the flight in an emergency landing.
    """

    #: Parts of its reference that the controller is not to correct, from "horizontal/position",
    #: "horizontal/velocity", "vertical/position", "vertical/velocity" and "heading".
    left_out: AbstractSet[str] = frozenset()

    def __init__(self, context: TrackerContext) -> None:
        self.context = context

    @abstractmethod
    def activate(self, previous: Reference) -> None:
        """Take over, continuing from the reference that the controller is following."""

    @abstractmethod
    def update(self, state: State, constraints: Constraints, dt: float) -> Reference:
        """The reference dt seconds after the last one."""

    @abstractmethod
    def shift_frame(self, transform: Pose) -> None:
        """The control frame jumped: apply `transform` to all that is stored in it."""

    def status(self) -> TrackerStatus:
        return TrackerStatus()

    def set_goal(self, goal: Pose) -> None:
        raise self._lacks("goals")

    def hover(self) -> None:
        raise self._lacks("hovering on request")

    def set_velocity(self, command: VelocityCommand) -> None:
        raise self._lacks("velocity references")

    def load_trajectory(self, trajectory: Trajectory) -> None:
        """Also called while inactive. Headings arrive unwrapped."""
        raise self._lacks("trajectories")

    def goto_trajectory_start(self) -> None:
        raise self._lacks("trajectories")

    def start_trajectory(self, elapsed: float = 0.0) -> None:
        raise self._lacks("trajectories")

    def stop_trajectory(self) -> None:
        raise self._lacks("trajectories")

    def resume_trajectory(self) -> None:
        raise self._lacks("trajectories")

    def _lacks(self, what: str) -> Refusal:
        return Refusal(f"{type(self).__name__} does not support {what}")
