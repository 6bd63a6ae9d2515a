"""A campaign's statistics, against SciPy's own tests; and its tables."""

import csv
import io

import numpy as np
import pytest
from scipy import stats

from mrs_uav.trials import tables
from mrs_uav.trials.summary import Interval, groups_of


def result(seed, error, failures=(), **settings):
    figures = {"mean_error": error}
    return {"seed": seed, "settings": settings, "failures": list(failures), "figures": figures}


def test_differences_are_paired_by_seed_within_each_other_setting():
    errors = np.random.default_rng(0).uniform(size=(2, 2, 6))
    results = [
        result(seed, errors[c, w, seed], ["fell"] * ((c, w, seed) == (1, 1, 2)), c=c, w=w, same=1)
        for c, w, seed in np.ndindex(errors.shape)
    ]
    first, second, _, last = groups_of(results)
    assert last.labels == {"c": "1", "w": "1"} and first.difference is second.difference is None
    ours, theirs = np.delete(errors[:, 1], 2, axis=1)[::-1]
    low, high = stats.ttest_rel(ours, theirs).confidence_interval()
    assert last.difference == pytest.approx(((low + high) / 2, (high - low) / 2))
    assert (len(last.by_seed), last.flights) == (5, 6)


def test_the_interval_holds_the_true_mean_19_times_in_20():
    samples = np.random.default_rng(1).normal(size=(2000, 3))
    held = [abs(mean) < half for mean, half in map(Interval.of, samples)]
    assert np.mean(held) == pytest.approx(0.95, abs=0.015)


def test_one_flight_has_no_interval_and_none_has_no_mean():
    rows = tables.summary_rows(groups_of([result(0, 0.25, a=1), result(0, 9, ["fell"], a=2)]))
    assert [row[:3] for row in rows[1:]] == [["1", "1/1", "0.250"], ["2", "0/1", "–"]]


def test_a_users_text_stays_text():
    text = "=a|b_c & 50%\n\\input{x} <i> [l](u)"
    results = [result(0, 0.1, name=text), result(0, 0.2, name="plain")]
    row = next(csv.DictReader(io.StringIO(tables.as_csv(results, ""))))
    assert row["name"] == f"'{text}" and float(row["mean_error"]) == 0.1
    assert r"=a\|b\_c \& 50% \\input{x} \<i\> [l\](u)" in tables.as_markdown(results, "")
    latex = tables.as_latex(results, "one\ntwo")
    assert r"b\_c \& 50\% \textbackslash{}input\{x\}" in latex and "\ntwo" not in latex
