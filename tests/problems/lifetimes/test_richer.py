"""Limited populations, mixtures, failure modes, thresholds and extremes, against SciPy."""

import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

import bayespred as bp
from bayespred.numerics.ops import NUMPY
from bayespred.priors import Prior
from bayespred.problems.lifetimes.richer.threshold import rounding
from tests.public_data import table

pytestmark = pytest.mark.filterwarnings("ignore:The data contradict")

EARLY, LATE = stats.weibull_min(0.8, scale=60), stats.weibull_min(4, scale=300)
PAIR = {"shape_1": 0.8, "scale_1": 60, "shape_2": 4, "scale_2": 300}
#: The family, a truth, and that truth's cdf.
MODELS = {
    "limited": (
        bp.Limited("weibull"),
        {"shape": 0.8, "scale": 60, "share": 0.4},
        lambda t: 0.4 * EARLY.cdf(t),
    ),
    "mixture": (
        bp.Mixture("weibull", "weibull"),
        PAIR | {"share": 0.3},
        lambda t: 0.3 * EARLY.cdf(t) + 0.7 * LATE.cdf(t),
    ),
    "competing": (
        bp.Competing("weibull", modes=[1, 2]),
        PAIR | {"scale_1": 600},
        lambda t: 1 - EARLY.sf(t / 10) * LATE.sf(t),
    ),
    "threshold": (
        bp.Threshold("lognormal"),
        {"mu": 4.5, "sigma": 0.7, "threshold": 80},
        stats.lognorm(0.7, 80, np.exp(4.5)).cdf,
    ),
    "gev": (
        "gev",
        {"location": 200, "scale": 60, "shape": -0.1},
        stats.genextreme(0.1, 200, 60).cdf,
    ),
    "genpareto": ("genpareto", {"scale": 100, "shape": 0.2}, stats.genpareto(0.2, scale=100).cdf),
}


def simulated(name, n=90, seed=0):
    return bp.Sample.design(MODELS[name][0], n, censor_at=380).simulate(MODELS[name][1], seed)


@pytest.mark.parametrize("name", MODELS)
@np.errstate(all="ignore")
def test_the_distribution_is_scipys(name):
    design, (_, truth, cdf) = bp.Sample.design(MODELS[name][0], 5), MODELS[name]
    family, p, t = design.family, design.read_truth(truth).params, np.array([100.0, 200, 330])
    assert np.exp(family.log_cdf(t, p, NUMPY)) == pytest.approx(cdf(t))
    assert np.exp(family.log_sf(t, p, NUMPY)) == pytest.approx(1 - cdf(t))
    assert np.exp(family.log_pdf(t, p, NUMPY)) == pytest.approx(
        (cdf(t + 1e-3) - cdf(t - 1e-3)) / 2e-3
    )
    assert family.from_logcdf(np.log(cdf(t)), p) == pytest.approx(t)


@pytest.mark.parametrize("name", MODELS)
@np.errstate(all="ignore")
def test_the_coordinates_carry_the_stated_prior(name):
    """The density of the coordinates, over a numerical Jacobian, is the prior in the named parameters."""
    data = simulated(name)
    posterior, frame = (
        data.posterior(
            Prior("modified_jeffreys" if name in ("limited", "competing", "threshold") else None)
        ),
        data.to_frame(),
    )
    peak, failed = posterior.peak, np.average(frame.upper < np.inf, weights=frame["count"])
    found = []
    for step in np.random.default_rng(0).normal(size=(4, peak.mode.size)):
        u = (peak.mode + peak.scale @ step)[:, None]
        moved = np.array(
            [list(posterior.params(u + h * np.eye(u.size)).values()) for h in (-1e-6, 1e-6)]
        )
        p = {k: v[0] for k, v in posterior.params(u).items()}
        stated = -sum(np.log(v) for k, v in p.items() if k.startswith(("sigma", "scale")))
        if name == "limited":
            stated += np.log(
                (1 + np.tanh(failed / p["share"]) / p["share"]) / np.sqrt(1 - p["share"])
            )
        if name == "mixture":
            working = [p["mu_1"], np.log(p["sigma_1"]), p["mu_2"], np.log(p["sigma_2"])]
            stated += stats.norm(*np.transpose(data.structure._normals)).logpdf(working).sum()
        jacobian = np.linalg.slogdet(moved[1] - moved[0])[1]
        found.append(
            (posterior.log_density(u) - posterior.loglik(posterior.params(u)))[0]
            - jacobian
            - stated
        )
    assert np.ptp(found) < 1e-5


@pytest.mark.parametrize("name", MODELS)
def test_each_recovers_its_truth_and_has_the_usual_methods(name):
    data, (_, _, cdf) = simulated(name, 400), MODELS[name]
    target, running = bp.Failures(40), data.to_frame().query("upper == inf")["count"].sum()
    fit = data.fit(backend="importance")
    # Four binomial standard errors.
    assert fit.predict().cdf(200) == pytest.approx(cdf(200), abs=4 * np.sqrt(0.25 / 400))
    lower, upper = fit.predict(target).interval(0.99)
    assert lower <= running * (cdf(420) - cdf(380)) / (1 - cdf(380)) <= upper
    for other in (data.fit("plugin"), data.fit("direct", draws=40), data.fit("plugin", drift=True)):
        assert (
            lower
            <= pickle.loads(pickle.dumps(other.problem)).fit("plugin").predict(target).median()
            <= upper
        )
        assert lower <= other.predict(target).median() <= upper
    (check,) = data.fit_checks()
    assert np.median(np.abs(np.interp(check.points[0], *check.line) - check.points[1])) < 0.15


@pytest.mark.filterwarnings("ignore:The failures have not levelled off")
@pytest.mark.parametrize("name", ["limited", "mixture", "competing", "threshold"])
def test_inspected_late_and_retired_units_are_taken(name):
    frame = simulated(name, 300).to_frame()
    lower, failed = frame.lower // 20 * 20, frame.upper < np.inf
    data = bp.Sample.from_intervals(
        lower,
        (lower + 20).where(failed),
        MODELS[name][0],
        count=frame["count"],
        entry=np.where(lower > 200, 5, 0),
        retired=~failed,
        **({"mode": frame["mode"]} if name == "competing" else {}),
    )
    assert data.fit(backend="importance").predict().cdf(200) == pytest.approx(
        MODELS[name][2](200), abs=4 * np.sqrt(0.25 / 300)
    )
    assert data.fit("plugin").predict(bp.Failures(50)).at_risk == 0
    assert data.simulate().to_frame().retired.any()


def test_modes_factor_into_censored_samples():
    data = simulated("competing")
    frame, fit = data.to_frame(), data.fit(backend="quadrature")
    alone = [
        bp.Sample(frame.lower, "weibull", failed=frame["mode"] == m, count=frame["count"])
        for m in "12"
    ]
    assert data.mle().loglik == pytest.approx(sum(one.mle().loglik for one in alone))
    assert list(fit.credible("B10", 0.9, mode=1)) == pytest.approx(
        alone[0].fit().credible("B10", 0.9), rel=5e-3
    )
    assert fit.predict(bp.Next(mode=2)).median() == pytest.approx(
        alone[1].fit().predict().median(), rel=1e-3
    )


def test_a_modes_failures_are_those_that_the_other_leaves_it():
    fit = simulated("competing").fit(prior=PAIR)
    due = integrate.quad(lambda t: LATE.pdf(t) * EARLY.sf(t), 100, 350)[0] / (
        LATE.sf(100) * EARLY.sf(100)
    )
    assert fit.predict(bp.Failures(250, at_risk={100: 1000}, mode=2)).mean() == pytest.approx(
        1000 * due, rel=5e-3
    )
    each = fit.by_unit(bp.Failures(250, at_risk={100: 1000}))
    assert each["mean"].sum() == pytest.approx(
        fit.predict(bp.Failures(250, at_risk={100: 1000})).mean()
    )


def test_an_inspected_failure_counts_for_its_mode():
    data = bp.Sample.from_intervals(
        [0, 100, 100], [100, 300, 300], MODELS["competing"][0], mode=[1, 2, None]
    )
    chances = [
        integrate.quad(lambda t: EARLY.pdf(t) * LATE.sf(t), 0, 100)[0],
        integrate.quad(lambda t: LATE.pdf(t) * EARLY.sf(t), 100, 300)[0],
        EARLY.sf(100) * LATE.sf(100) - EARLY.sf(300) * LATE.sf(300),
    ]
    assert data.mle(fixed=PAIR).loglik == pytest.approx(np.log(chances).sum(), abs=1e-5)
    with np.errstate(all="ignore"):
        posterior = data.posterior(Prior.of(PAIR))
        by_unit = posterior.by_observation(posterior.params(np.zeros((0, 1))))[0]
    assert by_unit[0] == pytest.approx(np.log(chances), abs=1e-5)


def test_simulated_modes_have_their_chances():
    frame = bp.Sample.design(MODELS["competing"][0], 4000).simulate(PAIR).to_frame()
    due = integrate.quad(lambda t: LATE.pdf(t) * EARLY.sf(t), 0, np.inf)[0]
    assert (frame["mode"] == "2").mean() == pytest.approx(due, abs=4 * np.sqrt(due / 4000))


def test_a_limited_life_may_be_infinite():
    life = simulated("limited").fit(prior=MODELS["limited"][1]).predict()
    assert (life.ppf(0.2), life.ppf(0.5), life.mean()) == (
        pytest.approx(EARLY.median()),
        np.inf,
        np.inf,
    )
    assert simulated("limited").fit().predict().upper(0.9) == np.inf


def test_tied_first_failures_leave_the_threshold_proper():
    assert (rounding(np.array([1.25, 3.5])), rounding(np.array([150.0, 400]))) == pytest.approx(
        (0.25, 50)
    )
    values = np.ceil(20 + 30 * np.random.default_rng(1).weibull(0.7, 40))
    assert (values == values.min()).sum() > 2
    threshold = bp.Sample(values, bp.Threshold("weibull")).fit().credible("threshold", 0.9)
    assert 15 < threshold.lower < threshold.upper < 21.5


@pytest.mark.parametrize("prior", ["matched", "jeffreys"])
def test_a_censored_threshold_has_the_posterior_of_a_grid(prior):
    lives = np.round(100 + 60 * np.random.default_rng(0).weibull(2, 60), 2)
    failed, power = lives[lives < 150], 1 if prior == "jeffreys" else (lives >= 150).mean()
    fit = bp.Sample(np.minimum(lives, 150), bp.Threshold("weibull"), failed=lives < 150)
    edges = np.linspace(0, failed.min(), 601)
    threshold = (edges[1:] + edges[:-1])[:, None, None] / 2
    shape = np.geomspace(0.5, 30, 300)[:, None]
    # Flat in μ, the scale integrates out to Γ(r)/(β S^r), with S the sum of all (t − threshold)^β.
    total = ((np.minimum(lives, 150) - threshold) ** shape).sum(axis=-1)
    logs = ((shape - 1) * np.log(failed - threshold)).sum(axis=-1) - failed.size * np.log(total)
    mass = special.softmax(logs + (failed.size - 1 + power) * np.log(shape.T)).sum(axis=1)
    found = fit.fit(prior=prior).quantiles("threshold", [0.1, 0.5, 0.9])
    assert np.interp(found, edges[1:], mass.cumsum()) == pytest.approx([0.1, 0.5, 0.9], abs=0.004)


def test_a_return_level_is_a_percentile():
    fit = simulated("gev").fit(prior=MODELS["gev"][1])
    assert fit.credible(bp.ReturnLevel(50)).upper == pytest.approx(
        stats.genextreme(0.1, 200, 60).isf(0.02)
    )
    assert fit.predict(bp.Next(50, 50)).cdf(400) == pytest.approx(MODELS["gev"][2](400) ** 50)


def test_what_the_data_cannot_identify_is_said():
    plain = bp.Sample.design("weibull", 2000, censor_at=10).simulate({"shape": 1, "scale": 1000})
    narrow = plain.fit().predict(bp.Failures(100)).interval(0.9)
    with pytest.warns(bp.BayespredWarning, match="not levelled off"):
        wide = plain.with_dist("limited(weibull)").fit().predict(bp.Failures(100)).interval(0.9)
    assert wide.lower < narrow.lower and wide.upper / wide.lower > 1.5 * narrow.upper / narrow.lower
    with pytest.warns(bp.BayespredWarning) as cautions:
        bp.Sample(LATE.rvs(40, random_state=0), bp.Mixture("weibull")).fit(backend="importance")
    assert "do not show two populations" in str(cautions[0].message)
    lone = bp.Sample([3, 5, 8, 9, 12], "weibull", mode=list("aaaba"))
    with pytest.raises(bp.InferenceError, match=r"mode 'b'.*one failure.*'shape_b'"):
        lone.fit()
    assert lone.fit(prior={"shape_b": 2}).predict().median() > 3
    with pytest.raises(bp.InferenceError, match="at least 4"):
        bp.Sample([1, 2, 4], "gev").fit()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bp.Sample([1, 2], bp.Competing("weibull")), "needs each failure's mode"),
        (lambda: bp.Sample([1, 2], "weibull", failed=[1, 0], mode=["a", "a"]), "row 2.*not failed"),
        (lambda: bp.Sample([1, 2], MODELS["competing"][0], mode=[1, 3]), "row 2.*modes are 1, 2"),
        (lambda: simulated("competing").fit("plugin").predict(bp.Next(mode=3)), "modes are: 1, 2"),
        (lambda: simulated("gev").fit("plugin").predict(bp.Next(lot=3)), "no lots"),
        (lambda: simulated("limited").fit("gpq"), "does not apply"),
        (lambda: bp.Threshold("normal"), "location already"),
        (lambda: bp.Limited("uniform"), "plain families"),
        (lambda: bp.Mixture("weibull", "normal"), "one range"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(bp.DataError, match=message):
        make()


def test_the_comparison_and_the_warning_name_a_limited_population():
    fleet = bp.Sample.design(bp.Limited("weibull"), 3000, censor_at=1000).simulate(
        {"shape": 1.5, "scale": 50, "share": 0.02}
    )
    plain = fleet.with_dist("weibull")
    assert bp.compare_families(plain, bp.Failures(500)).aic.idxmin() == "limited(weibull)"
    with pytest.warns(bp.BayespredWarning, match=r"the family 'limited\(weibull\)'"):
        plain.fit().predict(bp.Failures(500))


def public(name):
    if name == "rain":
        rain = table("rain").rain_mm
        return bp.Sample(rain[rain > 30] - 30, "genpareto")
    data = table(name)
    dist = {
        "ic_lfp": "limited(weibull)",
        "armature": "mixture(weibull)",
        "alloy_t7987": "threshold(weibull)",
        "port_pirie": "gev",
    }
    return bp.Sample(
        data.iloc[:, int(name == "port_pirie")],
        dist.get(name, "competing(weibull)"),
        failed=data.get("status"),
        count=data.get("count"),
        mode=None if name in dist else data["mode"],
    )


PUBLISHED = {
    "device_g": {
        "scale_surge": 449.469,
        "shape_surge": 0.670993,
        "scale_wearout": 340.384,
        "shape_wearout": 4.33728,
    },
    "shock_absorbers": {
        "scale_1": 31205.8,
        "shape_1": 3.38395,
        "scale_2": 40865.9,
        "shape_2": 2.82221,
    },
    "ic_lfp": {"share": 0.00674445, "scale": 28.3672, "shape": 0.495976},
    "armature": {
        "share": 0.2574,
        "mu_1": 4.244,
        "sigma_1": 1.2144,
        "mu_2": 5.8001,
        "sigma_2": 0.2081,
    },
    "alloy_t7987": {"threshold": 92.9928, "scale": 93.2642, "shape": 1.3202},
    "port_pirie": {"location": 3.87475, "scale": 0.19804, "shape": -0.05011},
    "rain": {"scale": 7.44027, "shape": 0.184499},
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_estimates(name):
    params = public(name).mle().params
    assert {key: params[key] for key in PUBLISHED[name]} == pytest.approx(PUBLISHED[name], rel=1e-4)


def test_the_circuits_cut_at_100_hours_allow_the_three_failures_that_followed():
    earlier, target, actual = public("ic_lfp").rewind(100, None)
    with pytest.warns(bp.BayespredWarning, match="not levelled off"):
        lower, upper = earlier.fit().predict(target).interval(0.9)
    assert lower <= actual == 3 <= upper


def test_a_mixture_allows_for_wear_out_that_has_just_begun():
    rng = np.random.default_rng(0)
    lives = np.append(30 * rng.weibull(1.2, 60), 1000 * rng.weibull(3.5, 940))
    fleet = bp.Sample(np.minimum(lives, 330), bp.Mixture("weibull"), failed=lives < 330)
    with pytest.warns(bp.BayespredWarning) as cautions:
        lower, upper = fleet.fit(backend="importance").predict(bp.Failures(170)).interval(0.9)
    assert "of one population has failed" in str(cautions[0].message)
    assert lower <= ((lives >= 330) & (lives < 500)).sum() <= upper


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLISHED)
def test_the_fast_backends_agree_with_nuts(name):
    fast, nuts = (
        public(name).fit(),
        public(name).fit(backend="pymc", draws=1500, target_accept=0.95),
    )
    for parameter, values in nuts.draws().params.items():
        shares = [(values < end).mean() for end in fast.credible(parameter, 0.8)]
        assert special.ndtri(shares) == pytest.approx(
            [-1.2816, 1.2816], abs=4 * 1.71 / np.sqrt(min(nuts.diagnostics["ess"], 2000))
        )
