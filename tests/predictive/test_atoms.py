"""Predictives in which a single value has a probability of its own."""

import numpy as np
import pytest
from scipy import special, stats

import bayespred as bp

pytestmark = pytest.mark.filterwarnings("ignore::bayespred.BayespredWarning")
P = np.linspace(0.01, 0.99, 50)


def assert_inverts_its_cdf(predictive):
    together, singly = predictive.ppf(P), np.array([predictive.ppf(p) for p in P])
    assert (np.diff(together) >= 0).all()
    assert (np.diff(singly) >= 0).all()
    assert (predictive.cdf(together) >= P - 1e-7).all()
    assert (predictive.cdf(together - 1e-9) <= P + 1e-7).all()


@pytest.mark.parametrize(
    ("target", "floor"),
    [(bp.Next(age=20), 20), (bp.Next(age=20, remaining=True), 0), (bp.Next(4, 2, age=20), 20)],
)
def test_a_unit_older_than_some_draws_allow_fails_at_once(target, floor):
    fit = bp.Sample([21], "uniform").fit("direct", draws=60)
    life, atom = fit.predict(target), np.mean(fit.draws().params["scale"] <= 20)
    assert 0.5 < atom < 1
    assert (life.cdf(floor), life.sf(floor)) == pytest.approx((atom, 1 - atom))
    assert life.ppf(P[atom >= P]).tolist() == [floor] * (atom >= P).sum()
    assert life.chances(floor, floor) == pytest.approx((atom, 1, atom))
    assert life.mc_error(0.5) == (0, 0)
    assert_inverts_its_cdf(life)


def test_an_age_beyond_the_estimated_end_is_one_atom():
    life = bp.Sample([5, 9], "uniform").fit("plugin").predict(bp.Next(age=20))
    assert (life.interval(0.9), life.cdf(20), life.cdf(19.99)) == ((20, 20), 1, 0)


@pytest.mark.parametrize(("place", "floor"), [(0.0, 0.0), (0.7, 0.0), (0.7, None)])
def test_an_atom_in_a_users_cdf(place, floor):
    problem = bp.Custom(
        [1.0],
        simulate=lambda params, rng: [1.0],
        estimate=lambda data: {"mean": 1.0},
        cdf=lambda y, params, data: 0.4 * (y >= place) - 0.6 * special.expm1(-np.maximum(y, 0)),
        floor=floor,
    )
    predictive = problem.fit("plugin").predict()
    assert predictive.ppf(0.35) == pytest.approx(place, rel=1e-11, abs=0)
    assert_inverts_its_cdf(predictive)


def test_a_total_cost_of_nothing():
    fit = bp.Poisson(1, 1).fit()
    total, atom = fit.predict(bp.Cost(bp.Count(1), stats.gamma(2))), 0.5**1.5
    assert total.chances(0, 0) == pytest.approx((atom, 1, atom))
    assert_inverts_its_cdf(total)


def test_the_densest_set_holds_the_atom():
    total = bp.Poisson(1, 1).fit().predict(bp.Cost(bp.Count(1), stats.gamma(30)))
    assert total.highest_density(0.3) == [(0, 0)]
    nothing, one_claim = total.highest_density(0.45)
    assert nothing == (0, 0)
    assert one_claim.lower < 29 < one_claim.upper
    assert total.cdf(0) + np.ptp(total.cdf(one_claim)) == pytest.approx(0.45)


@pytest.mark.parametrize("events", [3, 300])
def test_costs_in_round_amounts_give_totals_in_steps(events):
    # Each of n costs of 0.5 or 1 is one half plus a fair coin's worth of another.
    fit, claims = bp.Poisson(events, 1).fit(), np.arange(1000)
    count = fit.predict(bp.Count(1)).pmf(claims)
    total = fit.predict(bp.Cost(bp.Count(1), [0.5, 1.0] * 5000))
    halves = 2 * total.ppf(P)
    assert (halves == np.rint(halves)).all()
    expected = stats.binom.cdf(halves[:, None] - claims, claims, 0.5) @ count
    assert total.cdf(halves / 2) == pytest.approx(expected, abs=1e-7)
    mass = stats.binom.pmf(halves[25] - claims, claims, 0.5) @ count
    assert total.chances(halves[25] / 2, halves[25] / 2)[0] == pytest.approx(mass, abs=1e-9)
    assert_inverts_its_cdf(total)
