"""A campaign's summary as a figure for a paper."""

from __future__ import annotations

import importlib.util
import io
import math

import numpy as np

from mrs_uav.core.errors import InputError
from mrs_uav.trials.summary import FIGURES, Interval, groups_of
from mrs_uav.trials.tables import Results, versions_of

#: By a file's ending: the key of its metadata that takes the command.
FORMATS = {".pdf": "Subject", ".svg": "Description", ".png": "Description"}
#: Of a page's two columns, and of the panels [inches].
_SIZE = (7.2, 2.6)
_MARKERS = "osD^vPX"


def require_matplotlib() -> None:
    if not importlib.util.find_spec("matplotlib"):
        raise InputError("a figure needs Matplotlib: install the extra mrs_uav[tools]")


def draw(results: Results, command: str, ending: str) -> bytes:
    """A panel for each figure. The first key that varies is the series, and the others the axis."""
    import matplotlib
    from matplotlib.figure import Figure

    groups = groups_of(results)
    labels = [list(group.labels.values()) or [""] for group in groups]
    series = list(dict.fromkeys(each[0] for each in labels))
    places = list(dict.fromkeys("\n".join(each[1:]) for each in labels))
    style = {"font.size": 8, "text.parse_math": False, "pdf.fonttype": 42, "svg.fonttype": "none"}
    with matplotlib.rc_context(style):  # type: ignore[arg-type]
        figure = Figure(figsize=_SIZE, layout="constrained")
        handles = {}
        for axes, (name, title) in zip(figure.subplots(1, len(FIGURES)), FIGURES.items()):
            for group, (first, *rest) in zip(groups, labels):
                k, values = series.index(first), list(group.values(name).values())
                x = places.index("\n".join(rest)) + 0.6 * ((k + 0.5) / len(series) - 0.5)
                (mean, spread), colour = Interval.of(values), f"C{k}"
                axes.plot(np.full(len(values), x), values, ".", color=colour, alpha=0.3)
                marker, spread = _MARKERS[k % len(_MARKERS)], 0.0 if math.isnan(spread) else spread
                handles[first] = axes.errorbar(x, mean, spread, fmt=marker, color=colour, capsize=3)
            axes.set(ylabel=title, xlabel=", ".join(list(groups[0].labels)[1:]))
            axes.set(xlim=(-0.5, len(places) - 0.5), ylim=(0, None))
            axes.set_xticks(range(len(places)), places, rotation=30 * (len(places) > 3))
            axes.spines[["top", "right"]].set_visible(False)
        if len(series) > 1:
            figure.legend(
                handles.values(), series, loc="outside upper center", ncols=4, frameon=False
            )
        buffer, origin = io.BytesIO(), {FORMATS[ending]: f"{versions_of(results)}: {command}"}
        figure.savefig(buffer, format=ending[1:], dpi=200, metadata=origin)
    return buffer.getvalue()
