"""Fiducial draws for complete gamma and inverse Gaussian samples (Review §6)."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from scipy import special

from bayespred import checks
from bayespred.errors import warn
from bayespred.families import gamma, invgauss, loggamma, wald
from bayespred.families.batch import Batch
from bayespred.methods.fit import Draws, Fit, ObjectiveDrawsFit
from bayespred.methods.registry import Implementation
from bayespred.numerics import Array, Params, blocks
from bayespred.numerics.ops import NUMPY
from bayespred.numerics.roots import solve_increasing
from bayespred.numerics.special import digamma_shortfall, trigamma_excess
from bayespred.predictive.weights import Weights
from bayespred.problems.lifetimes.observations import Observations
from bayespred.problems.likelihood import HasLikelihood

DEFAULT_DRAWS = 10_000
#: The Jacobian varies slowly, so this many order statistics stand for a larger sample in it.
_JACOBIAN_POINTS = 48
#: The importance sampler's proposal has this share of Chen and Ye's degrees of freedom.
_TEMPERING = 0.6


class HasObservations(HasLikelihood, Protocol):
    @property
    def rows(self) -> Observations: ...


def _chen_ye_shape(data: Batch, shape: Array) -> tuple[float, float]:
    """The shape and rate of α's approximate fiducial distribution, a gamma (Review eq. 13)."""
    n = data.failures()[0]
    mean = digamma_shortfall(shape) - digamma_shortfall(n * shape)
    variance = trigamma_excess(shape) / n - trigamma_excess(n * shape)
    return mean**2 / variance, gamma.mean_and_log_ratio(data)[1][0] * mean / (shape * variance)


def _with_scale(data: Batch, shape: Array, rng: np.random.Generator) -> Params:
    """Given α, Σx/θ is a gamma variate of shape nα. It is drawn in logs, where it cannot underflow."""
    n, mean = data.failures()[0], gamma.mean_and_log_ratio(data)[0][0]
    log_variate = np.log(rng.gamma(n * shape + 1)) - rng.exponential(size=shape.size) / (n * shape)
    return {"shape": shape, "scale": n * mean * np.exp(np.minimum(-log_variate, 500))}


def _log_jacobian(data: Batch, params: Params) -> Array:
    """log Σ xᵢxⱼ|dᵢ − dⱼ| over pairs, with d = ∂ log x/∂α at a fixed probability (Review eq. 14)."""
    block = data.blocks["exact"]
    x, count = block.value[:, 0], block.count[:, 0]
    starts = np.unique(np.linspace(0, x.size, _JACOBIAN_POINTS, endpoint=False).astype(int))
    mass = np.add.reduceat(count * x, starts)
    x, mass = (mass / np.add.reduceat(count, starts))[:, None], mass[:, None] / mass.sum()
    family, result = gamma.Gamma(), np.empty(params["shape"].size)
    for part in blocks(result.size, x.size):
        shape, scale = params["shape"][part], params["scale"][part]
        step = 1e-4 * np.minimum(shape, np.sqrt(shape))
        tails = [
            loggamma.logcdf(np.sqrt(a) * np.log(x / (a * scale)), a**-0.5)
            for a in (shape - step, shape + step)
        ]
        below = (tails[0] + tails[1]) / 2
        odds = [tail - np.log(-np.expm1(tail)) for tail in tails]
        density = family.log_pdf(x, {"shape": shape, "scale": scale}, NUMPY) + np.log(x)
        d = (odds[0] - odds[1]) / (2 * step) * np.exp(below - density) * -np.expm1(below)
        # d falls as x rises, so each gap between neighbours counts once for every pair across it.
        across = np.cumsum(mass, axis=0)[:-1]
        result[part] = np.log((across * (1 - across) * np.abs(np.diff(d, axis=0))).sum(axis=0))
    return result


def _generalized(
    data: Batch, order: float, rate: float, size: int, rng: np.random.Generator
) -> Draws:
    n, ratio = data.failures()[0], gamma.mean_and_log_ratio(data)[1][0]
    order, rate = _TEMPERING * order, _TEMPERING * rate
    shape = rng.gamma(order, 1 / rate, size)
    params = _with_scale(data, shape, rng)
    # The likelihood with the scale integrated out: Γ(nα)/(Γ(α)ⁿ n^nα) · exp(−nα·ratio).
    marginal = (n - 1) / 2 * np.log(shape) - n * shape * ratio
    marginal += loggamma.stirling(1 / (n * shape)) - n * loggamma.stirling(1 / shape)
    logs = marginal + _log_jacobian(data, params) - (order - 1) * np.log(shape) + rate * shape
    return Draws(params, Weights(special.softmax(np.where(np.isfinite(logs), logs, -np.inf))))


def gamma_fiducial(
    problem: HasObservations, *, draws: int | None, seed: int, sampler: str = "chen-ye"
) -> Fit:
    """`sampler` is `"chen-ye"`, an approximation, or `"generalized"`, by importance weights."""
    sampler = checks.choice(sampler, "sampler", ("chen-ye", "generalized"))
    size, rng = draws or DEFAULT_DRAWS, np.random.default_rng(seed)
    order, rate = _chen_ye_shape(problem.rows.batch, np.array(problem.estimate()["shape"]))
    if sampler == "chen-ye":
        shape = np.maximum(rng.gamma(order, 1 / rate, size), 1e-12)
        drawn = Draws.equal(_with_scale(problem.rows.batch, shape, rng))
    else:
        drawn = _generalized(problem.rows.batch, order, rate, size, rng)
    ess = drawn.weights.effective_size
    if ess < size / 10:
        warn(
            f"The fiducial weights leave an effective sample size of {ess:.0f}: ask for more draws."
        )
    return ObjectiveDrawsFit(
        problem, "fiducial", drawn, {"sampler": sampler, "draws": size, "ess": ess}
    )


def invgauss_fiducial(problem: HasObservations, *, draws: int | None, seed: int) -> Fit:
    """Nájera and O'Reilly: λ from its chi-square pivot, then μ from the cdf of x̄ given λ."""
    problem.estimate()
    data, size, rng = problem.rows.batch, draws or DEFAULT_DRAWS, np.random.default_rng(seed)
    n, (mean, scatter) = data.failures()[0], invgauss.mean_and_scatter(data)
    lam, z = rng.chisquare(n - 1, size) / scatter, rng.normal(size=size)
    # x̄ is inverse Gaussian with shape nλ. Its cdf falls as μ rises, but only to that of μ = ∞.
    t = np.log(mean / (n * lam))
    finite = special.ndtri_exp(wald.logcdf(t, np.array(-np.inf))) < z
    t, z = t[finite], z[finite]

    def gap(v: Array) -> tuple[Array, Array]:
        """v = √(nλx̄)/μ, in which the normal score of x̄ has a slope near 1."""
        here, there = (special.ndtri_exp(wald.logcdf(t, np.log(u) - t / 2)) for u in (v, v + 1e-5))
        return here - z, (there - here) / 1e-5

    top = np.maximum(z + np.exp(-t / 2), 0)
    mu = np.full(size, np.inf)
    mu[finite] = mean * np.exp(-t / 2) / solve_increasing(gap, np.zeros(t.size), top, top)
    diagnostics = {"draws": size, "infinite_mean": float(1 - finite.mean())}
    return ObjectiveDrawsFit(problem, "fiducial", Draws.equal({"mu": mu, "lam": lam}), diagnostics)


METHODS = (
    Implementation(
        "fiducial", HasObservations, gamma_fiducial, when=lambda p: p.family.name == "gamma"
    ),
    Implementation(
        "fiducial", HasObservations, invgauss_fiducial, when=lambda p: p.family.name == "invgauss"
    ),
)
