"""Does an average of several families' forecasts beat the Weibull's on the real cases?"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
from scipy import special

from bayespred.errors import InferenceError
from bayespred.numerics import Array
from bayespred.predictive import Predictive
from benchmarks.real_data.cases import Case
from benchmarks.real_data.scoreboard import LEVEL, score, study, summary

FAMILIES = ("weibull", "lognormal", "loglogistic", "frechet", "limited(weibull)")
#: A family's weight is exp(−power × AIC/2): equal weights, and up to Akaike's.
POWERS = (0.0, 0.25, 1.0)
WAYS = {"model": False, "drift": True}


def _interval(parts: Sequence[Predictive], weights: Array) -> list[int]:
    ends = []
    for p in (1 - LEVEL) / 2, (1 + LEVEL) / 2:
        own = [part.ppf(p) for part in parts]
        counts = np.arange(min(own), max(own) + 1)
        ends.append(counts[np.argmax(weights @ [part.cdf(counts) for part in parts] >= p - 1e-9)])
    return ends


def _limits(case: Case) -> Array:
    """(way, the Weibull and then each power, end)."""
    aics, predictives = [], []
    for dist in FAMILIES:
        problem = case.problem.with_dist(dist)
        with suppress(InferenceError):
            fit = problem.fit(backend="importance" if "limited" in dist else "auto")
            both = [fit.predict(case.target), fit._with_drift().predict(case.target)]
            try:
                aics.append(problem.mle().aic)
            except InferenceError:
                # Without a maximum, the added parameter has gained nothing.
                aics.append(aics[0] + 2 if aics else np.nan)
            predictives.append(both)
    misfit = np.nan_to_num(np.array(aics) - aics[0]) / 2
    weights = [np.eye(len(aics))[0], *(special.softmax(-power * misfit) for power in POWERS)]
    return np.array(
        [[_interval(way, w) for w in weights] for way in zip(*predictives, strict=True)]
    )


def averaging(cases: list[Case]) -> pd.DataFrame:
    """Each set is scored with the power that does best without it."""
    cases = [case for case in cases if hasattr(case.problem, "with_dist")]
    limits = np.array([_limits(case) for case in cases], float)
    corpus, actual = np.array([c.corpus for c in cases]), np.array([c.actual for c in cases])
    sources, rows = np.array([study(c.source) for c in cases]), {}
    for place, way in enumerate(WAYS):
        scores = np.array([score(limits[:, place, k + 1], actual) for k in range(len(POWERS))])
        chosen = [1 + scores[:, sources != source].mean(axis=1).argmin() for source in sources]
        found = {
            "Weibull": limits[:, place, 0],
            "average": limits[np.arange(len(cases)), place, chosen],
        }
        for name in dict.fromkeys(corpus.tolist()):
            for label, ends in found.items():
                here = corpus == name
                rows[name, way, label] = summary(ends[here], actual[here], sources[here])
    return pd.DataFrame.from_dict(rows, orient="index")
