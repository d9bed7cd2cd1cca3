"""The problem that `Recurrent(shapes="separate" | "partial")` makes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from bayespred import _seam, checks
from bayespred.errors import DataError, InferenceError
from bayespred.numerics import Array, Params, one_draw
from bayespred.predictive import Predictive
from bayespred.predictive.base import Guarantee
from bayespred.predictive.laws import Law
from bayespred.predictive.weights import Weights
from bayespred.priors import Prior
from bayespred.priors.prior import PriorLike
from bayespred.problems.base import ParametricProblem
from bayespred.problems.recurrent import forecast, shapes_posterior
from bayespred.problems.recurrent.own_shapes import MAX_UNITS, OwnShapes
from bayespred.problems.recurrent.problem import Recurrent
from bayespred.targets import Target
from bayespred.targets.events import Events

if TYPE_CHECKING:
    import pymc as pm


class UnitShapes(ParametricProblem):
    """Recurrent events in which each unit has its own β.

    Attributes:
        common: The same data with one β for all, which has the checks of fit, backtests and drift.
    """

    def __init__(self, common: Recurrent, shapes: str, drawn: Params | None = None) -> None:
        self.common, self._drawn = common, drawn or {}
        self.shapes = checks.choice(shapes, "shapes", ("common", "separate", "partial"))
        h, curve = common._histories, common._model.stated
        if curve.rate.names != ("beta",):
            raise DataError("shapes needs a rate with one β: exp, gam, log, power or loglinear.")
        if h.covariates.names or h.counts_only or not 2 <= h.size <= MAX_UNITS:
            raise DataError(
                f"shapes needs the ages of the events of 2 to {MAX_UNITS} units, and takes no "
                "covariates. Otherwise drop it, for one shape common to all."
            )
        self._model = OwnShapes(h, curve, common.pooling, self.shapes == "partial")

    @property
    def kind(self) -> str:
        return f"Recurrent with shapes={self.shapes!r}"

    @property
    def counts(self) -> pd.Series:
        return self.common.counts

    def to_frame(self) -> pd.DataFrame:
        return self.common.to_frame()

    def describe(self) -> str:
        return f"{self.common.describe()}, {self.shapes} shapes"

    def default_target(self) -> Target:
        return self.common.default_target()

    def maximize_likelihood(self) -> tuple[dict[str, float], float]:
        return self._model.maximize_likelihood()

    def read_params(self, given: Mapping[str, object]) -> dict[str, float]:
        return self._model.read_params(given)

    def law(self, target: Target, params: Params, state: Params | None = None) -> Law:
        return self._model.law(self.common._events(target), params)

    def replicate(self, truth: dict[str, float], rng: np.random.Generator) -> Self:
        histories, drawn = self._model.simulate(one_draw(truth), rng)
        return type(self)(self.common._twin(histories), self.shapes, drawn)

    def true_predictive(self, target: Target, truth: dict[str, float]) -> Predictive:
        """Given the shapes that were drawn for these data, if they are simulated."""
        params, events = one_draw(truth) | self._drawn, self.common._events
        return target.predict_with(
            lambda t: self._model.law(events(t), params, known=True).mix(Weights.equal(1))
        )

    def _prior_name(self, prior: Prior) -> str:
        names = self.common._model.prior_names()
        if prior.beliefs:
            raise DataError(f"With shapes, the prior is one of: {', '.join(names)}.")
        if not self.counts.any():
            raise InferenceError("There are no events to show any unit's shape: drop shapes.")
        return checks.choice(prior.name or names[0], "prior", names)

    def to_pymc(self, prior: PriorLike = None, *, grouped: bool | None = None) -> pm.Model:
        """No two units are equal, so `grouped` changes nothing."""
        return _seam.ppl().unit_shapes_model(self._model, self._prior_name(Prior.of(prior)))

    def sample_posterior(
        self, prior: Prior, size: int, rng: np.random.Generator
    ) -> tuple[Params, Prior, float]:
        name = self._prior_name(prior)
        params, r_hat = shapes_posterior.sample(self._model, name, size, rng)
        return params, Prior(name), r_hat

    def alike_units(self, target: Target) -> tuple[pd.Series, Array, list[Target]]:
        counts, h, events = (
            self.common.alike_units(target)[0],
            self._model.h,
            self.common._events(target),
        )
        singles: list[Target] = [
            Events(
                None if ahead == np.inf else ahead,
                until=events.until,
                units=[h.labels[unit]],
                total=events.total,
            )
            for unit, ahead in zip(*forecast.selection(h, events), strict=True)
        ]
        return counts, np.arange(len(singles)), singles

    def guarantee(self, method: str, target: Target, prior: Prior) -> Guarantee:
        pooled = self._model.partial and self.common.pooling != "separate"
        return "asymptotic" if method == "bayes" and pooled else "none"

    def finite_moments(self, target: Target, prior: Prior | None) -> float:
        """Past the span, the count grows faster with β than its prior falls."""
        return 1.0 if self.common.rate == "power" else self.common.finite_moments(target, prior)

    def key_quantities(self) -> tuple[str, ...]:
        shared = ["rate"] * (self.common.pooling != "separate")
        return (
            *shared,
            *(["beta", "beta_spread"] if self._model.partial else self._model.names[:1]),
        )

    def default_priors(self) -> dict[str, PriorLike]:
        return self.common.default_priors()
