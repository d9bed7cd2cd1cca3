"""Distributions: densities, stable tails, and ML fits of many samples at once.

A module below this package adds families by listing them in a tuple named `FAMILIES`.
"""

from __future__ import annotations

from functools import cache

from bayespred import _seam, checks
from bayespred.families.base import Family


@cache
def families() -> dict[str, Family]:
    found = [f for module in _seam.modules_of(__name__) for f in getattr(module, "FAMILIES", ())]
    return {family.name: family for family in found}


def family_named(dist: str | Family) -> Family:
    if isinstance(dist, Family):
        return dist
    return families()[checks.choice(dist, "distribution", sorted(families()))]
