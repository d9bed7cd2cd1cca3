"""The credible interval that corresponds to a prediction interval."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayespred.errors import DataError, InferenceError
from bayespred.methods.fit import Draws, Fit, Quantity
from bayespred.numerics import quiet, weighted_quantile
from bayespred.predictive.count_laws import CountLaw
from bayespred.predictive.laws import ContinuousLaw
from bayespred.targets import Target

#: Above this many cohorts times draws, a count's centre is taken from fewer draws.
_WORK, _FEWER_DRAWS = 2e7, 20_000


class Credible(NamedTuple):
    name: str
    lower: float
    median: float
    upper: float

    @property
    def is_centre(self) -> bool:
        """Whether it is the target's own centre, and so in the target's units."""
        return self.name in ("expected count", "median value")


def of_quantity(fit: Fit, quantity: Quantity, level: float) -> Credible:
    name = quantity if isinstance(quantity, str) else getattr(quantity, "__name__", "quantity")
    return Credible(
        name, *fit.quantiles(quantity, np.array([1 - level, 1, 1 + level]) / 2).tolist()
    )


@quiet
def of_target(fit: Fit, target: Target, level: float) -> Credible:
    """For the target's own centre: the expected count, or the median value.

    The gap between this and the prediction interval is the target's own randomness. A target
    without such a centre gets the problem's main quantity instead.
    """
    draws = fit.draws()
    try:
        law = fit.problem.law(target, draws.params)
    except DataError:
        # A target that is built on others, such as a cost, has no law of its own.
        law = None
    if isinstance(law, CountLaw) and law.size > _FEWER_DRAWS and np.prod(law.shape) > _WORK:
        draws = Draws.equal(draws.resampled(_FEWER_DRAWS, np.random.default_rng(0)))
        law = fit.problem.law(target, draws.params)
    if isinstance(law, CountLaw):
        name, centres = "expected count", law.moments()[0]
    elif isinstance(law, ContinuousLaw):
        name, centres = "median value", np.ravel(law.from_logsf(np.log(0.5)))
    elif quantities := fit.problem.key_quantities():
        return of_quantity(fit, quantities[0], level)
    else:
        raise InferenceError(
            f"No population quantity corresponds to {target.describe()}: name one."
        )
    ends = weighted_quantile(centres, draws.weights.values, np.array([1 - level, 1, 1 + level]) / 2)
    return Credible(name, *ends.tolist())
