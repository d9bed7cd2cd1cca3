"""Units with unrelated rates, which share only the rate's shape (Fredette 2004, eq. 4.1)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy import special

from bayespred import checks
from bayespred.errors import DataError, InferenceError, warn
from bayespred.numerics import Array, Params, ParamsLike, Real, blocks, draw_count, take
from bayespred.numerics.ops import NUMPY, Ops, add_up
from bayespred.predictive.drift import Bend, Drift
from bayespred.predictive.wide_counts import WideCountLaw
from bayespred.priors import Prior
from bayespred.priors.parameterization import Coordinate, Parameterization
from bayespred.problems.posterior import Posterior
from bayespred.problems.recurrent import forecast, hyperpriors, likelihood
from bayespred.problems.recurrent.curve import Curve
from bayespred.problems.recurrent.fitting import Fitter
from bayespred.problems.recurrent.histories import Histories
from bayespred.problems.recurrent.likelihood import NO_VARIANCE, Point, shape_of
from bayespred.problems.recurrent.order import choose_order, read_shape
from bayespred.problems.recurrent.rates import Coefficients
from bayespred.problems.recurrent.simulation import Resampler
from bayespred.targets import Target
from bayespred.targets.events import Events

#: Every unit is a parameter of its own in a PyMC model, which takes long to compile.
MAX_SAMPLED_UNITS = 200


def rate_names(histories: Histories) -> list[str]:
    return [f"rate[{label}]" for label in histories.labels]


def _exposures(h: Histories, curve: Curve, shape: Coefficients, windows: Params) -> Array:
    """The events expected in each window at a `rate` of 1."""
    return h.span * curve.mass(windows, shape) / curve.mass(curve.whole, shape, name="whole_")


def refuse_new(target: Events) -> None:
    if target.new:
        raise DataError("Separate rates say nothing of a new unit: use pooling='gamma'.")


def _ahead(h: Histories, curve: Curve, target: Events) -> tuple[Array, dict[str, Array]]:
    refuse_new(target)
    chosen, horizon = forecast.selection(h, target)
    lower, upper = forecast.future_window(h.age[chosen], horizon, forecast.last_age(h, target))
    return chosen, curve.windows(lower / h.span, upper / h.span)


def known_rates_law(
    h: Histories,
    curve: Curve,
    target: Events,
    params: Params,
    state: Params | None = None,
    bend: Bend | None = None,
) -> WideCountLaw:
    """Given each unit's `rate[label]`, the total is Poisson."""
    curve, names = curve.matching(params), rate_names(h)
    chosen, future = _ahead(h, curve, target)
    rates = np.transpose([params[names[unit]] for unit in chosen])

    def terms(draws: Array | slice) -> tuple[Array, Array]:
        shape = [c[draws] for c in shape_of(h, curve, params)]
        mass = forecast.bent(curve.mass(future, shape), bend, draws)
        means = (rates[draws] * h.span * mass / curve.mass(curve.whole, shape, name="whole_")).sum(
            1
        )
        return np.fmin(means, forecast.HUGE)[None], np.zeros((1, 1))

    seen = (state["counts"] if state else h.counts[:, None])[chosen].sum(axis=0)
    return forecast.count_law(terms, chosen.size, len(rates), seen if target.total else None)


@dataclass(frozen=True, eq=False)
class SeparateRates:
    """The free parameters are `rate[label]` for each unit, and the shape's."""

    histories: Histories
    stated: Curve
    open_order: bool
    frailty = False

    @cached_property
    def curve(self) -> Curve:
        return choose_order(self.histories, self.stated) if self.open_order else self.stated

    @cached_property
    def data(self) -> dict[str, Array]:
        return likelihood.reduce(self.histories, self.curve, frailty=False)

    @cached_property
    def lives(self) -> dict[str, Array]:
        h = self.histories
        return self.curve.windows(h.start / h.span, h.end / h.span)

    def point(self, params: ParamsLike) -> Point:
        h, curve = self.histories, self.stated.matching(params)
        shape, rates = shape_of(h, curve, params), np.array([params[n] for n in rate_names(h)]).T
        height = rates * h.span / curve.mass(curve.whole, shape, name="whole_")
        return Point(height, shape, [], 0.0, NO_VARIANCE)

    def params_given(self, shape: Coefficients, counts: Array) -> Params:
        """With the rates at which the units expect `counts` (draws, units)."""
        h = self.histories
        rates = counts / _exposures(h, self.curve, shape, self.lives)
        found = self.curve.rate.to_params([c[:, 0] for c in shape], h.span)
        return dict(zip(rate_names(h), rates.T, strict=True)) | found

    @cached_property
    def _theta(self) -> Array:
        fitter = Fitter(self.curve, self.data)
        start = fitter.shape_coordinates([float(self.curve.rate.positive)] * fitter.order)
        theta, found = fitter.fit_shape(start)
        if not (found[0] and self.histories.counts.any() and np.abs(theta).max(initial=0) < 1e4):
            raise InferenceError(
                "The likelihood has no maximum: there are too few events, or too few distinct "
                "ages. Use method 'bayes'."
            )
        return theta

    def maximize_likelihood(self) -> tuple[dict[str, float], float]:
        """The profile likelihood of the shape is its conditional likelihood."""
        counts, shape = self.histories.counts, Fitter(self.curve, self.data).shape_at(self._theta)
        value = likelihood.conditional_loglik(self.data, self.curve, shape).item()
        value += self.data["constant"] + (special.xlogy(counts, counts) - counts).sum()
        return {k: float(v[0]) for k, v in self.params_given(shape, counts[None]).items()}, value

    def derived(self, params: Params, xp: Ops = NUMPY) -> Params:
        """The units' average rate."""
        names = rate_names(self.histories)
        return {"rate": add_up(params[name] for name in names) / len(names)}

    def read_params(self, given: Mapping[str, object]) -> dict[str, float]:
        return read_unit_rates(self.histories, self.stated, given)

    def law(
        self, target: Events, params: Params, state: Params | None = None, bend: Bend | None = None
    ) -> WideCountLaw:
        return known_rates_law(self.histories, self.stated, target, params, state, bend)

    def latent(self, params: Params, rng: np.random.Generator) -> Array | None:
        return np.transpose([params[name] for name in rate_names(self.histories)])

    def resampler(self, truth: dict[str, float]) -> Resampler:
        return Resampler(self.histories, self.curve, self.point(truth), frailty=False, apart=True)

    def refit(
        self, truth: dict[str, float], size: int, rng: np.random.Generator
    ) -> tuple[Params, Array, Params]:
        data, state = self.resampler(truth).draw(size, rng)
        fitter = Fitter(self.curve, data)
        theta, found = fitter.fit_shape(
            fitter.shape_coordinates(fitter.shape_at(self._theta)), size
        )
        params = self.params_given(fitter.shape_at(theta), state["counts"].T)
        return params, found & np.isfinite(self.derived(params)["rate"]), state

    def prior_names(self) -> tuple[str, ...]:
        return ("jeffreys",)

    def named(self, prior: Prior) -> tuple[Prior, Coordinate | None]:
        """The prior with its name filled in, and its belief about the shape, if any."""
        name = checks.choice(prior.name or "jeffreys", "prior", self.prior_names())
        beliefs = hyperpriors.read_beliefs(prior, hyperpriors.shape_powers(self.curve.rate))
        return replace(prior, name=name), beliefs.get("beta")

    def posterior(self, prior: Prior) -> Posterior:
        """Every unit's rate is a coordinate: the log of its expected count, with Jeffreys' prior."""
        h, curve, (prior, belief) = self.histories, self.curve, self.named(prior)
        if h.size > MAX_SAMPLED_UNITS:
            raise InferenceError(
                f"PyMC takes separate rates for up to {MAX_SAMPLED_UNITS} units, and there are "
                f"{h.size:,}. Use backend='auto', which integrates them exactly."
            )
        names = rate_names(h)
        lives = {**self.lives, **likelihood.scales(h, curve)}

        def exposures(data: Params, shape: Coefficients, xp: Ops) -> Array:
            shape = [c[..., None] for c in shape]
            return (
                data["span"]
                * curve.mass(data, shape, xp)
                / likelihood.total(curve.mass(data, shape, xp, "whole_"))
            )

        def evaluate(u: Array, k: Params, xp: Ops) -> tuple[Params, Real]:
            shape, log_prior = hyperpriors.shape_prior(
                curve.rate, belief, u[h.size :], k["span"], xp
            )
            exposure = exposures(k, shape, xp)
            params = {name: xp.exp(u[i]) / exposure[..., i] for i, name in enumerate(names)}
            return params | curve.rate.to_params(shape, k["span"]), log_prior + sum(u[: h.size]) / 2

        def loglik(params: Params, data: Params, xp: Ops) -> Array:
            shape = curve.rate.from_params(params, data["span"])
            exposure, counts = exposures(lives, shape, xp), data["counts"]
            expected = [params[name] * exposure[..., i] for i, name in enumerate(names)]
            value = add_up(counts[i] * xp.log(mean) - mean for i, mean in enumerate(expected))
            timing = likelihood.conditional_loglik(data, curve, [c[..., None] for c in shape], xp)
            return value[..., None] + timing + data["constant"]

        starts = [(np.log(n + 0.5), (n + 0.5) ** -0.5) for n in h.counts]
        start, scale = np.array(starts + hyperpriors.shape_starts(curve.rate, belief)).T
        data = self.data | {"counts": h.counts}
        return Posterior(
            Parameterization(evaluate, start, scale, lives),
            prior,
            loglik=lambda params: loglik(params, data, NUMPY)[:, 0],
            pointwise=loglik,
            data=data.copy,
            derived=self.derived,
            rows=h.size,
            observations=partial(likelihood.by_unit, h, curve, self.point),
        )


@dataclass(frozen=True, eq=False)
class IntegratedRates:
    """Separate rates integrated out under Jeffreys' prior, which leaves the shape alone.

    Given the shape, a unit's expected count has a Gamma(n + 1/2, 1) posterior.
    """

    model: SeparateRates
    prior: Prior
    belief: Coordinate | None

    @property
    def dimension(self) -> int:
        return len(self.model.curve.rate.names)

    def posterior(self, prior: Prior) -> Posterior:
        curve, data = self.model.curve, self.model.data

        def evaluate(u: Array, k: Params, xp: Ops) -> tuple[Params, Real]:
            shape, log_prior = hyperpriors.shape_prior(curve.rate, self.belief, u, k["span"], xp)
            return curve.rate.to_params(shape, k["span"]), log_prior

        def pointwise(params: Params, data: Params, xp: Ops) -> Array:
            shape = curve.rate.from_params(params, data["span"])
            return likelihood.conditional_loglik(data, curve, shape, xp)

        def loglik(params: Params) -> Array:
            columns = {name: values[:, None] for name, values in params.items()}
            parts = blocks(draw_count(params), data["units"].size + 200)
            return np.vstack([pointwise(take(columns, part), data, NUMPY) for part in parts])[:, 0]

        start, scale = np.array(hyperpriors.shape_starts(curve.rate, self.belief)).T
        parameterization = Parameterization(evaluate, start, scale, {"span": data["span"]})
        return Posterior(
            parameterization,
            self.prior,
            loglik,
            pointwise,
            data.copy,
            lambda params, xp: {},
            data["units"].size,
        )

    def law(self, target: Target, params: Params) -> WideCountLaw:
        return self._law(target, params, None, draw_count(params) if params else 1)

    def drifting_law(self, target: Target, params: Params, bend: Drift) -> WideCountLaw:
        return self._law(target, params, bend, bend.level.size)

    def _law(self, target: Target, params: Params, bend: Bend | None, size: int) -> WideCountLaw:
        if not isinstance(target, Events):
            raise DataError(f"Recurrent cannot predict {type(target).__name__}: use Events.")
        h, curve = self.model.histories, self.model.curve
        chosen, future = _ahead(h, curve, target)
        counts = h.counts[chosen]
        if chosen.size > 1 and chosen.size > np.sqrt(2 * counts.sum() + chosen.size):
            warn(
                f"Jeffreys' prior adds half an event to each of {chosen.size:,} units that have "
                f"{counts.sum():,.0f} in all, which pushes their total up. Prefer pooling='gamma'."
            )
        past = curve.windows(h.start[chosen] / h.span, h.end[chosen] / h.span)

        def terms(draws: Array | slice) -> tuple[Array, Array]:
            shape = [c[draws] for c in shape_of(h, curve, params)]
            mass = forecast.bent(curve.mass(future, shape), bend, draws)
            odds = np.fmin(mass / curve.mass(past, shape), forecast.HUGE)
            return np.atleast_2d((counts + 0.5) * odds).T, -np.atleast_2d(odds).T

        seen = counts.sum(keepdims=True) if target.total else None
        return forecast.count_law(terms, chosen.size, size, seen)

    def complete(self, params: Params, size: int, rng: np.random.Generator) -> Params:
        """Add the units' rates to equally weighted draws of the shape."""
        h = self.model.histories
        checks.whole(size * h.size, "The number of draws times units", most=10 * checks.MAX_DRAWS)
        counts = rng.gamma(h.counts + 0.5, size=(size, h.size))
        return self.model.params_given(shape_of(h, self.model.curve, params), counts)


def read_unit_rates(h: Histories, curve: Curve, given: Mapping[str, object]) -> dict[str, float]:
    """A fixed rate for each unit: `rates`, by label or in the units' order, or each `rate[label]`."""
    names, shape = rate_names(h), read_shape(curve, given)
    if unknown := set(given) - {"rates", "rate", "gamma1", *names, *shape}:
        raise DataError(f"truth has no parameter {min(unknown)!r} beside the units' own rates.")
    rates = given.get("rates", [given.get(name) for name in names])
    if isinstance(rates, Mapping | pd.Series):
        rates = [rates.get(label) for label in h.labels]
    listed = np.array(rates).ravel()
    if listed.size != h.size or any(rate is None for rate in listed):
        raise DataError(f"truth needs rates: one for each of the {h.size:,} units.")
    column = checks.number_column(listed, "rates")
    column.refuse(column.values < 0, "a rate cannot be negative")
    return dict(zip(names, column.values.tolist(), strict=True)) | shape
