"""`lr`, `profile`, `davison` and `expansion`, against the closed forms of the likelihood-ratio paper."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import bayespred as bp
from bayespred.methods.likelihood.root import SignedRoot

X = np.array([3.1, 4.7, 5.2, 6.8, 7.7, 9.4, 12.9, 15.0])
N, MEAN, S = X.size, X.mean(), X.std(ddof=1)
TOTAL = (X - X.min()).sum()
LOAD = np.arange(1.0, N + 1)
LINE, AT = stats.linregress(LOAD, X), 6.5
LINE_ERROR = np.sqrt(
    ((X - LINE.intercept - LINE.slope * LOAD) ** 2).sum() / (N - 2)
    * (1 + 1 / N + (AT - LOAD.mean()) ** 2 / (N * LOAD.var()))
)  # fmt: skip
LINE_CENTRE = LINE.intercept + LINE.slope * AT


def threshold_cdf(y):
    if y < X.min():
        return (1 + N * (X.min() - y) / TOTAL) ** (1 - N) / (N + 1)
    return 1 - N / (N + 1) * (1 + (y - X.min()) / TOTAL) ** (1 - N)


#: −2 log Λ, and the exact distribution of the pivot as a cdf in y.
CLOSED = {
    "normal": (
        lambda y: (N + 1) * np.log1p((y - MEAN) ** 2 / (S**2 * (1 + 1 / N)) / (N - 1)),
        stats.t(N - 1, MEAN, S * np.sqrt(1 + 1 / N)).cdf,
    ),
    "exponential": (
        lambda y: -2 * np.log(y * MEAN**N / ((N * MEAN + y) / (N + 1)) ** (N + 1)),
        stats.f(2, 2 * N, scale=MEAN).cdf,
    ),
    "exponential2": (
        lambda y: 2 * (N + 1) * np.log((X.sum() + y - (N + 1) * np.minimum(X.min(), y)) / TOTAL),
        threshold_cdf,
    ),
    "uniform": (
        lambda y: -2 * np.log((X.max() / y) ** N / np.maximum(X.max() / y, 1) ** (N + 1)),
        lambda y: N / (N + 1) * y / X.max() if y < X.max() else 1 - (X.max() / y) ** N / (N + 1),
    ),
    "line": (
        lambda y: (N + 1) * np.log1p(((y - LINE_CENTRE) / LINE_ERROR) ** 2 / (N - 2)),
        stats.t(N - 2, LINE_CENTRE, LINE_ERROR).cdf,
    ),
}


def case(name):
    if name == "line":
        return bp.Regression("x ~ load", {"x": X, "load": LOAD}, "normal"), bp.Next(at={"load": AT})
    return bp.Sample(X, name), bp.Next()


@np.errstate(all="ignore")
def statistic(problem, target, y):
    return SignedRoot(problem, target)(np.array(y, float)) ** 2


@pytest.mark.parametrize("name", CLOSED)
def test_the_statistic_has_its_closed_form(name):
    y = np.array([0.2, 2.5, 6, 14, 19, 300])
    assert statistic(*case(name), y) == pytest.approx(CLOSED[name][0](y), rel=1e-6)


@pytest.mark.parametrize("calibration", ["exact", "bootstrap"])
@pytest.mark.parametrize("name", CLOSED)
def test_bounds_and_region_have_their_exact_probabilities(name, calibration):
    (problem, target), (curve, cdf) = case(name), CLOSED[name]
    life = problem.fit("lr", calibration=calibration).predict(target)
    slack = 2e-4 if calibration == "exact" else 4 * np.sqrt(0.1 * 0.9 / 10_000)
    assert life.guarantee == "exact"
    assert (cdf(life.lower(0.95)), cdf(life.upper(0.95))) == pytest.approx((0.05, 0.95), abs=slack)
    assert life.cdf(life.interval(0.9)) == pytest.approx([0.05, 0.95], abs=1e-5)
    lower, upper = life.interval(0.9, kind="lr")
    assert cdf(upper) - cdf(lower) == pytest.approx(0.9, abs=slack)
    assert curve(lower) == pytest.approx(curve(upper), rel=1e-4)


def best(loss, start):
    return optimize.minimize(
        loss, start, method="Nelder-Mead", options={"xatol": 1e-5, "fatol": 1e-8}
    ).fun


@pytest.mark.parametrize("dist", ["gamma", "weibull", "invgauss"])
def test_the_statistic_matches_brute_force_under_censoring(dist):
    law = {
        "gamma": lambda a, b: (stats.gamma, np.exp(a), 0, np.exp(b)),
        "weibull": lambda a, b: (stats.weibull_min, np.exp(a), 0, np.exp(b)),
        "invgauss": lambda a, b: (stats.invgauss, np.exp(b - a), 0, np.exp(a)),
    }[dist]

    def loss(a, b, own):
        (family, *given), (_, *future) = law(a, b), law(a, own)
        return (
            -family.logpdf(X[:-2], *given).sum()
            - 2 * family.logsf(11, *given)
            - family.logpdf(y, *future)
        )

    y = 20.0
    reduced, full = best(lambda v: loss(*v, v[1]), [1, 2]), best(lambda v: loss(*v), [1, 2, 3])
    data = bp.Sample(np.minimum(X, 11), dist, failed=X < 11)
    assert statistic(data, bp.Next(), [y])[0] == pytest.approx(2 * (reduced - full), rel=1e-5)


def test_the_limit_calibration_is_chi_square_for_the_normal_and_the_uniform():
    normal = bp.Sample(X, "normal").fit("lr", calibration="limit").predict()
    assert normal.guarantee == "asymptotic"
    assert CLOSED["normal"][0](np.array(normal.interval(0.9))) == pytest.approx(
        stats.chi2.ppf(0.9, 1), rel=1e-5
    )
    region = bp.Sample(X, "uniform").fit("lr", calibration="limit").predict().interval(0.9, "lr")
    assert CLOSED["uniform"][0](np.array(region)) == pytest.approx(stats.chi2.ppf(0.9, 2), rel=1e-4)


def test_lr_for_the_second_of_five_agrees_with_the_exact_posterior():
    data, target = bp.Sample(X, "lognormal"), bp.Next(5, 2)
    limits = data.fit("lr").predict(target).interval(0.9)
    assert data.fit().predict(target).cdf(limits) == pytest.approx([0.05, 0.95], abs=4 * 0.0022)


def test_a_bootstrapped_lr_has_no_density_and_says_so():
    with pytest.raises(bp.InferenceError, match="no density"):
        bp.Sample(X, "gamma").fit("lr", draws=200).predict().pdf(3)
    with pytest.raises(bp.InferenceError, match="no closed form"):
        bp.Sample(X, "gamma").fit("lr", calibration="exact").predict()


def fleet(ages, running):
    return bp.Sample(
        [*X, *ages], "weibull", failed=[1] * N + [0] * len(ages), count=[1] * N + running
    )


@pytest.mark.parametrize(("ages", "running"), [([16], [200]), ([5, 16], [300, 150])])
def test_the_failures_region_matches_brute_force(ages, running):
    data, ages, running = fleet(ages, running), np.array(ages), np.array(running)

    start = np.log([data.mle().params[name] for name in ("shape", "scale")])

    def deviance(y):
        def loss(v):
            shape, scale = np.exp(v)
            hazard = (ages / scale) ** shape
            odds = special.logit(-np.expm1(hazard - ((ages + 10) / scale) ** shape))
            tilt = optimize.brentq(lambda s: running @ special.expit(odds + s) - y, -99, 99)
            ratio = running @ np.log(special.expit(-odds - tilt) / special.expit(-odds)) + tilt * y
            return running @ hazard - stats.weibull_min.logpdf(X, shape, 0, scale).sum() + ratio

        return 2 * (best(loss, start) + data.mle().loglik)

    lower, upper = data.fit("lr").predict(bp.Failures(10)).interval(0.9)
    cut = stats.chi2.ppf(0.9, 1)
    assert (
        max(deviance(lower), deviance(upper)) <= cut < min(deviance(lower - 1), deviance(upper + 1))
    )


def test_the_profile_of_a_count_matches_brute_force():
    def profile(y):
        def loss(v):
            shape, scale = np.exp(v)
            chance = -np.expm1((16 / scale) ** shape - (26 / scale) ** shape)
            data = stats.weibull_min.logpdf(X, shape, 0, scale).sum() - 200 * (16 / scale) ** shape
            return -data - stats.binom.logpmf(y, 200, chance)

        return -best(loss, [0.3, 5])

    count = fleet([16], [200]).fit("profile").predict(bp.Failures(10))
    assert np.log(count.pmf(9) / count.pmf(2)) == pytest.approx(profile(9) - profile(2), abs=1e-4)


@pytest.mark.parametrize(
    ("method", "dist", "expected"),
    [
        ("profile", "normal", stats.t(N, MEAN, S * np.sqrt(N**2 - 1) / N)),
        ("davison", "normal", stats.t(N - 2, MEAN, S * np.sqrt((N**2 - 1) / N / (N - 2)))),
        ("profile", "exponential", stats.lomax(N, scale=X.sum())),
        ("davison", "exponential", stats.lomax(N - 1, scale=X.sum())),
    ],
)
def test_predictive_likelihoods_have_their_closed_forms(method, dist, expected):
    life, p = bp.Sample(X, dist).fit(method).predict(), [0.001, 0.05, 0.5, 0.95, 0.999]
    assert life.guarantee == "asymptotic"
    assert life.ppf(p) == pytest.approx(expected.ppf(p), rel=5e-4)
    assert life.pdf(MEAN) == pytest.approx(expected.pdf(MEAN), rel=5e-4)
    assert life.mean() == pytest.approx(expected.mean(), rel=1e-3)


@pytest.mark.parametrize("dist", ["gamma", "invgauss", "weibull"])
@pytest.mark.parametrize("method", ["profile", "davison", "expansion"])
def test_comparison_methods_are_close_to_bayes(method, dist):
    data = bp.Sample(X, dist)
    limits = data.fit(method).predict().interval(0.8)
    assert data.fit().predict().cdf(limits) == pytest.approx([0.1, 0.9], abs=0.04)


def test_the_expansion_has_coxs_correction_for_the_exponential():
    # The plug-in upper bound with tail α leaves out α(1 + (log α)²/2n), to order 1/n.
    n, tail = 40, 0.05
    life = bp.Sample(np.ones(n), "exponential").fit("expansion", draws=40_000).predict()
    used = special.expit(special.logit(tail) - np.log(tail) ** 2 / (2 * n) / (1 - tail))
    assert life.upper(1 - tail) == pytest.approx(-np.log(used), abs=4 * 3 / np.sqrt(n * 40_000))
    assert life.pdf(2.0) == pytest.approx((life.cdf(2.1) - life.cdf(1.9)) / 0.2, rel=0.01)


def test_methods_decline_what_their_theory_does_not_cover():
    with pytest.raises(bp.InferenceError, match="never vanishes"):
        fleet([16], [200]).fit("expansion", draws=100).predict(bp.Failures(5))
    with pytest.raises(bp.DataError, match="ends at a threshold"):
        bp.Sample(X, "uniform").fit("davison")


def test_a_limit_that_the_statistic_never_reaches_is_infinite():
    life = bp.Sample([1, 2], "invgauss").fit("lr", draws=300).predict()
    assert 0 < life.lower(0.95) < 1 and life.upper(0.95) == np.inf
