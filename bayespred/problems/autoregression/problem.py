"""The `Autoregression` problem."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from bayespred import checks
from bayespred.checks import ColumnLike
from bayespred.errors import DataError, InferenceError, warn
from bayespred.families import family_named
from bayespred.numerics import Array, Params, quiet
from bayespred.numerics.ops import NUMPY
from bayespred.predictive.base import Guarantee
from bayespred.predictive.laws import Law, NewValue
from bayespred.priors import Prior
from bayespred.priors.prior import PriorLike
from bayespred.problems.autoregression import likelihood, priors, process
from bayespred.problems.autoregression.generative import generative
from bayespred.problems.base import ParametricProblem
from bayespred.problems.fit_check import FitCheck
from bayespred.problems.generative import Generative
from bayespred.problems.past import Past
from bayespred.problems.posterior import Posterior
from bayespred.targets import Next, Target
from bayespred.targets.ahead import Ahead

MAX_ORDER = 30


class Autoregression(ParametricProblem):
    """A stationary Gaussian series: y(t) − μ = Σ φₖ (y(t − k) − μ) + σ e(t), for k up to `order`.

    The parameters are `mu`, `phi1`, `phi2`, … and `sigma`, and the target is `Ahead(steps)`. The
    likelihood is exact: the first values come from the stationary distribution. `plugin` is the
    textbook forecast, which covers too little on a short series; `calibration` and `bayes` allow
    for the estimates' error (Tian, Nordman and Meeker, *Methods to Compute Prediction Intervals*, §8).

    Args:
        series: Equally spaced values, oldest first, with none missing.
        order: The number of lags.

    Examples:
        >>> import bayespred as bp
        >>> series = bp.Autoregression([3, 4, 6, 7, 6, 4, 3, 2, 3, 5, 6, 7])
        >>> round(series.mle().params["phi1"], 2)
        0.68
        >>> [round(end, 1) for end in series.fit("plugin").predict(bp.Ahead(1)).interval(0.9)]
        [4.2, 8.3]
    """

    def __init__(self, series: ColumnLike, order: int = 1) -> None:
        self.order = checks.whole(order, "order", least=1, most=MAX_ORDER)
        column = checks.number_column(series, "series", open_ended=True)
        column.refuse(
            ~np.isfinite(column.values),
            "a series needs a finite value at every step, so fill the gap or keep only what follows it",
        )
        if len(column) < 2 * self.order + 2:
            raise DataError(
                f"An autoregression of order {self.order} needs at least {2 * self.order + 2} values; "
                f"got {len(column)}. Give a longer series or a lower order."
            )
        if isinstance(column.index, pd.DatetimeIndex | pd.PeriodIndex):
            check_spacing(column.index, column)
        self.series = column.values
        self.series.flags.writeable = False

    def describe(self) -> str:
        return f"AR({self.order}), {self.series.size:,} values"

    def default_target(self) -> Target:
        return Ahead(1)

    def past(self, target: Target) -> Past | None:
        return Past.of_series(self.series, target.steps) if isinstance(target, Ahead) else None

    def maximize_likelihood(self) -> tuple[dict[str, float], float]:
        params, found = likelihood.fit(self.series[:, None], self.order)
        if not found[0] or np.ptp(self.series) == 0:
            raise InferenceError(
                "The likelihood has no maximum in the stationary region: the series is constant, or "
                "follows a trend or a cycle with next to no noise. Difference it, or lower the order."
            )
        estimate = {name: float(values[0]) for name, values in params.items()}
        root = np.abs(np.roots(np.array(process.polynomial(estimate)))).max()
        if self.series.size * (1 - root) < 1:
            warn(
                f"The fitted series (largest root {root:.4g}) would take longer than the whole record to "
                "return to its mean, as with a trend. Forecasts assume no trend: difference the series "
                "if it has one."
            )
        return estimate, float(
            likelihood.loglik(likelihood.summarize(self.series, self.order), estimate)
        )

    def read_params(self, given: Mapping[str, object]) -> dict[str, float]:
        stated = {"mu" if name == "mean" else name: value for name, value in given.items()}
        if "phi" in stated:
            stated |= {
                f"phi{k}": v for k, v in enumerate(np.array(stated.pop("phi")).flat, start=1)
            }
        names = ["mu", *(f"phi{lag}" for lag in range(1, self.order + 1)), "sigma"]
        if set(stated) != set(names):
            raise DataError(
                f"Give the parameters {', '.join(names)}; got {', '.join(map(str, given))}."
            )
        params = {
            name: checks.number(stated[name], name, above=0 if name == "sigma" else -np.inf)
            for name in names
        }
        stages = process.step_down(list(np.array(process.polynomial(params))))
        if not all(np.abs(stage[-1]) < 1 for stage in stages[1:]):
            raise DataError(
                "These coefficients are not stationary, so the series has no distribution to start "
                "from. For order 1, phi1 must lie strictly between -1 and 1."
            )
        return params

    def quantity(self, name: str, params: Params) -> Array:
        aliases = {"mean": "mu", "median": "mu"} | ({"phi": "phi1"} if self.order == 1 else {})
        return super().quantity(aliases.get(name, name), params)

    def _steps(self, target: Target) -> int:
        if isinstance(target, Next) and target.plain and target.at is None:
            return 1
        if not isinstance(target, Ahead) or target.at is not None:
            raise self.unsupported(target, "Ahead(steps)")
        return target.steps

    def law(self, target: Target, params: Params, state: Params | None = None) -> Law:
        recent = state["recent"] if state else self.series[: -self.order - 1 : -1]
        mean, spread = process.forecast(params, recent, self._steps(target))
        return NewValue(family_named("normal"), {"mu": mean, "sigma": spread})

    def replicate(self, truth: dict[str, float], rng: np.random.Generator) -> Self:
        return type(self)(process.simulate(truth, self.series.size, 1, rng), self.order)

    def refit(
        self, truth: dict[str, float], size: int, rng: np.random.Generator
    ) -> tuple[Params, Array, Params]:
        series = process.simulate(truth, self.series.size, size, rng)
        return *likelihood.fit(series, self.order), {
            "recent": series[: -self.order - 1 : -1].copy()
        }

    def refit_from(self, truth: dict[str, float], errors: Array) -> tuple[Params, Array]:
        return likelihood.fit(process.driven_by(truth, errors), self.order)

    def point_forecast(self, target: Target, params: Params) -> tuple[Array, Array]:
        return process.forecast(params, self.series[: -self.order - 1 : -1], self._steps(target))

    def error_weights(self, target: Target, params: dict[str, float]) -> Array:
        weights = process.impulse_response(params, self._steps(target))
        # Errors so far back that they no longer show need not be drawn.
        return weights[np.flatnonzero(np.abs(weights) > 1e-8 * weights[0])[-1] :: -1]

    def resample_rows(self) -> int:
        return self.series.size

    def posterior(self, prior: Prior) -> Posterior:
        prior = replace(
            prior, name=checks.choice(prior.name or "jeffreys", "prior", priors.OBJECTIVE)
        )
        estimate, summary = self.estimate(), likelihood.summarize(self.series, self.order)
        return Posterior(
            priors.parameterize(summary, estimate, prior),
            prior,
            loglik=partial(likelihood.loglik, summary),
            pointwise=process.pointwise,
            data=partial(process.lagged, self.series, self.order),
            derived=self.derived,
            rows=(self.order + 1) ** 2,
            key=("autoregression", self.order),
        )

    def generative(self, prior: Prior, grouped: bool | None) -> Generative:
        return generative(self.posterior(prior), self.series, self.order)

    def finite_moments(self, target: Target, prior: Prior | None) -> float:
        return np.inf if prior and "sigma" in prior.beliefs else self.series.size - 1

    def guarantee(self, method: str, target: Target, prior: Prior) -> Guarantee:
        return "none" if prior.informative else "asymptotic"

    def key_quantities(self) -> tuple[str, ...]:
        return ("phi1", "mean", "sigma")

    def default_priors(self) -> dict[str, PriorLike]:
        return {name: name for name in priors.OBJECTIVE}

    @quiet
    def residuals(self) -> Array:
        """Each value's one-step error at the ML estimates, in its own standard deviations."""
        data = process.lagged(self.series, self.order)
        errors, log_variance = process.innovations(self.estimate(), data, NUMPY)
        return errors * np.exp(-log_variance / 2)

    def fit_checks(self) -> list[FitCheck]:
        errors, n = self.residuals(), self.series.size
        scores = special.ndtri((np.arange(n) + 0.5) / n)
        return [
            FitCheck(
                "probability", "Normal plot of the one-step errors",
                "Points near the line support normal errors.",
                "normal score", "standardized error", (scores, np.sort(errors)), (scores, scores),
            ),
            autocorrelation_check(errors, self.order),
        ]  # fmt: skip


def autocorrelation_check(errors: Array, order: int) -> FitCheck:
    lags = np.arange(1, min(errors.size // 2, 20 + order) + 1)
    correlations = np.array([errors[lag:] @ errors[:-lag] for lag in lags]) / (errors @ errors)
    return FitCheck(
        "autocorrelation", "Autocorrelation of the one-step errors",
        f"If the order is high enough, about 95% of the points lie within {2 / np.sqrt(errors.size):.2g} of 0.",
        "lag", "autocorrelation", (lags, correlations), (lags, 0.0 * lags),
    )  # fmt: skip


def check_spacing(times: pd.Index, column: checks.Column) -> None:
    """Refuse values out of time order, and warn of uneven steps. Months and weekdays are even."""
    column.refuse(
        np.append(False, ~np.asarray(times[1:] > times[:-1])),
        "its time is not later than the one before, so sort the series oldest first, one value per time",
    )
    dated = isinstance(times, pd.DatetimeIndex)
    if dated:
        days = times.tz_localize(None).to_numpy("datetime64[D]")
        if (np.busday_count(days[:-1], days[1:]) == 1).all():
            return
    steps = np.diff(times.asi8 if dated or isinstance(times, pd.PeriodIndex) else times.to_numpy())
    if (uneven := np.abs(steps / np.median(steps) - 1) > 0.15).any():
        warn(
            f"The times are not equally spaced, first at {column.where(int(uneven.argmax()) + 1)}. "
            "The values are treated as consecutive steps: fill the gaps if they are not."
        )
