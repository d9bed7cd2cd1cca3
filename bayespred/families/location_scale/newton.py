"""Maximum likelihood for batches of location-scale data, by Newton steps with exact derivatives.

The unknowns are (a, b) in z = dᵀa + b·x, where x is standardized and d is the row's design, or 1.
Without truncation the log-likelihood is concave in them, so halving is the only safeguard it needs.
"""

from __future__ import annotations

import numpy as np

from bayespred.families.batch import TRUNCATED, Batch, Block
from bayespred.families.likelihood import log_between
from bayespred.families.location_scale.standard import SmallestExtreme, Standard
from bayespred.numerics import Array, Index
from bayespred.numerics.newton import maximize


def maximize_likelihood(
    standard: Standard, batch: Batch, start: Array, tolerance: float, design: Array | None = None
) -> tuple[Array, Array, Array]:
    """Each sample's a (coefficients, samples) and b, and which converged.

    `design` has a row for each group. Unless `start` has a last row for b, it is held at 1.
    """
    size, free = 1 if design is None else design.shape[1], len(start)
    plain = design is None and free == 2 and "exact" in batch.blocks
    if plain and isinstance(standard, SmallestExtreme) and batch.has_only("exact", "right"):
        return _maximize_weibull(batch, start[1], tolerance)

    def objective(point: Array, samples: Index) -> tuple[Array, Array, Array]:
        b = point[size] if free > size else np.ones(point.shape[1])
        value, gradient, hessian = _derivatives(
            standard, batch.take(samples), point[:size], b, design
        )
        if free == 1:
            # Far out in a tail the curvature all but vanishes; the floor caps a step at 30.
            hessian = np.minimum(hessian, -np.abs(gradient[0]) / 30)
        return value, gradient[:free], hessian[:free, :free]

    point, converged = maximize(
        objective, start, tolerance=tolerance, iterations=300 if free == 1 else 100
    )
    b = point[size] if free > size else np.ones(batch.size)
    return point[:size], b, converged & (b > 0)


def _derivatives(
    standard: Standard, batch: Batch, a: Array, b: Array, design: Array | None
) -> tuple[Array, Array, Array]:
    """The log-likelihood of each sample, with its gradient and Hessian in (a, b)."""
    size, exact = len(a), batch.units("exact")
    value, gradient = exact * np.log(b), np.zeros((size + 1, b.size))
    hessian = np.zeros((size + 1, size + 1, b.size))
    gradient[size], hessian[size, size] = exact / b, -exact / b**2
    for kind, block in batch:
        if design is None:
            terms = _row_derivatives(standard, kind, block, a[0], b)
            height, da, db, daa, dab, dbb = (block.total(term) for term in terms)
        else:
            rows = design[block.groups]
            height, da, db, daa, dab, dbb = (
                np.where(block.count == 0, 0.0, block.count * term)
                for term in _row_derivatives(standard, kind, block, rows @ a, b)
            )
            height, db, dbb = height.sum(axis=0), db.sum(axis=0), dbb.sum(axis=0)
            da, daa, dab = rows.T @ da, gram(rows, daa), rows.T @ dab
        value += height
        gradient[:size] += da
        gradient[size] += db
        hessian[:size, :size] += daa
        hessian[:size, size] += dab
        hessian[size, size] += dbb
    hessian[size, :size] = hessian[:size, size]
    return value, gradient, hessian


def _row_derivatives(
    standard: Standard, kind: str, block: Block, a: Array, b: Array
) -> tuple[Array, ...]:
    """Each row's term, and its derivatives in a, b, aa, ab and bb."""
    if block.upper is None:
        terms = {"exact": standard.density_terms, "left": standard.cdf_terms}
        x = block.value
        value, slope, bend = terms.get(TRUNCATED.get(kind, kind), standard.survival_terms)(
            a + b * x
        )
        bent = bend * x
        return value, slope, slope * x, bend, bent, bent * x
    low, high = a + b * block.value, a + b * block.upper
    value = log_between(
        standard.logcdf(low), standard.logcdf(high), standard.logsf(low), standard.logsf(high)
    )
    sums = np.zeros((5, *value.shape))
    for sign, x, z in ((-1, block.value, low), (1, block.upper, high)):
        logpdf, slope, _ = standard.density_terms(z)
        share = sign * np.exp(logpdf - value)
        bent = np.where(share == 0, 0, share * slope)
        sums += [share, share * x, bent, bent * x, bent * x * x]
    da, db, aa, ab, bb = sums
    return value, da, db, aa - da * da, ab - da * db, bb - db * db


def gram(design: Array, weights: Array) -> Array:
    """designᵀ diag(w) design for each column w of `weights`, as (p, p, columns)."""
    return np.array([(design * column[:, None]).T @ weights for column in design.T])


def _maximize_weibull(batch: Batch, start: Array, tolerance: float) -> tuple[Array, Array, Array]:
    """The commonest case, three times faster: a has a closed form, which leaves a search in log b.

    With r failures and S(b) = Σ count · exp(b·x) over all rows, exp(a) = r/S(b).
    """
    exact = batch.blocks["exact"]
    failures, total = batch.units("exact"), exact.total(exact.value)
    # At the last point evaluated: b, log S, and the mean and variance of x under its terms.
    last = np.full((4, batch.size), np.nan)
    parts = [(block.value, block.count) for _, block in batch]
    if batch.size == 1:
        values, counts = map(np.concatenate, zip(*parts, strict=True))
        parts = [(values, counts)]
    # Reused, because a fresh array of this size costs more in page faults than in arithmetic.
    scratch = np.empty(max(len(value) for value, _ in parts) * batch.size)

    def own(array: Array, samples: Index) -> Array:
        if array.shape[1] == 1 or isinstance(samples, slice):
            return array
        return array.take(samples, axis=1)

    def objective(point: Array, samples: Index) -> tuple[Array, Array, Array]:
        b, r, sums = np.exp(point[0]), failures[samples], np.zeros((3, point.shape[1]))
        for value, count in parts:
            x = own(value, samples)
            terms = np.multiply(b, x, out=scratch[: len(x) * b.size].reshape(len(x), -1))
            np.exp(terms, out=terms)
            for moment, factor in zip(sums, (own(count, samples), x, x), strict=True):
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
    return (np.log(failures) - log_sum)[None], b, converged
