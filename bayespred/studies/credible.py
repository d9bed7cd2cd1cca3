"""The credible interval that corresponds to a prediction interval."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayespred.errors import InferenceError
from bayespred.methods.fit import Draws, Fit, Quantity
from bayespred.numerics import quiet, weighted_quantile
from bayespred.predictive.count_laws import CountLaw
from bayespred.targets import Target

#: Above this many cohorts times draws, a count's centre is taken from fewer draws.
_WORK, _FEWER_DRAWS = 2e7, 20_000


class Credible(NamedTuple):
    name: str
    lower: float
    median: float
    upper: float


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
    own_law = type(target).predict_with is Target.predict_with
    law = fit.problem.law(target, draws.params) if own_law else None
    if isinstance(law, CountLaw) and law.size > _FEWER_DRAWS and np.prod(law.shape) > _WORK:
        draws = Draws.equal(draws.resampled(_FEWER_DRAWS, np.random.default_rng(0)))
        law = fit.problem.law(target, draws.params)
    if law is not None and hasattr(law, "moments"):
        name, centres = "expected count", law.moments()[0]
    elif law is not None and hasattr(law, "from_logsf"):
        name, centres = "median", np.ravel(law.from_logsf(np.log(0.5)))
    elif quantities := fit.problem.key_quantities():
        return of_quantity(fit, quantities[0], level)
    else:
        raise InferenceError(
            f"No population quantity corresponds to {target.describe()}: name one."
        )
    ends = weighted_quantile(centres, draws.weights.values, np.array([1 - level, 1, 1 + level]) / 2)
    return Credible(name, *ends.tolist())
