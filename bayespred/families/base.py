"""What every family of distributions provides."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayespred import checks
from bayespred.errors import DataError, InferenceError
from bayespred.families.batch import Batch, Block
from bayespred.families.search import Frame, Objective, Optimum
from bayespred.numerics import Array, Params, blocks, draw_count, take
from bayespred.numerics.ops import NUMPY
from bayespred.priors import Prior
from bayespred.priors.chart import Chart

#: Beyond these logs of the spread, a mean's standardized distribution hardly changes.
FORM_RANGE = (-6.0, 2.4)


class Family(ABC):
    """A parametric family. Methods broadcast values against parameters, draws on the last axis.

    The three log functions take `xp`, NumPy's or PyTensor's elementwise operations, and are only
    called on the support's interior.
    """

    name: str
    parameters: tuple[str, ...]
    #: Parameters that must be greater than zero.
    positive_parameters: tuple[str, ...] = ()
    #: Values lie above this: 0 for lifetimes.
    floor: float = 0.0
    #: Whether (Y − location estimate)/(scale estimate) is a pivot in complete samples.
    equivariant: bool = False
    #: Whether the support is the same for all parameters, as expansions of the likelihood assume.
    regular: bool = True
    #: How far from the median, in logs, a candidate lifetime can be and still be fitted.
    search_reach: float = 250.0

    def __repr__(self) -> str:
        return f"<{self.name} family>"

    @abstractmethod
    def logpdf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any: ...

    @abstractmethod
    def logcdf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any: ...

    @abstractmethod
    def logsf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any: ...

    @abstractmethod
    def from_logcdf(self, logcdf: Any, params: Params) -> Array:
        """The inverse of `logcdf`."""

    @abstractmethod
    def from_logsf(self, logsf: Any, params: Params) -> Array:
        """The inverse of `logsf`."""

    @abstractmethod
    def mean(self, params: Params) -> Array: ...

    @abstractmethod
    def fit(self, batch: Batch, near: Params | None = None) -> tuple[Params, Array]:
        """ML estimates for each sample, and which of them exist.

        `near` is given for resamples: the scalar parameters they were drawn from.
        """

    @abstractmethod
    def chart(self, data: Batch, prior: Prior, time_censored: float) -> Chart:
        """Coordinates and prior for one sample; an `InferenceError` if the posterior is improper.

        `time_censored` is the share of units right-censored by time.
        """

    @property
    def is_lifetime(self) -> bool:
        return bool(np.isfinite(self.floor))

    def linked(self, x: Any, xp: Any = NUMPY) -> Any:
        """The scale on which the family has a location: the log for lifetimes."""
        return xp.log(x) if self.is_lifetime else x

    def unlinked(self, value: Any) -> Array:
        return np.exp(value) if self.is_lifetime else value

    # The defaults from here to `with_form` suit parameters named mu and, if there is one, sigma.

    def frame(self, near: Params, centre: float) -> Frame:
        """Coordinates for a search near the scalar parameters `near`.

        `centre` is a linked value among the failures. Its standardized position is nearly
        independent of the spread, even under heavy censoring.
        """

        def point(params: Params) -> Array:
            sigma = params.get("sigma", 1.0)
            spread = [np.log(sigma / near["sigma"])] if "sigma" in near else []
            return np.array([(centre - params["mu"]) / sigma, *spread])

        def params(u: Array) -> Params:
            if "sigma" not in near:
                return {"mu": centre - u[0]}
            sigma = near["sigma"] * np.exp(u[1])
            return {"mu": centre - sigma * u[0], "sigma": sigma}

        return Frame(point, params)

    def edge_search(
        self, batch: Batch, objective: Objective, sets: Array, start: Params, reach: Array | None
    ) -> Optimum:
        """For a family that is not `regular`: maximize over supports that hold the data and `reach`."""
        raise NotImplementedError

    def summit(self, params: Params) -> Array:
        """The value y₀ for which these parameters have the most likely location."""
        return self.unlinked(params["mu"])

    def log_summit(self, y: Any, params: Params) -> Array:
        """The log-density of `y` maximized over the location: a term in y plus one in the rest."""
        top = self.summit(params)
        return self.logpdf(top, params) + (np.log(top / y) if self.is_lifetime else 0 * y)

    def natural(self, params: Params) -> list[Array]:
        """The parameters in which Davison's predictive likelihood takes its Hessians."""
        return [self.mean(params)] if len(params) == 1 else list(params.values())

    def form(self, params: Params, linear: bool) -> Array:
        """One number that fixes the linked value's law up to a shift, and if `linear` a scale too."""
        if linear or "sigma" not in params:
            return np.zeros(1)
        return np.clip(np.log(params["sigma"]), *FORM_RANGE)

    def with_form(self, form: float, linear: bool) -> Params:
        """A member of the family with this `form`."""
        return {"mu": 0.0, "sigma": np.exp(form)}

    def averaged(self, params: Params, m: int) -> Params | None:
        """The parameters of the mean of m values, if that is in the family too."""
        return None

    def caveat(self, estimate: Params) -> str | None:
        """What a user should know about an ML estimate."""
        return None

    def pivot(self, estimate: Params, resampled: Params) -> Params:
        """Generalized pivotal draws from bootstrap estimates, for an `equivariant` family."""
        raise NotImplementedError

    def default_prior(self) -> str:
        return "jeffreys"

    def objective_priors(self) -> tuple[str, ...]:
        """The prior names that `chart` knows."""
        return (self.default_prior(),)

    def prior_is_exact(self, prior: Prior) -> bool:
        """Whether Bayes bounds from complete or Type II data cover exactly."""
        return False

    def finite_moments(self, data: Batch, prior: Prior | None, time_censored: float) -> float:
        """A new value's predictive has moments only below this order.

        `prior` is None for the pivotal bootstraps, whose tails are those of the exact posterior.
        """
        return np.inf

    def derived(self, params: Params, xp: Any = NUMPY) -> Params:
        """Other parameters by which people know this family."""
        return {}

    def canonical(self, given: Mapping[str, float]) -> dict[str, float]:
        """`given` with any of the `derived` parameters turned into the family's own."""
        return dict(given)

    def read_params(self, given: Mapping[str, Any]) -> dict[str, float]:
        """Validate parameters typed by a user."""
        values = self.canonical({name: checks.number(v, name) for name, v in given.items()})
        if set(values) != set(self.parameters):
            others = list(self.derived(dict.fromkeys(self.parameters, 1.0)))
            also = f" (also known: {', '.join(others)})" if others else ""
            raise DataError(
                f"{self.name} needs the parameters {', '.join(self.parameters)}{also}; "
                f"got {', '.join(given) or 'none'}."
            )
        for name in self.positive_parameters:
            checks.number(values[name], name, above=0)
        return {name: values[name] for name in self.parameters}

    def quantity(self, name: str, params: Params) -> Array:
        """A parameter, `mean`, `median`, or a percentile such as `B10`."""
        known = params | self.derived(params)
        if name in known:
            return known[name]
        if name == "mean":
            return self.mean(params)
        if (p := percentile_named(name)) is not None:
            return self.from_logsf(np.log1p(-p), params)
        raise DataError(
            f"Unknown quantity {name!r} for {self.name}. Choose from: "
            f"{', '.join(dict.fromkeys([*known, 'mean', 'median']))}, a percentile such as B10, "
            "or pass a function of the parameters."
        )

    def log_interval(self, lower: Any, upper: Any, params: Params, xp: Any = NUMPY) -> Any:
        """log P(lower < X ≤ upper)."""
        cdf_low, cdf_high = self.logcdf(lower, params, xp), self.logcdf(upper, params, xp)
        sf_low, sf_high = self.logsf(lower, params, xp), self.logsf(upper, params, xp)
        return log_between(cdf_low, cdf_high, sf_low, sf_high, xp)

    def loglik(self, data: Batch, params: Params) -> Array:
        """The log-likelihood at each draw, of one sample or of each draw's own sample."""
        size = draw_count(params)
        total = np.zeros(size)
        for part in blocks(size, data.rows):
            some = take(params, part)
            for kind, whole in data:
                block = whole.take(part)
                total[part] += block.total(self._row_terms(kind, block, some))
        return np.where(np.isnan(total) | (total == np.inf), -np.inf, total)

    def loglik_of(self, batch: Batch, params: Params, sets: Array) -> Array:
        """The log-likelihood at each draw, of the sample that `sets` names for it."""
        return self.loglik(batch if batch.size == 1 else batch.take(sets), params)

    def _row_terms(self, kind: str, block: Block, params: Params) -> Array:
        if kind == "interval":
            terms = self.log_interval(block.value, block.upper, params)
        else:
            function = {"exact": self.logpdf, "left": self.logcdf}.get(kind, self.logsf)
            terms = function(block.value, params)
        return terms if block.count.shape[1] == 1 else np.where(block.count == 0, 0, terms)

    def estimable(self, batch: Batch) -> Array:
        """Which samples have enough in them for an estimate."""
        floor, ceiling = batch.overlap()
        if len(self.parameters) == 1:
            return (batch.failures() >= 1) & (floor > -np.inf)
        return (batch.failures() >= len(self.parameters)) & (floor > ceiling)

    def why_not_estimable(self, data: Batch) -> str | None:
        """In words, what one sample lacks; None if nothing."""
        if self.estimable(data)[0]:
            return None
        failures = data.failures()[0]
        floor, ceiling = (end[0] for end in data.overlap())
        if failures == 0:
            return "there are no failures"
        if floor == -np.inf:
            return "every unit is left-censored"
        if failures < len(self.parameters):
            return "there is only one failure" if failures == 1 else "there are only two failures"
        if "exact" in data.blocks:
            return f"all failures are tied at {ceiling:g}, the largest time"
        if floor == ceiling:
            return f"the data amount to a single inspection at {floor:g}"
        return f"every unit could have failed at the same time, between {floor:g} and {ceiling:g}"

    def unidentified(self, cause: str, needs: str) -> InferenceError:
        article = "an" if self.name[0] in "aei" else "a"
        return InferenceError(
            f"The data cannot identify {article} {self.name} distribution: {cause}. "
            f"Use method 'bayes' with a proper prior on {needs}."
        )

    def prior_hint(self, data: Batch) -> str:
        """What a proper prior has to cover when `data` are not estimable."""
        return "its parameters"


def log_between(cdf_low: Any, cdf_high: Any, sf_low: Any, sf_high: Any, xp: Any = NUMPY) -> Any:
    """The log-probability of an interval from the log tails at its ends, using the smaller tail."""
    upper_half = sf_low < cdf_high
    larger = xp.where(upper_half, sf_low, cdf_high)
    return larger + xp.log1mexp(xp.where(upper_half, sf_high, cdf_low) - larger)


def percentile_named(name: str) -> float | None:
    """0.1 for "B10" or "L10", 0.5 for "median", None for anything else."""
    if name == "median":
        return 0.5
    match = re.fullmatch(r"[BbL](\d+(?:\.\d+)?)", name)
    return float(match[1]) / 100 if match and 0 < float(match[1]) < 100 else None
