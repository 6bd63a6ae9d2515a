"""What `mrs-uav status` shows, and what its keys do."""

from __future__ import annotations

import functools
import math
from collections import deque
from typing import Any, Callable, Mapping, Protocol, Sequence

from rich.console import Group
from rich.text import Text

from mrs_uav.core.errors import Refusal
from mrs_uav.core.geometry import Pose
from mrs_uav.estimation.status import SourceStatus, Verdict
from mrs_uav.managers import topics
from mrs_uav.managers.messages import Event, Status, describe_progress
from mrs_uav.managers.plugins import FAILSAFE_CONTROLLER, LANDOFF_TRACKER
from mrs_uav.managers.topics import Topic
from mrs_uav.missions.link import Link
from mrs_uav.missions.vehicle import Emergency, Vehicle

_NUDGES = {
    "w": Pose(x=1.0),
    "s": Pose(x=-1.0),
    "a": Pose(y=1.0),
    "d": Pose(y=-1.0),
    "r": Pose(z=0.5),
    "f": Pose(z=-0.5),
    "q": Pose(heading=0.3),
    "e": Pose(heading=-0.3),
}
_MENUS = {"c": "controller", "k": "tracker", "m": "estimator", "n": "constraints", "g": "gains"}
_HELP = (
    "T take off  L land  H land home  space hover  tab next vehicle  Q quit",
    "nudge: w s along x, a d along y, r f up and down, q e turn",
    "switch: c controller  k tracker  m estimator  n constraints  g gains",
)
_TITLES = "  vehicle  phase             x       y      z heading  speed  error  battery"
_LISTED = 4
_EVENTS = 4
_STALE = 2.0


class Feed(Link, Protocol):
    def listen(self, topic: Topic[Any], handler: Callable[[Any], None]) -> None: ...


class _Watched:
    def __init__(self, link: Feed) -> None:
        self.link, self.vehicle = link, Vehicle(link)
        self.latest: dict[Topic[Any], Any] = {}
        self.events: deque[Event] = deque(maxlen=_EVENTS)
        link.listen(topics.EVENTS, self.events.append)
        for topic in (
            topics.ESTIMATION_STATUS,
            topics.AUTOPILOT,
            topics.CONSTRAINT_GROUP,
            topics.GAIN_GROUP,
        ):
            link.listen(topic, functools.partial(self.latest.__setitem__, topic))

    def choices(self, kind: str) -> Sequence[str]:
        status, latest = self.link.status(), self.latest
        if kind in ("controller", "tracker"):
            names = getattr(status, f"{kind}s", ())
            return [name for name in names if name not in (LANDOFF_TRACKER, FAILSAFE_CONTROLLER)]
        if kind == "estimator":
            return getattr(latest.get(topics.ESTIMATION_STATUS), "names", ())
        topic = topics.GAIN_GROUP if kind == "gains" else topics.CONSTRAINT_GROUP
        return getattr(latest.get(topic), "available", ())


class Dashboard:
    """At most 24 lines; each is cut to the terminal's width."""

    def __init__(self, links: Mapping[str, Feed]) -> None:
        self._watched = {name: _Watched(link) for name, link in links.items()}
        self._names = list(links)
        self._index = 0
        self._menu = self._answer = ""

    def press(self, key: str) -> Callable[[], None] | None:
        """What the key asks for. It may block, so run it aside."""
        watched = self._watched[self._names[self._index]]
        vehicle, link = watched.vehicle, watched.link
        menu, self._menu = self._menu, _MENUS.get(key, "")
        choices = dict(zip("123456789", watched.choices(menu) if menu else ()))
        if key == "\t":
            self._index = (self._index + 1) % len(self._names)
        actions: dict[str, Callable[[], Any]] = {
            "T": lambda: vehicle.take_off(wait=False, timeout=0.0),
            "L": lambda: link.call("uav_manager/land"),
            "H": lambda: link.call("uav_manager/land_home"),
            " ": lambda: link.call("control_manager/hover"),
            **dict.fromkeys(
                _NUDGES, lambda: link.call("control_manager/goto_relative", _NUDGES[key])
            ),
            **dict.fromkeys(choices, lambda: vehicle.switch(**{menu: choices[key]})),
        }

        def act() -> None:
            try:
                self._answer = actions[key]() or "done"
            except (Refusal, Emergency, TimeoutError) as refusal:
                self._answer = f"refused: {refusal}"

        return act if key in actions else None

    def draw(self) -> Group:
        name = self._names[self._index]
        watched, first = self._watched[name], self._index // _LISTED * _LISTED
        lines = [Text(_TITLES, "bold")]
        lines += [
            self._summary(other, other == name) for other in self._names[first : first + _LISTED]
        ]
        lines += [Text(""), *_details(watched)]
        lines += [
            Text(f"{e.stamp % 1e4:7.1f} {e.message}", "red" if e.emergency else "")
            for e in list(watched.events)
        ]
        options = "  ".join(f"{k} {c}" for k, c in enumerate(watched.choices(self._menu), 1))
        prompt = f"{self._menu}: {options}" if self._menu else self._answer
        lines += [Text("")] * (19 - len(lines)) + [
            Text(prompt[:79], "yellow"),
            Text(prompt[79:], "yellow"),
        ]
        lines += [Text(line, "dim") for line in _HELP]
        for line in lines:
            line.no_wrap, line.overflow = True, "ellipsis"
        return Group(*lines)

    def _summary(self, name: str, chosen: bool) -> Text:
        link, start = self._watched[name].link, f"{'>' if chosen else ' '} {name[:8]:9}"
        s: Status | None = link.status()
        if s is None or link.monotonic() - link.status_time() > _STALE:
            return Text(f"{start}no word from control_manager", "red")
        x, y, z, heading = s.world_pose
        battery = f"{s.battery:.0%}" if s.battery >= 0 else "?"
        motion = (
            f"{x:8.2f}{y:8.2f}{z:7.2f}{heading:8.2f}{math.hypot(*s.velocity):7.1f}{s.error:7.2f}"
        )
        style = "red" if s.emergency else "green" if s.flying_normally else ""
        return Text(f"{start}{s.reflex or s.phase:11}{motion}{battery:>9}", style)


def _details(watched: _Watched) -> list[Text]:
    s, latest = watched.link.status(), watched.latest
    autopilot, estimation = latest.get(topics.AUTOPILOT), latest.get(topics.ESTIMATION_STATUS)
    groups = [
        getattr(latest.get(t), "current", "?") for t in (topics.CONSTRAINT_GROUP, topics.GAIN_GROUP)
    ]
    link = "no link"
    if autopilot and autopilot.connected:
        link = f"{autopilot.mode}, {'armed' if autopilot.armed else 'disarmed'}"
    lines = [
        Text(f"autopilot   {link}"),
        Text("groups      constraints {}, gains {}".format(*groups)),
    ]
    if s:
        lines.append(
            Text(
                f"plugins     {s.tracker}, {s.controller}; "
                f"throttle {s.throttle:.2f}, {s.mass:.2f} kg"
            )
        )
        lines.append(Text(f"mission     {describe_progress(s)}"))
    if estimation:
        health = Text("estimators  ")
        for name, problem in zip(estimation.names, estimation.problems):
            label = f"{'*' * (name == estimation.active)}{name} {'FAILED' if problem else 'ok'}  "
            health.append(label, "red" if problem else "green")
        rates = "  ".join(
            f"{name} {rate:.0f}" for name, rate in zip(estimation.streams, estimation.rates)
        )
        lines += [health, Text(f"rates [Hz]  {rates}"), _findings(estimation.sources)]
    if s and s.emergency:
        lines.append(Text(f"emergency   {s.emergency}", "red"))
    return lines


def _findings(sources: Sequence[SourceStatus]) -> Text:
    """A silent source shows in the rates."""
    quiet = (Verdict.SOUND, Verdict.SILENT)
    found = [f"{s.name} {s.verdict.upper()}" for s in sources if s.verdict not in quiet]
    return Text(f"sources     {', '.join(found) or 'all agree'}", "red" if found else "green")
