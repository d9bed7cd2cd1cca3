"""Small simulated samples, and likelihoods written with SciPy to check the library's against."""

import numpy as np
from scipy import stats

import bayespred as bp

#: Family to SciPy's standard distribution, and whether it applies to the log.
STANDARD = {
    "weibull": (stats.gumbel_l, True),
    "lognormal": (stats.norm, True),
    "loglogistic": (stats.logistic, True),
    "frechet": (stats.gumbel_r, True),
    "normal": (stats.norm, False),
    "logistic": (stats.logistic, False),
    "sev": (stats.gumbel_l, False),
    "gumbel": (stats.gumbel_r, False),
    "exponential": (stats.gumbel_l, True),
}

LIVES = np.sort(100 * np.random.default_rng(7).weibull(2, 20))

#: Every kind of row: left-, interval- and right-censored, exact, and entering late.
MIXED = {
    "lower": [np.nan, 20, 35, 41, 50, 58, 66, 70, 80, 95],
    "upper": [15, 30, 35, 41, 60, 58, 66, np.inf, 80, np.inf],
    "count": [1, 2, 1, 1, 3, 1, 2, 4, 1, 3],
    "entry": [0, 0, 0, 10, 0, 25, 0, 25, 0, 0],
}


def mixed(dist):
    entry = np.array(MIXED["entry"], float)
    if dist in ("normal", "logistic", "sev", "gumbel"):
        entry[entry == 0] = -np.inf
    return bp.Sample.from_intervals(
        MIXED["lower"], MIXED["upper"], dist, count=MIXED["count"], entry=entry
    )


def censored(dist="weibull", at=100):
    return bp.Sample(np.minimum(LIVES, at), dist, failed=at >= LIVES)


def fleet(dist="weibull"):
    """Six failures among 906 units of three ages."""
    return bp.Sample(
        [230, 330, 420, 700, 990, 1400, 500, 1000, 1500],
        dist,
        failed=[1] * 6 + [0] * 3,
        count=[1] * 6 + [400, 300, 200],
    )


def scipy_cdf(dist, x, mu, sigma):
    standard, logged = STANDARD[dist]
    with np.errstate(all="ignore"):
        return standard.cdf(((np.log(x) if logged else x) - mu) / sigma)


def scipy_loglik(dist, frame, mu, sigma):
    """The log-likelihood of `Sample.to_frame()`, broadcast over mu and sigma."""
    standard, logged = STANDARD[dist]
    total = 0
    with np.errstate(all="ignore"):
        for lower, upper, count, entry in frame.to_numpy():
            low, high, late = (
                ((np.log(x) if logged else x) - mu) / sigma for x in (lower, upper, entry)
            )
            if lower == upper:
                term = standard.logpdf(low) - np.log(sigma * (lower if logged else 1))
            else:
                term = np.log(standard.sf(low) - standard.sf(high))
            total = total + count * (term - standard.logsf(late))
    return np.where(np.isfinite(total), total, -np.inf)


def grid_posterior(dist, frame, log_prior, mu_range, sigma_range, size=400):
    """Brute force: mu, sigma and weights on a dense grid. `log_prior` is a density in (mu, sigma)."""
    mu, sigma = np.meshgrid(np.linspace(*mu_range, size), np.geomspace(*sigma_range, size))
    with np.errstate(all="ignore"):
        logs = scipy_loglik(dist, frame, mu, sigma) + log_prior(mu, sigma) + np.log(sigma)
    weights = np.exp(logs - logs.max())
    return mu.ravel(), sigma.ravel(), weights.ravel() / weights.sum()
