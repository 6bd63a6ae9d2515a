"""A campaign's results by their settings, with confidence intervals that are paired by seed."""

from __future__ import annotations

import json
import math
from pathlib import PurePath
from typing import Any, Iterable, Mapping, NamedTuple, Sequence

import numpy as np
from scipy.special import stdtrit

#: The figures that are summed up, with their titles. The first is also compared.
FIGURES = {"mean_error": "Mean error [m]", "max_error": "Max error [m]", "effort": "Effort [rad/s]"}
_CONFIDENCE = 0.95


class Interval(NamedTuple):
    """A mean, and the half width of its confidence interval by Student's t."""

    mean: float
    half_width: float

    @classmethod
    def of(cls, values: Iterable[float]) -> Interval:
        sample = np.fromiter(values, float)
        if len(sample) < 2:
            return cls(sample.item() if len(sample) else math.nan, math.nan)
        quantile = stdtrit(len(sample) - 1, (1 + _CONFIDENCE) / 2)
        return cls(sample.mean(), quantile * sample.std(ddof=1) / math.sqrt(len(sample)))


class Group(NamedTuple):
    """The flights with one set of settings. Only those that passed count in its figures."""

    labels: dict[str, str]  #: of the settings that vary, by key
    flights: int
    by_seed: dict[int, Mapping[str, float]]  #: the figures of each that passed
    #: The first figure less that with the first value of the first key, seed by seed.
    difference: Interval | None = None

    def values(self, figure: str) -> dict[int, float]:
        return {seed: found[figure] for seed, found in self.by_seed.items() if figure in found}


def label_of(value: Any) -> str:
    """A plugin from a file goes by its class."""
    if not isinstance(value, str):
        return json.dumps(value)
    file, _, name = value.rpartition(":")
    return name if PurePath(file).suffix == ".py" else value


def groups_of(results: Sequence[Mapping[str, Any]]) -> list[Group]:
    """The results are in the order of the sweep."""
    by_settings: dict[str, list[Mapping[str, Any]]] = {}
    for result in results:
        by_settings.setdefault(json.dumps(result["settings"]), []).append(result)
    every = [flown[0]["settings"] for flown in by_settings.values()]
    labels = {key: _labels([settings[key] for settings in every]) for key in every[0]}
    varied = [key for key in labels if len(set(labels[key])) > 1]
    groups = [
        Group(
            {key: labels[key][number] for key in varied},
            len(flown),
            {result["seed"]: result["figures"] for result in flown if not result["failures"]},
        )
        for number, flown in enumerate(by_settings.values())
    ]
    return [group._replace(difference=_difference(group, groups)) for group in groups]


def _labels(values: list[Any]) -> list[str]:
    """Two files may have classes of one name."""
    short, whole = list(map(label_of, values)), list(map(str, values))
    return short if len(set(short)) == len(set(whole)) else whole


def _difference(group: Group, groups: Sequence[Group]) -> Interval | None:
    others = list(group.labels.values())[1:]
    baseline = next(each for each in groups if list(each.labels.values())[1:] == others)
    if baseline is group:
        return None
    ours, theirs = (each.values(next(iter(FIGURES))) for each in (group, baseline))
    return Interval.of(ours[seed] - theirs[seed] for seed in sorted(ours.keys() & theirs.keys()))
