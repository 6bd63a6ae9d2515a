"""The ways in which the stack says no."""

from __future__ import annotations

import difflib
import importlib.util
import sys
from typing import Iterable


class Refusal(Exception):
    """A command was not carried out. The message says why, and nothing has changed."""


class NotYet(Refusal):
    """A refusal whose cause is expected to pass by itself, so a host may try again."""

    def __init__(self, message: str, patience: float = 1.0) -> None:
        super().__init__(message)
        self.patience = patience  #: s for which that is worth trying


class InputError(Refusal):
    """A file or argument cannot be used. The message names the place and the cause."""


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """The message for a name that does not exist, with the nearest that does."""
    known = sorted(choices)
    shown = str(name)[:80]
    lowered = {choice.lower(): choice for choice in known}
    nearest = difflib.get_close_matches(shown.lower(), lowered, n=1, cutoff=0.5)
    hint = f"did you mean '{lowered[nearest[0]]}'? " if nearest else ""
    return f"unknown {kind} '{shown}': {hint}(choices: {', '.join(known) or 'none'})"


def warn(message: str) -> None:
    """For input that is used, but perhaps not as it was meant."""
    print(f"warning: {message}", file=sys.stderr)


def require_plotly() -> None:
    if not importlib.util.find_spec("plotly"):
        raise InputError("a report or a plot needs plotly: install the extra mrs_uav[tools]")
