"""The small capabilities that methods ask of a problem, instead of asking what it is."""

from __future__ import annotations

from typing import Any, Protocol, runtime_checkable

import numpy as np

from bayespred.numerics import Array, Params
from bayespred.predictive import Predictive
from bayespred.predictive.laws import Law
from bayespred.priors import Prior
from bayespred.problems.posterior import Posterior
from bayespred.targets import Target


@runtime_checkable
class Estimable(Protocol):
    """Enough for `plugin`."""

    def estimate(self) -> dict[str, float]: ...

    def law(self, target: Target, params: Params, state: Params | None = None) -> Law: ...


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
class Pivotal(Resamplable, Protocol):
    """Enough for `gpq`."""

    def pivot(self, estimate: Params, resampled: Params) -> Params: ...


@runtime_checkable
class HasPosterior(Protocol):
    """Enough for `bayes` by quadrature and by PyMC."""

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

    def outcomes(self, truth: Any) -> list[tuple[Any, float]] | None:
        """Each data set as a problem, with its probability; None if there are too many."""


@runtime_checkable
class SelfScoring(Protocol):
    """For predictions that are not intervals, such as regions."""

    def score(self, fit: Any, target: Target, truth: Any, level: float) -> tuple[float, ...] | None:
        """Coverage overall and at each end (NaN without ends), and size; None to score as usual."""
