"""The reserve for a predicted count."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayespred import checks
from bayespred.errors import DataError, warn
from bayespred.predictive import Predictive
from bayespred.predictive.totals import Compound, Scaled, Severity
from bayespred.targets.base import Target


@dataclass(frozen=True, eq=False)
class Cost(Target):
    """The total cost of a predicted count: X₁ + … + X_N, with N the count's predictive.

    Costs are independent of each other and of N. The total's characteristic function,
    Σ P(N = n) φⁿ with φ that of one cost, is inverted by FFT (Fredette 2004, §6.2, poses the
    problem). `upper(level)` is the reserve. A long tail is tabulated on several scales, and a
    moment that the costs lack is infinite.

    Args:
        target: A count, such as `Failures`, `Events` or `Count`.
        severity: A fixed cost, a frozen SciPy distribution, or observed costs.
        sampling_error: For n observed costs, allow for the error in their mean through a common
            lognormal factor with variance cv²/n. Without it they are taken as the true distribution.

    Examples:
        >>> import bayespred as bp
        >>> fleet = bp.Sample([2, 3, 5, 6, 9, 10], "weibull", failed=[1, 1, 1, 1, 1, 0],
        ...                   count=[1, 1, 1, 1, 1, 250])
        >>> fleet.fit().predict(bp.Cost(bp.Failures(5), 400)).upper(0.95)
        3600.0
    """

    target: Target
    severity: Any
    _: KW_ONLY
    sampling_error: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.target, Target):
            raise DataError(
                f"Cost needs a count to price, such as bp.Failures(300); got {self.target!r}."
            )
        self._set(
            severity=_read_severity(self.severity),
            sampling_error=checks.switch(self.sampling_error, "sampling_error"),
        )
        if self.sampling_error and not isinstance(self.severity, np.ndarray):
            raise DataError("sampling_error applies to observed costs only: drop it.")

    def describe(self) -> str:
        return "the total cost of " + self.target.describe().replace("the number of ", "", 1)

    @property
    def underlying(self) -> Target:
        return self.target

    def at_horizon(self, horizon: float) -> Cost:
        return replace(self, target=self.target.at_horizon(horizon))

    @cached_property
    def _one_claim(self) -> Severity:
        observed = isinstance(self.severity, np.ndarray)
        return Severity.observed(self.severity) if observed else Severity.of(self.severity)

    def predict_with(self, predict: Callable[[Target], Predictive]) -> Predictive:
        count = self.target.predict_with(predict)
        if not (isinstance(count, Predictive) and count.discrete):
            raise DataError(f"Cost prices one count, and {self.target.describe()} is not one.")
        guarantee = count.guarantee
        total: Predictive
        if isinstance(self.severity, float):
            total = Scaled(count, self.severity)
        else:
            total = self._compound(count)
            guarantee = "asymptotic" if guarantee in ("exact", "conservative") else guarantee
        return total.labelled(
            method=count.method,
            description=self.describe(),
            guarantee=guarantee,
            finite_moments=count.finite_moments,
        )

    def _compound(self, count: Predictive) -> Compound:
        cost = self._one_claim
        if not isinstance(self.severity, np.ndarray):
            return Compound(count, cost)
        error = cost.variance / cost.mean**2 / (self.severity.size - 1)
        total = Compound(count, cost, error if self.sampling_error else 0.0)
        if not self.sampling_error and error * total.mean() ** 2 > total.var() / 2:
            warn(
                f"{self.severity.size:,} observed costs fix the mean cost only to ±{np.sqrt(error):.1%}, which "
                "these limits ignore and which would widen them by over 20%. Pass sampling_error=True."
            )
        return total


def _read_severity(severity: Any) -> Any:
    """A float, a frozen distribution, or an array of two or more different costs."""
    if isinstance(severity, numbers.Real):
        return checks.number(severity, "severity", above=0)
    if hasattr(severity, "isf"):
        if not severity.cdf(-1e-300) <= 1e-6 or not severity.isf(1e-9) > 0:
            raise DataError(
                "The severity must be a distribution of costs that are not negative, such as a gamma."
            )
        return severity
    costs = checks.number_column(severity, "severity")
    costs.refuse(costs.values < 0, "a cost cannot be negative")
    if not costs.values.any():
        raise DataError("severity has no cost above zero: give observed costs, or one fixed cost.")
    return costs.values if np.ptp(costs.values) else float(costs.values[0])
