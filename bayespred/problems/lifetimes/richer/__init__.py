"""How the families with ridges, several peaks or a moving support are fitted, and lots.

A module of this package lists its structures in a dict named `STRUCTURES`, by the family's class.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from bayespred import _seam
from bayespred.families.base import Family
from bayespred.problems.lifetimes.structure import Structure, constant


@cache
def _structures() -> dict[type, Callable[[Family], Structure]]:
    found = (getattr(module, "STRUCTURES", {}) for module in _seam.modules_of(__name__))
    return {kind: structure for listed in found for kind, structure in listed.items()}


def structure_for(family: Family) -> Structure:
    """That of one population without covariates."""
    known = (_structures().get(kind) for kind in type(family).__mro__)
    return next(filter(None, known), constant)(family)
