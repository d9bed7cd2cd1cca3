"""Families that are made of other families."""

from __future__ import annotations

from collections.abc import Mapping

from bayespred.errors import DataError
from bayespred.families import family_named
from bayespred.families.base import Family
from bayespred.numerics import Array, Params
from bayespred.numerics.ops import NUMPY, Ops


class Composite(Family):
    """Each part's parameters keep their names, followed by that part's suffix."""

    def __init__(self, parts: Mapping[str, str | Family], own: Mapping[str, str]) -> None:
        self.parts = {suffix: family_named(dist) for suffix, dist in parts.items()}
        kind, families = type(self).__name__, list(self.parts.values())
        for part in families:
            if isinstance(part, Composite) or not part.regular:
                raise DataError(
                    f"{kind} takes plain families whose support is fixed, such as weibull; got {part.name}."
                )
            if part.floor != families[0].floor or own.keys() & part.parameters.keys():
                raise DataError(
                    f"{kind} cannot combine {part.name}: its parts must have one range of values, and "
                    f"no parameter named {', '.join(own) or 'alike'}."
                )
        inherited = {
            name + suffix: domain
            for suffix, part in self.parts.items()
            for name, domain in part.parameters.items()
        }
        self.parameters, self.floor = inherited | dict(own), families[0].floor
        self.name = f"{kind.lower()}({', '.join(part.name for part in families)})"

    @property
    def base(self) -> Family:
        """The first part."""
        return next(iter(self.parts.values()))

    def of(self, suffix: str, p: Params) -> Params:
        """One part's parameters."""
        return {name: p[name + suffix] for name in self.parts[suffix].parameters}

    def part_named(self, name: str) -> tuple[str, str] | None:
        """The suffix, and the rest, of a name such as "B10_2"."""
        ends = [suffix for suffix in self.parts if suffix and name.endswith(suffix)]
        return (max(ends, key=len), name.removesuffix(max(ends, key=len))) if ends else None

    def derived(self, p: Params, xp: Ops = NUMPY) -> Params:
        return {
            name + suffix: value
            for suffix, part in self.parts.items()
            for name, value in part.derived(self.of(suffix, p), xp).items()
        }

    def completed(self, given: Mapping[str, float]) -> dict[str, float]:
        return {
            name + suffix: value
            for suffix, part in self.parts.items()
            for name, value in part.completed(
                {k.removesuffix(suffix): v for k, v in given.items() if k.endswith(suffix)}
            ).items()
        }

    def quantity(self, name: str, p: Params) -> Array:
        if name not in self.parameters and (found := self.part_named(name)):
            return self.parts[found[0]].quantity(found[1], self.of(found[0], p))
        return super().quantity(name, p)
