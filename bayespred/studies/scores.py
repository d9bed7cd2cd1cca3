"""Scores of a prediction, in expectation under the truth. Smaller is better."""

from __future__ import annotations

import numpy as np
from scipy import special

from bayespred.errors import InferenceError
from bayespred.numerics import Array
from bayespred.predictive import Predictive

_LEVELS = special.expit(np.linspace(-18, 18, 49))
_WEIGHTS = _LEVELS * (1 - _LEVELS) / (_LEVELS @ (1 - _LEVELS))


def _count_masses(true: Predictive) -> tuple[Array, Array]:
    low, high = true.ppf([1e-9, 1 - 1e-9])
    values = np.arange(low, high + 1)
    return values, true.pmf(values)


def interval_score(true: Predictive, lower: float, upper: float, level: float) -> float:
    """The width, plus 2/(1 − level) times the expected distance by which the target misses."""
    try:
        if true.discrete:
            y, mass = _count_masses(true)
            miss = mass @ (np.maximum(lower - y, 0) + np.maximum(y - upper, 0))
        else:
            below, above = true.cdf(lower), true.sf(upper)
            miss = 0.0
            if below > 1e-12:
                miss += below * (_WEIGHTS @ (lower - true.ppf(below * _LEVELS)))
            if above > 1e-12:
                miss += above * (
                    _WEIGHTS @ (true.ppf(1 - np.maximum(above * _LEVELS, 1e-16)) - upper)
                )
    except InferenceError:
        return np.nan
    return upper - lower + 2 / (1 - level) * miss


def kullback_leibler(true: Predictive, predicted: Predictive) -> float:
    """E log(f(Y)/f̃(Y)) (Thesis eq. 2.3); NaN for a method that gives only limits."""
    try:
        if true.discrete:
            y, mass = _count_masses(true)
            kept = mass > 0
            # Tables resolve masses down to about 1e-16, so that is the least a miss is charged.
            return float(
                mass[kept] @ np.log(mass[kept] / np.maximum(predicted.pmf(y[kept]), 1e-16))
            )
        y = true.ppf(_LEVELS)
        return float(_WEIGHTS @ np.log(true.pdf(y) / np.maximum(predicted.pdf(y), 1e-300)))
    except InferenceError:
        return np.nan
