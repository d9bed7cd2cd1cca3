"""The number of failures among units that are still running."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import DataError
from bayespred.families.frozen import Distribution
from bayespred.numerics import Array
from bayespred.predictive.base import readable
from bayespred.targets.values import At, AtCovariates, Label

MAX_LOTS = 100_000


@dataclass(frozen=True)
class Failures(AtCovariates):
    """How many of the units in service fail in the coming `within` time units.

    Given the parameters, n units of age t add a binomial count with probability
    1 − S(min(t + within, limit))/S(t), and the total is the exact convolution over all ages
    (Tian, Nordman and Meeker, *Constructing Prediction Intervals Using the Likelihood Ratio
    Statistic*, eq. 14). Failed units are not replaced, and retired ones are not at risk. The
    prediction's `at_risk` says how many units it counts among, shipments aside.

    Args:
        within: How much longer each unit runs.
        limit: Failures past this age are not counted, as under a warranty.
        shipments: New units that enter service. A list gives the lots at the start of each coming
            time unit, the first one now; a single number is the same lot in every time unit; a
            dict or Series maps the time from now to the lot.
        at_risk: From age to a number of units, to count among in place of the sample's survivors.
        retirement: A frozen SciPy distribution of the age at which a unit leaves service, after
            which it cannot fail. It is independent of the life, and each unit's is conditional on
            its present age.
        at: In a regression, the covariates of the units in `at_risk` and `shipments`.
        mode: Count only the failures by this mode. The other modes still take units out of service.
        lot: Count only in this lot. Units in `at_risk` and `shipments` then belong to it; otherwise
            `at_risk` is one new lot, and each shipment another.

    Examples:
        >>> import bayespred as bp
        >>> fleet = bp.Sample([2, 3, 5, 6, 9, 10], "weibull", failed=[1, 1, 1, 1, 1, 0],
        ...                   count=[1, 1, 1, 1, 1, 250])
        >>> fleet.fit().predict(bp.Failures(within=5)).interval(0.9)
        Interval(lower=0, upper=9)
    """

    within: float
    _: KW_ONLY
    limit: float | None = None
    shipments: Any = None
    at_risk: Any = None
    retirement: Distribution | None = None
    at: At = None
    mode: Label = None
    lot: Label = None

    def __post_init__(self) -> None:
        self._set(
            within=checks.number(self.within, "within", least=0),
            limit=None if self.limit is None else checks.number(self.limit, "limit", above=0),
            shipments=_read_shipments(self.shipments),
            at_risk=_read_at_risk(self.at_risk),
        )
        leaves = self.retirement
        if leaves is not None and not (isinstance(leaves, Distribution) and _is_frozen(leaves)):
            raise DataError(
                "retirement must be a frozen continuous SciPy distribution with valid arguments, such "
                f"as stats.norm(900, 100); got {leaves!r}. For one fixed age use limit=."
            )
        self._read_at()
        self._read_labels()
        if self.at is not None and not self.brings_units:
            raise DataError(
                "The data's own survivors have their own covariates: drop at=, or give the units "
                "that it describes with at_risk= or shipments=."
            )

    @property
    def brings_units(self) -> bool:
        """Whether it counts among units that the data do not hold."""
        return self.at_risk is not None or self.shipments is not None

    def describe(self) -> str:
        limit = "" if self.limit is None else f", up to age {readable(self.limit)}"
        shipped = "" if self.shipments is None else ", future shipments included"
        among = "" if self.at_risk is None else " among the given units"
        leaving = "" if self.retirement is None else ", before retirement"
        return (
            f"the number of failures in the next {readable(self.within)}{among}{limit}{leaving}"
            f"{shipped}{self._where()}"
        )

    def at_horizon(self, horizon: float) -> Failures:
        return replace(self, within=horizon)

    def lots(self) -> tuple[Array, Array]:
        """How long each future lot is in service within the horizon, and its size."""
        if isinstance(self.shipments, int):
            periods = checks.whole(np.ceil(self.within), "The number of shipments", most=MAX_LOTS)
            times, lots = np.arange(float(periods)), np.full(periods, float(self.shipments))
        else:
            times, lots = np.array(self.shipments or (), float).reshape(-1, 2).T
        shipped = times < self.within
        return self.within - times[shipped], lots[shipped]


def _read_shipments(shipments: Any) -> int | tuple[tuple[float, float], ...] | None:
    """One lot size for every period, or (time, lot) pairs."""
    if shipments is None:
        return None
    if not hasattr(shipments, "__iter__") or getattr(shipments, "ndim", 1) == 0:
        return checks.whole(shipments, "shipments")
    pairs = list(shipments.items()) if hasattr(shipments, "items") else list(shipments)
    if not any(np.ndim(pair) == 1 or isinstance(pair, tuple) for pair in pairs):
        pairs = list(enumerate(pairs))
    if not all(hasattr(pair, "__len__") and len(pair) == 2 for pair in pairs):
        raise DataError("shipments must be a number, a list of lots, or a dict from time to lot.")
    times = checks.number_column([time for time, _ in pairs], "The shipment time")
    times.refuse(times.values < 0, "times are counted from now, so they cannot be negative")
    lots = checks.count_column([lot for _, lot in pairs], "shipments")
    return tuple(zip(times.values.tolist(), lots.values.tolist(), strict=True))


def _read_at_risk(at_risk: object) -> tuple[tuple[float, float], ...] | None:
    """(age, units) pairs, by age."""
    if at_risk is None:
        return None
    pairs = list(at_risk.items()) if hasattr(at_risk, "items") else at_risk
    if (
        not isinstance(pairs, list | tuple)
        or not pairs
        or any(np.shape(pair) != (2,) for pair in pairs)
    ):
        raise DataError(
            f"at_risk must be a dict from age to units, such as {{300: 40}}; got {at_risk!r}."
        )
    ages = checks.number_column([age for age, _ in pairs], "The age in at_risk")
    ages.refuse(ages.values < 0, "an age cannot be negative")
    units = checks.count_column(pd.Series([units for _, units in pairs], ages.values), "at_risk")
    return tuple(sorted(zip(ages.values.tolist(), units.values.tolist(), strict=True)))


def _is_frozen(distribution: Distribution) -> bool:
    try:
        median = distribution.ppf(0.5)
    except TypeError:
        return False
    return not np.ndim(median) and bool(np.isfinite(median))
