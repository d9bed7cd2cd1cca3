"""The lifetime model as `to_pymc` writes it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial

from bayespred.numerics import Params
from bayespred.numerics.ops import Ops
from bayespred.problems.generative import Generative
from bayespred.problems.lifetimes.generative import lots
from bayespred.problems.lifetimes.generative.outcome import lifetimes_outcome
from bayespred.problems.lifetimes.generative.variables import NamedQuantities
from bayespred.problems.lifetimes.linear import Linear
from bayespred.problems.lifetimes.observations import Observations
from bayespred.problems.lifetimes.posterior import LifetimeParameterization
from bayespred.problems.lifetimes.richer.lots import Lots
from bayespred.problems.posterior import Posterior


def generative(posterior: Posterior, rows: Observations, grouped: bool | None) -> Generative:
    assert isinstance(posterior.parameterization, LifetimeParameterization)
    space = posterior.parameterization.space
    named, structure = NamedQuantities(space, posterior), space.structure
    variables, params = named.variables(), named.params
    dims: dict[str, tuple[str, ...]] = {"inspections": ()}
    coords: dict[str, Sequence[Hashable]] = {}
    if isinstance(structure, Lots):
        variables.append(lots.effects(structure, named))
        params = partial(lots.with_effects, named)
        dims["lot_effect"], coords["lot"] = ("lot",), structure.labels

    def of_rows(values: Params, data: Params, xp: Ops) -> Params:
        if isinstance(structure, Lots):
            return lots.members(named, values, data["lot"], xp)
        return params(values, xp)

    outcome = lifetimes_outcome(structure, rows, grouped, of_rows)
    if isinstance(structure, Linear):
        dims["design"] = (outcome.dim, "term")
        coords["term"] = list(structure.parameters)[: structure.settings.shape[1]]
    model = Generative(posterior, variables, params, named.locate, named.log_improper, outcome)
    return replace(model, dims=dims, coords=coords)
