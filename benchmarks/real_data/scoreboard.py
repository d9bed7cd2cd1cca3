"""Each method's intervals on the real cases, and the choice of drift's constants."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from bayespred.errors import InferenceError
from bayespred.methods.drift import RULE
from bayespred.numerics import Array
from bayespred.predictive.drift import DriftRule
from benchmarks.real_data.cases import Case

LEVEL = 0.9
GRID = {"jump": (0.4, 0.5, 0.6), "fade": (0.1, 0.25, 0.4), "damping": (3.0, 5.0)}
RULES = [
    replace(RULE, **dict(zip(GRID, values, strict=True))) for values in product(*GRID.values())
]
METHODS = {"plugin": "plug-in", "gpq": "GPQ", "bayes": "Bayes"}
LEFT_OUT = "drift, set left out"


def intervals(case: Case) -> dict[str | DriftRule, tuple[float, float]]:
    """By method, and for Bayes by each rule of drift. NaN where the case is refused."""
    found: dict[str | DriftRule, tuple[float, float]] = {}
    for method in METHODS:
        if method not in case.problem.methods:
            continue
        try:
            fit = case.problem.fit(method, draws=1000 if method == "gpq" else None)
            found[method] = fit.predict(case.target).interval(LEVEL)
        except InferenceError:
            found[method] = np.nan, np.nan
            continue
        for rule in RULES if method == "bayes" else ():
            found[rule] = fit._with_drift(rule=rule).predict(case.target).interval(LEVEL)
    return found


def score(limits: Array, actual: Array) -> Array:
    """The interval score on log(1 + count) (Gneiting and Raftery 2007, eq. 43)."""
    (lower, upper), y = np.log1p(limits).T, np.log1p(actual)
    return upper - lower + 2 / (1 - LEVEL) * (np.maximum(lower - y, 0) + np.maximum(y - upper, 0))


def best_rule(scores: Array, covered: Array, corpus: Array, used: Array) -> int:
    """Of the rules that reach the level on every corpus, the one with the least mean score.

    `scores` and `covered` are (rules, cases), of which only the cases `used` count.
    """
    parts = [used & (corpus == name) for name in np.unique(corpus[used])]
    worst = np.min([covered[:, part].mean(axis=1) for part in parts], axis=0)
    mean = np.mean([scores[:, part].mean(axis=1) for part in parts], axis=0)
    return int(np.lexsort((mean, np.maximum(LEVEL - worst, 0)))[0])


def left_out(scores: Array, covered: Array, corpus: Array, groups: Array) -> Array:
    """For each case, the rule that is best without any case of its group."""
    chosen = {
        name: best_rule(scores, covered, corpus, groups != name) for name in np.unique(groups)
    }
    return np.array([chosen[name] for name in groups])


def study(source: str) -> str:
    """Sets that are one experiment under several conditions are left out together."""
    return source.split("_")[0]


def summary(limits: Array, actual: Array, sources: Array) -> dict[str, float]:
    """Coverage, misses and score, with standard errors from resampling whole sets."""
    answered = ~np.isnan(limits[:, 0])
    limits, actual = limits[answered], actual[answered]
    place = np.unique(sources[answered], return_inverse=True)[1]
    below, above = actual < limits[:, 0], actual > limits[:, 1]
    sets = place.max() + 1
    weights = np.random.default_rng(0).multinomial(sets, np.full(sets, 1 / sets), 2000)[:, place]
    row = {"below": below.sum(), "above": above.sum(), "refused": (~answered).sum()}
    for name, values in (("covered", ~below & ~above), ("score", score(limits, actual))):
        row |= {name: values.mean(), f"{name}_se": (weights @ values / weights.sum(axis=1)).std()}
    return row


def scoreboard(
    cases: list[Case], found: list[dict[str | DriftRule, tuple[float, float]]]
) -> tuple[pd.DataFrame, pd.Series]:
    """The table by corpus and method, and how many left-out sets chose each rule."""

    def limits(key: str | DriftRule) -> Array:
        return np.array([row.get(key, (np.nan, np.nan)) for row in found], float)

    corpus, actual = np.array([c.corpus for c in cases]), np.array([c.actual for c in cases])
    sources, every = np.array([study(c.source) for c in cases]), np.arange(len(cases))
    by_rule = np.array([limits(rule) for rule in RULES])
    scores = np.array([score(one, actual) for one in by_rule])
    covered = (by_rule[..., 0] <= actual) & (actual <= by_rule[..., 1])
    by_set = left_out(scores, covered, corpus, sources)
    columns = {label: limits(method) for method, label in METHODS.items()} | {
        LEFT_OUT: by_rule[by_set, every],
        "drift, corpus left out": by_rule[left_out(scores, covered, corpus, corpus), every],
        "drift as shipped": by_rule[RULES.index(RULE)],
    }
    rows = {
        (name, label): summary(ends[here], actual[here], sources[here])
        for name in dict.fromkeys(corpus.tolist())
        for label, ends in columns.items()
        if not np.isnan(ends[here := corpus == name]).all()
    }
    choices = pd.Series([RULES[i] for i in dict(zip(sources, by_set, strict=True)).values()])
    return pd.DataFrame.from_dict(rows, orient="index"), choices.value_counts()
