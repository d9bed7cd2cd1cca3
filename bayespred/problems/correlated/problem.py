"""The `Correlated` problem."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from scipy import special

from bayespred import _seam, checks
from bayespred.errors import DataError, InferenceError, warn
from bayespred.numerics import Array, Params, as_arrays, one_draw, quiet
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.predictive.base import Guarantee
from bayespred.predictive.laws import Law
from bayespred.predictive.lognormal_mean import LognormalMean
from bayespred.predictive.student import Student, Students
from bayespred.priors import Prior
from bayespred.priors.prior import PriorLike
from bayespred.problems.base import MLE, ParametricProblem
from bayespred.problems.correlated import estimation, residuals
from bayespred.problems.correlated.conditional import Conditional
from bayespred.problems.correlated.covariances.base import Covariance, Errors
from bayespred.problems.correlated.least_squares import LinearModel
from bayespred.problems.correlated.marginal import OBJECTIVE, Marginal
from bayespred.problems.correlated.wanted import EachRow, MeanOfRows, Wanted, read_target
from bayespred.problems.fit_check import FitCheck
from bayespred.problems.past import Past
from bayespred.problems.posterior import Posterior
from bayespred.problems.regression.formula import Design, Table, as_frame, refuse_collinear
from bayespred.targets import Next, Target
from bayespred.targets.ahead import Ahead
from bayespred.targets.groups import Mean

if TYPE_CHECKING:
    import pymc as pm

#: A new row is an extrapolation if its leverage is this many times the largest in the data.
_FAR = 3.0


class Correlated(ParametricProblem):
    """y ~ N(Xβ, σ²R(θ)), or the same for log y: groups, sites, neighbours or a series.

    Given θ, the reference posterior predicts by Student's t about the universal kriging value.
    `bayes` averages that over θ, while `plugin` is kriging, or the BLUP, with the estimates taken
    as true (Tian, Nordman and Meeker, *Methods to Compute Prediction Intervals*, §8). The targets
    are `Next(at=)`, `Mean(at=frame)` for the average over its rows, and `Ahead` for a series.

    Args:
        formula: For the mean, as in `Regression`. It is run as Python.
        data: A pandas or polars frame, or a dict of columns.
        covariance: One of `bp.covariance`: `Groups`, `Spatial`, `Neighbours` or `ARMA`.
        dist: `"normal"` or `"lognormal"`.

    Attributes:
        columns: The names of the coefficients β.
        design: The design matrix. It and `response` have a row for each value that was seen.
        seen: Which rows of the data have a value; in a series, the others are gaps.

    Examples:
        >>> import bayespred as bp
        >>> data = {"batch": list("aaabbbcccddd"), "y": [5, 6, 7, 9, 8, 10, 4, 5, 3, 8, 7, 6]}
        >>> fit = bp.Correlated("y ~ 1", data, bp.covariance.Groups("batch")).fit()
        >>> [round(end, 1) for end in fit.predict(bp.Next(at={"batch": "b"})).interval(0.9)]
        [6.5, 10.9]
    """

    errors: Errors

    @quiet
    def __init__(
        self, formula: str, data: Table, covariance: Covariance, dist: str = "normal"
    ) -> None:
        if not isinstance(covariance, Covariance):
            raise DataError(
                "covariance must be made by bp.covariance.Groups, Spatial, Neighbours or ARMA, as in "
                f"Groups('batch'); got {covariance!r}."
            )
        self.formula, self.covariance = formula, covariance
        self.dist, frame = (
            checks.choice(dist, "dist", ("normal", "lognormal")),
            as_frame(data, "data"),
        )
        seen = _has_response(formula, frame) if covariance.keeps_gaps else np.ones(len(frame), bool)
        self._terms = Design(
            formula, as_frame(frame[seen], "data, without its gaps,"), covariance.columns
        )
        self.errors, self.design = covariance.bind(frame, seen), self._terms.matrix
        self.seen = seen
        self._places = frame.loc[seen, list(dict.fromkeys(covariance.columns))]
        free = dict.fromkeys(["sigma", *self.errors.domains], np.array(0.5))
        taken = free | self.errors.derived(free)
        self.columns = tuple(f"{c}_coefficient" if c in taken else c for c in self._terms.columns)
        if len(self.design) < (least := len(self.columns) + len(free)):
            raise DataError(
                f"This model has {least} parameters, so it needs as many values; got "
                f"{len(self.design)}. Give more data, or a smaller model."
            )
        refuse_collinear(self.design, self.columns)
        response = self._terms.response
        assert response is not None
        if self.dist == "lognormal":
            response.refuse(
                response.values <= 0, "lognormal values are positive, so use dist='normal'"
            )
        self._hold(np.log(response.values) if self.dist == "lognormal" else response.values)
        if not self.model.unit > 1e-13 * np.abs(self._linked).max():
            raise DataError(
                "The formula fits every value exactly, so there are no errors whose spread and "
                "correlation could be estimated. Check the response, or drop a term."
            )
        self._check_identified()

    def _hold(self, linked: Array) -> None:
        self._linked, self.model = linked, LinearModel(self.errors, self.design, linked)
        self.design.flags.writeable = linked.flags.writeable = False

    def _check_identified(self) -> None:
        domains = enumerate(self.errors.domains.values(), start=1)
        typical = np.array([[domain.value(domain.centre + 0.9 / k)] for k, domain in domains])
        if not np.linalg.eigvalsh(self.model.information(typical)[0])[0] > 1e-9:
            raise DataError(self.errors.unidentified)

    @property
    def response(self) -> Array:
        return np.exp(self._linked) if self.dist == "lognormal" else self._linked

    def to_frame(self) -> pd.DataFrame:
        """The columns that the model reads, and the formula's left side as `response`."""
        covariates = self._terms.covariates.set_axis(self._places.index)
        return self._places.assign(**dict(covariates.items())).assign(response=self.response)

    def describe(self) -> str:
        return f"{self.dist}, {self.formula}, {len(self.design):,} values {self.errors.describe()}"

    # Parameters.

    def theta(self, params: Params) -> Array:
        return np.array([params[name] for name in self.errors.domains])

    def named(self, coefficients: Array, sigma: Array, theta: Array) -> Params:
        names = [*self.columns, "sigma", *self.errors.domains]
        return dict(zip(names, [*coefficients, sigma, *theta], strict=True))

    def model_with_last(self, given: Sequence[int]) -> LinearModel:
        if list(given) == list(range(len(self.columns) - len(given), len(self.columns))):
            return self.model
        return LinearModel(self.errors, self.design, self._linked, given)

    def derived(self, params: Params, xp: Ops = NUMPY) -> Params:
        return self.errors.derived(params)

    def check_value(self, name: str, value: float) -> None:
        if (domain := self.errors.domains.get(name)) and not domain.holds(value):
            raise DataError(
                f"{name} must lie between {domain.ends[0]:.5g} and {domain.ends[1]:.5g}, or the "
                f"covariance is not a stationary one; these parameters make it {value:g}."
            )
        if name in ("sigma", "partial_sill"):
            checks.number(value, name, above=0)
        elif name in self.errors.scaled:
            checks.number(value, name, least=0)

    @quiet
    def read_params(self, given: Mapping[str, object]) -> dict[str, float]:
        stated = {name: checks.number(value, name) for name, value in given.items()}
        for name in stated:
            self.check_value(name, stated[name])
        free = [*self.columns, "sigma", *self.errors.domains]
        quoted = list(self.derived(dict.fromkeys(free, np.array(0.5))))
        params = stated | self.errors.free_from(stated)
        if set(free) - set(params) or set(params) - {*free, *quoted}:
            instead = f" ({', '.join(quoted)} may stand in for those they determine)" * bool(quoted)
            raise DataError(
                f"Give the parameters {', '.join(free)}{instead}; got {', '.join(stated)}."
            )
        for name in free:
            self.check_value(name, params[name])
            if name in stated and not np.isclose(stated[name], params[name], 1e-6, 1e-6):
                if name != "centre_correlation":
                    raise DataError(
                        f"{name} contradicts {', '.join(quoted)}: give one or the other."
                    )
        return {name: float((params | stated)[name]) for name in free}

    # Estimates.

    def _fitted(
        self, theta: Array, restricted: bool, responses: Array | None = None
    ) -> tuple[Params, Array]:
        model, found = self.model, self.model.solve(theta, responses=responses)
        sigma = model.unit * np.sqrt(found.squares / (model.rows - model.width * restricted))
        params = self.named(model.from_standard(found.coefficients), sigma, theta)
        return params, model.profile(found, restricted)

    def maximize_likelihood(self, restricted: bool = False) -> tuple[dict[str, float], float]:
        params, loglik = self._fitted(estimation.best_theta(self.model, restricted), restricted)
        if not np.isfinite(loglik[0]):
            raise InferenceError(
                "The likelihood has no maximum: the values follow the model with no noise."
            )
        estimate = {name: float(values[0]) for name, values in params.items()}
        if caution := self.errors.caution(estimate):
            warn(caution)
        return estimate, float(loglik[0] - (self._linked.sum() if self.dist == "lognormal" else 0))

    @cached_property
    @quiet
    def _restricted_maximum(self) -> tuple[dict[str, float], float]:
        return self.maximize_likelihood(restricted=True)

    @quiet
    def mle(self, restricted: bool = False) -> MLE:
        """The ML fit, or the REML fit, whose `loglik` is minus half of lme4's REML criterion."""
        if not checks.switch(restricted, "restricted"):
            return super().mle()
        params, loglik = self._restricted_maximum
        derived = {name: float(value) for name, value in self.derived(as_arrays(params)).items()}
        return MLE(params | derived, loglik, len(params))

    def estimate_by(self, estimator: str, share: float | None) -> dict[str, float]:
        if share is not None:
            raise DataError("share is an option for recurrent events: drop it.")
        restricted = checks.choice(estimator, "estimator", ("ml", "reml")) == "reml"
        return dict(self._restricted_maximum[0]) if restricted else self.estimate()

    # Simulation.

    def simulate_linked(
        self, truth: Mapping[str, float], size: int, rng: np.random.Generator
    ) -> Array:
        """Responses (rows, size), or their logs if they are lognormal."""
        mean = self.design @ np.array([truth[name] for name in self.columns])
        return mean[:, None] + truth["sigma"] * self.errors.simulate(
            self.theta(one_draw(truth)), size, rng
        )

    def with_linked(self, linked: Array) -> Self:
        """The same design with other responses, given as logs if they are lognormal."""
        twin = object.__new__(type(self))
        own = ("_linked", "model", "_maximum", "_restricted_maximum")
        vars(twin).update({name: value for name, value in vars(self).items() if name not in own})
        twin._hold(np.array(linked, float))
        return twin

    def replicate(self, truth: dict[str, float], rng: np.random.Generator) -> Self:
        return self.with_linked(self.simulate_linked(truth, 1, rng)[:, 0])

    def refit(
        self, truth: dict[str, float], size: int, rng: np.random.Generator
    ) -> tuple[Params, Array, Params]:
        linked = self.simulate_linked(truth, size, rng)
        responses = self.model.standardized(linked)
        params, loglik = self._fitted(
            estimation.best_thetas(self.model, responses), False, responses
        )
        return params, np.isfinite(loglik), {"responses": linked}

    def resample_rows(self) -> int:
        # A resample holds all its rows, but large batches share their factorizations.
        return min(len(self.design), 32) if len(self.design) <= 2000 else len(self.design) // 30

    @property
    def default_resamples(self) -> int:
        return int(np.clip(2e6 / len(self.design), 200, 2000))

    def _with_gaps(self) -> Array:
        """The response in every row, with NaN where it is missing."""
        values = np.full(self.seen.size, np.nan)
        values[self.seen] = self.response
        return values

    def past(self, target: Target) -> Past | None:
        if not isinstance(target, Ahead) or target.at is not None:
            return None
        return Past.of_series(self._with_gaps(), target.steps)

    # Posteriors.

    @quiet
    def integrated(self, prior: Prior) -> Marginal:
        return Marginal(self, prior)

    def posterior(self, prior: Prior) -> Posterior:
        return self.integrated(prior).whole()

    @quiet
    def to_pymc(self, prior: PriorLike = None, *, grouped: bool | None = None) -> pm.Model:
        """The model with a named free variable for each parameter, and the rows as `observed`."""
        return _seam.ppl().correlated_model(self.integrated(Prior.of(prior)))

    def default_priors(self) -> dict[str, PriorLike]:
        return {name: name for name in OBJECTIVE}

    # Predictions.

    def default_target(self) -> Target:
        return Ahead(1) if self.covariance.keeps_gaps else Next()

    def _wanted(self, target: Target) -> Wanted:
        if isinstance(target, Mean) and target.geometric and self.dist == "normal":
            raise DataError("A geometric mean needs positive values: use dist='lognormal'.")
        if isinstance(target, Mean | Ahead) or (isinstance(target, Next) and target.plain):
            return read_target(target, self._terms, self.errors)
        raise self.unsupported(
            target, "Next(at=) for one value, Mean(at=frame), or Ahead for a series"
        )

    @quiet
    def resolve_target(self, target: Target | None) -> Target:
        target = super().resolve_target(target)
        leverage = (self.model.turned(self._wanted(target).rows) ** 2).sum(axis=1).max()
        if leverage > _FAR * (self.model.basis**2).sum(axis=1).max():
            warn(
                "This is an extrapolation: the covariates lie far outside the data's. The limits "
                "assume that the formula holds there, which the data cannot check."
            )
        if isinstance(target, Mean):
            return target if target.m > 1 else MeanOfRows(1, target.geometric, at=target.at)
        several = isinstance(target, Next) and isinstance(target.at, pd.DataFrame)
        return EachRow(at=target.at) if several and isinstance(target, Next) else target

    def law(self, target: Target, params: Params, state: Params | None = None) -> Law:
        wanted, logged = self._wanted(target), self.dist == "lognormal"
        given = Conditional(self, params, state["responses"] if state else None)
        centre, spread = given.each(wanted, averaged=isinstance(target, Mean))
        if isinstance(target, EachRow):
            return Students(Student(centre, spread, given.freedom, logged))
        if not (
            isinstance(target, Mean) and logged and not target.geometric and len(wanted.rows) > 1
        ):
            return Student(centre[0], spread[0], given.freedom, logged)
        centres, spreads = given.each(wanted)
        matched = (
            special.logsumexp(centres + spreads**2 / 2, 0, 1 / len(centres)) - spread[0] ** 2 / 2
        )
        together = partial(given.together, wanted)
        return LognormalMean(matched, spread[0], given.freedom, logged, together, len(centres))

    def finite_moments(self, target: Target, prior: Prior | None) -> float:
        if prior and "sigma" in prior.fixed and set(self.errors.domains) <= set(prior.fixed):
            return np.inf
        if self.dist == "lognormal":
            return 0.0
        if prior and any(name not in self.columns for name in prior.beliefs):
            return len(self.design) - len(self.columns)
        return self.errors.tail_freedom(self._wanted(target).places, self.model.basis)

    def guarantee(self, method: str, target: Target, prior: Prior) -> Guarantee:
        return "none" if prior.informative else "asymptotic"

    def key_quantities(self) -> tuple[str, ...]:
        free = dict.fromkeys(["sigma", *self.errors.domains], np.array(0.5))
        names = sorted(free | self.derived(free), key=lambda name: name == "sigma")
        quoted = [name for name in names if not re.search("_ratio|pacf|centre_", name)]
        return (*self.columns[1:], *self.columns[:1], *quoted)

    @quiet
    def fit_checks(self) -> list[FitCheck]:
        return residuals.plots(self)


def _has_response(formula: str, frame: pd.DataFrame) -> Array:
    left = str(formula).split("~")[0]
    words = {*re.findall(r"\w+", left), *re.findall(r"`([^`]+)`", left), left.strip()}
    return frame[[name for name in frame.columns if name in words]].notna().all(axis=1).to_numpy()
