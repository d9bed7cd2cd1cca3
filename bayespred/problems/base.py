"""What every problem provides, and the front door to the methods."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self, cast

import numpy as np

from bayespred import _seam, checks
from bayespred._pickling import Picklable
from bayespred.errors import DataError, InferenceError
from bayespred.numerics import Array, Params, Seed, as_arrays, one_draw, quiet
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.predictive import Predictive
from bayespred.predictive.base import Guarantee, html_facts
from bayespred.predictive.laws import Law
from bayespred.predictive.weights import Weights
from bayespred.priors import Prior
from bayespred.priors.prior import PriorLike
from bayespred.problems.fit_check import FitCheck
from bayespred.problems.generative import HasGenerative
from bayespred.problems.protocols import AnyTruth, HasPosterior, Latent
from bayespred.targets import Next, Target

if TYPE_CHECKING:
    import pymc as pm

    from bayespred.methods.fit import Fit


@dataclass(frozen=True)
class MLE:
    """Maximum likelihood estimates by name, and the log-likelihood there, on the data's scale."""

    params: dict[str, float]
    loglik: float
    #: The number of free parameters; `params` may also hold derived ones.
    dimension: int

    @property
    def aic(self) -> float:
        return 2 * self.dimension - 2 * self.loglik


class Problem(Picklable, ABC):
    """Data plus an assumption about how they arose. Problems never change once made."""

    default_method = "bayes"

    @property
    def kind(self) -> str:
        """What messages call it: the class that the user named."""
        return type(self).__name__

    @property
    def predicts_region(self) -> bool:
        """Whether predictions are regions, from `fit.region(level)`, rather than intervals."""
        return False

    @abstractmethod
    def describe(self) -> str:
        """The data and the assumption, in a line."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.describe()}>"

    def _repr_html_(self) -> str:
        facts = {"data": self.describe(), "methods": ", ".join(self.methods)}
        return html_facts(self.kind, facts)

    def __setattr__(self, name: str, value: object) -> None:
        if name in vars(self) or isinstance(getattr(type(self), name, None), property):
            raise AttributeError(f"{self.kind} is immutable: make a new one instead.")
        super().__setattr__(name, value)

    @property
    def methods(self) -> tuple[str, ...]:
        """The names of the methods that apply."""
        return _seam.methods().names_for(self)

    def fit(
        self,
        method: str | None = None,
        *,
        prior: PriorLike = None,
        backend: str = "auto",
        draws: int | None = None,
        seed: Seed = 0,
        drift: bool = False,
        **options: object,
    ) -> Fit:
        """Apply a method.

        Args:
            method: One of `methods`; by default `default_method`.
            prior: For `"bayes"`: a name, or a dict from a quantity to a distribution.
            backend: For `"bayes"`: `"exact"`, `"quadrature"`, `"importance"`, `"pymc"`, or
                `"auto"` for the first of these that passes its own check. An option of NUTS, such
                as `chains`, makes `"auto"` mean `"pymc"`.
            draws: Resamples or draws; for PyMC, draws per chain.
            seed: The same seed gives the same answer.
            drift: Let `Failures`, `Events` and their `Cost` allow for the future departing from the
                fitted curve, as it does on real fleets. Other targets stay under the model.
            **options: The method's own, such as `chains` and `tune` for PyMC.
        """
        return _seam.methods().fit(
            self, method, prior, backend, draws, seed, options | {"drift": drift}
        )

    def default_target(self) -> Target:
        return Next()

    def resolve_target(self, target: Target | None) -> Target:
        if target is None:
            return self.default_target()
        if not isinstance(target, Target):
            raise DataError(
                f"The target must be such as bp.Next() or bp.Failures(300); got {target!r}."
            )
        return target

    def unsupported(self, target: Target, supported: str) -> DataError:
        return DataError(f"{self.kind} cannot predict {type(target).__name__}: use {supported}.")

    @property
    def draws_effects(self) -> bool:
        """Whether `law` draws latent effects, and so needs many equally weighted parameters."""
        return False

    def at_risk(self, target: Target) -> int | None:
        """How many units in service a count of failures or events is among."""
        return None

    def why_not(self, method: str) -> str | None:
        """Why a method whose protocol this class meets still does not apply to these data."""
        return None

    def guarantee(self, method: str, target: Target, prior: Prior) -> Guarantee:
        """What theory says of the method's coverage here."""
        return "none"

    def law(self, target: Target, params: Params, state: Params | None = None) -> Law:
        raise InferenceError(f"{self.kind} has no parameters on which to condition.")

    def derived(self, params: Params, xp: Ops = NUMPY) -> Params:
        """Other parameters to report beside the free ones."""
        return {}

    def quantity(self, name: str, params: Params) -> Array:
        """A population quantity for each draw."""
        known = params | self.derived(params)
        if name not in known:
            raise DataError(
                f"Unknown quantity {name!r}. Choose from: {', '.join(known)}, or pass a function "
                "of the parameters."
            )
        return known[name]

    def finite_moments(self, target: Target, prior: Prior | None) -> float:
        """The order below which the predictive has moments; `prior` is None for pivotal methods."""
        return np.inf

    def latent(self, params: Params, rng: np.random.Generator) -> Latent:
        """Draws of quantities that the parameters leave open, such as each unit's own rate."""
        return {}

    def key_quantities(self) -> tuple[str, ...]:
        """The population quantities whose credible intervals reports show, the main one first."""
        return ()

    def default_priors(self) -> dict[str, PriorLike]:
        """Priors by label for `sensitivity`, the default one first."""
        return {}

    def fit_checks(self) -> list[FitCheck]:
        """Pictures of the data against the fitted assumption."""
        return []

    @abstractmethod
    def read_truth(self, truth: object) -> AnyTruth:
        """Validate the `truth` of a simulation; None stands for the estimate from these data."""

    @abstractmethod
    def replicate(self, truth: AnyTruth, rng: np.random.Generator) -> Problem:
        """New data under the same design, given what `read_truth` returned."""

    @abstractmethod
    def true_predictive(self, target: Target, truth: AnyTruth) -> Predictive:
        """The target's real distribution given these data, against which limits are scored."""

    @quiet
    def simulate(self, truth: object = None, seed: Seed = 0) -> Self:
        """New data under the same design, from the parameters `truth` (by default the estimate)."""
        return cast(Self, self.replicate(self.read_truth(truth), checks.generator(seed)))


class ParametricProblem(Problem):
    """A problem with named scalar parameters, a likelihood, and a law for each target."""

    @abstractmethod
    def maximize_likelihood(self) -> tuple[dict[str, float], float]:
        """The estimates and the log-likelihood; an `InferenceError` if there are none."""

    @abstractmethod
    def read_params(self, given: Mapping[str, object]) -> dict[str, float]:
        """Validate parameters typed by a user, which may include derived ones."""

    @abstractmethod
    def law(self, target: Target, params: Params, state: Params | None = None) -> Law:
        """The target's distribution for each draw, given these data.

        With `state`, as returned by `Resamplable.refit`, each draw is given its own resample.
        """

    @cached_property
    @quiet
    def _maximum(self) -> tuple[dict[str, float], float]:
        return self.maximize_likelihood()

    def estimate(self) -> dict[str, float]:
        """The free parameters' ML estimates."""
        return dict(self._maximum[0])

    @quiet
    def mle(self) -> MLE:
        """The maximum likelihood fit."""
        return self._reported(*self._maximum)

    def _reported(self, params: dict[str, float], loglik: float, fixed: int = 0) -> MLE:
        every = params | self.derived(as_arrays(params))
        return MLE({k: float(v) for k, v in every.items()}, float(loglik), len(params) - fixed)

    @quiet
    def to_pymc(self, prior: PriorLike = None, *, grouped: bool | None = None) -> pm.Model:
        """The model in PyMC, for its whole workflow or to extend.

        The free variables are the quantities that have a prior, and otherwise those that people
        think in, such as a Weibull's `shape` and `scale`. The other parameters are derived from
        them. An improper prior is a flat variable and the potential `prior`. The data are
        `pm.Data` named `data_…`, and the variable `observed` can be sampled.

        Args:
            prior: As for `fit`.
            grouped: Whether equal units share one weighted point of `observed`, which is faster for
                a big fleet. By default they do only past 20,000 units, with a warning.
        """
        if not isinstance(self, HasPosterior):
            raise InferenceError(f"{self.kind} has no posterior to express in PyMC.")
        if grouped not in (None, True, False):
            raise DataError(f"grouped must be True or False; got {grouped!r}.")
        if not isinstance(self, HasGenerative):
            return _seam.ppl().whitened_model(self.posterior(Prior.of(prior)))
        return _seam.ppl().build_model(self.generative(Prior.of(prior), grouped))

    def read_truth(self, truth: object) -> AnyTruth:
        if truth is None:
            try:
                return self.estimate()
            except InferenceError as error:
                raise InferenceError(
                    f"Pass truth=, for there is no estimate to simulate from. {error}"
                ) from None
        given = truth.params if isinstance(truth, MLE) else truth
        if not isinstance(given, Mapping):
            raise DataError(f"truth must be a dict of parameters; got {truth!r}.")
        return self.read_params(given)

    def true_predictive(self, target: Target, truth: AnyTruth) -> Predictive:
        return target.predict_with(lambda t: self.law(t, one_draw(truth)).mix(Weights.equal(1)))
