"""Groups whose chances of success differ: the beta-binomial."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from bayespred import checks
from bayespred.checks import ColumnLike
from bayespred.errors import DataError, InferenceError
from bayespred.numerics import Array, Params, blocks, draw_count, one_draw
from bayespred.numerics.climb import best_starts, climb
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.predictive.base import Guarantee
from bayespred.predictive.beta_binomial import BetaBinomialLaw
from bayespred.priors import Belief, Prior
from bayespred.priors.domains import PROBABILITY
from bayespred.priors.parameterization import Coordinate, from_domains
from bayespred.priors.prior import PriorLike
from bayespred.problems.base import ParametricProblem
from bayespred.problems.fit_check import FitCheck
from bayespred.problems.generative import Generative, Guided, Outcome, Variable
from bayespred.problems.posterior import Posterior
from bayespred.problems.recurrent.likelihood import NO_VARIANCE, log_rising
from bayespred.targets import Target
from bayespred.targets.count import Count

#: The beta shapes of each objective prior on p and on rho. Beta(½, 1) on rho is uniform on the
#: standard deviation of the groups' chances, given p.
HYPERPRIORS = {"uniform_sd": ((0.5, 0.5), (0.5, 1.0)), "flat": ((1.0, 1.0), (1.0, 1.0))}
#: The new group's count is tabulated for every draw.
MAX_SIZE = 100_000


class BinomialGroups(ParametricProblem):
    """What `Binomial.from_groups` returns: each group's chance is Beta(a, b).

    The parameters are the mean chance `p` = a/(a + b), and `rho` = 1/(a + b + 1), the correlation
    of two trials in one group. `Count(size)` is for a new group.
    """

    default_resamples = 2000

    def __init__(self, successes: ColumnLike, trials: ColumnLike) -> None:
        x = checks.count_column(successes, "successes")
        n = checks.count_column(
            np.full(len(x), trials) if np.isscalar(trials) else trials, "trials"
        )
        if len(x) != len(n):
            raise DataError(
                f"successes has {len(x):,} values and trials {len(n):,}: give one of each per group."
            )
        if x.index is not None and n.index is not None and not x.index.equals(n.index):
            raise DataError("successes and trials have different indexes: put them in one order.")
        x.refuse(x.values > n.values, "it cannot exceed that group's trials")
        if np.count_nonzero(n.values) < 2 or n.values.max() < 2:
            raise DataError(
                "It takes two or more groups, and a group with two or more trials, to see how groups "
                "differ. Otherwise use Binomial(successes, trials) on the totals."
            )
        self.successes, self.trials = np.array(x.values, float), np.array(n.values, float)
        self.successes.flags.writeable = self.trials.flags.writeable = False

    def describe(self) -> str:
        return (
            f"beta-binomial, {self.successes.sum():,.0f} of {self.trials.sum():,.0f} trials in "
            f"{self.trials.size:,} groups"
        )

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"successes": self.successes, "trials": self.trials}).astype(np.int64)

    def default_target(self) -> Target:
        return Count(max(1, round(float(np.median(self.trials)))))

    def _fit(self, x: Array) -> tuple[Params, Array]:
        """ML for each row of `x`. The likelihood is even in the root of θ, so 0 is an inner point."""
        n, usual = self.trials, self.trials.mean()
        share = (x.sum(axis=1) + 0.5) / (n.sum() + 1)
        unit = share * (1 - share) / (1 + usual * share * (1 - share))

        def params_at(u: Array, which: Array) -> Params:
            theta = unit[which] * np.sinh(u[1]) ** 2
            return {"p": special.expit(u[0]), "rho": theta / (1 + theta)}

        def loglik(u: Array, which: Array) -> Array:
            columns = {name: values[:, None] for name, values in params_at(u, which).items()}
            return _pointwise(columns, {"x": x[which], "n": n}, NUMPY).sum(axis=1)

        everyone = np.arange(len(x))
        starts = np.array([[special.logit(share), 0 * share + s] for s in (0.3, 1, 2, 3.5, 5)])
        top = climb(loglik, best_starts(loglik, starts), 1e-8)
        top.point[1, np.abs(top.point[1]) < 1e-4] = 0
        return params_at(top.point, everyone), top.converged & ((x > 0) & (x < n)).any(axis=1)

    def maximize_likelihood(self) -> tuple[dict[str, float], float]:
        params, found = self._fit(self.successes[None])
        if not found[0]:
            raise InferenceError(
                "The likelihood has no maximum unless some group has both successes and failures. "
                "Use method 'bayes'."
            )
        return {name: float(v[0]) for name, v in params.items()}, float(self._loglik(params)[0])

    def read_params(self, given: Mapping[str, object]) -> dict[str, float]:
        if set(given) == {"a", "b"}:
            a, b = (checks.number(given[name], name, above=0) for name in "ab")
            return {"p": a / (a + b), "rho": 1 / (a + b + 1)}
        if set(given) - {"a", "b"} != {"p", "rho"}:
            raise DataError(f"Give the parameters p and rho, or a and b; got {list(given)}.")
        p, rho = (
            checks.number(given["p"], "p", above=0),
            checks.number(given["rho"], "rho", least=0),
        )
        if max(p, rho) >= 1:
            raise DataError(f"p and rho must be below 1; got {p:g} and {rho:g}.")
        return {"p": p, "rho": rho}

    def derived(self, params: Params, xp: Ops = NUMPY) -> Params:
        total = 1 / params["rho"] - 1
        return {"a": params["p"] * total, "b": (1 - params["p"]) * total}

    def quantity(self, name: str, params: Params) -> Array:
        return super().quantity("p" if name == "mean" else name, params)

    def law(self, target: Target, params: Params, state: Params | None = None) -> BetaBinomialLaw:
        if not isinstance(target, Count):
            raise self.unsupported(target, "Count(size)")
        size = checks.whole(target.size, "size, the new group's trials,", least=1, most=MAX_SIZE)
        return BetaBinomialLaw.with_spread(params["p"], _theta(params["rho"], NUMPY), float(size))

    def _draw(self, truth: dict[str, float], size: int, rng: np.random.Generator) -> Array:
        trials = np.tile(self.trials, (size, 1))
        return _draw_groups(one_draw(truth), {"n": trials}, self.trials.size, rng).astype(float)

    def replicate(self, truth: dict[str, float], rng: np.random.Generator) -> Self:
        return type(self)(self._draw(truth, 1, rng)[0], self.trials)

    def refit(
        self, truth: dict[str, float], size: int, rng: np.random.Generator
    ) -> tuple[Params, Array, Params]:
        return *self._fit(self._draw(truth, size, rng)), {}

    def resample_rows(self) -> int:
        return 10 * self.trials.size

    def _data(self) -> dict[str, Array]:
        return {"x": self.successes, "n": self.trials}

    @cached_property
    def _distinct(self) -> tuple[Params, Array]:
        (x, n), count = np.unique([self.successes, self.trials], axis=1, return_counts=True)
        return {"x": x, "n": n}, count

    def _loglik(self, params: Params) -> Array:
        (data, count), values = self._distinct, np.empty(draw_count(params))
        for part in blocks(values.size, count.size):
            columns = {name: draws[part, None] for name, draws in params.items()}
            values[part] = _pointwise(columns, data, NUMPY) @ count
        return values

    def _beliefs(self, prior: Prior) -> tuple[str, dict[str, Belief]]:
        name = checks.choice(prior.name or "uniform_sd", "prior", HYPERPRIORS)
        stated = {{"": "p", "mean": "p"}.get(k, k): belief for k, belief in prior.beliefs.items()}
        if set(stated) - {"p", "rho"} or prior.fixed:
            raise DataError("The beta-binomial takes distributions on 'p' and 'rho' as its prior.")
        return name, _objective(name) | stated

    def posterior(self, prior: Prior) -> Posterior:
        name, beliefs = self._beliefs(prior)
        share = (self.successes.sum() + 0.5) / (self.trials.sum() + 1)
        guesses = {"p": (special.logit(share), 0.2), "rho": (-np.log1p(self.trials.mean()), 0.5)}
        return Posterior(
            from_domains(dict.fromkeys(guesses, PROBABILITY), beliefs, guesses),
            replace(prior, name=name),
            loglik=self._loglik,
            pointwise=_pointwise,
            data=self._data,
            derived=self.derived,
            rows=10 * self._distinct[1].size,
            key="beta-binomial",
        )

    def generative(self, prior: Prior, grouped: bool | None) -> Generative:
        variables = []
        for name, belief in self._beliefs(prior)[1].items():
            stated = Coordinate.of(belief, name, PROBABILITY)
            axis = Guided(PROBABILITY, stated.transform)
            variables.append(Variable(name, PROBABILITY, stated.belief, axis))
        successes = self.successes.astype(np.int64)
        return Generative(
            self.posterior(prior),
            variables,
            params=lambda values, xp: values,
            locate=dict,
            log_improper=lambda values, xp: 0.0,
            outcome=Outcome(
                "betabinomial", "group", successes, {"n": self.trials}, _log_density, _draw_groups
            ),
        )

    def guarantee(self, method: str, target: Target, prior: Prior) -> Guarantee:
        return "none" if prior.informative else "asymptotic"

    def key_quantities(self) -> tuple[str, ...]:
        return ("p", "rho")

    def default_priors(self) -> dict[str, PriorLike]:
        return {name: name for name in HYPERPRIORS}

    def fit_checks(self) -> list[FitCheck]:
        estimate, used = one_draw(self.estimate()), self.trials > 0
        x, n, p = self.successes[used], self.trials[used], estimate["p"]
        errors = (x - n * p) / np.sqrt(n * p * (1 - p) * (1 + (n - 1) * estimate["rho"]))
        ends = np.array([1, x.size])
        return [
            FitCheck(
                "sequence", "The groups in their given order",
                "A new group is taken to be like these: look for drift, or a group far from the rest.",
                "group", "standardized count", (np.arange(1, x.size + 1), errors), (ends, 0.0 * ends),
            )
        ]  # fmt: skip


@cache
def _objective(name: str) -> dict[str, Belief]:
    from scipy import stats

    p, rho = (stats.beta(*shapes) for shapes in HYPERPRIORS[name])
    return dict(Prior.of({"p": p, "rho": rho}).beliefs)


def _theta(rho: Array, xp: Ops) -> Array:
    return rho / xp.maximum(1 - rho, 1e-16)


def _draw_groups(params: Params, data: Params, groups: int, rng: np.random.Generator) -> Array:
    p, total = params["p"], 1 / np.maximum(params["rho"], 1e-14) - 1
    chances = rng.beta(p * total, (1 - p) * total, data["n"].shape)
    return rng.binomial(data["n"].astype(np.int64), chances)


def _log_density(x: Array, params: Params, data: Params, xp: Ops) -> Array:
    possible = xp.minimum(xp.maximum(x, np.float64(0)), data["n"])
    terms = _pointwise(params, data | {"x": possible}, xp)
    return xp.where((x < 0) | (x > data["n"]), -np.inf, terms)


def _pointwise(params: Params, data: Params, xp: Ops) -> Array:
    """The binomial log-likelihood, plus terms that vanish smoothly with θ = 1/(a + b)."""
    x, n, theta = data["x"], data["n"], _theta(params["rho"], xp) + NO_VARIANCE
    p, q = xp.maximum(params["p"], 1e-100), xp.maximum(1 - params["p"], 1e-100)
    ways = xp.gammaln(n + 1) - xp.gammaln(x + 1) - xp.gammaln(n - x + 1)
    bunching = log_rising(x, theta / p, xp) + log_rising(n - x, theta / q, xp)
    return ways + x * xp.log(p) + (n - x) * xp.log(q) + bunching - log_rising(n, theta, xp)
