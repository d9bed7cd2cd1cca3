"""The laws of the lifetime model's targets."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property, partial

import numpy as np
import pandas as pd

from bayespred.errors import DataError
from bayespred.families.location import LocationFamily, Tails
from bayespred.numerics import Array, Params
from bayespred.numerics.condense import binned
from bayespred.numerics.grouping import distinct_rows
from bayespred.predictive.drift import Bend
from bayespred.predictive.laws import Law, NewValue
from bayespred.priors import Prior
from bayespred.problems.lifetimes import fleet, posterior
from bayespred.problems.lifetimes.beliefs import Beliefs
from bayespred.problems.lifetimes.fitted import Fitted
from bayespred.problems.lifetimes.linear_spread import LinearSpread
from bayespred.problems.lifetimes.richer.lots import Lots
from bayespred.problems.lifetimes.selection import (
    check_selection,
    each_selection,
    in_lots,
    selected_population,
)
from bayespred.targets import Failures, Target
from bayespred.targets.values import AtCovariates, Value

#: The covariates at which to predict, by name.
Setting = Mapping[str, object] | None


class Predicted(Fitted):
    def quantity(self, name: str, params: Params) -> Array:
        if name in params or not (self.structure.pooled or self.family.is_summary(name)):
            return super().quantity(name, params)
        return self.family.quantity(name, self.population(None, params).params)

    def _members(self, at: Setting) -> Callable[[Params], Params]:
        """From the model's parameters to the family's, for a unit at these covariates."""
        if at is not None:
            raise DataError("A Sample has no covariates: drop at=, or use bp.Regression.")
        return dict

    def resolve_target(self, target: Target | None) -> Target:
        target = super().resolve_target(target)
        if isinstance(target.underlying, AtCovariates):
            check_selection(self.structure, target.underlying)
        return target

    def population(self, at: Setting, params: Params) -> NewValue:
        return NewValue(self.family, self._members(at)(params))

    def drifting_law(self, target: Target, params: Params, bend: Bend) -> Law:
        return self.law(target, params, None, bend)

    def law(
        self, target: Target, params: Params, state: Params | None = None, bend: Bend | None = None
    ) -> Law:
        if not isinstance(target, Value | Failures):
            raise self.unsupported(target, "Next, AtLeast, Mean, Tolerance or Failures")
        if isinstance(target, Value):
            one = self.population(target.at, params)
            return target.law_from(selected_population(self.structure, target, one))
        in_service = self._risk_set(target, state)
        new = self._members(target.at) if target.brings_units else dict
        if isinstance(self.structure, Lots):
            params, in_service, new = in_lots(self.structure, target, params, in_service)
        return fleet.failure_law(self.family, target, params, in_service, new, bend)

    @property
    def draws_effects(self) -> bool:
        return self.structure.latent

    def alike_units(self, target: Target) -> tuple[pd.Series, Array, list[Target]]:
        """For `by_unit`: the failures so far in each lot or by each mode, and the target for each."""
        return each_selection(self.structure, self.rows, target)

    def _risk_set(self, target: Failures, state: Params | None = None) -> fleet.RiskSet:
        if target.at_risk is not None:
            ages, units = fleet.pool(*np.array(target.at_risk, float).reshape(-1, 2).T[:, :, None])
            return fleet.RiskSet(ages, units, self._members(target.at))
        rows = self.rows
        if (
            rows.failed.all()
            and (self._pivotal or rows.batch.all_truncated("truncation"))
            and target.shipments is None
        ):
            raise DataError(
                "Failures counts failures among running units, and every unit here has failed. "
                "Mark the running ones with failed=, or give at_risk= or shipments=."
            )
        group, ages, units = (
            (state[k] for k in ("group", "ages", "running")) if state else self._running
        )
        if target.lot is not None:
            assert isinstance(self.structure, Lots)
            mine = np.broadcast_to(group[:, 0], len(ages)) == self.structure.index(str(target.lot))
            group, ages, units = group[mine] if rows.grouped else group, ages[mine], units[mine]
        return fleet.RiskSet(
            ages, units, partial(self.structure.by_row, group=group[:, 0] if rows.grouped else None)
        )

    @cached_property
    def _running(self) -> tuple[Array, Array, Array]:
        """The groups, ages and numbers of the units in service, as columns."""
        rows = self.rows.select(self.rows.running)
        if rows.weighted:
            raise DataError(
                "Failures counts whole units, and the running ones here have fractional weights. "
                "Say which units are at risk with at_risk={age: units}."
            )
        if rows.large and not self.rows.grouped:
            units, ages, _ = binned(rows.lower, rows.count, 2**16)
            return np.zeros((1, 1), int), *fleet.pool(ages[:, None], units[:, None], 1024)
        (group, ages), place = distinct_rows(rows.group, rows.lower)
        cohorts = ages[:, None], np.bincount(place, rows.count, ages.size)[:, None]
        ages, units = cohorts if self.rows.grouped else fleet.pool(*cohorts)
        return group[:, None], ages, units

    def at_risk(self, target: Target) -> int | None:
        counted = target.underlying
        return (
            round(self._risk_set(counted).size(counted.limit))
            if isinstance(counted, Failures)
            else None
        )

    def finite_moments(self, target: Target, prior: Prior | None) -> float:
        # The far tail comes from the parameters, so it is the same for the k-th of m.
        if isinstance(target, Value) and self.structure.guided:
            return 0.0
        if not isinstance(target, Value) or not isinstance(self.family, LocationFamily):
            return np.inf
        prior, structure = prior or Prior("modified_jeffreys"), self.structure
        if isinstance(structure, LinearSpread):
            return 0.0 if self.family.is_lifetime else np.inf
        beliefs = Beliefs.of(structure, prior)
        largest = 0.0 if structure.dimension == structure.locations else np.inf
        if spread := beliefs.own.get(structure.locations):
            largest = spread.belief.transform.high if spread.belief else spread.value
        tails = Tails(
            self._failures_behind(target.at),
            posterior.decay(beliefs, self.rows.batch, self._weight(prior)),
            np.exp(largest),
            frozenset(stated.name for stated in beliefs.all),
            not beliefs.open_locations,
        )
        return self.family.finite_moments(tails)

    def _failures_behind(self, at: Setting) -> float:
        """How many failures bear on the location at these covariates."""
        return float(self.rows.batch.failures()[0])
