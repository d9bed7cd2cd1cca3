"""Fitting a limited failure population. Until the failures level off, only share × F(t) is known."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from bayespred.errors import warn
from bayespred.families.batch import Batch
from bayespred.families.limited import Limited
from bayespred.families.search import EndAtZero, SearchAxis
from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import Ops
from bayespred.problems.lifetimes.beliefs import Beliefs
from bayespred.problems.lifetimes.richer.guided import Composed, failure_ages, rough_fit, stacked
from bayespred.problems.lifetimes.structure import Step


class LimitedFitting(Composed):
    def starts(self) -> Params:
        rows, base = self.rows, self.family.base
        failed = np.clip(rows.failures / rows.count.sum(), 0.5 / rows.count.sum(), 0.9)
        everyone = rough_fit(base, rows)
        alone = rough_fit(base, rows.select(rows.failed)) if rows.failed.any() else everyone
        tried = ((alone, failed), (alone, min(2 * failed, 0.95)), (everyone, 0.9))
        return stacked([self.joined([part], share=share) for part, share in tried])

    def steps(self, searching: bool) -> list[Step]:
        return [*self.by_failed_share("", failure_ages(self.rows, [0.5])[0], share=self.own_index)]

    def search_axes(self) -> Mapping[int, SearchAxis]:
        """share = 1/cosh²(u), so the estimate may be a share of 1."""
        return {self.own_index: EndAtZero(power=-2)}

    def log_own_prior(self, own: Sequence[Array], xp: Ops) -> Real:
        """(1 + P/share²)/√(1 − share), with P the share that has failed, and the logit's Jacobian.

        The ridge runs from share = P, where all that can fail have, to share = 1. This gives its
        two ends equal weight. Beta(½, ½) puts nearly all on the second, and lower bounds on further
        failures then cover as little as half the time. tanh levels the first term off below P.
        """
        share, rows = xp.sigmoid(own[0]), self.rows
        failed = rows.failures / rows.count.sum()
        return xp.log(share + xp.tanh(failed / (share + 1e-300))) - xp.softplus(own[0]) / 2

    def check(self, beliefs: Beliefs, data: Batch) -> None:
        self.check_part("", beliefs, data)

    def caution(self, beliefs: Beliefs, estimate: Params | None) -> None:
        if self.own_index not in beliefs.own and self.improves(estimate) < 3.84:
            warn(
                "The failures have not levelled off, so the data do not rule out that every unit can "
                "fail. The share is known only roughly, and forecasts far ahead rest on its prior: give "
                "prior={'share': bp.priors.between(low, high)} if you know more."
            )


STRUCTURES = {Limited: LimitedFitting}
