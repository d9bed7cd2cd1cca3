"""The priors of a process with shared parameters, and the coordinates in which it is integrated.

By default: flat on the log of the mean rate, Exponential(1) on the frailty's coefficient of
variation, and weak normal priors on the rate's shape, scaled to the span.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from bayespred.errors import DataError
from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import Ops
from bayespred.priors import Prior
from bayespred.priors.parameterization import Coordinate, Parameterization
from bayespred.problems.recurrent.curve import Curve
from bayespred.problems.recurrent.histories import Histories
from bayespred.problems.recurrent.likelihood import Point, scales
from bayespred.problems.recurrent.rates import Coefficients, Rate

#: The log-density of w = log cv, given a unit's average count.
SPREAD_PRIORS: dict[str, Callable[[Real, Array, Ops], Array]] = {
    "exponential": lambda w, count, xp: w - xp.exp(w),
    "half_normal": lambda w, count, xp: w - xp.exp(2 * w) / 2,
    # The weight 1/(1 + cv² × count) that a typical unit gives to the fleet is uniform.
    "uniform_shrinkage": lambda w, count, xp: 2 * w - 2 * xp.softplus(2 * w + xp.log(count)),
}
#: The power of the expected count in the prior density of its log.
LEVEL_PRIORS = {"jeffreys": 0.5, "modified_jeffreys": 0.0, "flat": 1.0}
#: Ways to state the frailty's spread, as powers of cv, and the level, as powers of the rate.
SPREADS, LEVELS = {"cv": 1, "frailty_variance": 2, "a": -2}, {"rate": 1, "b": -1}
#: The prior standard deviation of the log of the rate ratio over one of a covariate's.
EFFECT_SPREAD = 1.5


@dataclass(frozen=True)
class CarriedPrior(Prior):
    """An earlier posterior, as a normal distribution on the `working_values` of its draws."""

    names: tuple[str, ...] = ()
    mean: tuple[float, ...] = ()
    covariance: tuple[tuple[float, ...], ...] = ()
    #: The name of the rate and the span that it was fitted with.
    origin: tuple[str, float] = ("", 0.0)

    @property
    def informative(self) -> bool:
        return True

    def __str__(self) -> str:
        return "an earlier fit"


def working_values(params: Params, rate: Rate, span: Real, xp: Ops) -> Params:
    """The parameters on the scales on which a posterior is nearly normal."""
    shape = [xp.log(c) if rate.positive else c for c in rate.from_params(params, span)]
    logs = {name: xp.log(params[name]) for name in ("rate", "presale", "cv") if name in params}
    return logs | dict(zip(rate.names, shape, strict=True))


def read_beliefs(prior: Prior, powers: Mapping[str, int]) -> dict[str, Coordinate]:
    """The user's beliefs, for a model that takes them on the quantities in `powers`."""
    beliefs = {{"": "rate", "mean": "rate"}.get(k, k): v for k, v in prior.beliefs.items()}
    if unknown := [name for name in beliefs if name not in powers]:
        raise DataError(
            f"There is no prior on {unknown[0]!r} in this model. "
            f"Choose from: {', '.join(powers) or 'none'}."
        )
    for twins in (SPREADS, LEVELS):
        if len(both := [name for name in twins if name in beliefs]) > 1:
            raise DataError(f"Priors on {' and '.join(both)} say the same thing twice: keep one.")
    return {name: Coordinate.of(belief, name, powers[name]) for name, belief in beliefs.items()}


def shape_powers(rate: Rate) -> dict[str, int]:
    """A polynomial's coefficients mean nothing one by one, so they take no beliefs."""
    return {"beta": int(rate.positive)} if rate.names == ("beta",) else {}


def shape_prior(
    rate: Rate, belief: Coordinate | None, u: Array, span: Real, xp: Ops, skip: tuple[str, ...] = ()
) -> tuple[Coefficients, Real]:
    """The shape at its coordinates, and their log prior, apart from those named in `skip`."""
    log_prior: Real
    if belief:
        value, log_prior = belief.at(u[0], xp)
        return rate.from_params(
            {"beta": xp.exp(value) if rate.positive else value}, span
        ), log_prior
    parts = zip(rate.names, u, rate.prior_spreads(), strict=True)
    log_prior = sum(-((w / spread) ** 2) / 2 for name, w, spread in parts if name not in skip)
    if not set(rate.names) & set(skip):
        log_prior = log_prior + rate.log_restraint(u)
    return [xp.exp(w) if rate.positive else w for w in u], log_prior


def shape_starts(rate: Rate, belief: Coordinate | None) -> list[tuple[float, float]]:
    return [belief.unconstrained_middle()] if belief else [(0.0, 0.1)] * len(rate.names)


def shared_beliefs(h: Histories, rate: Rate, frailty: bool, prior: Prior) -> dict[str, Coordinate]:
    powers = {"rate": 1} | (SPREADS | LEVELS if frailty else {}) | shape_powers(rate)
    powers |= dict.fromkeys(h.covariates.names, 0) | ({"presale": 1} if h.has_presale else {})
    return read_beliefs(prior, powers)


def level_guide(
    curve: Curve, shape: Coefficients, variance: Real, k: Params, xp: Ops
) -> tuple[Array, Array]:
    """The log of the rate over the typical count, and the standard error of that count's log."""
    columns = [c[..., None] for c in shape]
    whole, typical = (
        xp.log(curve.mass(k, columns, xp, window))[..., 0] for window in ("whole_", "typical_")
    )
    noise = variance / k["units"]
    return whole - typical - xp.log(k["span"]), xp.sqrt(1 / k["events"] + noise * (1 + noise))


def parameterize(
    h: Histories, curve: Curve, frailty: bool, prior: Prior, guess: Point
) -> Parameterization:
    """Coordinates for the level, the shape, the effects, the presale mean and the spread.

    The level is the log of the count expected over a typical follow-up, which the data fix
    whatever the shape, in units of its standard error given cv, which removes the funnel.
    """
    rate, effects, presale = curve.rate, h.covariates.names, h.has_presale
    beliefs = shared_beliefs(h, rate, frailty, prior)
    spread = next((beliefs[name] for name in SPREADS if name in beliefs), None)
    level_name = next((name for name in LEVELS if name in beliefs), None)
    level = beliefs.get(level_name or "")
    constants = _constants(h, curve, guess)
    free = ("rate", *rate.names, *["presale"] * presale, *["cv"] * frailty)
    carried = _carry(prior, free, constants)
    name, order = prior.name or "", len(rate.names)
    # A belief with hard ends, or data without events, leave no use for the level's own coordinate.
    direct = level is not None and (level.transform.bounded or not h.in_service.any())

    def evaluate(u: Array, k: Params, xp: Ops) -> tuple[Params, Real]:
        span = k["span"]
        log_cv: Real = 0.0
        variance: Real = 0.0
        shape, log_prior = shape_prior(
            rate, beliefs.get("beta"), u[1 : 1 + order], span, xp, carried
        )
        params = rate.to_params(shape, span)
        if frailty:
            log_cv, density = spread.at(u[-1], xp) if spread else (u[-1], 0.0)
            if not spread and "cv" not in carried:
                density = SPREAD_PRIORS[name](log_cv, k["events"] / k["units"], xp)
            log_prior, variance = log_prior + density, xp.exp(2 * log_cv)
        to_rate, width = level_guide(curve, shape, variance, k, xp)
        to_belief = 2 * log_cv if level_name == "b" else 0.0
        if level and direct:
            value, density = level.at(u[0], xp)
            log_count = value - to_belief - to_rate
        else:
            log_count, density = k["centre"] + u[0] * width, xp.log(width)
            if level:
                density = density + level.logpdf(log_count + to_rate + to_belief, xp)
            elif "rate" not in carried:
                density = density + LEVEL_PRIORS.get(name, 0.0) * log_count
        params, log_prior = {"rate": xp.exp(log_count + to_rate)} | params, log_prior + density
        for j, effect in enumerate(effects):
            w = u[1 + order + j]
            default = w / k["scales"][j], -((w / EFFECT_SPREAD) ** 2) / 2
            params[effect], density = beliefs[effect].at(w, xp) if effect in beliefs else default
            log_prior = log_prior + density
        if presale:
            w = u[1 + order + len(effects)]
            stated = beliefs.get("presale")
            value, density = stated.at(w, xp) if stated else (w + log_count, 0.0)
            params["presale"], log_prior = xp.exp(value), log_prior + density
        if frailty:
            params["cv"] = xp.exp(log_cv)
        if carried:
            values = working_values(params, rate, span, xp)
            gaps = (values[n][..., None] * k["whitener"][:, j] for j, n in enumerate(carried))
            log_prior = log_prior - ((sum(gaps) - k["whitened_mean"]) ** 2).sum(axis=-1) / 2
        return params, log_prior

    def start(name: str, value: Real) -> tuple[float, float]:
        return (
            beliefs[name].unconstrained_middle() if name in beliefs else (np.ravel(value)[0], 0.1)
        )

    starts = [level.unconstrained_middle() if level and direct else (0.0, 1.0)]
    starts += shape_starts(rate, beliefs.get("beta")) + [start(effect, 0.0) for effect in effects]
    if presale:
        starts.append(start("presale", np.log(guess.presale) - constants["centre"]))
    if frailty:
        starts.append(
            spread.unconstrained_middle() if spread else start("", np.log(guess.variance) / 2)
        )
    key = (rate, curve.covered is None, effects, presale, frailty, name, prior.key, carried, direct)
    point, scale = np.array(starts, float).T
    return Parameterization(evaluate, point, scale, constants, key)


def _constants(h: Histories, curve: Curve, guess: Point) -> dict[str, Array]:
    start, end = h.start[h.watched] / h.span, h.end[h.watched] / h.span
    ends = [np.average(ages, weights=end - start, keepdims=True) for ages in (start, end)]
    typical = curve.windows(ends[0], ends[1], "typical_")
    numbers = {
        "centre": np.log(guess.height * curve.mass(typical, guess.shape, name="typical_")).item(),
        "events": h.in_service.sum() + 0.5,
        "units": float(start.size),
    }
    return scales(h, curve) | typical | {name: np.asarray(x) for name, x in numbers.items()}


def _carry(prior: Prior, free: tuple[str, ...], constants: dict[str, Array]) -> tuple[str, ...]:
    """Add a carried prior's numbers to `constants`, and return the parameters that it covers."""
    if not isinstance(prior, CarriedPrior):
        return ()
    kept = [j for j, name in enumerate(prior.names) if name in free]
    whitener = np.linalg.inv(np.linalg.cholesky(np.array(prior.covariance)[np.ix_(kept, kept)]))
    constants |= {"whitener": whitener, "whitened_mean": whitener @ np.array(prior.mean)[kept]}
    return tuple(prior.names[j] for j in kept)
