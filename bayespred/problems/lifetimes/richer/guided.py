"""What the richer structures share: they look at the data for their starts and coordinates."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self, cast

import numpy as np

from bayespred.errors import InferenceError
from bayespred.families.base import Family
from bayespred.families.batch import Batch
from bayespred.families.composite import Composite
from bayespred.families.location import LocationFamily, Shapes
from bayespred.numerics import Array, Params, Real, one_draw, weighted_quantile
from bayespred.numerics.ops import NUMPY, Ops, softplus
from bayespred.priors.domains import DOMAINS, Link
from bayespred.problems.lifetimes import estimation
from bayespred.problems.lifetimes.beliefs import Beliefs
from bayespred.problems.lifetimes.coordinates import best_of, candidates, coordinates
from bayespred.problems.lifetimes.identification import check_identified
from bayespred.problems.lifetimes.observations import Observations
from bayespred.problems.lifetimes.structure import ProperPrior, Structure, constant


class Guided(Structure):
    """`rows` are the data to which it is bound, or a sample of them if they are large."""

    rows: Observations
    guided = True

    def bound_to(self, rows: Observations) -> Self:
        twin = type(self)(self.family)
        twin.rows = rows.thinned() if rows.large else rows
        return twin


def rough_fit(family: Family, rows: Observations) -> Params:
    """The ML estimate if there is one, and otherwise a point from which to start a search."""
    beliefs, data = Beliefs(constant(family), {}), rows.batch
    if data.identifies(len(family.parameters))[0] and (found := estimation.maximum(beliefs, data)):
        return one_draw(found)
    if isinstance(family, LocationFamily):
        top = family.linked(np.array(data.span()[1:]))
        spread = 0.0 * top if family.is_lifetime else np.log(np.abs(top) / 4 + 1e-300)
        return family.assemble(
            top + np.exp(spread), [spread, 0 * top][: len(family.parameters) - 1]
        )
    space = coordinates(beliefs, data, None, searching=False)
    best, _ = best_of(
        candidates(space, data), lambda u: beliefs.structure.loglik(data, space.params(u))
    )
    return space.params(best[:, None])


def failure_ages(rows: Observations, shares: Sequence[float]) -> Array:
    """Quantiles of the ages by which the failures had happened; the oldest age if there are none."""
    if not rows.failed.any():
        return np.full(len(shares), rows.lower.max())
    return weighted_quantile(rows.upper[rows.failed], rows.count[rows.failed], np.array(shares))


class Composed(Guided):
    """The working coordinates are each part's in turn, and then the composite's own."""

    family: Composite

    def __init__(self, family: Composite) -> None:
        super().__init__(family)
        self.parts = {suffix: constant(part) for suffix, part in family.parts.items()}
        ends = np.cumsum([0, *(part.dimension for part in self.parts.values())]).tolist()
        self.first, self.own_index = dict(zip(self.parts, ends, strict=False)), ends[-1]
        self.own = dict(list(self.parameters.items())[self.own_index :])
        names = [part.prior_names for part in self.parts.values()]
        self.prior_names = tuple(n for n in names[0] if all(n in other for other in names)) or (
            "flat",
        )

    def of(self, suffix: str, working: Sequence[Array]) -> Sequence[Array]:
        return working[self.first[suffix] : self.first[suffix] + self.parts[suffix].dimension]

    def joined(self, parts: Sequence[Params], **own: float) -> Params:
        pairs = zip(self.parts, parts, strict=True)
        return {name + s: v for s, part in pairs for name, v in part.items()} | one_draw(own)

    def assemble(self, working: Sequence[Array], xp: Ops = NUMPY) -> Params:
        own = zip(self.own.items(), working[self.own_index :], strict=True)
        parts = [part.assemble(self.of(suffix, working), xp) for suffix, part in self.parts.items()]
        return self.joined(parts) | {
            name: DOMAINS[domain].value(w, xp) for (name, domain), w in own
        }

    def split(self, params: Params) -> list[Array]:
        parts = [w for s, part in self.parts.items() for w in part.split(self.family.of(s, params))]
        return parts + [DOMAINS[domain].free(params[name]) for name, domain in self.own.items()]

    def quantities(self) -> dict[str, tuple[int, Link]]:
        # A bare median would be the whole population's, which no one coordinate moves.
        known = {
            name + suffix: (self.first[suffix] + index, link)
            for suffix, part in self.parts.items()
            for name, (index, link) in part.quantities().items()
            if suffix or not self.family.is_summary(name)
        }
        return known | {
            k: (i, DOMAINS[d]) for i, (k, d) in enumerate(self.own.items(), self.own_index)
        }

    def quantity_named(self, name: str) -> tuple[str, int, Link] | None:
        if (named := self.family.part_named(name)) and (
            found := self.parts[named[0]].quantity_named(named[1])
        ):
            return found[0] + named[0], self.first[named[0]] + found[1], found[2]
        return super().quantity_named(name)

    def offset(self, name: str, link: Link, shapes: Shapes, xp: Ops) -> Real:
        if name in self.own:
            return 0.0
        suffix, bare = self.family.part_named(name) or ("", name)
        part = self.parts[suffix]
        return part.offset(bare, link, self.of(suffix, shapes)[part.locations :], xp)

    def weight(self, name: str, time_censored: float) -> Array:
        return np.array([part.weight(name, time_censored) for part in self.parts.values()])

    def log_objective(self, shapes: Shapes, stated: Collection[int], weight: Real, xp: Ops) -> Real:
        total = (
            0.0 if self.own_index in stated else self.log_own_prior(shapes[self.own_index :], xp)
        )
        for place, (suffix, part) in enumerate(self.parts.items()):
            start = self.first[suffix] + part.locations
            mine = {i - start for i in stated if start <= i < self.first[suffix] + part.dimension}
            own = self.of(suffix, shapes)[part.locations :]
            # Not in place, since a term may be a coordinate itself.
            total = total + part.log_objective(own, mine, cast(Array, weight)[place], xp)
        return total

    def proper_priors(self) -> dict[int, ProperPrior]:
        return {
            self.first[suffix] + index: prior
            for suffix, part in self.parts.items()
            for index, prior in part.proper_priors().items()
        }

    def improper_parts(self) -> list[tuple[int, bool]]:
        return [
            (self.first[s], part.dimension > 1) for s, part in self.parts.items() if part.locations
        ]

    def log_own_prior(self, own: Sequence[Array], xp: Ops) -> Real:
        return 0.0

    def part_beliefs(self, suffix: str, beliefs: Beliefs) -> Beliefs:
        part, first = self.parts[suffix], self.first[suffix]
        return Beliefs(
            part, {i - first: s for i, s in beliefs.own.items() if 0 <= i - first < part.dimension}
        )

    def check_part(self, suffix: str, beliefs: Beliefs, data: Batch, whose: str = "") -> None:
        """As if it were fitted alone to these data."""
        own = self.part_beliefs(suffix, beliefs)
        try:
            check_identified(own, data)
        except InferenceError as error:
            names = [*own.structure.quantities(), "B10"]
            message = str(error).replace("distribution:", f"distribution{whose}:")
            for name in names if suffix else ():
                message = message.replace(f"'{name}'", f"'{name}{suffix}'")
            raise InferenceError(message if suffix else message.replace("B10", "mu")) from None

    def by_failed_share(
        self, suffix: str, age: float, share: int | None = None, shift: int | None = None
    ) -> list[ByFailedShare]:
        family = self.family.parts[suffix]
        if not isinstance(family, LocationFamily):
            return []
        return [ByFailedShare((self.first[suffix],), family, age, share, shift)]

    @cached_property
    def _alone_loglik(self) -> float:
        """The log-likelihood of the first part fitted alone."""
        alone = rough_fit(self.family.base, self.rows)
        return float(constant(self.family.base).loglik(self.rows.batch, alone)[0])

    def improves(self, estimate: Params | None) -> float:
        """Twice the log of the likelihood ratio against the first part alone."""
        return (
            0.0
            if estimate is None
            else 2 * (self.loglik(self.rows.batch, estimate)[0] - self._alone_loglik)
        )


@dataclass(frozen=True)
class ByFailedShare:
    """In place of a part's location: the log-odds that it has failed by `age`, plus the log of its share.

    The data pin that down whatever the shapes and the share are, which straightens their ridge.
    `share` and `shift` are the places of a logit share and of a log threshold, if there are any.
    """

    indices: tuple[int, ...]
    family: LocationFamily
    age: float
    share: int | None = None
    shift: int | None = None

    def _context(self, values: Sequence[Array], xp: Ops) -> tuple[Shapes, Array, Real]:
        first = self.indices[0]
        age = (
            self.age
            + 0 * values[first]
            - (0.0 if self.shift is None else xp.exp(values[self.shift]))
        )
        log_share = 0.0 if self.share is None else -xp.softplus(-values[self.share])
        return values[first + 1 : first + len(self.family.parameters)], age, log_share

    def forward(self, values: list[Array], xp: Ops) -> Real:
        (shapes, age, log_share), family = self._context(values, xp), self.family
        odds = values[self.indices[0]] - log_share
        standard = xp.numerical(partial(_standard_quantile, family), odds, *shapes)
        values[self.indices[0]] = location = family.linked(age, xp) - standard
        density = family.log_pdf(age, family.assemble(location, shapes, xp), xp)
        return (
            -xp.softplus(odds)
            - xp.softplus(-odds)
            - density
            - (xp.log(age) if family.is_lifetime else 0.0)
        )

    def inverse(self, working: Sequence[Array]) -> dict[int, Array]:
        (shapes, age, log_share), family = self._context(working, NUMPY), self.family
        params = family.assemble(working[self.indices[0]], shapes)
        odds = family.log_cdf(age, params, NUMPY) - family.log_sf(age, params, NUMPY)
        return {self.indices[0]: np.clip(odds, -300, 12) + log_share}


def _standard_quantile(family: LocationFamily, odds: Array, *shapes: Array) -> Array:
    """The linked quantile at these log-odds, for the location 0."""
    params = family.assemble(0 * odds, shapes)
    low = family.from_logcdf(-softplus(-odds), params)
    high = family.from_logsf(-softplus(odds), params)
    return family.linked(np.where(odds < 0, low, high))


def stacked(starts: Sequence[Params]) -> Params:
    return {name: np.concatenate([start[name] for start in starts]) for name in starts[0]}
