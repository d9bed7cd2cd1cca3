"""What every target provides."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable

from bayespred.errors import DataError
from bayespred.predictive import Predictive


class Target(ABC):
    """A quantity that has not been observed yet. Targets are frozen dataclasses."""

    @abstractmethod
    def describe(self) -> str:
        """A noun phrase, such as "the number of failures within 300"."""

    @property
    def underlying(self) -> Target:
        """The target whose law a problem must give: for a cost its count, otherwise itself."""
        return self

    def at_horizon(self, horizon: float) -> Target:
        """The same target at another horizon, for `Fit.forecast`."""
        raise DataError(
            f"{type(self).__name__} has no horizon to vary. Forecast a target that has one, "
            "such as Failures(within=...)."
        )

    def predict_with(self, predict: Callable[[Target], Predictive]) -> Predictive:
        """Obtain the predictive. A target built on another one overrides this."""
        return predict(self)

    def _set(self, **validated: object) -> None:
        """Store validated fields on the frozen instance."""
        vars(self).update(validated)


def ordinal(k: int) -> str:
    suffix = "th" if 10 <= k % 100 <= 20 else {1: "st", 2: "nd", 3: "rd"}.get(k % 10, "th")
    return f"{k:,}{suffix}"


def names_a_unit(name: str | None) -> bool:
    """Whether a column's name is a unit such as "hours", and not just a word for its role."""
    roles = "time times age value values life lifetime t y x lower upper start end stop duration"
    return name is not None and name.lower() not in roles.split()


def with_units(description: str, units: str | None) -> str:
    """ "In the next 300" becomes "in the next 300 hours", if `units` names a unit at all."""
    if not names_a_unit(units):
        return description
    return re.sub(
        r"in the next \d([\d,.]*\d)?(e[+-]\d+)?", lambda found: f"{found[0]} {units}", description
    )
