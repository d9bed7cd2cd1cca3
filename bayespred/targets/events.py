"""The number of further events of units that can have many."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from bayespred import checks
from bayespred.errors import DataError
from bayespred.predictive.base import readable
from bayespred.targets.base import Target


@dataclass(frozen=True)
class Events(Target):
    """How many more events there are, summed over `units` and `new` unseen ones.

    Given the parameters, a unit with n events where M were expected, and ΔM expected in the time
    to come, adds a negative binomial count of size a + n and mean ΔM (a + n)/(a + M), where a is
    the shape of the gamma frailty. The total is the exact convolution (Fredette 2004,
    Propositions 4.1 and 5.1).

    Args:
        within: How much longer each unit runs; or a dict or Series from unit to its own horizon,
            which also selects the units. For a `Warranty` it is calendar time from now, and by
            default every claim still to come is counted.
        until: No event past this age is counted. Units that are older already add nothing.
        units: One label or several; by default all. `[]` leaves only the new units.
        new: Units not in the data, which start at age 0 now.
        at: The covariates of the new units, as a dict.
        total: Add the events that these units have had already, for the eventual total.

    Examples:
        >>> import bayespred as bp
        >>> fit = bp.Recurrent.from_counts([3, 0, 7, 2], [10, 8, 12, 9]).fit()
        >>> fit.predict(bp.Events(within=5)).interval(0.9)
        Interval(lower=2, upper=11)
        >>> fit.predict(bp.Events(within=5, units=2)).upper(0.95)
        6
    """

    within: Any = None
    _: KW_ONLY
    until: float | None = None
    units: Any = None
    new: int = 0
    at: Any = None
    total: bool = False

    def __post_init__(self) -> None:
        self._set(total=checks.switch(self.total, "total"))
        within, units = self.within, _read_units(self.units)
        if hasattr(within, "items"):
            if units is not None:
                raise DataError("A horizon for each unit already selects the units: drop units=.")
            pairs = list(within.items())
            units, within = _read_units([unit for unit, _ in pairs]), tuple(h for _, h in pairs)
        if isinstance(within, tuple) and units is not None and len(within) == len(units):
            horizons = checks.number_column(within, "within")
            horizons.refuse(horizons.values < 0, "a horizon cannot be negative")
            within = tuple(horizons.values.tolist())
        elif within is not None:
            within = checks.number(within, "within", least=0)
        at = self.at.items() if hasattr(self.at, "items") else self.at
        if at is not None and not (isinstance(self.at, tuple) or hasattr(self.at, "items")):
            raise DataError(f"at must be a dict from covariate to value; got {self.at!r}.")
        self._set(
            within=within,
            until=None if self.until is None else checks.number(self.until, "until", least=0),
            units=units,
            new=checks.whole(self.new, "new"),
            at=None if at is None else tuple(at),
            total=bool(self.total),
        )
        if units == () and not self.new:
            raise DataError("units is empty and there are no new ones: name a unit, or set new=.")
        if self.at is not None and not self.new:
            raise DataError("at gives the covariates of new units: set new= too, or drop it.")
        if isinstance(within, tuple) and self.new:
            raise DataError("New units have no horizon of their own: give one number for within.")

    def describe(self) -> str:
        whose = []
        if self.units:
            many = len(self.units) > 1
            whose.append(f"{len(self.units):,} units" if many else f"unit {self.units[0]}")
        elif self.units is None and self.new:
            whose.append("all units")
        if self.new:
            whose.append(f"{self.new:,} new unit{'s' * (self.new > 1)}")
        words = ["the number of events"]
        if whose:
            words.append(f"of {' and '.join(whose)}")
        if isinstance(self.within, tuple):
            words.append("within their own horizons")
        elif self.within is not None:
            words.append(f"in the next {readable(self.within)}")
        if self.until is not None:
            words.append(f"up to age {readable(self.until)}")
        elif self.within is None:
            words.append("still to come")
        return " ".join(words) + (", plus those so far" if self.total else "")

    def at_horizon(self, horizon: float) -> Events:
        return replace(self, within=horizon)


def _read_units(units: Any) -> tuple[Any, ...] | None:
    if units is None:
        return None
    if isinstance(units, str | bytes) or not isinstance(units, Iterable):
        return (units,)
    if isinstance(units, Mapping):
        raise DataError("units lists labels. For a horizon per unit, pass the dict as within.")
    labels = tuple(units.tolist() if hasattr(units, "tolist") else units)
    try:
        distinct = set(labels)
    except TypeError:
        raise DataError("units must be a flat list of labels.") from None
    if len(distinct) < len(labels):
        raise DataError("units names a unit twice: list each label once, and not as a mask.")
    return labels
