"""Distributions: densities, stable tails, their censored likelihood, and fast fits.

A module below this package adds families by listing them in a tuple named `FAMILIES`, and
classes that make a family from others in one named `COMPOSITES`.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cache

import numpy as np

from bayespred import _seam, checks
from bayespred.errors import DataError
from bayespred.families.base import Family
from bayespred.priors.domains import DOMAINS


@cache
def families() -> dict[str, Family]:
    found = [f for module in _seam.modules_of(__name__) for f in getattr(module, "FAMILIES", ())]
    return {family.name: family for family in found}


def _composite(kind: str, parts: list[str]) -> Family:
    """From text such as "mixture(weibull, lognormal)"."""
    found = [c for module in _seam.modules_of(__name__) for c in getattr(module, "COMPOSITES", ())]
    makers = {maker.__name__.lower(): maker for maker in found}
    kind = checks.choice(kind, "kind of family", sorted(makers))
    if len(parts) > 1 + (kind == "mixture"):
        raise DataError(
            f"{kind} takes {'two families' if kind == 'mixture' else 'one family'}; got {len(parts)}."
        )
    return makers[kind](*parts)


def family_named(dist: str | Family) -> Family:
    if isinstance(dist, type) and issubclass(dist, Family):
        raise DataError(f"Pass an instance of the family, not its class: {dist.__name__}().")
    if isinstance(dist, str) and (call := re.fullmatch(r"(\w+)\((.+)\)", dist.strip())):
        return _composite(call[1], call[2].split(","))
    if not isinstance(dist, Family):
        return families()[checks.choice(dist, "distribution", sorted(families()))]
    parameters = getattr(dist, "parameters", None)
    if not isinstance(parameters, Mapping) or not parameters:
        raise DataError(
            f"The family {dist.name} needs `parameters`: a dict from each name to its domain, such "
            "as {'rate': 'positive'}."
        )
    for name, domain in parameters.items():
        if not isinstance(name, str) or domain not in tuple(DOMAINS):
            raise DataError(
                f"The domain of {name} is {domain!r}. Choose from: {', '.join(DOMAINS)}."
            )
    if dist.floor not in (0, -np.inf):
        raise DataError(f"The floor of {dist.name} is {dist.floor!r}: use 0 or -np.inf.")
    return dist
