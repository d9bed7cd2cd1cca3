"""The data of the lifetime model, and its maximum likelihood fit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import DataError, InferenceError, warn
from bayespred.families.base import Family
from bayespred.families.batch import Batch
from bayespred.families.location import LocationFamily
from bayespred.numerics import Array, Params, Real, one_draw, quiet
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.predictive.base import readable
from bayespred.priors import Prior
from bayespred.problems.base import MLE, ParametricProblem
from bayespred.problems.lifetimes import design, estimation, large_data
from bayespred.problems.lifetimes.beliefs import Beliefs
from bayespred.problems.lifetimes.identification import check_identified, unidentified
from bayespred.problems.lifetimes.observations import Observations
from bayespred.problems.lifetimes.plans import FailureCensored, Plan
from bayespred.problems.lifetimes.structure import Structure
from bayespred.problems.lifetimes.timeline import Timeline


@dataclass(frozen=True)
class Observed:
    """How the data were observed, beyond what their rows say."""

    by_failure: bool = False
    #: Inspection ages at which nothing was found.
    inspections: Array = field(default_factory=lambda: np.zeros(0))
    timeline: Timeline = field(default_factory=Timeline)
    #: The plan that simulated them, if one did.
    plan: Plan | None = None


class Fitted(ParametricProblem):
    """Observations, a family, and a structure that gives each row the family's parameters.

    Attributes:
        given: The user's rows in their order, but for those of count zero. None for a design.
    """

    structure: Structure
    given: Observations | None
    _observed: Observed

    def _hold(self, structure: Structure, rows: Observations | None, observed: Observed) -> Self:
        self._observed = observed
        self.given = rows if rows is None or rows.count.all() else rows.select(rows.count > 0)
        bound = structure.guided and rows is not None
        self.structure = structure.bound_to(self.rows) if bound else structure
        return self

    def _twin(self, structure: Structure, rows: Observations, observed: Observed) -> Self:
        """Other data, behind the same door."""
        return type(self).__new__(type(self))._hold(structure, rows, observed)

    def _under(self, structure: Structure, rows: Observations) -> Self:
        return self._twin(structure, rows, replace(self._observed, plan=None))

    @property
    def family(self) -> Family:
        return self.structure.family

    @property
    def dist(self) -> str:
        return self.family.name

    @property
    def _data(self) -> Observations:
        if self.given is None:
            raise InferenceError(
                "This Sample is a design and has no data: call .simulate(truth) for some, or pass "
                "it to bp.coverage with truth=."
            )
        return self.given

    @cached_property
    def _merged(self) -> tuple[Observations, Array]:
        return self._data.merged()

    @property
    def rows(self) -> Observations:
        """The data with equal rows joined and sorted, unless they are large."""
        return self._data if self._data.large else self._merged[0]

    def to_frame(self) -> pd.DataFrame:
        """The data as `lower`, `upper`, `count` and `entry`, with equal rows joined.

        `truncated_at`, `retired`, `mode` and `lot` follow where the data have any.
        """
        rows = self._merged[0]
        frame = pd.DataFrame({k: getattr(rows, k) for k in ("lower", "upper", "count", "entry")})
        if rows.has("truncation", "window"):
            frame["truncated_at"] = rows.truncation
        if rows.retired.any():
            frame["retired"] = rows.retired
        return frame.assign(**self.structure.labels_of(rows))

    def describe(self) -> str:
        return f"{self.dist}, {self._census()}{self.structure.division}"

    def _census(self) -> str:
        rows = self._data
        counts = {
            "units": rows.count,
            "failed": rows.count[rows.failed],
            "retired": rows.count[rows.retired],
        }
        return ", ".join(
            f"{readable(n.sum())} {k}" for k, n in counts.items() if n.size or k != "retired"
        )

    @cached_property
    def _complete(self) -> bool:
        if self.given is None:
            return isinstance(self.plan, FailureCensored) and self.plan.complete
        return self.rows.batch.has_only("exact") and bool(self.rows.failed.all())

    @cached_property
    def _pivotal(self) -> bool:
        if plan := self._observed.plan:
            return plan.pivotal
        stopped = self._observed.by_failure and self.rows.batch.has_only("exact", "right")
        return not self.rows.weighted and (
            stopped or (self._complete and not np.isfinite(self._data.due).any())
        )

    @cached_property
    @quiet
    def plan(self) -> Plan:
        """How the data were observed."""
        if self._observed.plan:
            return self._observed.plan
        if self.rows.weighted:
            raise DataError(
                "Some counts are fractional weights, so there are no whole units to simulate. Use a "
                "method that needs only the likelihood, such as 'bayes', or give whole counts."
            )
        if self._pivotal:
            return FailureCensored(self._merged[0])
        plan = design.infer_plan(self._data, self._observed.inspections)
        if plan.caveat:
            warn(plan.caveat)
        return plan

    def _weight(self, prior: Prior) -> Real:
        running, failed = self._batch.units("right")[0], self._batch.failures()[0]
        time_censored = 0.0 if self._observed.by_failure else running / (running + failed)
        return self.structure.weight(self._prior_name(prior), time_censored)

    def _prior_name(self, prior: Prior) -> str:
        names = self.structure.prior_names
        return checks.choice(prior.name or names[0], "prior", names)

    # Maximum likelihood.

    @cached_property
    @quiet
    def _condensed(self) -> tuple[Batch, dict[str, float] | None]:
        structure, data, beliefs = self.structure, self.rows.batch, Beliefs(self.structure, {})
        try:
            check_identified(beliefs, data)
        except InferenceError:
            return large_data.condensed(structure, data, lambda data: None)
        return large_data.condensed(structure, data, partial(estimation.maximum, beliefs))

    @property
    def _batch(self) -> Batch:
        """The rows from which the likelihood is computed."""
        return self._condensed[0]

    @property
    def _peak(self) -> dict[str, float] | None:
        """The ML estimate if there is one, without an error or a warning."""
        return self._condensed[1]

    def maximize_likelihood(self, fixed: Prior | None = None) -> tuple[dict[str, float], float]:
        beliefs, data = Beliefs.of(self.structure, fixed or Prior()), self.rows.batch
        if fixed or not self._peak:
            check_identified(beliefs, data)
        estimate = estimation.maximum(beliefs, self._batch) if fixed else self._peak
        if isinstance(self.family, LocationFamily):
            estimate = self.family.reviewed(estimate)
        if estimate is None:
            raise unidentified(self.structure, data, "the likelihood has no maximum")
        self.structure.caution(beliefs, one_draw(estimate))
        return estimate, self.structure.loglik(self._batch, one_draw(estimate))[0]

    @quiet
    def mle(self, fixed: Mapping[str, float] | None = None) -> MLE:
        """The maximum likelihood fit.

        Args:
            fixed: Known values of parameters, or of quantities such as `B10`.

        Examples:
            With the Weibull shape β known, the scale is (Σ tᵝ/r)^(1/β) over all units, of which
            r failed (Meeker and Escobar, *Statistical Methods for Reliability Data*).

            >>> import bayespred as bp
            >>> data = bp.Sample([3, 4], "weibull", failed=[1, 0])
            >>> round(data.mle(fixed={"shape": 2}).params["scale"], 4)
            5.0
        """
        if fixed is None or (isinstance(fixed, Mapping) and not fixed):
            return super().mle()
        known = Prior.of(fixed) if isinstance(fixed, Mapping) else Prior()
        if not known.fixed or len(known.fixed) < len(known.beliefs):
            raise DataError(
                f"fixed must be a dict of numbers, such as {{'shape': 2}}; got {fixed!r}."
            )
        return self._reported(*self.maximize_likelihood(known), len(known.fixed))

    def read_params(self, given: Mapping[str, object]) -> dict[str, float]:
        return self.structure.read_params(given)

    def derived(self, params: Params, xp: Ops = NUMPY) -> Params:
        return self.structure.derived(params, xp)
