"""A proper distribution for one scalar quantity, in a form that every backend can use."""

from __future__ import annotations

import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NoReturn, Protocol, cast, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayespred import _seam, checks
from bayespred.errors import DataError
from bayespred.numerics import Array, Real, quiet
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.priors.domains import POSITIVE, PROBABILITY, REAL, Link

if TYPE_CHECKING:
    from scipy.stats import rv_continuous


class SymbolicOps(Ops, Protocol):
    """What `bayespred.ppl.ops` has beyond the operations that NumPy shares."""

    def scipy_logpdf(self, name: str, arguments: dict[str, float], x: Real) -> Array | None: ...

    def wrap_numerical(
        self, function: Callable[[Real], Array], support: tuple[float, float], x: Real
    ) -> Array: ...


@runtime_checkable
class HasArguments(Protocol):
    """A SciPy distribution with its arguments given, such as `scipy.stats.gamma(2)`."""

    args: tuple[float, ...]
    kwds: dict[str, float]
    dist: rv_continuous


@runtime_checkable
class FrozenDistribution(HasArguments, Protocol):
    """One that is continuous."""

    def logpdf(self, x: ArrayLike) -> Array: ...

    def cdf(self, x: ArrayLike) -> Array: ...

    def ppf(self, p: ArrayLike) -> Array: ...

    def isf(self, p: ArrayLike) -> Array: ...

    def mean(self) -> float: ...

    def var(self) -> float: ...

    def support(self) -> tuple[float, float]: ...


class Belief(ABC):
    """What is believed about one quantity before seeing the data."""

    @abstractmethod
    def logpdf(self, x: Real) -> Array: ...

    @abstractmethod
    def ppf(self, p: ArrayLike) -> Array: ...

    @abstractmethod
    def support(self) -> tuple[float, float]: ...

    def symbolic_logpdf(self, x: Real, xp: SymbolicOps) -> Array:
        """`logpdf` for a PyTensor variable; by default through a numerical wrapper."""
        return xp.wrap_numerical(self.logpdf, self.support(), x)

    def on_range(self, low: float, high: float) -> Belief:
        """This belief as it applies to a quantity that lives in (low, high)."""
        return self


@dataclass(frozen=True)
class Between(Belief):
    """A normal distribution on the log, logit or plain scale, set by two of its quantiles."""

    low: float
    high: float
    mass: float
    link: Link

    def __repr__(self) -> str:
        mass = "" if self.mass == 0.95 else f", mass={self.mass:g}"
        return f"between({self.low:g}, {self.high:g}{mass})"

    def on_range(self, low: float, high: float) -> Belief:
        if self.low <= low or self.high >= high:
            raise DataError(
                f"{self!r} must lie strictly inside ({low:g}, {high:g}), the range of its quantity."
            )
        link = REAL if low < 0 else PROBABILITY if high == 1 else POSITIVE
        return Between(self.low, self.high, self.mass, link)

    def support(self) -> tuple[float, float]:
        return self.link.range

    def _normal(self) -> tuple[float, float]:
        low, high = self.link.free(np.array([self.low, self.high])).tolist()
        return (low + high) / 2, (high - low) / (2 * special.ndtri((1 + self.mass) / 2))

    @quiet
    def logpdf(self, x: Real) -> Array:
        low, high = self.support()
        x = np.asarray(x, float)
        return np.where((x > low) & (x < high), self._log_density(x, NUMPY), -np.inf)

    def symbolic_logpdf(self, x: Real, xp: SymbolicOps) -> Array:
        return self._log_density(cast(Array, x), xp)

    def _log_density(self, x: Array, xp: Ops) -> Array:
        centre, spread = self._normal()
        z = (self.link.unconstrained(x, xp) - centre) / spread
        return -(z**2) / 2 - np.log(spread * np.sqrt(2 * np.pi)) - self.link.log_slope(x, xp)

    def ppf(self, p: ArrayLike) -> Array:
        centre, spread = self._normal()
        return self.link.value(centre + spread * special.ndtri(p))


def between(low: float, high: float, mass: float = 0.95) -> Belief:
    """A prior that puts `mass` between `low` and `high`, and the rest equally on either side.

    It is normal on the quantity's natural scale g: the log for a positive quantity, the logit
    for a probability, else the quantity itself. The mean is (g(low) + g(high))/2 and the standard
    deviation (g(high) − g(low))/(2z), z the normal quantile at (1 + mass)/2. The ends are soft,
    so enough data can overrule them; for hard ends use `scipy.stats.uniform`.

    Examples:
        >>> import bayespred as bp
        >>> bp.priors.between(1.5, 3).ppf([0.025, 0.975]).round(6).tolist()
        [1.5, 3.0]
    """
    low = checks.number(low, "low")
    high = checks.number(high, "high", above=low)
    return Between(low, high, checks.level(mass, "mass"), POSITIVE if low > 0 else REAL)


def frozen_label(frozen: HasArguments) -> str:
    """A frozen SciPy distribution as it would be typed."""
    arguments = [f"{value:g}" for value in frozen.args]
    arguments += [f"{name}={value:g}" for name, value in frozen.kwds.items()]
    return f"{frozen.dist.name}({', '.join(arguments)})"


@dataclass(frozen=True)
class ScipyBelief(Belief):
    """A frozen continuous SciPy distribution."""

    frozen: FrozenDistribution

    def __repr__(self) -> str:
        return frozen_label(self.frozen)

    def arguments(self) -> dict[str, float]:
        """Shapes, `loc` and `scale` by name, however they were passed."""
        shapes = (self.frozen.dist.shapes or "").replace(",", " ").split()
        given = dict(zip([*shapes, "loc", "scale"], self.frozen.args, strict=False))
        return {"loc": 0.0, "scale": 1.0} | given | self.frozen.kwds

    def logpdf(self, x: Real) -> Array:
        return self.frozen.logpdf(x)

    def symbolic_logpdf(self, x: Real, xp: SymbolicOps) -> Array:
        native = xp.scipy_logpdf(self.frozen.dist.name, self.arguments(), x)
        return super().symbolic_logpdf(x, xp) if native is None else native

    def ppf(self, p: ArrayLike) -> Array:
        return self.frozen.ppf(p)

    def support(self) -> tuple[float, float]:
        low, high = self.frozen.support()
        return float(low), float(high)


@dataclass(frozen=True)
class Known(Belief):
    """A value taken as certain. It has no density, so a problem must fix the quantity or refuse."""

    value: float

    def __repr__(self) -> str:
        return f"{self.value:g}"

    def _refuse(self, *unused: object, **named: object) -> NoReturn:
        raise DataError(
            f"A prior of {self!r} fixes a parameter, which only Sample and Regression can do. Give "
            "a continuous distribution, such as a narrow bp.priors.between(low, high)."
        )

    logpdf = ppf = support = on_range = _refuse


def as_belief(distribution: object, name: str) -> Belief:
    """Wrap whatever a user gave as the prior of the quantity `name`."""
    if isinstance(distribution, Belief):
        return distribution
    if isinstance(distribution, numbers.Real):
        return Known(checks.number(distribution, f"The fixed value of {name}"))
    if isinstance(distribution, FrozenDistribution):
        median = distribution.ppf(0.5)
        if np.ndim(median) or not np.isfinite(median):
            raise DataError(f"The prior on {name} must have valid, scalar arguments.")
        return ScipyBelief(distribution)
    if hasattr(distribution, "owner") and hasattr(distribution, "eval"):
        return _seam.ppl().pymc_belief(distribution, name)
    raise DataError(
        f"The prior on {name} is {distribution!r}, which is not a continuous distribution. Use "
        "bp.priors.between(low, high), a frozen SciPy distribution or a PyMC .dist() object."
    )
