"""The Bayesian predictive: the target's cdf averaged over the posterior (Review eq. 1)."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from typing import Any, cast

import numpy as np

from bayespred import _seam, checks
from bayespred.errors import DataError, InferenceError, warn
from bayespred.methods.chains import warn_unless_converged
from bayespred.methods.conjugate_part import ConjugateFit, HasConjugatePart
from bayespred.methods.costly import GridFit
from bayespred.methods.fit import Draws, Fit
from bayespred.methods.importance import MAX_DIMENSION, ImportanceFit, StandInFit
from bayespred.methods.quadrature import ACCEPTABLE, ExactFit, KnownFit, PosteriorFit, QuadratureFit
from bayespred.methods.recent import Recent
from bayespred.methods.registry import Implementation
from bayespred.numerics import Array, draw_count
from bayespred.numerics.lattice import BASE_NODES
from bayespred.predictive import Predictive
from bayespred.predictive.weights import Weights
from bayespred.priors import Prior
from bayespred.problems.posterior import Posterior
from bayespred.problems.protocols import Fittable, HasClosedForm, HasPosterior
from bayespred.targets import Target

BACKENDS = ("auto", "exact", "quadrature", "importance", "pymc")
DRAWS_PER_CHAIN = 1000
#: From this many rows, quadrature in four dimensions takes several times as long as sampling. With
#: fewer rows or dimensions it costs tens of milliseconds and has several more correct digits.
_COSTLY_ROWS = 100

# A report asks for the same posterior in several sections, and NUTS may take minutes.
_runs: Recent[Any] = Recent(kept=4)


class NutsFit(PosteriorFit):
    backend = "pymc"

    def __init__(
        self, problem: Fittable, method: str, posterior: Posterior, seed: int, **sampler: Any
    ) -> None:
        super().__init__(problem, method, posterior, seed)
        self._chains = _runs.get(
            problem,
            (method, posterior.prior, seed, sampler),
            lambda: _seam.ppl().sample(posterior, seed=seed, **sampler),
        )
        warn_unless_converged(self._chains.diagnostics)
        self.diagnostics |= self._chains.diagnostics

    def draws(self) -> Draws:
        return Draws(self._chains.params, Weights.equal(draw_count(self._chains.params), "chain"))

    def _sample_stats(self) -> dict[str, Array]:
        return self._chains.stats

    def _predictive(self, target: Target) -> Predictive:
        draws = self.draws()
        return self.problem.law(target, draws.params).mix(draws.weights)


def posterior_fit(
    problem: HasPosterior,
    method: str,
    prior: Prior,
    backend: str,
    draws: int | None,
    seed: int,
    **sampler: Any,
) -> Fit:
    """The posterior by the chosen backend, or by the first one that is accurate."""
    backend = checks.choice(backend, "backend", BACKENDS)
    if sampler and backend == "auto":
        backend = "pymc"
    if sampler and backend != "pymc":
        raise DataError(
            f"{next(iter(sampler))} is an option of NUTS: use backend='pymc', or drop it."
        )
    posterior = problem.posterior(prior)
    if not posterior.dimension:
        return KnownFit(problem, method, posterior, seed)
    if backend in ("auto", "exact"):
        if closed := isinstance(problem, HasClosedForm) and problem.closed_form(posterior.prior):
            return ExactFit(problem, method, posterior, draws, seed, closed)
        if backend == "exact":
            raise InferenceError("This posterior has no closed form. Use backend='auto'.")
    if backend == "quadrature" and posterior.dimension not in BASE_NODES:
        raise InferenceError(
            f"Quadrature handles up to {max(BASE_NODES)} parameters and this posterior has "
            f"{posterior.dimension}. Use backend 'importance' or 'pymc'."
        )
    if backend == "quadrature":
        rule = GridFit if posterior.costly else QuadratureFit
        fit = rule(problem, method, posterior, draws, seed)
        if not (error := fit.integrate()) <= ACCEPTABLE:
            warn(f"Quadrature reached a relative error of only {error:.1g}. Use backend='auto'.")
        return fit
    if backend == "auto":
        arguments = problem, method, posterior, draws, seed
        return _integrated_fit(*arguments) or sampled_fit(*arguments)
    if backend == "importance":
        sampled = ImportanceFit(problem, method, posterior, draws, seed)
        if sampled.doubt:
            warn(f"Importance sampling is unreliable here: {sampled.doubt}. Use backend='pymc'.")
        return sampled
    return NutsFit(problem, method, posterior, seed, draws=draws or DRAWS_PER_CHAIN, **sampler)


def _integrated_fit(
    problem: HasPosterior, method: str, posterior: Posterior, draws: int | None, seed: int
) -> Fit | None:
    """By quadrature, or what is held to its tolerance; None where that fails its check."""
    if (
        posterior.nested
        or posterior.dimension not in BASE_NODES
        or not _has_one_peak(posterior, seed)
    ):
        return None
    if posterior.costly:
        # Past two dimensions a product rule has more nodes than sampling has draws.
        if posterior.dimension <= 2:
            with suppress(InferenceError):
                grid = GridFit(problem, method, posterior, draws, seed)
                return grid if grid.integrate() <= 5 * ACCEPTABLE else None
        return None
    if posterior.dimension == 4 and posterior.rows >= _COSTLY_ROWS:
        with suppress(InferenceError):
            stand_in = StandInFit(problem, method, posterior, draws, seed)
            if stand_in.doubt is None:
                return stand_in
    fit = QuadratureFit(problem, method, posterior, draws, seed)
    return fit if fit.integrate() <= ACCEPTABLE else None


def _has_one_peak(posterior: Posterior, seed: int) -> bool:
    """Whether the other starts, if there are any, find nothing beside the usual one's peak."""
    if not posterior.other_starts:
        return True
    try:
        first, *others = posterior.peaks(np.random.default_rng(seed))
        return not others and first.holds(posterior.peak.mode)
    except InferenceError:
        return False


def sampled_fit(
    problem: HasPosterior, method: str, posterior: Posterior, draws: int | None, seed: int
) -> Fit:
    """By importance sampling if that passes its checks, and otherwise by NUTS."""
    nuts = partial(NutsFit, problem, method, posterior, seed, draws=draws or DRAWS_PER_CHAIN)
    if posterior.dimension > MAX_DIMENSION:
        return nuts()
    try:
        fit = ImportanceFit(problem, method, posterior, draws, seed, fallback=nuts)
    except InferenceError:
        doubt = "it found no peak to start from, so the posterior may be improper"
    else:
        if fit.doubt is None:
            return fit
        doubt = fit.doubt
    warn(f"Falling back to NUTS, which is slower, because importance sampling failed: {doubt}.")
    chains = nuts()
    chains.diagnostics["fallback"] = f"NUTS, because importance sampling failed: {doubt}"
    return chains


def bayes(
    problem: HasPosterior,
    *,
    prior: Prior,
    draws: int | None,
    seed: int,
    backend: str = "auto",
    chains: int | None = None,
    tune: int | None = None,
    target_accept: float | None = None,
    cores: int | None = None,
    nuts_sampler: str | None = None,
    progressbar: bool | None = None,
) -> Fit:
    counts = {"chains": chains, "tune": tune, "cores": cores}
    sampler: dict[str, Any] = {
        k: checks.whole(v, k, least=1) for k, v in counts.items() if v is not None
    }
    if target_accept is not None:
        sampler["target_accept"] = checks.level(target_accept, "target_accept")
    if nuts_sampler is not None:
        sampler["nuts_sampler"] = checks.choice(nuts_sampler, "nuts_sampler", ("pymc", "nutpie"))
        if not find_spec(sampler["nuts_sampler"]):
            raise DataError(
                "nuts_sampler='nutpie' needs nutpie: install bayespred with its nutpie extra, "
                "or drop the option."
            )
    if progressbar:
        sampler["progressbar"] = True
    backend = checks.choice(backend, "backend", BACKENDS)
    if backend != "pymc" and not sampler and isinstance(problem, HasConjugatePart):
        if (rest := problem.integrated(prior)) is not None:
            # The inner fit is asked only for draws and laws, which is all that a remainder has.
            inner = (
                posterior_fit(cast(HasPosterior, rest), "bayes", prior, backend, draws, seed)
                if rest.dimension
                else None
            )
            return ConjugateFit(problem, rest, inner, draws, seed)
    return posterior_fit(problem, "bayes", prior, backend, draws, seed, **sampler)


METHODS = (Implementation("bayes", HasPosterior, bayes),)
