"""The number of failures among units that are still running."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from bayespred import checks
from bayespred.errors import DataError
from bayespred.numerics import Array
from bayespred.predictive.base import readable
from bayespred.targets.base import Target

MAX_LOTS = 100_000


@dataclass(frozen=True)
class Failures(Target):
    """How many of the sample's survivors fail in the coming `within` time units.

    Given the parameters, n units of age t add a binomial count with probability
    1 − S(min(t + within, limit))/S(t), and the total is the exact convolution over all ages
    (Tian, Nordman and Meeker, *Constructing Prediction Intervals Using the Likelihood Ratio
    Statistic*, eq. 14). Failed units are not replaced.

    Args:
        within: How much longer each unit runs.
        limit: Failures past this age are not counted, as under a warranty.
        shipments: New units that enter service. A list gives the lots at the start of each coming
            time unit, the first one now; a single number is the same lot in every time unit; a
            dict or Series maps the time from now to the lot.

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

    def __post_init__(self) -> None:
        self._set(
            within=checks.number(self.within, "within", least=0),
            limit=None if self.limit is None else checks.number(self.limit, "limit", above=0),
            shipments=_read_shipments(self.shipments),
        )

    def describe(self) -> str:
        limit = "" if self.limit is None else f", up to age {readable(self.limit)}"
        shipped = "" if self.shipments is None else ", future shipments included"
        return f"the number of failures in the next {readable(self.within)}{limit}{shipped}"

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
