"""Fitting a mixture, whose likelihood is unbounded and has several peaks."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayespred.errors import warn
from bayespred.families.batch import Batch
from bayespred.families.location import Shapes
from bayespred.families.mixture import Mixture
from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.priors.beliefs import ScipyBelief
from bayespred.priors.domains import POSITIVE, REAL
from bayespred.priors.objective import LAM_PRIOR_SD
from bayespred.problems.lifetimes.beliefs import Beliefs
from bayespred.problems.lifetimes.identification import unidentified
from bayespred.problems.lifetimes.richer.guided import Composed, failure_ages, rough_fit, stacked
from bayespred.problems.lifetimes.structure import ProperPrior, Step

#: A part that is narrower than this share of the other, or has fewer failures than this, is a spike.
_LEAST_WIDTH, _LEAST_FAILURES = 0.01, 2.0
_LEAST_SEEN = 0.1


class MixtureFitting(Composed):
    """The prior is normal in each part's location and log spread, and uniform in the share.

    The location's is centred between the median failure and the oldest age. Its standard deviation
    is half that distance plus the spread of one family fitted to all. A wider one would put the
    later population out of sight, and miss wear-out that has just begun. The log spread's is centred
    on half that spread, with a standard deviation of 1. As in the prior `matched`, it is tilted by
    1/σ to the power of the share still running.
    """

    def __init__(self, family: Mixture) -> None:
        super().__init__(family)
        self.prior_names = ("weak",)

    def weight(self, name: str, time_censored: float) -> Array:
        return np.zeros(2)

    def improper_parts(self) -> list[tuple[int, bool]]:
        return []

    @cached_property
    def _normals(self) -> list[tuple[float, float]]:
        """The prior's mean and standard deviation for each of the parts' working coordinates."""
        rows, normals = self.rows, []
        typical, oldest = self.family.linked(np.r_[failure_ages(rows, [0.5]), rows.batch.span()[1]])
        running = rows.count[~rows.failed].sum() / rows.count.sum()
        for part in self.parts.values():
            _, *shapes = (float(w[0]) for w in part.split(rough_fit(part.family, rows)))
            spread = float(np.exp(part.log_spread([np.array(shape) for shape in shapes])))
            normals.append(((oldest + typical) / 2, abs(oldest - typical) / 2 + spread))
            normals += [(min(shape, 30) - np.log(2) - running, 1.0) for shape in shapes[:1]]
            normals += [(0.0, LAM_PRIOR_SD)] * len(shapes[1:])
        return normals

    def log_objective(self, shapes: Shapes, stated: Collection[int], weight: Real, xp: Ops) -> Real:
        terms = [
            -(((w - mean) / sd) ** 2) / 2
            for w, (mean, sd) in zip(shapes, self._normals, strict=False)
        ]
        terms.append(-xp.softplus(shapes[-1]) - xp.softplus(-shapes[-1]))
        return sum(term for index, term in enumerate(terms) if index not in stated)

    def proper_priors(self) -> dict[int, ProperPrior]:
        from scipy.stats import uniform

        return {**dict(enumerate(self._normals)), self.own_index: ScipyBelief(uniform())}

    def starts(self) -> Params:
        rows, (first, second) = self.rows, self.family.parts.values()
        starts = []
        for age in np.unique(failure_ages(rows, [0.08, 0.2, 0.35, 0.5, 0.7, 0.88, 1.0])):
            early = rows.upper <= age
            if early.any() and not early.all():
                parts = [
                    rough_fit(first, rows.select(early)),
                    rough_fit(second, rows.select(~early)),
                ]
                starts.append(self.joined(parts, share=rows.count[early].sum() / rows.count.sum()))
        # A narrow population inside a wide one, either way round.
        whole = self.split(self.joined([rough_fit(f, rows) for f in (first, second)], share=0.5))
        for sign in (1, -1):
            moved = list(whole)
            for (suffix, part), side in zip(self.parts.items(), (-1, 1), strict=True):
                index = self.first[suffix]
                moved[index] = whole[index] + side * self._normals[index][1] / 12
                if part.dimension > 1:
                    moved[index + 1] = whole[index + 1] + sign * side / 2
            starts.append(self.assemble(moved))
        return stacked(starts)

    @property
    def location_unit(self) -> float:
        return self._normals[0][1] / 4

    def median_gap(self, values: Sequence[Array], xp: Ops) -> Real:
        """How far the first median lies above the second where their locations are equal."""
        link = POSITIVE if self.family.is_lifetime else REAL
        one, two = (self.offset(f"median{s}", link, values, xp) for s in self.parts)
        return one - two

    def steps(self, searching: bool) -> list[Step]:
        return [_Ordered((self.first["_1"], self.first["_2"]), self, self.location_unit)]

    def _failed_shares(self, params: Params) -> list[Array]:
        """Of each population, by the oldest age."""
        oldest, family = np.array(self.rows.batch.span()[1]), self.family
        return [
            -np.expm1(part.log_sf(oldest, family.of(s, params), NUMPY))
            for s, part in family.parts.items()
        ]

    def admissible(self, params: Params) -> Array:
        working = self.split(params)
        one, two = (part.log_spread(self.of(s, working)[1:]) for s, part in self.parts.items())
        failed = self._failed_shares(params)
        first, second = params["share"] * failed[0], (1 - params["share"]) * failed[1]
        fewer = self.rows.failures * np.minimum(first, second) / (first + second)
        return (np.abs(one - two) < -np.log(_LEAST_WIDTH)) & (fewer > _LEAST_FAILURES)

    def check(self, beliefs: Beliefs, data: Batch) -> None:
        # The prior takes its scale from one family fitted to all the data.
        if not data.identifies(2)[0] and len(beliefs.own) < self.own_index:
            needs = list(self.parameters)[: self.own_index]
            raise unidentified(self, data, "there are too few distinct failures", *needs)

    def caution(self, beliefs: Beliefs, estimate: Params | None) -> None:
        if self.improves(estimate) < 7.81 and not beliefs.own:
            warn(
                "The data do not show two populations: one family fits about as well. The parts and "
                "their share rest largely on the prior, so prefer the single family or state priors."
            )
        elif estimate and not beliefs.own and np.min(self._failed_shares(estimate)) < _LEAST_SEEN:
            warn(
                f"Under {_LEAST_SEEN:.0%} of one population has failed, so when the rest will fail "
                "rests largely on the prior. State priors, or try Limited if the rest may never fail."
            )


@dataclass(frozen=True)
class _Ordered:
    """The first location in a fair unit, and then the gap up to the second median."""

    indices: tuple[int, ...]
    structure: MixtureFitting
    unit: float

    def forward(self, values: list[Array], xp: Ops) -> Real:
        first, second = self.indices
        values[first], gap = self.unit * values[first], values[second]
        values[second] = (
            values[first] + self.structure.median_gap(values, xp) + self.unit * xp.softplus(gap)
        )
        return -xp.softplus(-gap)

    def inverse(self, working: Sequence[Array]) -> dict[int, Array]:
        first, second = self.indices
        gap = np.maximum(
            (working[second] - working[first] - self.structure.median_gap(working, NUMPY))
            / self.unit,
            0.05,
        )
        return {first: working[first] / self.unit, second: gap + np.log(-np.expm1(-gap))}


STRUCTURES = {Mixture: MixtureFitting}
