"""Recurrent events with a shape for each unit, as a `pm.Model`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from bayespred.numerics import Array, quiet
from bayespred.ppl.ops import SYMBOLIC
from bayespred.ppl.variables import plain_variable
from bayespred.problems.posterior import variable_name
from bayespred.problems.recurrent.generative import spread_belief
from bayespred.problems.recurrent.hyperpriors import LEVEL_PRIORS
from bayespred.problems.recurrent.likelihood import NO_VARIANCE

if TYPE_CHECKING:
    from bayespred.problems.recurrent.own_shapes import OwnShapes

_POSITIVE = (0.0, np.inf)


def unit_shapes_model(shapes: OwnShapes, prior: str) -> pm.Model:
    """A unit's w is `centre` + `beta_spread` × `score`. The frailties are integrated out."""
    h, (usual,) = shapes.h, shapes.curve.rate.prior_spreads()
    with pm.Model(coords={"unit": list(h.labels)}, model=None) as model:
        centre, spread, cv = 0.0, usual, pt.constant(np.float64(0))
        if shapes.partial:
            centre = pm.Normal("centre", 0, usual)
            spread = pm.Exponential("beta_spread", 2 / usual)
            pm.Deterministic("beta", shapes.beta(centre, SYMBOLIC))
        w = centre + spread * pm.Normal("score", dims="unit")
        own = {"beta": shapes.beta(w, SYMBOLIC)}
        if shapes.pooling == "separate":
            expected = pm.HalfFlat("expected", dims="unit")
            pm.Potential("prior", -pt.log(expected).sum() / 2)
            rate = own["rate"] = expected / shapes.mass(h.start, h.end, w, SYMBOLIC)
        else:
            rate = plain_variable("rate", None, _POSITIVE, np.exp(shapes.start()["rate"]))
            pm.Potential("prior", (LEVEL_PRIORS.get(prior, 0.0) - 1) * pt.log(rate))
            if shapes.frailty:
                cv = plain_variable("cv", spread_belief(prior, h.counts.mean()), _POSITIVE, 0.4)
        for name, values in own.items():
            for place, label in enumerate(h.labels):
                pm.Deterministic(variable_name(f"{name}[{label}]"), values[place])
        _observe(shapes, w, rate + 0 * w, cv)
    return model


def _observe(shapes: OwnShapes, w: Array, rate: Array, cv: Array) -> None:
    """Each unit's count. The ages of its events add to its density, and are not simulated."""
    h = shapes.h

    def logp(n: Array, w: Array, rate: Array, cv: Array) -> Array:
        ages = shapes.timing(w, SYMBOLIC) + special.gammaln(h.counts + 1)
        return shapes.counting(n, w, rate, cv, SYMBOLIC) - pt.gammaln(n + 1.0) + ages

    @quiet
    def random(
        w: Array, rate: Array, cv: Array, rng: np.random.Generator, size: tuple[int, ...]
    ) -> Array:
        variance = cv**2 + NO_VARIANCE
        frailty = rng.gamma(1 / variance, variance, size)
        return rng.poisson(frailty * rate * shapes.mass(h.start, h.end, w))

    counts = pm.Data("data_value", h.counts.astype(np.int64), dims="unit")
    pm.CustomDist(
        "observed",
        w,
        rate,
        cv,
        logp=logp,
        random=random,
        dtype="int64",
        observed=counts,
        dims="unit",
    )
