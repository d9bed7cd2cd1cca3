"""What the property tests of every problem share."""

import numpy as np
from hypothesis import HealthCheck, settings

import bayespred as bp

seeded = settings(
    derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
P = np.array([0.025, 0.1, 0.5, 0.9, 0.975])


def outcome(problem, method, target, **options):
    """The predictive and its 90% interval; or None for a refusal, which is the only other way out."""
    try:
        predictive = problem.fit(method, draws=60, **options).predict(target)
        lower, upper = predictive.interval(0.9)
    except bp.BayespredError:
        return None
    assert lower <= upper
    return predictive, np.array([lower, upper], float)


def assert_coherent(predictive):
    try:
        narrow, wide = predictive.interval(0.5), predictive.interval(0.95)
        y = predictive.ppf(P)
        cdf = predictive.cdf(y)
    except bp.InferenceError:
        return
    assert wide.lower <= narrow.lower <= narrow.upper <= wide.upper
    assert (y[1:] >= y[:-1]).all()
    assert (np.diff(cdf) >= -1e-12).all()
    # Where a quantile has overflowed or sits at the floor, floating point cannot invert the cdf.
    inside = (np.abs(y) < 1e300) & (y > predictive.floor + 1e-290)
    y, p = y[inside], P[inside]
    assert (cdf[inside] >= p - 1e-4).all()
    assert (
        predictive.cdf(y - 1 if predictive.discrete else y - 1e-9 * np.abs(y)) <= p + 1e-4
    ).all()
