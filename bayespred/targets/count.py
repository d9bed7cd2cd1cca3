"""A future binomial or Poisson count."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace

from bayespred import checks
from bayespred.numerics import Seed
from bayespred.predictive import Predictive
from bayespred.predictive.base import readable
from bayespred.predictive.count_limits import RandomizedLimits
from bayespred.targets.base import Target


@dataclass(frozen=True)
class Count(Target):
    """The successes in `size` new trials, or the events in a new exposure of `size`.

    Given the parameter it is Binomial(size, p) or Poisson(size · rate), independent of the data
    (Tian, Nordman and Meeker, *Methods to Compute Prediction Intervals*, §7).

    Args:
        size: The number of trials, or the exposure in the data's own unit.
        randomized: Let a random number decide whether the count at each bound is inside, so that
            the level is met exactly instead of being rounded up (Fredette 2004, §3.2.2).
        seed: For that random number. The stated level holds on average over seeds.

    Examples:
        >>> import bayespred as bp
        >>> fit = bp.Binomial(20, 1000).fit()
        >>> fit.predict(bp.Count(500)).interval(0.95)
        Interval(lower=4, upper=19)
        >>> {fit.predict(bp.Count(500, randomized=True, seed=s)).upper(0.95) for s in range(20)}
        {16, 17}
    """

    size: float
    _: KW_ONLY
    randomized: bool = False
    seed: Seed = 0

    def __post_init__(self) -> None:
        self._set(randomized=checks.switch(self.randomized, "randomized"))
        self._set(size=checks.number(self.size, "size", above=0), seed=checks.seed(self.seed))

    def describe(self) -> str:
        return f"the count in a new sample of size {readable(self.size)}"

    def at_horizon(self, horizon: float) -> Target:
        return replace(self, size=horizon)

    def predict_with(self, predict: Callable[[Target], Predictive]) -> Predictive:
        predictive = predict(self)
        if not self.randomized:
            return predictive
        return RandomizedLimits(predictive, checks.generator(self.seed).random())
