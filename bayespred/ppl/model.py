"""A `Generative` as the `pm.Model` that users get."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import TensorVariable

from bayespred.numerics import Array, Params, quiet
from bayespred.ppl.ops import SYMBOLIC
from bayespred.ppl.variables import Whitening, free_variable, whitenings
from bayespred.problems.generative import Generative, Outcome
from bayespred.problems.posterior import variable_name


def build_model(formula: Generative) -> pm.Model:
    """Free variables, the potential `prior` if any is flat, derived names, data, and `observed`."""
    outcome, whitening = formula.outcome, whitenings(formula)
    coords = {outcome.dim: np.arange(len(outcome.value)), **formula.coords}
    # A regression's coefficient may have any name, and PyMC forbids a dimension to share it.
    taken = {variable.name for variable in formula.variables}
    dim_names = {dim: dim + "_" * (dim in taken) for dim in coords}

    def dims(name: str) -> list[str] | None:
        return [dim_names[dim] for dim in formula.dims.get(name, (outcome.dim,))] or None

    with pm.Model(coords={dim_names[k]: v for k, v in coords.items()}, model=None) as model:
        free: Params = {}
        for variable in formula.variables:
            own = whitening.get(variable.name, Whitening())
            free[variable.name] = free_variable(variable, own, free)
        if any(variable.prior is None for variable in formula.variables):
            pm.Potential("prior", pt.as_tensor_variable(formula.log_improper(free, SYMBOLIC)))
        params = formula.params(free, SYMBOLIC)
        derived = {
            name: pt.squeeze(value) if name not in formula.dims else value
            for name, value in (params | formula.posterior.derived(params, SYMBOLIC)).items()
            if name not in free
        }
        shown = {
            name: pm.Deterministic(variable_name(name), v, dims=dims(name) if v.ndim else None)
            for name, v in derived.items()
        }
        data = {k: pm.Data(f"data_{k}", v, dims=dims(k)) for k, v in outcome.data.items()}
        value = pm.Data("data_value", outcome.value, dims=dims("value"))
        _observe(outcome, value, free, data, _unchanged(shown, derived, list(free)), dims("value"))
    return model


def _unchanged(shown: Params, derived: Params, free: list[str]) -> TensorVariable:
    """Zero; or an error once `pm.do` has replaced a derived name, which would else change nothing."""
    zero = pt.constant(np.float64(0))
    for name, value in derived.items():
        message = (
            f"{name} is derived, so it cannot be set. The free variables are {', '.join(free)}. "
            "To make another quantity free, give it a prior in to_pymc(prior=)."
        )
        moved = pt.abs(shown[name] - value) > 1e-9 * pt.abs(value)
        zero = CheckAndRaise(ValueError, message.replace('"', "'"))(zero, ~pt.any(moved))
    return zero


def _observe(
    outcome: Outcome,
    value: TensorVariable,
    free: Params,
    data: Params,
    zero: TensorVariable,
    dims: list[str] | None,
) -> None:
    inputs = [*free.values(), *data.values(), zero]

    def named(given: Sequence[Array]) -> tuple[Params, Params]:
        # PyTensor puts an axis of length 1 before each, to broadcast against the points.
        own = [x[(0,) * (x.ndim - core.ndim)] for x, core in zip(given, inputs, strict=True)]
        return dict(zip(free, own, strict=False)), dict(zip(data, own[len(free) :], strict=False))

    def logp(value: Array, *given: Array) -> Array:
        variables, known = named(given)
        terms = outcome.log_density(value, variables, known, SYMBOLIC)
        return terms * known.get("count", 1) + given[-1]

    def random(*given: Array, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        arguments = named([np.asarray(x) for x in given])
        copies = [outcome.draw(*arguments, size[-1], rng) for _ in np.ndindex(*size[:-1])]
        return np.reshape(copies, size).astype(outcome.value.dtype)

    # Every input is whole to each point, whatever its shape.
    cores = (",".join(f"n{i}_{axis}" for axis in range(x.ndim)) for i, x in enumerate(inputs))
    pm.CustomDist(
        "observed",
        *inputs,
        logp=logp,
        random=quiet(random),
        signature=",".join(f"({core})" for core in cores) + "->()",
        dtype=outcome.value.dtype.name,
        class_name=outcome.law.title() if outcome.law.isalpha() else "Outcome",
        observed=value,
        dims=dims,
    )
