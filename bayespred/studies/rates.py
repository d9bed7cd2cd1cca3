"""Which shape of rate do the events follow?"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import DataError, InferenceError
from bayespred.methods.model_check import unchecked
from bayespred.numerics import quiet
from bayespred.problems.base import Problem
from bayespred.problems.recurrent.process import EventProcess
from bayespred.problems.recurrent.rates import RATES
from bayespred.studies.compare import tabulate
from bayespred.targets import Target


@quiet
def compare_rates(
    problem: Problem,
    rates: Iterable[str] | None = None,
    *,
    target: Target | None = None,
    level: float = 0.95,
    share: float = 0.25,
) -> pd.DataFrame:
    """Fit each shape of rate by maximum likelihood, and rank them by AIC.

    AIC is 2k − 2ℓ and BIC is k log n − 2ℓ, for k parameters and n events. `predictive` is the
    greatest log-density of the later events given the first `share` of them (Fredette 2004,
    eq. 4.8): higher is better, and it has no penalty for parameters.

    Args:
        problem: A `Recurrent` or a `Warranty`. Its pooling and covariates are kept.
        rates: Names; by default all.
        target: Adds each rate's plug-in `lower`, `median` and `upper` for it. Rates that fit alike
            can extrapolate far apart.
        level: Of those intervals.
        share: Of the events, on which `predictive` conditions.

    Returns:
        One row per rate, the best first. A rate without a fit keeps its row, with a `note`.

    Examples:
        >>> import bayespred as bp
        >>> ages = [40, 55, 66, 73, 80, 85, 89, 93, 96, 99, 100]
        >>> wearing = bp.Recurrent(None, ages, [1] * 10 + [0])
        >>> bp.compare_rates(wearing, ["constant", "power"])["delta_aic"].round(1).to_dict()
        {'power': 0.0, 'constant': 8.7}
    """
    if not isinstance(problem, EventProcess):
        raise DataError(f"Only a Recurrent or a Warranty has a rate; got {problem!r}.")
    if not problem.shows_timing:
        raise DataError(
            "One count per unit says next to nothing of the rate's shape: give event histories, or "
            "counts per inspection."
        )
    level, share = checks.level(level), checks.level(share, "share")
    listed = RATES if rates is None else [rates] if isinstance(rates, str) else rates
    names = [checks.choice(name, "rate", RATES) for name in listed]
    if not names:
        raise DataError(f"rates is empty. Choose from: {', '.join(RATES)}.")

    def row(name: str) -> dict[str, object]:
        try:
            rival = problem if name == problem.rate else problem.with_rate(name)
        except DataError as error:
            raise InferenceError(str(error)) from None
        mle = rival.mle()
        found = {
            "parameters": mle.dimension,
            "loglik": mle.loglik,
            "aic": mle.aic,
            "bic": mle.dimension * np.log(rival.counts.sum()) - 2 * mle.loglik,
            "predictive": rival.predictive_loglik(share),
        }
        if target is not None:
            with unchecked():
                predictive = rival.fit("plugin").predict(target)
            lower, upper = predictive.interval(level)
            found |= {"lower": lower, "median": predictive.median(), "upper": upper}
        return found

    table = tabulate({name: partial(row, name) for name in names}, "rate", level)
    table.insert(3, "delta_aic", table["aic"] - table["aic"].min())
    return table.sort_values("aic", kind="stable")
