"""Recurrent events as `to_pymc` writes them: the priors, by the parameters' own names."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import NUMPY, Ops, add_up
from bayespred.priors import Belief, Prior
from bayespred.priors.beliefs import ScipyBelief
from bayespred.priors.domains import POSITIVE, REAL, Link
from bayespred.priors.parameterization import Coordinate
from bayespred.problems.generative import (
    Generative,
    Guided,
    LinkedNormal,
    Variable,
    joint_normal,
)
from bayespred.problems.recurrent import hyperpriors, likelihood
from bayespred.problems.recurrent.hyperpriors import LEVELS, SPREADS, CarriedPrior
from bayespred.problems.recurrent.likelihood import NO_VARIANCE, Point
from bayespred.problems.recurrent.outcome import counts_outcome
from bayespred.problems.recurrent.rates import Rate
from bayespred.problems.recurrent.separate import SeparateRates, rate_names
from bayespred.problems.recurrent.shared import SharedRates


def generative(
    model: SharedRates | SeparateRates, prior: Prior, grouped: bool | None
) -> Generative:
    if isinstance(model, SeparateRates):
        return _separate(model, prior)
    return _shared(model, prior, grouped)


def _variable(
    name: str, link: Link, stated: Coordinate | None, default: Belief | LinkedNormal | None
) -> Variable:
    if stated:
        return Variable(name, stated.link, stated.belief, Guided(stated.link, stated.transform))
    return Variable(name, link, default, Guided(link))


def _shape_links(rate: Rate) -> dict[str, Link]:
    return dict.fromkeys(rate.names, POSITIVE if rate.positive else REAL)


def _normal_priors(
    rate: Rate, span: float, prior: Prior, links: dict[str, Link]
) -> dict[str, LinkedNormal]:
    """The shape's default prior and a carried one are normal in `working_values`, and so in the links."""
    carried = [k for k in prior.names if k in links] if isinstance(prior, CarriedPrior) else []
    names = [name for name in links if name in carried or name in rate.names]
    if not names:
        return {}
    shape, units = [names.index(name) for name in rate.names], np.eye(len(rate.names))
    mean, precision = np.zeros(len(names)), np.zeros((len(names),) * 2)

    def height(w: Array) -> Real:
        return hyperpriors.shape_prior(rate, None, w, span, NUMPY, tuple(carried))[1]

    for i, a in zip(shape, units, strict=True):
        precision[i, shape] = [height(a) + height(b) - height(a + b) for b in units]
    if isinstance(prior, CarriedPrior):
        old, new = ([listed.index(k) for k in carried] for listed in (prior.names, names))
        mean[new] = np.array(prior.mean)[old]
        precision[np.ix_(new, new)] = np.linalg.inv(np.array(prior.covariance)[np.ix_(old, old)])
    # The links' values are affine in the working values.
    points = np.column_stack([0 * mean, np.eye(len(names))])
    params = rate.to_params([np.exp(w) if rate.positive else w for w in points[shape]], span)
    for name, values in params.items():
        points[names.index(name)] = links[name].free(values)
    slope = points[:, 1:] - points[:, :1]
    covariance = slope @ np.linalg.inv(precision) @ slope.T
    return joint_normal({k: links[k] for k in names}, points[:, 0] + slope @ mean, covariance)


def spread_belief(name: str, count: float) -> Belief:
    """`hyperpriors.SPREAD_PRIORS` as distributions of cv."""
    from scipy import stats

    shrinkage = stats.fisk(2, scale=count**-0.5)
    return ScipyBelief(
        {"exponential": stats.expon(), "half_normal": stats.halfnorm()}.get(name, shrinkage)
    )


def _shared(model: SharedRates, prior: Prior, grouped: bool | None) -> Generative:
    posterior, h, curve = model.posterior(prior), model.histories, model.posterior_curve(prior)
    k, rate, name = posterior.parameterization.constants, curve.rate, str(posterior.prior.name)
    beliefs = hyperpriors.shared_beliefs(h, rate, model.frailty, prior)
    spread = next((stated for stated in SPREADS if stated in beliefs), "cv")
    level = "b" if "b" in beliefs else "rate"
    links = {spread: Link(SPREADS[spread])} if model.frailty else {}
    links |= _shape_links(rate) | dict.fromkeys(h.covariates.names, REAL)
    links |= {level: Link(LEVELS[level])} | ({"presale": POSITIVE} if h.has_presale else {})
    defaults: dict[str, Belief | LinkedNormal] = {}
    if model.frailty:
        defaults["cv"] = spread_belief(name, float(k["events"] / k["units"]))
    for effect, scale in zip(h.covariates.names, h.covariates.scale, strict=True):
        variance = np.array([[hyperpriors.EFFECT_SPREAD / scale]]) ** 2
        defaults |= joint_normal({effect: REAL}, np.zeros(1), variance)
    defaults |= _normal_priors(rate, h.span, prior, links)
    variables = {
        v: _variable(v, link, beliefs.get(v), defaults.get(v)) for v, link in links.items()
    }

    def params(values: Params, xp: Ops) -> Params:
        found = {name: values[name] for name in values if name not in (spread, "b")}
        if model.frailty:
            found["cv"] = values[spread] ** (1 / SPREADS[spread])
        if "b" in values:
            found["rate"] = 1 / (values["b"] * found["cv"] ** 2)
        return found

    def to_rate(values: Params, xp: Ops) -> tuple[Array, Array]:
        variance = params(values, xp).get("cv", 0.0) ** 2
        return hyperpriors.level_guide(curve, rate.from_params(values, h.span), variance, k, xp)

    def level_guide(values: Params, xp: Ops) -> tuple[Real, Real]:
        shift, width = to_rate(values, xp)
        to_belief = 2 * xp.log(params(values, xp)["cv"]) if level == "b" else 0.0
        return k["centre"] + shift + to_belief, width

    if level not in beliefs or (h.in_service.any() and not beliefs[level].transform.bounded):
        variables[level] = replace(variables[level], axis=Guided(links[level], guide=level_guide))

    def log_improper(values: Params, xp: Ops) -> Real:
        flat = [v.name for v in variables.values() if v.prior is None]
        power = hyperpriors.LEVEL_PRIORS.get(name, 0.0) * ("rate" in flat)
        total = -add_up(xp.log(values[name]) for name in flat)
        return total + power * (xp.log(values["rate"]) - to_rate(values, xp)[0]) if power else total

    def point(values: Params, xp: Ops) -> Point:
        return Point.of(params(values, xp), curve, h.covariates.names, k, xp)

    def locate(found: Params) -> Params:
        return model.derived(found) | found

    outcome, dims, coords = counts_outcome(h, curve, point, model.frailty, grouped)
    listed = list(variables.values())
    return Generative(posterior, listed, params, locate, log_improper, outcome, dims, coords)


def _separate(model: SeparateRates, prior: Prior) -> Generative:
    posterior, h, curve = model.posterior(prior), model.histories, model.curve
    names, links, whole = rate_names(h), _shape_links(curve.rate), curve.whole
    normals, belief = _normal_priors(curve.rate, h.span, prior, links), model.named(prior)[1]
    variables = [_variable(name, link, belief, normals[name]) for name, link in links.items()]

    def log_exposures(values: Params, xp: Ops) -> Array:
        shape = [c[..., None] for c in curve.rate.from_params(values, h.span)]
        total = likelihood.total(curve.mass(whole, shape, xp, "whole_"))
        return xp.log(h.span * curve.mass(model.lives, shape, xp) / total)

    def guide(unit: int, values: Params, xp: Ops) -> tuple[Real, Real]:
        return -log_exposures(values, xp)[..., unit], 1.0

    variables += [
        Variable(name, POSITIVE, None, Guided(POSITIVE, guide=partial(guide, unit)))
        for unit, name in enumerate(names)
    ]

    def log_improper(values: Params, xp: Ops) -> Real:
        """Jeffreys' prior on each unit's expected count."""
        return (log_exposures(values, xp) - xp.log(xp.stack([values[n] for n in names]))).sum() / 2

    def point(values: Params, xp: Ops) -> Point:
        shape = curve.rate.from_params(values, h.span)
        total = likelihood.total(curve.mass(whole, shape, xp, "whole_"))
        heights = xp.stack([values[name] for name in names]) * h.span / total
        return Point(heights[np.flatnonzero(h.watched)], shape, [], 0.0, NO_VARIANCE)

    outcome, dims, coords = counts_outcome(h, curve, point, frailty=False, grouped=False)
    return Generative(
        posterior, variables, lambda values, xp: values, dict, log_improper, outcome, dims, coords
    )
