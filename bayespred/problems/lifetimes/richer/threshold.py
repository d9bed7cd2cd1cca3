"""Fitting a threshold, at which the density may be unbounded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayespred.families.batch import Batch
from bayespred.families.threshold import Threshold
from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.problems.lifetimes.beliefs import Beliefs
from bayespred.problems.lifetimes.identification import unidentified
from bayespred.problems.lifetimes.observations import Observations
from bayespred.problems.lifetimes.richer.guided import Composed, failure_ages, rough_fit, stacked
from bayespred.problems.lifetimes.structure import Step

#: Further than this many steps of rounding from the first failure, a density is as good as an interval.
_NEAR = 30


def rounding(values: Array) -> float:
    """The greatest step, down to a millionth of their size, of which all the values are multiples."""
    finest = 10.0 ** np.floor(np.log10(values.min()) - 6)
    steps = np.rint(values / finest)
    whole = np.abs(values / finest - steps).max() < 1e-3 and steps.max() < 2**53
    return finest * (np.gcd.reduce(steps.astype(np.int64)) if whole else 1)


class ThresholdFitting(Composed):
    def bound_to(self, rows: Observations) -> ThresholdFitting:
        twin, exact = super().bound_to(rows), rows.upper[rows.kinds["exact"]]
        twin._step = rounding(exact) if exact.size else 0.0
        twin._first = rows.upper.min() if rows.failed.any() else rows.lower.max()
        twin._bound = twin.for_posterior(rows)[0].upper.min() if rows.failed.any() else twin._first
        return twin

    _step: float
    #: The age by which the first failure had happened; and the same, had it been rounded down.
    _first: float
    _bound: float

    def for_posterior(self, rows: Observations) -> tuple[Observations, Real]:
        near = rows.kinds["exact"] & (rows.upper < self._first + _NEAR * self._step)
        half = near * self._step / 2
        lower = np.maximum(rows.lower - half, rows.entry)
        upper = np.minimum(rows.upper + half, rows.truncation)
        return replace(rows, lower=lower, upper=upper), -np.log(np.where(near, upper - lower, 1.0))

    def starts(self) -> Params:
        rows, starts = self.rows, []
        for threshold in self._first - self._gap * np.array([0.1, 0.5, 2, 6]):
            threshold = max(threshold, 0.02 * self._first)
            ends = {
                k: np.maximum(getattr(rows, k) - threshold, 0)
                for k in ("lower", "upper", "entry", "truncation")
            }
            starts.append(
                self.joined(
                    [rough_fit(self.family.base, replace(rows, **ends))], threshold=threshold
                )
            )  # type: ignore[arg-type]
        return stacked(starts)

    @cached_property
    def _ages(self) -> Array:
        """The median failure's age and a later one, kept apart from the first and from each other."""
        middle, late = failure_ages(self.rows, [0.5, 0.85])
        middle = max(middle, 1.001 * self._bound)
        return np.array([middle, max(late, middle + (middle - self._bound) / 2)])

    @property
    def _gap(self) -> float:
        return min(self._ages[0] - self._first, self._first) / 4

    def steps(self, searching: bool) -> list[Step]:
        index, part = self.own_index, self.parts[""]
        below = (
            _FromZero((index,), max(self._gap, self._first / 20) ** 2 / self._first)
            if searching
            else _Below((index,), self._bound)
        )
        narrower = (
            [_Narrower((1, 0), index, self._ages)] if 0 < part.locations < part.dimension else []
        )
        return [below, *narrower, *self.by_failed_share("", self._ages[0], shift=index)]

    def log_own_prior(self, own: Sequence[Array], xp: Ops) -> Real:
        return own[0]

    def check(self, beliefs: Beliefs, data: Batch) -> None:
        self.check_part("", beliefs, data)
        if not data.failures()[0] and self.own_index not in beliefs.own:
            raise unidentified(self, data, "there are no failures", "threshold")


@dataclass(frozen=True)
class _Below:
    """The logit of the threshold's share of its bound."""

    indices: tuple[int, ...]
    bound: float

    def forward(self, values: list[Array], xp: Ops) -> Real:
        u = values[self.indices[0]]
        values[self.indices[0]] = np.log(self.bound) - xp.softplus(-u)
        return -xp.softplus(u)

    def inverse(self, working: Sequence[Array]) -> dict[int, Array]:
        share = np.clip(np.exp(working[self.indices[0]]) / self.bound, 0.01, 1 - 1e-9)
        return {self.indices[0]: np.log(share) - np.log1p(-share)}


@dataclass(frozen=True)
class _FromZero:
    """For maximization: threshold = unit · u², so that no threshold at all is a turning point."""

    indices: tuple[int, ...]
    unit: float

    def forward(self, values: list[Array], xp: Ops) -> Real:
        values[self.indices[0]] = np.log(self.unit * values[self.indices[0]] ** 2 + 1e-300)
        return 0.0

    def inverse(self, working: Sequence[Array]) -> dict[int, Array]:
        return {
            self.indices[0]: np.maximum(np.sqrt(np.exp(working[self.indices[0]]) / self.unit), 0.1)
        }


@dataclass(frozen=True)
class _Narrower:
    """The log spread, less that of two of the failures' ages past the threshold."""

    indices: tuple[int, ...]
    threshold: int
    ages: Array

    def _log_width(self, values: Sequence[Array], xp: Ops) -> Array:
        return xp.log(
            xp.log1p(
                (self.ages[1] - self.ages[0]) / (self.ages[0] - xp.exp(values[self.threshold]))
            )
        )

    def forward(self, values: list[Array], xp: Ops) -> Real:
        values[self.indices[0]] = values[self.indices[0]] + self._log_width(values, xp)
        return 0.0

    def inverse(self, working: Sequence[Array]) -> dict[int, Array]:
        return {self.indices[0]: working[self.indices[0]] - self._log_width(working, NUMPY)}


STRUCTURES = {Threshold: ThresholdFitting}
