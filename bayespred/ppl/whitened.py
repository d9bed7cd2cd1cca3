"""A `Posterior` as the model that backend="pymc" samples, which is compiled once for many data sets."""

from __future__ import annotations

from typing import cast

import numpy as np
import pymc as pm

from bayespred.numerics import Array, Params
from bayespred.ppl.numerical import opaque_model
from bayespred.ppl.ops import SYMBOLIC
from bayespred.problems.posterior import Posterior, variable_name

FREE = "whitened"


def model_data(posterior: Posterior) -> dict[str, Array]:
    """Every number in the model that depends on the data, by the name of its `pm.Data`."""
    values = {f"data_{name}": value for name, value in posterior.data().items()}
    values |= {
        f"prior_{name}": value for name, value in posterior.parameterization.constants.items()
    }
    values |= {"peak_mode": posterior.peak.mode, "peak_scale": posterior.peak.scale}
    return {name: np.asarray(value) for name, value in values.items()}


def whitened_model(posterior: Posterior) -> pm.Model:
    """The free variable is the parameterization's coordinates, centred and scaled at the peak.

    NUTS therefore sees something near a standard normal, and needs no tuning or starting values.
    The prior, Jacobian included, is the potential `prior`; the observed variable is `observed`.
    """
    if posterior.costly:
        return opaque_model(posterior, FREE)
    with pm.Model(model=None) as model:
        shared = {name: pm.Data(name, value) for name, value in model_data(posterior).items()}

        def section(prefix: str) -> Params:
            return {k.removeprefix(prefix): v for k, v in shared.items() if k.startswith(prefix)}

        free = pm.Flat(FREE, shape=posterior.dimension)
        u = shared["peak_mode"] + (shared["peak_scale"] * free).sum(axis=1)
        # PyTensor's vectors of unknown length cannot be iterated, so a list stands for the array.
        coordinates = cast(Array, [u[i] for i in range(posterior.dimension)])
        params, log_prior = posterior.parameterization.evaluate(
            coordinates, section("prior_"), SYMBOLIC
        )
        pm.Potential("prior", log_prior)
        params = {
            name: pm.Deterministic(variable_name(name), value) for name, value in params.items()
        }
        for name, value in posterior.derived(params, SYMBOLIC).items():
            pm.Deterministic(variable_name(name), value)

        data, pointwise = section("data_"), posterior.pointwise
        observed = next(iter(data))

        def logp(value: Array, *values: Array) -> Array:
            terms = pointwise(
                dict(zip(params, values, strict=True)), data | {observed: value}, SYMBOLIC
            )
            return terms * data["count"] if "count" in data else terms

        pm.CustomDist("observed", *params.values(), logp=logp, observed=data[observed])
    return model
