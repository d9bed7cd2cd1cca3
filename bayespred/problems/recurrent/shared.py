"""Units that share a few parameters: a common rate, or rates from one gamma distribution."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from bayespred import checks
from bayespred.errors import DataError, InferenceError
from bayespred.numerics import Array, Params, ParamsLike, as_arrays, blocks, draw_count, take
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.predictive.drift import Bend
from bayespred.predictive.wide_counts import WideCountLaw
from bayespred.priors import Prior
from bayespred.problems.posterior import Posterior
from bayespred.problems.recurrent import forecast, hyperpriors, likelihood
from bayespred.problems.recurrent.curve import Curve
from bayespred.problems.recurrent.fitting import Fitter
from bayespred.problems.recurrent.histories import Histories
from bayespred.problems.recurrent.likelihood import Point
from bayespred.problems.recurrent.order import choose_order, read_shape
from bayespred.problems.recurrent.rates import Polynomial
from bayespred.problems.recurrent.simulation import Resampler
from bayespred.targets.events import Events

#: A posterior keeps at least this many terms of a polynomial of unstated order. Shrinking the
#: terms that the data cannot see yet, instead of dropping them, keeps the doubt about them.
FULL_ORDER = 4
_MAX_LATENT = 25_000_000

_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class SharedRates:
    """The free parameters are `rate`, the shape's, the coefficients, `presale` and `cv`.

    Attributes:
        stated: The curve, whose order is still to be chosen if `open_order`.
        pooled: Whether all units have the same rate.
    """

    histories: Histories
    stated: Curve
    open_order: bool
    pooled: bool
    _latest: dict[str, tuple[object, Any]] = field(default_factory=dict, init=False, repr=False)

    def __getstate__(self) -> dict[str, object]:
        stated = {name: vars(self)[name] for name in self.__dataclass_fields__}
        return stated | {"_latest": {}}

    def _remembered(self, slot: str, key: object, make: Callable[[], _T]) -> _T:
        """One prediction asks for the same thing many times, and a fleet makes it costly."""
        kept = self._latest.get(slot)
        if kept is None or kept[0] != key:
            kept = self._latest[slot] = key, make()
        return kept[1]

    @cached_property
    def frailty(self) -> bool:
        """One unit cannot be told from the fleet that it came from, so it has no frailty."""
        return not self.pooled and int(self.histories.watched.sum()) > 1

    @cached_property
    def curve(self) -> Curve:
        return choose_order(self.histories, self.stated) if self.open_order else self.stated

    @cached_property
    def fitter(self) -> Fitter:
        return Fitter(self.curve, likelihood.reduce(self.histories, self.curve, self.frailty))

    def point(self, params: ParamsLike) -> Point:
        return likelihood.point_of(params, self.histories, self.stated.matching(params))

    def params_at(self, theta: Array) -> Params:
        h, curve, point = self.histories, self.curve, self.fitter.point(theta)
        whole = curve.mass(curve.whole, point.shape, name="whole_")
        params = {"rate": point.height * whole / h.span} | curve.rate.to_params(point.shape, h.span)
        for name, effect, scale in zip(
            h.covariates.names, point.effects, h.covariates.scale, strict=True
        ):
            params[name] = effect / scale
        if h.has_presale:
            params["presale"] = point.presale
        if self.frailty:
            params["cv"] = np.abs(theta[-1, :, None])
        return {name: values[:, 0] for name, values in params.items()}

    def floats_at(self, theta: Array) -> dict[str, float]:
        return {name: float(values[0]) for name, values in self.params_at(theta[:, None]).items()}

    @cached_property
    def theta(self) -> Array:
        """The ML estimate in the fitter's coordinates, started as in Fredette (2004, §5.3.1)."""
        h, fitter = self.histories, self.fitter
        if not h.in_service.any():
            raise InferenceError(
                "There are no events in service, so the rate has no estimate. Use method 'bayes' "
                "with pooling='pooled', or with a proper prior such as "
                "prior={'rate': bp.priors.between(low, high)}."
            )
        plain = fitter.shape_coordinates([float(self.curve.rate.positive)] * fitter.order)
        conditional, found = fitter.fit_shape(plain)
        for shape in (conditional[:, 0], plain) if found[0] else (plain,):
            theta, found = fitter.fit(fitter.moment_start(shape))
            if found[0] and self._identified(theta):
                return theta[:, 0]
        raise InferenceError(
            f"The likelihood of the {self.curve.rate.name} rate has no maximum: there are too few "
            "events, too few distinct ages, or a level of a covariate without events. Use a "
            "simpler model, or method 'bayes'."
        )

    def _identified(self, theta: Array) -> bool:
        """A ridge that rises for ever also stops Newton's method, with a huge standard error."""
        size = 1 + self.fitter.order + len(self.histories.covariates.names)
        kept = [j for j in range(size) if j != 1 or self.curve.rate.link != "square"]
        information = -self.fitter.marginal(theta, slice(None))[2][:, :, 0][np.ix_(kept, kept)]
        return bool(
            np.linalg.eigvalsh(information)[0] > 1e-7 and np.abs(theta[1:]).max(initial=0) < 1e4
        )

    def maximize_likelihood(self) -> tuple[dict[str, float], float]:
        point = self.fitter.point(self.theta[:, None])
        return self.floats_at(self.theta), likelihood.loglik(
            self.fitter.data, self.curve, point
        ).item()

    def derived(self, params: Params, xp: Ops = NUMPY) -> Params:
        h, curve = self.histories, self.stated.matching(params)
        if xp is NUMPY:
            params = {name: np.asarray(values, float) for name, values in params.items()}
        shape = curve.rate.from_params(params, h.span)
        whole = curve.mass(curve.whole, [c[..., None] for c in shape], xp, "whole_")[..., 0]
        found = curve.rate.classical(params["rate"] * h.span / whole, shape, h.span, xp)
        if h.limit < np.inf:
            found["claims_per_unit"] = params["rate"] * h.span + params.get("presale", 0.0)
        if "cv" in params:
            variance = params["cv"] ** 2
            found |= {
                "frailty_variance": variance,
                "a": 1 / variance,
                "b": 1 / variance / params["rate"],
            }
        return found

    def read_params(self, given: Mapping[str, object]) -> dict[str, float]:
        """Takes the derived parameters too: `a` and `b`, `alpha`, `eta`, `claims_per_unit`."""
        h, params = self.histories, {"rate": 1.0} | read_shape(self.stated, given)
        for name in h.covariates.names:
            params[name] = checks.number(given.get(name), f"truth's {name}")
        if "presale" in given and h.limit < np.inf:
            params["presale"] = checks.number(given["presale"], "presale", least=0)
        if spread := next((name for name in hyperpriors.SPREADS if name in given), None):
            value = given[spread]
            if spread != "a" or value != np.inf:
                value = checks.number(value, spread, least=0, above=0 if spread == "a" else -1)
            params["cv"] = value ** (1 / hyperpriors.SPREADS[spread])
        elif self.frailty:
            raise DataError(
                "truth needs the spread of the units' rates: give cv (0 for none) or a."
            )
        at_unit_rate = params | {k: float(v) for k, v in self.derived(as_arrays(params)).items()}
        if unknown := [name for name in given if name not in at_unit_rate]:
            raise DataError(
                f"truth has no parameter {unknown[0]!r}. Choose from: {', '.join(at_unit_rate)}."
            )
        return params | {"rate": checks.number(_level(given, at_unit_rate), "rate", above=0)}

    def law(
        self, target: Events, params: Params, state: Params | None = None, bend: Bend | None = None
    ) -> WideCountLaw:
        h = self.histories
        if not (self.pooled or self.frailty or "cv" in params) and self.unseen(target):
            raise InferenceError(
                "One unit says nothing of how units differ, so others cannot be predicted. Use "
                "pooling='pooled' to assume that they have its rate."
            )
        if state:
            groups = forecast.groups_of(h, target, state)
        else:
            groups = self._remembered(
                "groups", target, partial(forecast.groups_of, h, target, None)
            )
        return forecast.frailty_law(h, self.stated, target, *groups, params, bend)

    def unseen(self, target: Events) -> bool:
        """Whether the target has units that were not observed for any time."""
        h = self.histories
        return bool(target.new or (h.end <= h.start)[forecast.selection(h, target)[0]].any())

    def latent(self, params: Params, rng: np.random.Generator) -> Array | None:
        """Each unit's own `rate`, by conjugacy, (draws, units); None if that is too large."""
        h, size, curve = self.histories, draw_count(params), self.stated.matching(params)
        if size * h.size > _MAX_LATENT:
            return None
        lives, rates = curve.windows(h.start / h.span, h.end / h.span), np.empty((size, h.size))
        for part in blocks(size, h.size):
            point = self.point(take(params, part))
            multiplier = point.multiplier(h.x)
            rates[part] = params["rate"][part, None] * multiplier
            if "cv" in params:
                expected = point.height * curve.mass(lives, point.shape) + point.presale * h.watched
                precision = 1 / point.variance
                rates[part] *= rng.gamma(precision + h.counts) / (precision + expected * multiplier)
        return rates

    def resampler(self, truth: dict[str, float]) -> Resampler:
        make = partial(Resampler, self.histories, self.curve, self.point(truth), self.frailty)
        return self._remembered("resampler", truth, make)

    def refit(
        self, truth: dict[str, float], size: int, rng: np.random.Generator
    ) -> tuple[Params, Array, Params]:
        data, state = self.resampler(truth).draw(size, rng)
        theta, found = Fitter(self.curve, data).fit(self.theta, size)
        params = self.params_at(theta)
        return params, found & np.isfinite(params["rate"]), state

    def normal_draws(self, size: int, rng: np.random.Generator) -> Params:
        """Estimates from their large-sample normal distribution, by the observed information."""
        information = -self.fitter.marginal(self.theta[:, None], slice(None))[2][:, :, 0]
        # At a boundary the likelihood can be quartic, with no curvature: cap those errors at 1.
        roots = np.flatnonzero(self.theta == 0)
        information[roots, roots] = np.maximum(information[roots, roots], 1.0)
        curvature, axes = np.linalg.eigh(information)
        noise = rng.standard_normal((self.theta.size, (size + 1) // 2))
        noise = np.hstack([noise, -noise])[:, :size] / np.sqrt(np.abs(curvature))[:, None]
        return self.params_at(self.theta[:, None] + axes @ noise)

    def prior_names(self) -> tuple[str, ...]:
        return tuple(hyperpriors.LEVEL_PRIORS if self.pooled else hyperpriors.SPREAD_PRIORS)

    def posterior(self, prior: Prior) -> Posterior:
        h, curve = self.histories, self.posterior_curve(prior)
        names = self.prior_names()
        prior = replace(prior, name=checks.choice(prior.name or names[0], "prior", names))
        # The estimate that checks the model shares this pass over the data, where it can.
        shared = curve is self.curve
        data = dict(self.fitter.data) if shared else likelihood.reduce(h, curve, self.frailty)
        fitter = Fitter(curve, data)
        plain = fitter.shape_coordinates([float(curve.rate.positive)] * fitter.order)
        guess = fitter.point(fitter.moment_start(plain)[:, None])
        parameterization = hyperpriors.parameterize(h, curve, self.frailty, prior, guess)
        if not (
            h.in_service.any()
            or hyperpriors.LEVEL_PRIORS.get(prior.name or "")
            or proper_level(prior)
        ):
            raise InferenceError(
                "There are no events in service, so the posterior is improper under this prior. "
                "Give a proper prior such as prior={'rate': bp.priors.between(low, high)}, or use "
                "pooling='pooled'."
            )
        rows = sum(
            data[name].size
            for name in ("units", "values", "time_count", "slot_count")
            if name in data
        )
        return Posterior(
            parameterization,
            prior,
            loglik=partial(self._loglik, curve, data, rows),
            pointwise=partial(_whole_loglik, curve, h.covariates.names),
            data=data.copy,
            derived=self.derived,
            rows=rows,
            key=("events", curve.rate, h.covariates.names),
            observations=partial(likelihood.by_unit, h, curve, self.point),
        )

    def posterior_curve(self, prior: Prior) -> Curve:
        curve, h = self.curve, self.histories
        least = FULL_ORDER if self.open_order else 0
        if isinstance(prior, hyperpriors.CarriedPrior):
            name, span = prior.origin
            if name != curve.rate.name or not np.isclose(span, h.span, rtol=1e-9, atol=0):
                raise DataError(
                    f"The earlier fit has a {name} rate over a length of {span:g}, and these data a "
                    f"{curve.rate.name} rate over {h.span:g}: refit it with the same rate and length."
                )
            least = max(least, sum(name.startswith("beta") for name in prior.names))
        if isinstance(curve.rate, Polynomial) and curve.rate.order < least:
            return curve.of_order(least)
        return curve

    def _loglik(self, curve: Curve, data: Params, rows: int, params: Params) -> Array:
        values = np.empty(draw_count(params))
        for part in blocks(values.size, rows):
            values[part] = likelihood.loglik(data, curve, self.point(take(params, part)))[:, 0]
        return values


def proper_level(prior: Prior) -> bool:
    stated = prior.beliefs.keys() & {"", "mean", *hyperpriors.LEVELS}
    return bool(stated) or isinstance(prior, hyperpriors.CarriedPrior)


def _whole_loglik(
    curve: Curve, names: tuple[str, ...], params: Params, data: Params, xp: Ops
) -> Array:
    return likelihood.loglik(data, curve, Point.of(params, curve, names, data, xp), xp)


def _level(given: Mapping[str, object], at_unit_rate: dict[str, float]) -> float:
    """`rate`, from whichever parameter states the level."""
    early = at_unit_rate.get("presale", 0.0)
    solvers = {
        "rate": lambda value, unit: value,
        "claims_per_unit": lambda value, unit: (value - early) / (unit - early),
        "eta": lambda value, unit: (unit / value) ** at_unit_rate["beta"],
        "alpha": lambda value, unit: value / unit,
        "gamma0": lambda value, unit: np.exp(value - unit),
        "b": lambda value, unit: unit / value,
    }
    for name, solve in solvers.items():
        if name in given:
            value = checks.number(given[name], name, above=-np.inf if name == "gamma0" else 0)
            return float(solve(value, at_unit_rate[name]))
    known = [name for name in solvers if name in at_unit_rate]
    raise DataError(f"truth needs the level of the rate: give {' or '.join(known)}.")
