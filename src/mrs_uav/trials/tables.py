"""A campaign as CSV, with a row for each flight; or summed up, in Markdown or LaTeX."""

from __future__ import annotations

import csv
import io
import json
import math
import re
from typing import Any, Callable, Mapping, Sequence

from mrs_uav.trials.summary import FIGURES, Group, Interval, groups_of

Results = Sequence[Mapping[str, Any]]
METHOD = (
    "Means over the seeds that passed, ± the 95 % confidence interval. "
    "The difference is of the mean error, from the first setting, paired by seed."
)
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # which could be read as part of the line break
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "−": "$-$",
    "–": "--",
}


def summary_rows(groups: Sequence[Group]) -> list[list[str]]:
    """The first has the titles."""
    is_compared = any(group.difference for group in groups)
    rows = [[*groups[0].labels, "Passed", *FIGURES.values(), *["Difference [m]"] * is_compared]]
    for group in groups:
        figures = [_cell(Interval.of(group.values(figure).values())) for figure in FIGURES]
        difference = [_cell(group.difference, "+") if group.difference else ""] * is_compared
        passed = f"{len(group.by_seed)}/{group.flights}"
        rows.append([*group.labels.values(), passed, *figures, *difference])
    return rows


def _cell(interval: Interval, sign: str = "") -> str:
    if math.isnan(interval.mean):
        return "–"
    spread = "" if math.isnan(interval.half_width) else f" ± {interval.half_width:.3f}"
    return f"{interval.mean:{sign}.3f}{spread}".replace("-", "−")


def versions_of(results: Results) -> str:
    return " and ".join(sorted({f"mrs_uav {result.get('version', '?')}" for result in results}))


def as_csv(results: Results, _command: str) -> str:
    """Each row has the command that flies it again."""
    keys = list(results[0]["settings"])
    figures = dict.fromkeys([*FIGURES, *(name for result in results for name in result["figures"])])
    words = ("outcome", "failures", "version", "command")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, ["seed", *keys, "passed", *figures, *words]))
    for result in results:
        said = {**result, "failures": "; ".join(result["failures"])}
        numbers = (result["figures"].get(name, "") for name in figures)
        row = [result["seed"], *result["settings"].values(), not result["failures"], *numbers]
        writer.writerow(map(_inert, [*row, *(said.get(word, "") for word in words)]))
    return text.getvalue()


def _inert(value: Any) -> str:
    """A spreadsheet would run a text that begins as a formula does."""
    if not isinstance(value, str):
        return json.dumps(value, default=float)
    return f"'{value}" if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value


def as_markdown(results: Results, command: str) -> str:
    def line(cells: Sequence[str]) -> str:
        escaped = (re.sub(r"([\\`*_|<>&~$]|\](?=[(\[]))", r"\\\1", _one_line(c)) for c in cells)
        return f"| {' | '.join(escaped)} |\n"

    titles, *rows = summary_rows(groups_of(results))
    table = line(titles) + "|---" * len(titles) + "|\n" + "".join(map(line, rows))
    return f"{table}\n{METHOD} Flown with {versions_of(results)} by:\n\n    {_one_line(command)}\n"


def as_latex(results: Results, command: str) -> str:
    def line(cells: Sequence[str]) -> str:
        escaped = ("".join(_LATEX.get(sign, sign) for sign in _one_line(cell)) for cell in cells)
        return " & ".join(escaped) + " \\\\\n"

    groups = groups_of(results)
    (titles, *rows), names = summary_rows(groups), len(groups[0].labels)
    return (
        f"% {METHOD}\n% {versions_of(results)}: {_one_line(command)}\n"
        f"\\begin{{tabular}}{{{'l' * names}{'r' * (len(titles) - names)}}}\n\\hline\n"
        f"{line(titles)}\\hline\n{''.join(map(line, rows))}\\hline\n\\end{{tabular}}\n"
    )


def _one_line(text: str) -> str:
    return " ".join(text.splitlines())


#: By a file's ending.
WRITERS: dict[str, Callable[[Results, str], str]] = {
    ".csv": as_csv,
    ".md": as_markdown,
    ".tex": as_latex,
}
