"""A joint region for several quantities, from a fit's draws."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from bayespred import checks
from bayespred.errors import DataError, InferenceError
from bayespred.numerics import Array, Params, quiet
from bayespred.predictive.base import Guarantee
from bayespred.predictive.region import Region, Scatter, covering_share

if TYPE_CHECKING:
    from bayespred.methods.fit import Fit, Quantities

_SHOWN = 1000


@quiet
def credible_region(fit: Fit, level: float = 0.95, quantities: Quantities = None) -> Region:
    """The ellipsoid about the draws' mean, with their covariance, that holds `level` of their weight.

    It is the `mahalanobis` region of the draws (Olive, *Prediction Intervals and Prediction
    Regions*, eq. 4.11). For a skewed posterior it is smaller on the log scale: pass functions.

    Args:
        fit: A fit with draws. For a bootstrap the result is a confidence region.
        level: The probability inside.
        quantities: Names, or a dict from labels to names or functions; by default the parameters.

    Examples:
        >>> import bayespred as bp
        >>> fit = bp.Sample([52, 71, 88, 97, 120, 143], "weibull").fit()
        >>> credible_region(fit, 0.9, ["shape", "scale"]).contains({"shape": 3, "scale": 100})
        True
    """
    level, draws = checks.level(level), fit.draws()
    if isinstance(quantities, Mapping):
        named = dict(quantities)
    else:
        chosen = draws.params if quantities is None else quantities
        listed = [chosen] if isinstance(chosen, str) or not isinstance(chosen, Iterable) else chosen
        named = {q if isinstance(q, str) else f"quantity {i + 1}": q for i, q in enumerate(listed)}
    if not named:
        raise DataError("Give at least one quantity for the region.")

    def points_at(params: Params) -> Array:
        return np.transpose([fit.evaluate(quantity, params) for quantity in named.values()])

    points, weights = points_at(draws.params), draws.weights
    if not (np.abs(points) < 1e150).all():
        raise InferenceError(
            "Some draws are too large to have a covariance. Use the quantities' logs, as functions."
        )
    scatter = Scatter(points, list(named), weights.values)
    # Quadrature nodes are not a sample, so they need no allowance for having chosen the shape.
    share = (
        covering_share(level, round(weights.effective_size), len(named))
        if weights.random
        else level
    )
    cutoff = np.quantile(
        scatter.distances(points), share, weights=weights.values, method="inverted_cdf"
    )
    shown = points_at(draws.resampled(_SHOWN, np.random.default_rng(fit.seed)))
    kind = "credible" if fit.method == "bayes" else "confidence"
    guarantee: Guarantee = "none" if fit.prior.informative else "asymptotic"
    return Region(scatter, float(cutoff), level, fit.method, guarantee, shown, kind)
