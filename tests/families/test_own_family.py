"""A family made of two methods gets every target and the methods that need no location."""

from functools import cache

import numpy as np
import pytest
from scipy import special, stats

import bayespred as bp
from tests import samples


class Gompertz(bp.Family):
    parameters = {"rate": "positive", "growth": "positive"}  # noqa: RUF012

    def log_sf(self, t, p, xp):
        return -p["rate"] / p["growth"] * xp.expm1(p["growth"] * t)

    def log_pdf(self, t, p, xp):
        return xp.log(p["rate"]) + p["growth"] * t + self.log_sf(t, p, xp)


class Bell(bp.Family):
    parameters = {"centre": "real", "width": "positive"}  # noqa: RUF012
    floor = -np.inf

    def log_sf(self, t, p, xp):
        return xp.log_ndtr((p["centre"] - t) / p["width"])

    def log_pdf(self, t, p, xp):
        return -xp.square((t - p["centre"]) / p["width"]) / 2 - xp.log(
            p["width"] * xp.sqrt(2 * xp.pi)
        )


def in_scipy(rate, growth):
    return stats.gompertz(rate / growth, scale=1 / growth)


LIVES = in_scipy(0.001, 0.06).rvs(60, random_state=1)
FAILED = LIVES < 80
DATA = bp.Sample(np.minimum(LIVES, 80), Gompertz(), failed=FAILED)
GROWTH = bp.priors.between(0.01, 0.1)
TARGETS = [bp.Next(), bp.Next(5, 2, age=30), bp.Mean(3), bp.Mean(3, True), bp.Failures(10), bp.AtLeast(4, 5),
           bp.Cost(bp.Failures(10), 3)]  # fmt: skip


@pytest.mark.parametrize("prior", [None, {"growth": GROWTH}])
def test_the_posterior_matches_a_grid(prior):
    rate, growth = (
        x.reshape(-1, 1)
        for x in np.meshgrid(np.geomspace(2e-5, 0.01, 130), np.geomspace(0.02, 0.13, 130))
    )
    life = in_scipy(rate, growth)
    logs = life.logpdf(LIVES[FAILED]).sum(axis=1) + (~FAILED).sum() * life.logsf(80)[:, 0]
    weights = special.softmax(logs + (GROWTH.logpdf(growth) + np.log(growth))[:, 0] * bool(prior))
    limits = DATA.fit(prior=prior).predict().interval(0.9)
    assert weights @ life.cdf(np.array(limits)) == pytest.approx([0.05, 0.95], abs=1e-4)


@cache
def bayes_bound(target):
    return DATA.fit().predict(target).upper(0.9)


@pytest.mark.parametrize("method", ["plugin", "direct", "calibration"])
def test_each_method_is_near_the_posterior_on_every_target(method):
    fit = DATA.fit(method, draws=150)
    for target in TARGETS:
        ours, theirs = fit.predict(target).upper(0.9), bayes_bound(target)
        assert ours == pytest.approx(theirs, rel=0.03, abs=3 * (theirs < 40))


def test_means_and_tolerance_limits_match_simulation():
    fit, rng = DATA.fit(), np.random.default_rng(0)
    draws = fit.draws().resampled(20_000, rng)
    life = in_scipy(draws["rate"], draws["growth"])
    means = life.rvs((3, 20_000), random_state=rng).mean(axis=0)
    error = 4 * np.sqrt(0.09 / 20_000)
    assert (means < fit.predict(bp.Mean(3)).lower(0.9)).mean() == pytest.approx(0.1, abs=error)
    assert (life.ppf(0.2) < fit.tolerance(0.8, 0.9, "lower").lower).mean() == pytest.approx(
        0.1, abs=error
    )
    assert DATA.fit("plugin").predict().mean() == pytest.approx(
        in_scipy(**DATA.mle().params).mean(), rel=1e-6
    )


@pytest.mark.parametrize(("shift", "unit"), [(0, 1), (1e5, 1), (0, 1e-6), (0, 1e7)])
def test_a_copy_of_the_normal_gives_students_t_in_any_unit(shift, unit):
    values = samples.LIVES * unit + shift
    own = bp.Sample(values, Bell())
    assert own.mle().params["width"] == pytest.approx(values.std(), rel=1e-6)
    spread = values.std(ddof=1) * np.sqrt(1 + 1 / 20)
    assert stats.t.cdf(own.fit().predict().upper(0.95), 19, values.mean(), spread) == pytest.approx(
        0.95, abs=1e-5
    )


def test_a_flat_prior_that_the_data_do_not_outweigh_is_refused():
    with pytest.raises(bp.InferenceError, match="prior on growth"):
        bp.Sample(stats.expon.rvs(size=15, random_state=0), Gompertz()).fit()


def test_mistakes_in_a_family_are_named():
    class Halved(Gompertz):
        def log_pdf(self, t, p, xp):
            return super().log_pdf(t, p, xp) - xp.log(p["growth"])

    class Unbounded(Gompertz):
        parameters = {"rate": "any"}  # noqa: RUF012

    for family, message in (
        (Halved(), "not the density"),
        (Unbounded(), "domain"),
        (Gompertz, "instance"),
    ):
        with pytest.raises(bp.DataError, match=message):
            bp.Sample(LIVES, family).fit()


def test_studies_take_it():
    assert list(bp.compare_families(DATA, dists=[Gompertz(), "weibull"]).index) == [
        "gompertz",
        "weibull",
    ]
    table = bp.coverage(DATA, bp.Next(), ["plugin"], level=0.9, reps=20, workers=1)
    assert table.coverage.iloc[0] == pytest.approx(0.89, abs=4 * table.se.iloc[0])


@pytest.mark.compiles
def test_nuts_agrees_with_quadrature():
    nuts = DATA.fit(prior={"growth": GROWTH}, backend="pymc").predict()
    exact = DATA.fit(prior={"growth": GROWTH}).predict().interval(0.9)
    assert np.abs(np.subtract(nuts.interval(0.9), exact)).max() < 4 * max(nuts.mc_error(0.9))
