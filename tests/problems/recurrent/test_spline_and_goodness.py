import numpy as np
import pytest
from scipy import integrate, interpolate, optimize

import bayespred as bp

pytestmark = pytest.mark.filterwarnings("ignore:The data contradict")


def fleet(ages, end=1.0, **model):
    unit = np.repeat(np.arange(len(ages)), [len(a) + 1 for a in ages])
    time = np.concatenate([np.r_[a, end] for a in ages])
    return bp.Recurrent(unit, time, time < end, **model)


def test_a_spline_rate_matches_scipys_natural_spline():
    ages = np.random.default_rng(0).beta(0.7, 0.7, (10, 12))
    problem, x = fleet(ages, rate="spline", pooling="pooled"), np.linspace(0, 1, 2001)

    def curve(u):
        return interpolate.CubicSpline(
            np.linspace(0, 1, 5), u[0] + np.r_[0, u[1:]], bc_type="natural"
        )

    def loss(u):
        log_rate = curve(u)
        mass = integrate.simpson(np.exp(log_rate(np.log10(1 + 9 * x))), x=x)
        return 10 * mass - log_rate(np.log10(1 + 9 * ages)).sum()

    best, mle = optimize.minimize(loss, np.r_[2.0, np.zeros(4)]), problem.mle()
    assert mle.loglik == pytest.approx(-best.fun, abs=1e-3)
    np.testing.assert_allclose([mle.params[f"beta{k}"] for k in range(1, 5)], best.x[1:], atol=2e-3)
    last = curve(best.x)
    ahead = (
        10
        * integrate.quad(
            lambda t: np.exp(last(1) + last(1, 1) * (np.log10(1 + 9 * t) - 1)), 1, 1.3
        )[0]
    )
    assert problem.fit("plugin").predict(bp.Events(0.3)).mean() == pytest.approx(ahead, rel=3e-3)
    lower, upper = problem.fit().predict(bp.Events(0.3)).interval(0.9)
    assert lower < ahead < upper


def test_each_feature_finds_its_own_fault():
    rng = np.random.default_rng(1)
    counts = rng.poisson(8, 30)
    faults = {
        "counts": fleet([rng.random(n) for n in rng.poisson([1, 15] * 15)], pooling="pooled"),
        "ages": fleet([rng.random(n) ** 0.6 for n in counts], pooling="pooled"),
        "ages by unit": fleet(
            [rng.random(n) / 2 + i % 2 / 2 for i, n in enumerate(counts)], pooling="pooled"
        ),
    }
    for feature, problem in faults.items():
        p = problem.goodness_of_fit(99)["p_value"]
        assert p[feature] == 0.01
        assert p["joint"] <= 0.1


def test_p_values_are_not_small_under_the_model():
    rng = np.random.default_rng(2)
    problems = [
        fleet([rng.random(n) for n in rng.poisson(5, 12)], pooling="pooled") for _ in range(20)
    ]
    p = [
        problem.goodness_of_fit(19, seed)["p_value"]["joint"]
        for seed, problem in enumerate(problems)
    ]
    assert np.mean(p) == pytest.approx(0.525, abs=3 * 0.29 / np.sqrt(20))
