"""Simulated event histories, and the textbook likelihood unit by unit, for the tests to compare with."""

import numpy as np
import pandas as pd
from numpy.polynomial import Laguerre, Polynomial
from scipy import integrate, interpolate, special

import bayespred as bp
from tests.public_data import ROOT

REPAIRS = pd.read_csv(ROOT / "examples/simulated_repairs.csv")
COUNTS = pd.read_csv(ROOT / "examples/simulated_event_counts.csv")


def engines(scale=1.0, frame=REPAIRS, **options):
    return bp.Recurrent(frame.engine, frame.days * scale, frame.event, **options)


def compressors(**options):
    return bp.Recurrent.from_counts(COUNTS.failures, COUNTS.kilohours, unit=COUNTS.unit, **options)


def shape_of(rate, params, span):
    """The rate at age t, up to a constant, as printed in Fredette (2004)."""
    beta = params.get("beta")
    betas = [value for name, value in params.items() if name.startswith("beta")]

    series = sum(b * special.factorial(k) * Laguerre.basis(k) for k, b in enumerate([0, *betas]))
    powers = series.convert(kind=Polynomial).coef.tolist()

    def polynomial(t):
        u = np.log1p(365 * t / span)
        return np.exp(sum(value * u**k for k, value in enumerate(powers)))

    if rate == "spline":
        through = interpolate.CubicSpline(
            np.linspace(0, 1, len(betas) + 1), [0, *betas], bc_type="natural"
        )
        return lambda t: np.exp(through(np.log10(1 + 9 * t / span)))
    return {
        "constant": lambda t: 1 + 0 * t,
        "exp": lambda t: np.exp(-beta * t),
        "gam": lambda t: t * np.exp(-beta * t),
        "log": lambda t: 1 / (1 + beta * t),
        "power": lambda t: t ** (beta - 1),
        "loglinear": lambda t: np.exp(beta * t),
        "polynomial": polynomial,
    }[rate]


def intensity_of(rate, params, span, share=lambda t: 1.0):
    """The intensity, and its integral between two ages by adaptive quadrature."""
    shape = shape_of(rate, params, span)

    def area(low, high):
        return integrate.quad(
            lambda t: shape(t) * share(t), low, high, epsabs=0, epsrel=1e-8, limit=200
        )[0]

    height = params["rate"] * span / area(0, span)
    return lambda t: height * shape(t) * share(t), lambda low, high: height * area(low, high)


def unit_loglik(count, expected, cv):
    """Without the intensities at the events."""
    if cv == 0:
        return -expected
    a = cv**-2
    return (
        special.gammaln(a + count)
        - special.gammaln(a)
        + a * np.log(a)
        - (a + count) * np.log(a + expected)
    )


def slow_loglik(frame, rate, params, factor=lambda rows: 1.0):
    intensity, area = intensity_of(rate, params, frame.days.max())
    total = 0.0
    for _, rows in frame.groupby("engine"):
        times = rows.days[rows.event == 1].to_numpy(float)
        total += np.log(factor(rows) * intensity(times)).sum()
        total += unit_loglik(
            times.size, factor(rows) * area(0, rows.days.max()), params.get("cv", 0)
        )
    return total


def convolved(pmfs, size):
    total = np.r_[1.0, np.zeros(size - 1)]
    for pmf in pmfs:
        total = np.convolve(total, pmf)[:size]
    return total
