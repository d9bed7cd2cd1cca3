"""The posterior of θ, and of whatever else has a stated prior, with the rest integrated out."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NoReturn

import numpy as np
from scipy import special

from bayespred import checks
from bayespred.errors import DataError
from bayespred.numerics import Array, Params, Real, draw_count, stratified_levels
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.predictive.laws import Law
from bayespred.priors import Prior
from bayespred.priors.parameterization import Coordinate, Parameterization
from bayespred.problems.correlated.conditional import Conditional
from bayespred.problems.posterior import Posterior
from bayespred.targets import Target

if TYPE_CHECKING:
    from bayespred.problems.correlated.problem import Correlated

OBJECTIVE = ("reference", "uniform")


class Marginal:
    """Its coordinates are those of θ, then σ and the coefficients where they have a prior or are needed.

    The reference prior is flat in β and log σ. For θ it is the root of the determinant of the
    restricted likelihood's information (Berger, De Oliveira and Sansó 2001); where some of θ have
    priors of their own, of the information on the others.
    """

    def __init__(self, problem: Correlated, prior: Prior) -> None:
        self.problem, errors = problem, problem.errors
        self.prior = replace(
            prior, name=checks.choice(prior.name or "reference", "prior", OBJECTIVE)
        )
        known = [*problem.columns, "sigma", *errors.domains, *errors.scaled]
        #: For each of θ, the name by which the prior speaks of it.
        self.spoken = {of: name for name, (of, _) in errors.scaled.items() if name in prior.beliefs}
        if set(prior.beliefs) - set(known) or set(self.spoken) & set(prior.beliefs):
            raise DataError(
                f"Give a dict of priors on some of {', '.join(known)}, with at most one on a ratio "
                f"and what it scales; got {list(prior.beliefs)}."
            )
        self._fixed = prior.fixed
        for name, value in self._fixed.items():
            problem.check_value(name, value)
        self.beliefs = {k: b for k, b in prior.beliefs.items() if k not in self._fixed}
        self._domains = {}
        for name, domain in errors.domains.items():
            if (spoken := self.spoken.get(name, name)) in self._fixed:
                continue
            if spoken in self.beliefs:
                self.beliefs[spoken] = belief = self.beliefs[spoken].on_range(*domain.ends)
                low, middle, high = domain.linked(np.insert(belief.support(), 1, belief.ppf(0.5)))
                if spoken != name:
                    domain = replace(domain, limits=(max(low, middle - 40), min(high, middle + 40)))
                elif domain.limits[0] < middle < domain.limits[1]:
                    limits = max(low, domain.limits[0]), min(high, domain.limits[1])
                    domain = replace(domain, limits=limits)
                else:
                    ends = " and ".join(f"{domain.value(end):.4g}" for end in domain.limits)
                    raise DataError(f"{name} lies between {ends}, but half of {belief!r} does not.")
                domain = replace(domain, centre=float(middle))
            self._domains[name] = domain
        self._others = {
            name: Coordinate.of(self.beliefs[name], name, int(name == "sigma"))
            for name in ("sigma", *problem.columns)
            if name in self.beliefs
        }
        self._bare_sigma = bool(self.spoken) and "sigma" not in prior.beliefs
        self.dimension = len(self._domains) + len(self._others) + self._bare_sigma

    @cached_property
    def objective(self) -> list[int]:
        """Which of θ have the objective prior."""
        names = enumerate(self.problem.errors.domains)
        return [k for k, name in names if self.spoken.get(name, name) not in self.prior.beliefs]

    def ends(self, name: str) -> tuple[float, float]:
        """The range of a free parameter."""
        if domain := self._domains.get(name):
            return float(domain.value(domain.limits[0])), float(domain.value(domain.limits[1]))
        return -np.inf if name in self.problem.columns else 0.0, np.inf

    def log_objective(self, theta: Array) -> Array:
        """The objective prior's log density for θ itself, up to a constant."""
        total, own = np.zeros(theta.shape[1]), self.objective
        for k, domain in enumerate(self.problem.errors.domains.values()):
            if k in own:
                w = domain.linked(theta[k])
                total += domain.log_uniform(w) * (self.prior.name == "uniform") - domain.log_slope(
                    w
                )
        if own and self.prior.name == "reference":
            total += (
                np.linalg.slogdet(self.problem.model.information(theta)[:, own][:, :, own])[1] / 2
            )
        return total

    def _at(self, u: Array) -> tuple[Params, Array]:
        """The parameters; and the log of their stated priors and of the Jacobian."""
        size, errors = u.shape[1], self.problem.errors
        params = {name: np.full(size, value) for name, value in self._fixed.items()}
        log_prior, rest = np.zeros(size), u[len(self._domains) :]
        for own, (name, coordinate) in zip(rest, self._others.items(), strict=False):
            w, density = coordinate.at(own, NUMPY)
            params[name], log_prior = coordinate.link.value(w), log_prior + density
        if self._bare_sigma:
            params["sigma"] = np.exp(u[-1])
        for own, (name, domain) in zip(u, self._domains.items(), strict=False):
            (w, log_slope), spoken = domain.confined(own), self.spoken.get(name, name)
            params[spoken], log_prior = domain.value(w), log_prior + log_slope + domain.log_slope(w)
            if spoken in self.beliefs:
                log_prior += self.beliefs[spoken].logpdf(params[spoken])
        for name, spoken in self.spoken.items():
            params[name] = params.pop(spoken) / params["sigma"] ** errors.scaled[spoken][1]
        return params, log_prior

    def params(self, u: Array) -> Params:
        return self._at(u)[0]

    def evaluate(self, u: Array, constants: Params, xp: Ops) -> tuple[Params, Real]:
        params, log_prior = self._at(u)
        return params, log_prior + self.log_objective(self.problem.theta(params))

    def loglik(self, params: Params) -> Array:
        return Conditional(self.problem, params).log_marginal()

    @cached_property
    def _start(self) -> tuple[Array, Array]:
        model, names = self.problem.model, list(self.problem.errors.domains)
        ordinary = model.from_standard(np.zeros((1, model.width)))[:, 0]
        spreads = np.linalg.norm(model.root, axis=1)[np.argsort(model.order)] * model.unit
        guesses = dict(zip(self.problem.columns, np.c_[ordinary, spreads], strict=True))
        guesses["sigma"] = np.array([np.log(model.unit), 1.0])
        error = model.rows**-0.5
        rest = [c.start(guesses[k][0], guesses[k][1] * error) for k, c in self._others.items()]
        rest += [(np.log(model.unit), error)] * self._bare_sigma
        start, scale = np.reshape(
            [(0.0, min(0.5, 5 * error))] * len(self._domains) + rest, (-1, 2)
        ).T
        if not self._domains:
            return start, scale
        candidates = self.problem.errors.candidates()
        points = np.tile(start[:, None], candidates.shape[1])
        for place, (name, domain) in enumerate(self._domains.items()):
            stated = self.spoken.get(name, name) in self.beliefs
            points[place] = domain.centre if stated else candidates[names.index(name)]
        points = np.unique(points, axis=1)
        params, log_prior = self.evaluate(points, {}, NUMPY)
        return points[
            :, np.nan_to_num(log_prior + self.loglik(params), nan=-np.inf).argmax()
        ], scale

    def posterior(self, prior: Prior) -> Posterior:
        return Posterior(
            Parameterization(self.evaluate, *self._start, values=self.params),
            self.prior,
            loglik=self.loglik,
            pointwise=_not_by_row,
            data=dict,
            derived=self.problem.derived,
            rows=self.problem.errors.work,
            observations=_no_observations,
            costly=True,
        )

    def _completed(self, u: Array) -> Params:
        return Conditional(self.problem, self.params(u[: self.dimension])).completed(
            u[self.dimension :]
        )

    def _evaluate_whole(self, u: Array, constants: Params, xp: Ops) -> tuple[Params, Real]:
        (some, log_prior), params = self.evaluate(u[: self.dimension], {}, xp), self._completed(u)
        scores = (u[self.dimension :] ** 2).sum(axis=0)
        return params, log_prior + self.loglik(some) - scores / 2 - self.loglik(params)

    def whole(self) -> Posterior:
        """Of every parameter. Those that could be integrated out are normal scores given the rest."""
        start, scale = self._start
        start, scale = (
            np.r_[start, np.zeros(self.integrated)],
            np.r_[scale, np.ones(self.integrated)],
        )
        every = Parameterization(self._evaluate_whole, start, scale, values=self._completed)
        return replace(self.posterior(self.prior), parameterization=every)

    def _filled(self, params: Params, size: int = 1) -> Params:
        return params or self.params(np.zeros((0, size)))

    def law(self, target: Target, params: Params) -> Law:
        return self.problem.law(target, self._filled(params))

    def drifting_law(self, target: Target, params: Params, bend: object) -> NoReturn:
        raise self.problem.unsupported(target, "a target without drift")

    def complete(self, params: Params, size: int, rng: np.random.Generator) -> Params:
        params = self._filled(params, size)
        levels = [stratified_levels(draw_count(params), rng) for _ in range(self.integrated)]
        return Conditional(self.problem, params).completed(
            special.ndtri(np.reshape(levels, (-1, size)))
        )

    @property
    def integrated(self) -> int:
        """How many parameters are integrated out."""
        held = self.params(np.zeros((self.dimension, 1)))
        return sum(name not in held for name in ("sigma", *self.problem.columns))

    def resolve_target(self, target: Target | None) -> Target:
        return self.problem.resolve_target(target)


def _not_by_row(params: Params, data: Params, xp: Ops) -> NoReturn:
    raise NotImplementedError("Correlated rows have no likelihoods of their own.")


def _no_observations(params: Params) -> None:
    return None
