"""Recurrent events with a shape for each unit, as a `pm.Model`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pymc as pm

from bayespred.ppl.ops import SYMBOLIC
from bayespred.problems.posterior import variable_name
from bayespred.problems.recurrent.hyperpriors import LEVEL_PRIORS, SPREAD_PRIORS

if TYPE_CHECKING:
    from bayespred.problems.recurrent.own_shapes import OwnShapes


def unit_shapes_model(shapes: OwnShapes, prior: str) -> pm.Model:
    """The frailties are integrated out. The likelihood is the potentials `ages` and `counts`."""
    h, start, (usual,) = shapes.h, shapes.start(), shapes.curve.rate.prior_spreads()
    with pm.Model(coords={"unit": list(h.labels)}) as model:
        centre, spread = 0.0, usual
        if shapes.partial:
            centre = pm.Normal("centre", 0, usual)
            spread = pm.Exponential("beta_spread", 2 / usual)
            pm.Deterministic("beta", shapes.beta(centre, SYMBOLIC))
        w = centre + spread * pm.Normal("score", dims="unit")
        pm.Potential("ages", shapes.timing(w, SYMBOLIC))
        own = {"beta": shapes.beta(w, SYMBOLIC)}
        if shapes.pooling == "separate":
            expected = pm.Gamma("expected", h.counts + 0.5, 1, dims="unit")
            own["rate"] = expected / shapes.mass(h.start, h.end, w, SYMBOLIC)
        else:
            log_rate, cv = pm.Flat("log_rate", initval=start["rate"]), 0.0
            if shapes.frailty:
                log_cv = pm.Flat("log_cv")
                cv = pm.Deterministic("cv", SYMBOLIC.exp(log_cv))
                pm.Potential("prior", SPREAD_PRIORS[prior](log_cv, h.counts.mean(), SYMBOLIC))
            else:
                pm.Potential("prior", LEVEL_PRIORS[prior] * log_rate)
            rate = pm.Deterministic("rate", SYMBOLIC.exp(log_rate))
            pm.Potential("counts", shapes.counting(w, rate, cv, SYMBOLIC))
        for name, values in own.items():
            for place, label in enumerate(h.labels):
                pm.Deterministic(variable_name(f"{name}[{label}]"), values[place])
    return model
