"""Maximum likelihood for batches of location-scale samples, by Newton steps.

The unknowns are (a, b) in z = a + b·x, where x is standardized. Without truncation the
log-likelihood is concave in them, so step halving is the only safeguard it needs.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bayespred.families.base import log_between
from bayespred.families.batch import Batch, Block
from bayespred.families.location_scale.standard import SmallestExtreme, Standard
from bayespred.numerics import Array
from bayespred.numerics.newton import maximize


def derivatives(standard: Standard, batch: Batch, a: Array, b: Array) -> tuple[Array, Array, Array]:
    """The log-likelihood of each sample, with its gradient and Hessian in (a, b)."""
    sums = np.zeros((6, a.size))
    for kind, block in batch:
        if kind == "interval":
            sums += _interval_sums(standard, block, a, b)
            continue
        terms = {"exact": standard.density_terms, "left": standard.cdf_terms}
        x = block.value
        value, slope, curvature = terms.get(kind, standard.survival_terms)(a + b * x)
        bent = curvature * x
        sums += [block.total(t) for t in (value, slope, slope * x, curvature, bent, bent * x)]
    value, da, db, daa, dab, dbb = sums
    exact = batch.units("exact")
    return (
        value + exact * np.log(b),
        np.array([da, db + exact / b]),
        np.array([[daa, dab], [dab, dbb - exact / b**2]]),
    )


def _interval_sums(standard: Standard, block: Block, a: Array, b: Array) -> Array:
    assert block.upper is not None
    ends = (block.value, block.upper)
    low, high = (a + b * x for x in ends)
    value = log_between(
        *(tail(z) for tail in (standard.logcdf, standard.logsf) for z in (low, high))
    )
    first: Any = 0.0
    second: Any = 0.0
    for sign, x, z in zip((-1, 1), ends, (low, high), strict=True):
        logpdf, slope, _ = standard.density_terms(z)
        share = sign * np.exp(logpdf - value)
        bent = np.where(share == 0, 0, share * slope)
        first = first + np.array([share, share * x])
        second = second + np.array([bent, bent * x, bent * x * x])
    da, db = first
    terms = (value, da, db, second[0] - da * da, second[1] - da * db, second[2] - db * db)
    return np.array([block.total(term) for term in terms])


def maximize_both(
    standard: Standard, batch: Batch, start: Array, tolerance: float
) -> tuple[Array, Array]:
    """The maximizing (a, b) of each sample, from `start` (2, samples); and which converged."""
    if isinstance(standard, SmallestExtreme) and {"exact"} <= batch.blocks.keys() <= {
        "exact",
        "right",
    }:
        return _maximize_weibull(batch, start[1], tolerance)

    def objective(point: Array, samples: Any) -> tuple[Array, Array, Array]:
        return derivatives(standard, batch.take(samples), point[0], point[1])

    point, converged = maximize(objective, start, tolerance=tolerance)
    return point, converged & (point[1] > 0)


def _maximize_weibull(batch: Batch, start: Array, tolerance: float) -> tuple[Array, Array]:
    """The commonest case, three times faster: a has a closed form, which leaves a search in log b.

    With r failures and S(b) = Σ count · exp(b·x) over all rows, exp(a) = r/S(b).
    """
    exact = batch.blocks["exact"]
    failures, total = batch.units("exact"), exact.total(exact.value)
    # At the last point evaluated: b, log S, and the mean and variance of x under its terms.
    last = np.full((4, batch.size), np.nan)
    # Reused, because a fresh array of this size costs more in page faults than in arithmetic.
    scratch = np.empty(max(len(block.value) for _, block in batch) * batch.size)

    def own(array: Array, samples: Any) -> Array:
        whole = array.shape[1] == 1 or isinstance(samples, slice)
        return array if whole else array.take(samples, axis=1)

    def objective(point: Array, samples: Any) -> tuple[Array, Array, Array]:
        b, r, sums = np.exp(point[0]), failures[samples], np.zeros((3, point.shape[1]))
        for _, block in batch:
            x = own(block.value, samples)
            terms = np.multiply(b, x, out=scratch[: len(x) * b.size].reshape(len(x), -1))
            np.exp(terms, out=terms)
            for moment, factor in zip(sums, (own(block.count, samples), x, x), strict=True):
                terms *= factor
                moment += terms.sum(axis=0)
        log_sum, mean = np.log(sums[0]), sums[1] / sums[0]
        variance = sums[2] / sums[0] - mean * mean
        last[:, samples] = b, log_sum, mean, variance
        gradient = r + b * (total[samples] - r * mean)
        hessian = gradient - r - r * b * b * variance
        return r * (point[0] - log_sum) + b * total[samples], gradient[None], hessian[None, None]

    point, converged = maximize(objective, np.log(start)[None], tolerance=tolerance)
    b = np.exp(point[0])
    step = b - last[0]
    log_sum = last[1] + step * (last[2] + step * last[3] / 2)
    return np.array([np.log(failures) - log_sum, b]), converged


def maximize_intercept(
    standard: Standard, batch: Batch, start: Array, b: Array, tolerance: float = 1e-10
) -> tuple[Array, Array]:
    """The maximizing a with b held, for each sample, or for one sample at each of several b."""

    def objective(point: Array, samples: Any) -> tuple[Array, Array, Array]:
        some = batch if batch.size == 1 else batch.take(samples)
        value, gradient, hessian = derivatives(standard, some, point[0], b[samples])
        # Far out in a tail the curvature all but vanishes; the floor caps a step at 30.
        curvature = np.minimum(hessian[:1, :1], -np.abs(gradient[0]) / 30)
        return value, gradient[:1], curvature

    point, converged = maximize(objective, start[None], tolerance=tolerance, iterations=300)
    return point[0], converged


def span(batch: Batch) -> tuple[float, float]:
    """The least and greatest value in any row."""
    arrays = [x for _, block in batch for x in (block.value, block.upper) if x is not None]
    return min(x.min() for x in arrays), max(x.max() for x in arrays)


def first_intercept(standard: Standard, batch: Batch) -> Array:
    """A start for a when the largest value is at x = 0: there the failed share has failed."""
    failures = batch.failures()
    return standard.from_logcdf(np.log((failures + 0.5) / (failures + batch.units("right") + 1)))
