"""The exact likelihood from a few sums, and its maximum for many series at once.

With z = y − μ and Dᵢⱼ = Σₜ z(t+i) z(t+j) over t = 1 … n − i − j, the quadratic form of the whole
series, first values included, is Q = βᵀDβ, and

    log L = −(n/2) log 2πσ² + Σₖ (k/2) log(1 − rₖ²) − Q/2σ²,

with r the partial autocorrelations. After one pass over the data, no cost depends on n.
"""

from __future__ import annotations

import numpy as np

from bayespred.numerics import Array, Params, ParamsLike
from bayespred.numerics.newton import maximize
from bayespred.numerics.ops import NUMPY, add_up
from bayespred.problems.autoregression import process
from bayespred.problems.autoregression.process import Polynomial

#: Errors with less than this share of the series' variance are rounding, not noise.
_NOISELESS = 1e-11
_NUDGE = 1e-3


def summarize(series: Array, order: int) -> Params:
    """D = `products` − 2μ `sums` + μ² `terms`, for the series less `centre` over `spread`.

    Time is the first axis. Any other axis, for many series, stays last in the results.
    """
    n, centre, spread = len(series), series.mean(axis=0), series.std(axis=0)
    z = (series - centre) / spread
    products, sums, terms = np.empty((3, order + 1, order + 1, *series.shape[1:]))
    for i in range(order + 1):
        for j in range(i, order + 1):
            early, late = z[i : n - j], z[j : n - i]
            products[i, j] = products[j, i] = np.einsum("t...,t...->...", early, late)
            sums[i, j] = sums[j, i] = (early.sum(axis=0) + late.sum(axis=0)) / 2
            terms[i, j] = terms[j, i] = n - i - j
    return {"products": products, "sums": sums, "terms": terms, "centre": centre, "spread": spread}


def profiled(beta: Polynomial, summary: Params) -> tuple[Array, Array, Array]:
    """In Q = least + weight (μ − best)², on the standardized scale: best, weight and least."""
    pairs = [(i, j) for j in range(len(beta)) for i in range(j + 1)]
    weights = [(1 + (i != j)) * beta[i] * beta[j] for i, j in pairs]
    products, sums, terms = (
        add_up(weight * summary[name][pair] for weight, pair in zip(weights, pairs, strict=True))
        for name in ("products", "sums", "terms")
    )
    return sums / terms, terms, products - sums * sums / terms


def loglik(summary: Params, params: ParamsLike) -> Array:
    beta, n = process.polynomial(params), summary["terms"][0, 0]
    best, weight, least = profiled(beta, summary)
    mu = (params["mu"] - summary["centre"]) / summary["spread"]
    form = (least + weight * (mu - best) ** 2) * (summary["spread"] / params["sigma"]) ** 2
    inflation = sum(process.log_inflations(process.step_down(beta), NUMPY))
    return -(form + inflation + n * np.log(2 * np.pi)) / 2 - n * np.log(params["sigma"])


def sample_partials(summary: Params) -> Array:
    """The Yule-Walker partial autocorrelations, which are always stationary."""
    covariances = summary["products"][0]
    partials: list[Array] = []
    variance = covariances[0]
    for k in range(1, len(covariances)):
        beta = process.step_up(partials)[-1]
        partials.append(sum(b * covariances[k - lag] for lag, b in enumerate(beta)) / variance)
        variance = variance * (1 - partials[-1] ** 2)
    return np.array(partials)


def _profile(u: Array, summary: Params) -> tuple[Array, Array]:
    """The log-likelihood maximized over μ and σ, and its gradient, at r = tanh u."""
    r, n = np.tanh(u), summary["terms"][0, 0]
    stages = [np.array(np.broadcast_arrays(*stage, r[0])[:-1]) for stage in process.step_up(r)]
    beta = stages[-1]
    products, sums, terms = (
        np.einsum("ijk,jk->ik", summary[name], beta) for name in ("products", "sums", "terms")
    )
    mu = (beta * sums).sum(axis=0) / (beta * terms).sum(axis=0)
    half_slope = products - 2 * mu * sums + mu * mu * terms
    form = (beta * half_slope).sum(axis=0)
    # Back through the recursion, from the slope in β to the slope in each r.
    slope, gradient = -n * half_slope / form, np.empty(u.shape)
    for k in range(len(r), 0, -1):
        gradient[k - 1] = -(slope[:0:-1] * stages[k - 1]).sum(axis=0)
        slope = (slope - r[k - 1] * slope[::-1])[:-1]
    lags = np.arange(1, len(r) + 1)[:, None]
    value = -n / 2 * np.log(form) - (lags * np.log(np.cosh(u))).sum(axis=0)
    return value, gradient * (1 - r * r) - lags * r


def fit(series: Array, order: int) -> tuple[Params, Array]:
    """ML estimates for each column of `series`, and which of them exist."""
    summary = summarize(series, order)

    def objective(u: Array, active: Array | slice) -> tuple[Array, Array, Array]:
        part = {name: values[..., active] for name, values in summary.items()}
        value, gradient = _profile(u, part)
        nudged = [_profile(u + _NUDGE * axis[:, None], part)[1] for axis in np.eye(order)]
        hessian = (np.array(nudged) - gradient) / _NUDGE
        # Near a unit root the objective is almost straight, so a ridge keeps steps to about 1.
        ridge = np.eye(order)[:, :, None] * np.abs(gradient).max(axis=0)
        return value, gradient, (hessian + hessian.swapaxes(0, 1)) / 2 - ridge

    u, found = maximize(objective, np.arctanh(sample_partials(summary)), tolerance=1e-5)
    beta = process.step_up(np.tanh(u))[-1]
    best, _, least = profiled(beta, summary)
    variance, spread = least / len(series), summary["spread"]
    params = process.named(summary["centre"] + spread * best, beta, spread * np.sqrt(variance))
    return params, found & (variance > _NOISELESS)
