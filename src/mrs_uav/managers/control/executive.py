"""Carries out a task that takes many ticks, such as a way home or a landing on a target."""

from __future__ import annotations

from typing import Callable, Iterator

from mrs_uav.core.errors import Refusal

#: A generator that does a tick's work, and then yields one of the activities below.
Task = Iterator[str]
ON_THE_WAY = "on the way"
ON_TRAJECTORY = "on the trajectory"
NAVIGATING = "navigating"
STOPOVER = "stopover"
SEARCHING = "searching for the target"
APPROACHING = "approaching the target"
LANDING = "landing on the target"
#: The one activity in which the vehicle has arrived.
FOLLOWING = "following the target"


class Executive:
    """One task runs at a time. It ends by returning, or by raising `Refusal` with the cause."""

    def __init__(self, report: Callable[[str, str], None]) -> None:
        self._report = report
        self.cancel()

    @property
    def is_busy(self) -> bool:
        return self.activity not in ("", FOLLOWING)

    def begin(self, task: Task) -> None:
        """A refusal in its first step is the caller's, and leaves the last task running."""
        self.activity, self._task, self.failure = next(task, ""), task, ""

    def cancel(self) -> None:
        self.activity, self._task = "", iter(())
        self.failure = ""  #: why the last task ended early

    def tick(self) -> None:
        last, self.activity = self.activity, ""
        try:
            self.activity = next(self._task, "")
        except Refusal as refusal:
            self.failure = f"no longer {_as_verb(last)}: {refusal}"
            self._report("task_ended", self.failure)


def _as_verb(activity: str) -> str:
    return "on the mission" if activity == STOPOVER else activity
