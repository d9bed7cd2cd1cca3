"""The names of population quantities that every distribution has."""

from __future__ import annotations

import re
from typing import Self

import numpy as np

from bayespred import checks


class Reliability(str):
    """The share of the population that survives `age`, 1 − F(age), as a quantity for `credible`.

    It is the reliability function of Meeker and Escobar, *Statistical Methods for Reliability Data*.
    Wherever a quantity is named in text, `"R(500)"` stands for `Reliability(500)`.

    Examples:
        >>> import bayespred as bp
        >>> fit = bp.Sample([1.0] * 10, "exponential").fit()
        >>> [round(end, 3) for end in fit.credible(bp.Reliability(0.1), 0.9)]
        [0.855, 0.947]
    """

    def __new__(cls, age: float) -> Self:
        return super().__new__(cls, f"Reliability({checks.number(age, 'age'):.15g})")

    def __getnewargs__(self) -> tuple[float | None]:  # type: ignore[override]
        return (reliability_named(self),)


class ReturnLevel(str):
    """The value that is exceeded once in `period` observations on average: F⁻¹(1 − 1/period).

    For annual maxima the period is in years. For excesses over a threshold it is the number of
    excesses expected in the time of interest, and the threshold is to be added (Coles 2001,
    *An Introduction to Statistical Modeling of Extreme Values*). It is a quantity for `credible`;
    the largest of the next m values is `Next(m, m)`.

    Examples:
        >>> import bayespred as bp
        >>> bp.ReturnLevel(100)
        'B99'
    """

    def __new__(cls, period: float) -> Self:
        share = 100 - 100 / checks.number(period, "period", above=1)
        return super().__new__(cls, f"B{np.format_float_positional(share, 13, trim='-')}")

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


def reliability_named(name: str) -> float | None:
    """The age in "Reliability(500)" or "R(500)", and None for anything else."""
    match = re.fullmatch(r"(?i)R(?:eliability)?\((-?[\d.]+(?:e[+-]?\d+)?)\)", name)
    return float(match[1]) if match and match[1].count(".") < 2 else None


def percentile_named(name: str) -> float | None:
    """0.1 for "B10" or "L10", 0.5 for "median", None for anything else."""
    if name == "median":
        return 0.5
    match = re.fullmatch(r"[BbL](\d+(?:\.\d+)?)", name)
    return float(match[1]) / 100 if match and 0 < float(match[1]) < 100 else None
