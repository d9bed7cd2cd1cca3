"""A family of distributions: its parameters, its density and its tail. The rest follows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from bayespred import checks
from bayespred.errors import DataError
from bayespred.families.quantities import percentile_named, reliability_named
from bayespred.numerics import Array, Params, draw_count
from bayespred.numerics.ops import NUMPY, Ops, log1mexp
from bayespred.numerics.roots import solve_increasing
from bayespred.priors.domains import DOMAINS


class Family(ABC):
    """Subclass this with `parameters`, `log_sf` and `log_pdf` for a distribution of your own.

    Write the two methods with the functions of `xp`, such as `xp.exp`, `xp.log`, `xp.expm1` and
    `xp.where`. They then serve both NumPy and PyMC. They are called with arrays that broadcast,
    and only for values above `floor`. Quantiles and the mean are found numerically. The default
    prior is flat in each real parameter, in the log of each positive one and in the logit of each
    probability.

    Attributes:
        parameters: From each name to its domain: `"real"`, `"positive"` or `"probability"`.
        floor: 0 for lifetimes, which is the default, or `-np.inf` for the whole line.

    Examples:
        The Gompertz law has the hazard rate · exp(growth · t) (Gompertz 1825).

        >>> import bayespred as bp
        >>> class Gompertz(bp.Family):
        ...     parameters = {"rate": "positive", "growth": "positive"}
        ...
        ...     def log_sf(self, t, p, xp):
        ...         return -p["rate"] / p["growth"] * xp.expm1(p["growth"] * t)
        ...
        ...     def log_pdf(self, t, p, xp):
        ...         return xp.log(p["rate"]) + p["growth"] * t + self.log_sf(t, p, xp)
        >>> ages = bp.Sample([58, 66, 71, 75, 79, 82, 86, 91], Gompertz())
        >>> round(ages.fit(prior={"growth": bp.priors.between(0.05, 0.15)}).predict().median())
        77
    """

    parameters: Mapping[str, str]
    floor: float = 0.0
    #: Other names by which users may give a parameter.
    aliases: ClassVar[Mapping[str, str]] = {}
    #: Whether the support is the same for all parameters, as expansions of the likelihood assume.
    regular: bool = True
    #: Whether a tail probability costs many times what a density does.
    costly_tails: bool = False
    name: str

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__.lower()

    def __repr__(self) -> str:
        return f"<{self.name} family>"

    @abstractmethod
    def log_pdf(self, t: Array, p: Params, xp: Ops) -> Array:
        """The log of the density at `t`, for the parameters `p`."""

    @abstractmethod
    def log_sf(self, t: Array, p: Params, xp: Ops) -> Array:
        """The log of the chance of exceeding `t`."""

    def log_cdf(self, t: Array, p: Params, xp: Ops) -> Array:
        return xp.log1mexp(self.log_sf(t, p, xp))

    def from_logsf(self, logsf: Array, p: Params) -> Array:
        """The inverse of `log_sf`. The log cumulative hazard is searched, as it is nearly linear."""
        goal, *_ = np.broadcast_arrays(np.log(-logsf), *p.values())
        inside = np.isfinite(goal)

        def gap(x: Array) -> tuple[Array, Array]:
            t = self.unlinked(x)
            tail = self.log_sf(t, p, NUMPY)
            slope = np.exp(self.log_pdf(t, p, NUMPY) - tail + self.is_lifetime * x) / -tail
            # NaN is an overflow, far out on the side of x.
            miss = np.log(np.maximum(-tail, 0)) - goal
            return np.where(inside, np.where(np.isnan(miss), x, miss), 0), slope

        far = np.full(goal.shape, 700.0 if self.is_lifetime else 1e300)
        start = np.zeros(goal.shape)
        if goal.size > 64:
            # One typical value is a far better start for all of them than 0 is.
            typical = {name: np.median(values, keepdims=True).ravel() for name, values in p.items()}
            start += np.nan_to_num(self.linked(Family.from_logsf(self, np.log([0.5]), typical)))
        x = solve_increasing(gap, -far, far, start)
        return self.unlinked(np.where(inside, np.where(x > 0.999 * far, np.inf, x), goal))

    def from_logcdf(self, logcdf: Array, p: Params) -> Array:
        return self.from_logsf(log1mexp(logcdf), p)

    def mean(self, p: Params) -> Array:
        """By the trapezoidal rule, on nodes that spread out from the median."""
        low, middle, high = (
            self.linked(self.from_logsf(np.log(share), p)) for share in (0.75, 0.5, 0.25)
        )
        total, step = np.zeros(draw_count(p)), 0.08
        for v in np.arange(-5.6, 5.6, step):
            x = middle + (high - low) / 2 * np.sinh(v)
            t = self.unlinked(x)
            mass = np.exp(self.log_pdf(t, p, NUMPY) + self.is_lifetime * x) * np.cosh(v)
            term = np.nan_to_num(t * mass * (high - low) / 2 * step)
            total += term
        # Terms that have not died out belong to a divergent integral.
        return np.where((np.abs(term) > 1e-4 * np.abs(total)) | (high == np.inf), np.inf, total)

    def derived(self, p: Params, xp: Ops = NUMPY) -> Params:
        """Other parameters by which people know this family."""
        return {}

    def completed(self, given: Mapping[str, float]) -> dict[str, float]:
        """Those of the family's own parameters that follow from `derived` ones that a user gave."""
        return {}

    # What follows is the same for every family.

    @property
    def is_lifetime(self) -> bool:
        return bool(np.isfinite(self.floor))

    def linked(self, t: Array, xp: Ops = NUMPY) -> Array:
        """The scale on which values are unconstrained: the log for lifetimes."""
        return xp.log(t) if self.is_lifetime else t

    def unlinked(self, value: Array) -> Array:
        return np.exp(value) if self.is_lifetime else value

    def is_summary(self, name: str) -> bool:
        """Whether this names a quantity that every distribution has."""
        return (
            name == "mean"
            or percentile_named(name) is not None
            or reliability_named(name) is not None
        )

    def quantity(self, name: str, p: Params) -> Array:
        """A parameter, `mean`, `median`, a percentile such as `B10`, or a `Reliability`."""
        known = p | self.derived(p)
        if name in known:
            return known[name]
        if name == "mean":
            return self.mean(p)
        if (share := percentile_named(name)) is not None:
            return self.from_logsf(np.log1p(-share), p)
        if (age := reliability_named(name)) is not None:
            alive = np.exp(self.log_sf(np.array(age), p, NUMPY))
            return alive if age > self.floor else np.ones(alive.shape)
        raise DataError(
            f"Unknown quantity {name!r} for {self.name}. Choose from: "
            f"{', '.join(dict.fromkeys([*known, 'mean', 'median']))}, a percentile such as B10, "
            "bp.Reliability(age), or a function of the parameters."
        )


def read_params(family: Family, given: Mapping[str, object]) -> dict[str, float]:
    """Validate parameters typed by a user, who may give derived ones instead or as well."""
    values: dict[str, float] = {}
    for name, typed in given.items():
        own, value = family.aliases.get(name, name), checks.number(typed, name)
        if not np.isclose(values.setdefault(own, value), value, rtol=1e-6, atol=0):
            raise DataError(f"{own} is given twice, as {name} too, and the two disagree.")
    implied = family.completed(values)
    values = {
        k: v for k, v in (implied | values).items() if k in family.parameters or v != implied.get(k)
    }
    others = list(family.derived(dict.fromkeys(family.parameters, np.array(0.5))))
    if not set(family.parameters) <= set(values) <= {*family.parameters, *others, "mean"}:
        also = f" (also known: {', '.join(others)})" if others else ""
        raise DataError(
            f"{family.name} needs the parameters {', '.join(family.parameters)}{also}; "
            f"got {', '.join(given) or 'none'}."
        )
    own_values = {
        name: DOMAINS[d].checked(values[name], name) for name, d in family.parameters.items()
    }
    for name in values.keys() - own_values.keys():
        due = family.quantity(name, {k: np.array([v]) for k, v in own_values.items()})
        if not np.isclose(values[name], due, rtol=1e-6, atol=0).all():
            raise DataError(
                f"{name} and {', '.join(own_values)} are both given and disagree: drop one of them."
            )
    return own_values
