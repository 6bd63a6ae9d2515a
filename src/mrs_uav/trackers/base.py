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

    config: Config  #: the whole configuration
    #: `clearance(position, direction)` and `heights()` [m].
    fence: Fence = field(default_factory=OpenSky)
    peers: dict[str, Peer] = field(default_factory=dict)  #: other vehicles' plans, by name
    #: Takes a name and a message, and publishes them as an event.
    report: Callable[[str, str], None] = field(default=lambda name, message: None)


class TrackerStatus(NamedTuple):
    have_goal: bool = False  #: it is still on its way
    tracking_trajectory: bool = False  #: a trajectory is playing
    trajectory_length: int = 0  #: samples loaded
    trajectory_index: int = 0  #: the sample that is due
    avoiding: bool = False  #: it is giving way to another vehicle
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
        self.context = context  #: a `TrackerContext`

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
        """How far it has come. Missions wait on this."""
        return TrackerStatus()

    def set_goal(self, goal: Pose) -> None:
        """Fly there, and stop."""
        raise self._lacks("goals")

    def hover(self) -> None:
        """Brake to a stop."""
        raise self._lacks("hovering on request")

    def set_velocity(self, command: VelocityCommand) -> None:
        """Keep up this motion for a moment; it comes again and again."""
        raise self._lacks("velocity references")

    def load_trajectory(self, trajectory: Trajectory) -> None:
        """Also called while inactive. Headings arrive unwrapped."""
        raise self._lacks("trajectories")

    def goto_trajectory_start(self) -> None:
        """Fly to the loaded trajectory's first sample."""
        raise self._lacks("trajectories")

    def start_trajectory(self, elapsed: float = 0.0) -> None:
        """Play it from this time [s]."""
        raise self._lacks("trajectories")

    def stop_trajectory(self) -> None:
        """Brake, and remember the place."""
        raise self._lacks("trajectories")

    def resume_trajectory(self) -> None:
        """Play on from that place."""
        raise self._lacks("trajectories")

    def _lacks(self, what: str) -> Refusal:
        return Refusal(f"{type(self).__name__} does not support {what}")
