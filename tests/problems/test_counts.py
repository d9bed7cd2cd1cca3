"""Binomial and Poisson prediction, each method against its definition evaluated by brute force."""

import pickle

import numpy as np
import pytest
from scipy import special, stats

import bayespred as bp
from tests.public_data import cases

BINOMIAL = [(20, 1000, 500), (0, 15, 15), (20, 20, 10), (1, 7, 40), (13, 31, 3), (0, 1, 6)]
POISSON = [(24, 5, 4), (0, 2.5, 10), (36, 20, 1), (1, 0.3, 0.7)]
CASES = [(bp.Binomial, *case) for case in BINOMIAL] + [(bp.Poisson, *case) for case in POISSON]
TAILS = (0.0049, 0.026, 0.11)
degenerate = pytest.mark.filterwarnings("ignore:.*degenerate")


def predict(kind, x, n, m, method, **options):
    return kind(x, n).fit(method, **options).predict(bp.Count(m))


def futures(kind, m):
    return np.arange(m + 1 if kind is bp.Binomial else 600)


def given_total(kind, total, own, other):
    """One of the two counts, given their sum."""
    if kind is bp.Binomial:
        return stats.hypergeom(own + other, total, own)
    return stats.binom(total, own / (own + other))


def log_joint(kind, x, n, y, m, first, second):
    """The log-likelihood without its constants, with a parameter for each count."""
    total = special.xlogy(x, first) + special.xlogy(y, second)
    if kind is bp.Binomial:
        return total + special.xlog1py(n - x, -first) + special.xlog1py(m - y, -second)
    return total - n * first - m * second


@pytest.mark.parametrize(
    "case", [c for c in cases("reference.json") if not isinstance(c, dict) or "x" in c]
)
def test_matches_the_reference_exactly(case):
    kind = bp.Binomial if case["data"] == "binomial" else bp.Poisson
    for method, limits in case["interval_95"].items():
        assert predict(kind, case["x"], case["n"], case["m"], method).interval() == tuple(limits)


@pytest.mark.parametrize(("kind", "x", "n", "m"), CASES)
def test_conjugate_priors_match_scipy(kind, x, n, m):
    y = futures(kind, m)
    own = stats.beta(2, 7) if kind is bp.Binomial else stats.gamma(2, scale=1 / 7)
    for prior, a, b in [(None, 0.5, 0.5), ("flat", 1, 1), (own, 2, 7)]:
        fit = kind(x, n).fit(prior=prior, backend="exact")
        if kind is bp.Binomial:
            expected, posterior = stats.betabinom(m, x + a, n - x + b), stats.beta(x + a, n - x + b)
        else:
            rate = n + 7 * (prior is own)
            expected = stats.nbinom(x + a, rate / (rate + m))
            posterior = stats.gamma(x + a, scale=1 / rate)
        found = fit.predict(bp.Count(m))
        np.testing.assert_allclose(found.pmf(y), expected.pmf(y), atol=1e-12)
        assert (found.mean(), found.var()) == pytest.approx(expected.stats(), rel=1e-7)
        assert fit.credible(kind.parameter, 0.9) == pytest.approx(posterior.interval(0.9))


@pytest.mark.parametrize(("kind", "x", "n", "m"), CASES)
@pytest.mark.parametrize("prior", ["jeffreys", "flat"])
def test_quadrature_agrees_with_the_closed_forms(kind, x, n, m, prior):
    found, exact = (
        predict(kind, x, n, m, "bayes", prior=prior, backend=b).cdf(futures(kind, m))
        for b in ("quadrature", "exact")
    )
    np.testing.assert_allclose(found, exact, atol=1e-6)


@pytest.mark.parametrize(("kind", "x", "n", "m"), CASES)
def test_any_other_prior_is_integrated(kind, x, n, m):
    for prior in (stats.lognorm(0.8, scale=0.1), stats.uniform(0.05, 0.3)):
        top = min(prior.ppf(1 - 1e-14), kind.largest)
        value = np.linspace(prior.support()[0], top, 200_001)
        value = (value[1:] + value[:-1]) / 2
        law = stats.binom if kind is bp.Binomial else lambda size, rate: stats.poisson(size * rate)
        weights = prior.pdf(value) * law(n, value).pmf(x)
        fit = kind(x, n).fit(prior={kind.parameter: prior})
        found = fit.predict(bp.Count(m))
        y = found.median()
        assert fit.backend == "quadrature"
        assert found.cdf(y) == pytest.approx(
            np.average(law(m, value).cdf(y), weights=weights), abs=2e-5
        )
        assert found.guarantee == "none"


@degenerate
@pytest.mark.parametrize(("kind", "x", "n", "m"), CASES)
def test_conditional_methods_follow_their_definitions(kind, x, n, m):
    y = futures(kind, m)
    past, future = given_total(kind, x + y, n, m), given_total(kind, x + y, m, n)
    conservative, faulkenberry = (
        predict(kind, x, n, m, k) for k in ("conservative", "faulkenberry")
    )
    for tail in TAILS:
        assert conservative.lower(1 - tail) == y[past.sf(x - 1) > tail].min()
        assert conservative.upper(1 - tail) == y[past.cdf(x) > tail].max()
        assert faulkenberry.lower(1 - tail) == y[future.cdf(y - 1) <= tail].max()
        assert faulkenberry.upper(1 - tail) == y[future.cdf(y) >= 1 - tail].min()
    likelihood = past.pmf(x)
    np.testing.assert_allclose(
        predict(kind, x, n, m, "hinkley").pmf(y), likelihood / likelihood.sum(), atol=1e-12
    )


@degenerate
def test_faulkenberry_says_when_its_set_is_empty():
    with pytest.raises(bp.InferenceError, match="empty"):
        predict(bp.Poisson, 0, 1, 100, "faulkenberry").interval()


@degenerate
@pytest.mark.parametrize(("kind", "x", "n", "m"), CASES)
def test_pivots_follow_their_definitions(kind, x, n, m):
    y, binomial = futures(kind, m), kind is bp.Binomial
    moved = 0.5 if x == 0 else n - 0.5 if binomial and x == n else x
    for tail in TAILS:
        z = stats.norm.isf(tail)
        methods = {"nelson": (x, x / n), "joint": (moved, (moved + y) / (n + m))}
        if binomial:
            methods["wang"] = x, (x + y + z * z / 2) / (n + m + z * z)
        for method, (used, p) in methods.items():
            variance = (n + m) * m / n * p * (1 - p * binomial)
            inside = y[np.abs(y - m * used / n) <= z * np.sqrt(variance)]
            assert predict(kind, x, n, m, method).interval(1 - 2 * tail) == (inside[0], inside[-1])


@pytest.mark.parametrize(("kind", "x", "n", "m"), CASES)
@pytest.mark.parametrize("correction", [True, False])
def test_lr_inverts_the_test(kind, x, n, m, correction):
    y = futures(kind, m)
    a, b = x, y
    if correction:
        a = x + 0.5 * (x == 0) - 0.5 * (kind is bp.Binomial and x == n)
        b = y + 0.5 * (y == 0) - 0.5 * (kind is bp.Binomial) * (y == m)
    pooled = (a + b) / (n + m)
    ratio = log_joint(kind, a, n, b, m, a / n, b / m) - log_joint(kind, a, n, b, m, pooled, pooled)
    for level in (0.8, 0.95, 0.99):
        inside = y[2 * ratio <= stats.chi2(1).ppf(level)]
        found = predict(kind, x, n, m, "lr", correction=correction)
        assert found.interval(level) == (inside[0], inside[-1])


@pytest.mark.parametrize(("kind", "x", "n", "m"), CASES)
def test_profile_is_the_normalized_joint_maximum(kind, x, n, m):
    y = futures(kind, m)
    pooled = (x + y) / (n + m)
    if kind is bp.Binomial:
        joint = stats.binom.pmf(x, n, pooled) * stats.binom.pmf(y, m, pooled)
    else:
        joint = stats.poisson.pmf(x, n * pooled) * stats.poisson.pmf(y, m * pooled)
    np.testing.assert_allclose(
        predict(kind, x, n, m, "profile").pmf(y), joint / joint.sum(), atol=1e-12
    )


@pytest.mark.parametrize(
    ("x", "n", "m"), [(0, 15, 15), (20, 20, 10), (1, 7, 40), (4, 9, 10**6), (0, 1, 6)]
)
def test_binomial_fiducial_matches_sorted_uniforms(x, n, m):
    rng, size = np.random.default_rng(1), 100_000
    ends = np.c_[np.zeros(size), np.sort(rng.random((size, n))), np.ones(size)]
    p = rng.uniform(ends[:, x], ends[:, x + 1])
    fit = bp.Binomial(x, n).fit("fiducial")
    found, error = fit.predict(bp.Count(m)), 4 * 0.5 / np.sqrt(size)
    for y in found.ppf([0.1, 0.5, 0.9]):
        assert found.cdf(y) == pytest.approx(stats.binom.cdf(y, m, p).mean(), abs=error)
    assert found.mean() == pytest.approx(m * (x + 0.5) / (n + 1), rel=1e-8)
    for quantity in ("p", lambda p: p):
        assert [(p <= end).mean() for end in fit.credible(quantity, 0.8)] == pytest.approx(
            [0.1, 0.9], abs=2 * error
        )


def test_poisson_fiducial_is_a_scaled_chi_square():
    found = bp.Poisson(7, 2.5).fit("fiducial").credible("rate", 0.9)
    assert found == pytest.approx(stats.chi2(15, scale=1 / 5).interval(0.9))


def test_direct_averages_over_the_estimates():
    x = np.arange(1, 60)
    expected = stats.binom.cdf(8, 30, x / 60) @ stats.binom.pmf(x, 60, 0.3)
    found = predict(bp.Binomial, 18, 60, 30, "direct")
    assert found.cdf(8) == pytest.approx(expected, abs=4 * 0.5 / np.sqrt(10_000))


@pytest.mark.parametrize("method", ["direct", "calibration"])
def test_bootstraps_reach_the_normal_limit_where_plugin_tails_underflow(method):
    found = predict(bp.Poisson, 10**6, 1, 2000, method)
    spread = np.sqrt(2000 * 2001 * 10**6)
    # The standard error of a 2.5% quantile of 10,000 draws is 0.027 standard deviations.
    assert (np.array(found.interval()) - 2e9) / spread == pytest.approx([-1.96, 1.96], abs=0.11)


@pytest.mark.parametrize("method", ["plugin", "direct", "calibration"])
@pytest.mark.parametrize(
    "problem", [bp.Binomial(0, 9), bp.Binomial(9, 9), bp.Poisson(0, 2)], ids=repr
)
def test_methods_built_on_the_estimate_refuse_the_boundary(problem, method):
    with pytest.raises(bp.InferenceError, match="degenerate"):
        problem.fit(method)
    assert problem.mle().loglik == 0


def test_plugin_warns_unless_the_future_is_small():
    fit = bp.Binomial(20, 1000).fit("plugin")
    assert fit.predict(bp.Count(50)).interval(0.9) == stats.binom(50, 0.02).interval(0.9)
    with pytest.warns(bp.BayespredWarning, match="m/n is 0.5"):
        assert fit.predict(bp.Count(500)).guarantee == "none"


@pytest.mark.parametrize(
    ("x", "n", "m"), [(10**9, 1.5, 2.5), (5, 1.5, 1e9), (0, 1, 1e9), (10**12, 7, 1e-6)]
)
def test_huge_poisson_counts_match_scipy_to_the_unit(x, n, m):
    expected, found = stats.nbinom(x + 0.5, n / (n + m)), predict(bp.Poisson, x, n, m, "bayes")
    assert found.interval() == expected.interval(0.95)
    assert (found.mean(), found.var()) == pytest.approx(expected.stats(), rel=1e-7)
    assert found.pmf(found.mode()) >= found.pmf(found.mode() + np.array([-1000, 1000])).max()
    lower, upper = found.interval(0.9, "shortest")
    assert expected.cdf(upper) - expected.cdf(lower - 1) >= 0.9 - 1e-9
    assert upper - lower <= np.diff(found.interval(0.9))[0]
    assert stats.kstest(expected.cdf(found.rvs(2000)), "uniform").pvalue > 0.001


def test_a_wide_beta_binomial_matches_its_table():
    y = np.arange(300_001)
    expected = np.cumsum(stats.betabinom.pmf(y, y[-1], 0.5, 4.5))
    found = predict(bp.Binomial, 0, 4, y[-1], "bayes")
    np.testing.assert_allclose(found.cdf(y[::97]), expected[::97], atol=1e-8)


@pytest.mark.filterwarnings("ignore:The plug-in")
def test_every_method_agrees_on_a_billion_trials():
    problem, target = bp.Binomial(3 * 10**8, 10**9), bp.Count(10**9)
    methods = [*problem.methods, bp.Method("bayes", prior=bp.priors.between(0.1, 0.5))]
    table = bp.compare(problem, target, methods)
    half = stats.norm.ppf(0.975) * np.sqrt(2 * 0.21e9)
    for method, row in table.drop(["plugin", "direct", "calibration"]).iterrows():
        assert (row.lower, row.upper) == pytest.approx((3e8 - half, 3e8 + half), abs=2), method
    assert tuple(table.loc["plugin", ["lower", "upper"]]) == stats.binom(10**9, 0.3).interval(0.95)


@pytest.mark.parametrize("unit", [1e-6, 1e12])
def test_answers_do_not_depend_on_the_unit_of_exposure(unit):
    plain, scaled = (bp.compare(bp.Poisson(24, 50 * u), bp.Count(4 * u)) for u in (1, unit))
    assert plain.equals(scaled)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bp.Binomial(2.5, 10), "whole"),
        (lambda: bp.Binomial(-1, 10), "at least 0"),
        (lambda: bp.Binomial(11, 10), "exceeds"),
        (lambda: bp.Binomial(0, 0), "trials"),
        (lambda: bp.Binomial([1, 2], [5, 5]), "one number"),
        (lambda: bp.Poisson(1.5, 2), "whole"),
        (lambda: bp.Poisson(1, 0), "exposure"),
        (lambda: bp.Poisson(np.nan, 1), "finite"),
        (lambda: bp.Count(-1), "size"),
        (lambda: predict(bp.Binomial, 1, 5, 2.5, "lr"), "whole"),
        (lambda: predict(bp.Poisson, 1, 1e-9, 1e9, "bayes"), "same unit"),
        (lambda: bp.Poisson(1, 2).fit("wang"), "binomial"),
        (lambda: bp.Poisson(1, 2).fit().predict(bp.Failures(3)), "Count"),
        (lambda: bp.Poisson(1, 2).fit(prior={"p": stats.beta(1, 1)}), "'rate' alone"),
        (lambda: bp.Binomial(1, 2).fit(prior=stats.norm(3, 1)), "between 0 and 1"),
        (lambda: bp.Binomial(1, 2).simulate({"p": 1.2}), "at most 1"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(bp.DataError, match=message):
        call()


def test_a_method_with_only_limits_says_so():
    with pytest.raises(bp.InferenceError, match="only limits"):
        predict(bp.Poisson, 3, 1, 1, "joint").pmf(2)


def test_problems_pickle_and_report_scipys_likelihood():
    problem = pickle.loads(pickle.dumps(bp.Binomial(7, 30)))
    assert problem.mle().loglik == pytest.approx(stats.binom.logpmf(7, 30, 7 / 30))
    assert bp.Poisson(7, 2).mle().params == {"rate": 3.5}


@pytest.mark.xdist_group("pymc")
@pytest.mark.parametrize(
    ("problem", "prior"),
    [
        (bp.Binomial(20, 1000), None),
        (bp.Poisson(24, 5), None),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                (bp.Binomial(0, 15), None),
                (bp.Binomial(0, 10**6), None),
                (bp.Binomial(1, 1), None),
                (bp.Binomial(20, 20), "flat"),
                (bp.Binomial(3, 40), stats.beta(2, 30)),
                (bp.Poisson(0, 2.5), None),
                (bp.Poisson(10**9, 2.5), None),
                (bp.Poisson(3, 2), stats.gamma(4, scale=0.5)),
            ]
        ),
    ],
)
@pytest.mark.compiles
def test_pymc_agrees_with_the_closed_forms(problem, prior):
    nuts, exact = problem.fit(prior=prior, backend="pymc"), problem.fit(prior=prior)
    assert (nuts.diagnostics["divergences"], exact.backend) == (0, "exact")
    draws, error = nuts.draws().params[problem.parameter], 4 / np.sqrt(nuts.diagnostics["ess"])
    for end, share in zip(exact.credible(problem.parameter, 0.8), (0.1, 0.9), strict=True):
        assert (draws <= end).mean() == pytest.approx(share, abs=0.3 * error)
    expected = exact.predict(bp.Count(10))
    y = expected.median()
    assert nuts.predict(bp.Count(10)).cdf(y) == pytest.approx(expected.cdf(y), abs=0.5 * error)


def test_the_command_line_needs_no_file(cli):
    found = cli("predict", "--successes", 20, "--trials", 1000, "--size", 500, "--json").json
    assert (found["lower"], found["upper"], found["method"]) == (4, 19, "bayes")
    poisson = ["--events", 24, "--exposure", 5, "--size", 4, "--method", "conservative", "--json"]
    assert cli("predict", *poisson).json["upper"] == 33
    assert cli("coverage", *poisson).json["rows"][0]["se"] == 0
    bad = cli("predict", "--successes", 21, "--trials", 20, "--size", 5)
    assert (bad.status, "exceeds" in bad.err) == (2, True)


def test_the_command_line_adds_up_a_files_rows(cli, tmp_path):
    path = tmp_path / "lots.csv"
    path.write_text("lot,defective,inspected\nA,12,600\nB,8,400\n")
    found = cli("predict", path, "--problem", "binomial", "--size", 500, "--json").json
    assert (found["lower"], found["upper"]) == (4, 19)
    assert not found["warnings"]
    path.write_text("lot,defective,inspected\nA,0,600\nB,20,400\n")
    assert "too narrow" in cli("predict", path, "--problem", "binomial", "--size", 500).err
    path.write_text("lot,defective,inspected\nA,12,6\nB,8,400\n")
    assert "line 2" in cli("predict", path, "--problem", "binomial", "--size", 500).err
