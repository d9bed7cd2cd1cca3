"""The small capabilities that methods ask of a problem, instead of asking what it is."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, Self, TypeAlias, runtime_checkable

import numpy as np

from bayespred.families.base import Family
from bayespred.numerics import Array, Params
from bayespred.numerics.ops import Ops
from bayespred.predictive import Predictive
from bayespred.predictive.base import Guarantee
from bayespred.predictive.laws import Law, NewValue
from bayespred.priors import Prior
from bayespred.problems.posterior import Posterior
from bayespred.targets import Target

if TYPE_CHECKING:
    from bayespred.methods.fit import Fit
    from bayespred.problems.base import Problem

#: What a problem's own `read_truth` returned. Studies only hand it back to that problem.
AnyTruth: TypeAlias = Any
#: More for `to_arviz`: a name to its draws (draws, k), their dimension's name and its labels.
Latent: TypeAlias = dict[str, tuple[Array, str, Sequence[Hashable]]]


class Fittable(Protocol):
    """What a `Fit` asks of any problem. `Problem` provides and documents all of it."""

    @property
    def kind(self) -> str: ...

    def describe(self) -> str: ...

    def default_target(self) -> Target: ...

    def resolve_target(self, target: Target | None) -> Target: ...

    def why_not(self, method: str) -> str | None: ...

    def guarantee(self, method: str, target: Target, prior: Prior) -> Guarantee: ...

    def key_quantities(self) -> tuple[str, ...]: ...

    def law(self, target: Target, params: Params, state: Params | None = None) -> Law: ...

    def derived(self, params: Params, xp: Ops = ...) -> Params: ...

    def quantity(self, name: str, params: Params) -> Array: ...

    def finite_moments(self, target: Target, prior: Prior | None) -> float: ...

    def latent(self, params: Params, rng: np.random.Generator) -> Latent: ...


@runtime_checkable
class Estimable(Fittable, Protocol):
    """Enough for `plugin`."""

    def estimate(self) -> dict[str, float]: ...


@runtime_checkable
class Resamplable(Estimable, Protocol):
    """Enough for `direct` and `calibration`."""

    def refit(
        self, truth: dict[str, float], size: int, rng: np.random.Generator
    ) -> tuple[Params, Array, Params]:
        """Simulate `size` data sets under the design, and fit them all at once.

        Returns the estimates, which of them exist, and the state: whatever else `law` needs to
        know of each data set, with the data sets on the last axis.
        """

    def resample_rows(self) -> int:
        """About how many numbers one resample holds, to size the batches."""


@runtime_checkable
class ChoosesItsModel(Protocol):
    def for_resampling(self) -> Self:
        """The same data under the model to bootstrap, which may be fuller than the one chosen."""


@runtime_checkable
class CostlyToRefit(Protocol):
    #: The most resamples to draw unless more are asked for.
    default_resamples: int


@runtime_checkable
class HasPopulation(Protocol):
    """New values come from a family."""

    @property
    def family(self) -> Family: ...

    def population(self, at: Mapping[str, object] | None, params: Params) -> NewValue:
        """The law of one new value at the covariates `at`."""


@runtime_checkable
class Pivotal(Resamplable, Protocol):
    """Enough for `gpq`."""

    def pivot(self, estimate: Params, resampled: Params) -> Params: ...


@runtime_checkable
class HasPosterior(Fittable, Protocol):
    """Enough for `bayes` by quadrature, importance sampling and PyMC."""

    def posterior(self, prior: Prior) -> Posterior: ...


@runtime_checkable
class HasMatchingPrior(HasPosterior, Protocol):
    """The generalized fiducial distribution is the posterior under some prior."""

    def fiducial_prior(self) -> Prior | None: ...


class ClosedForm(Protocol):
    """A posterior known in closed form. None means "integrate this one numerically"."""

    def predictive(self, target: Target) -> Predictive | None: ...

    def quantiles(self, quantity: str, p: Array) -> Array | None: ...

    def sample(self, size: int, rng: np.random.Generator) -> Params: ...


@runtime_checkable
class HasClosedForm(Protocol):
    """Enough for the `exact` backend."""

    def closed_form(self, prior: Prior) -> ClosedForm | None: ...


@runtime_checkable
class Enumerable(Protocol):
    """Every possible data set can be listed, so coverage is a sum and not a simulation."""

    def outcomes(self, truth: AnyTruth) -> Sequence[tuple[Problem, float]] | None:
        """Each data set as a problem, with its probability; None if there are too many."""


@runtime_checkable
class SelfScoring(Protocol):
    """For predictions that are not intervals, such as regions."""

    def score(
        self, fit: Fit, target: Target, truth: AnyTruth, level: float
    ) -> tuple[float, ...] | None:
        """Coverage overall and at each end (NaN without ends), and size; None to score as usual."""
