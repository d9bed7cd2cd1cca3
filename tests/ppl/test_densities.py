"""The model of `to_pymc` against the posterior that every backend integrates. Nothing is compiled."""

import numpy as np
import pytest

import bayespred as bp
from bayespred.priors import Prior
from tests.ppl import cases

pytestmark = pytest.mark.filterwarnings(
    "ignore::bayespred.BayespredWarning", "ignore::RuntimeWarning"
)
USUAL = ("fleet", "percentile", "inspected", "regression", "limited", "poisson", "ar3", "frailty")
EVERY = [
    pytest.param(name, marks=() if name in USUAL else pytest.mark.slow) for name in cases.CASES
]


def interpreted(model, outputs):
    import pytensor
    from pytensor.compile.mode import Mode

    function = pytensor.function(
        model.value_vars, outputs, mode=Mode("py", None), on_unused_input="ignore"
    )
    return function


def log_volume(function, point):
    """The log of the Jacobian's determinant, by central differences."""
    steps = 1e-4 * np.eye(len(point))
    return np.linalg.slogdet([(function(point + h) - function(point - h)) / 2e-4 for h in steps])[1]


@pytest.mark.parametrize("name", EVERY)
def test_the_density_is_the_posteriors_and_nuts_sees_about_a_standard_normal(name):
    problem, prior = cases.CASES[name]()
    model, posterior = problem.to_pymc(prior), problem.posterior(Prior.of(prior))
    names = list(posterior.params(posterior.peak.mode[:, None]))
    parameters = interpreted(model, model.replace_rvs_by_values([model[k] for k in names]))
    logp = interpreted(model, model.logp())

    def theirs(point):
        return np.array(parameters(*point))

    def ours(u):
        return np.array([v[0] for v in posterior.params(u[:, None]).values()])

    def located(point):
        from scipy.optimize import least_squares

        peak, goal = posterior.peak, theirs(point)
        size = np.abs(ours(peak.mode + peak.scale.sum(axis=1) / 3) - ours(peak.mode)) + 1e-12
        fit = least_squares(
            lambda v: (ours(peak.mode + peak.scale @ v) - goal) / size, 0 * point, gtol=1e-14
        )
        return peak.mode + peak.scale @ fit.x

    points = np.random.default_rng(0).uniform(-1, 1, (3, posterior.dimension))
    varying = np.ptp([theirs(point) for point in points], axis=0) > 1e-12
    gaps = []
    for point in points:
        u = located(point)
        stretch = log_volume(lambda x: theirs(x)[varying], point)
        stretch -= log_volume(lambda x: ours(x)[varying], u)
        gaps.append(logp(*point) - posterior.log_density(u[:, None])[0] - stretch)
    assert np.ptp(gaps) < 1e-4
    centre = logp(*0 * points[0])
    falls = [2 * centre - logp(*h) - logp(*-h) for h in np.eye(posterior.dimension)]
    assert 0.3 < min(falls) <= max(falls) < 3


@pytest.mark.parametrize("name", EVERY)
def test_simulated_data_have_the_density_that_they_are_given(name):
    """E[p(y | θ′)/p(y | θ)] is 1 if y follows p(· | θ)."""
    from bayespred.numerics.ops import NUMPY

    problem, prior = cases.CASES[name]()
    model, rng = problem.generative(Prior.of(prior), None), np.random.default_rng(0)
    peak, outcome = model.posterior.peak, model.outcome
    away = peak.mode[:, None] + peak.scale.sum(axis=1)[:, None] * np.array([0, 0.02])
    values = model.locate(model.posterior.params(away))
    here, there = ({v.name: values[v.name][i] for v in model.variables} for i in (0, 1))
    # These are held at their recorded values while the rest is simulated.
    data = {
        k: 0 * v if k in ("mode", "in_service", "slot_count") else v
        for k, v in outcome.data.items()
    }
    with np.errstate(all="ignore"):
        draws = [outcome.draw(here, data, outcome.value.size, rng) for _ in range(400)]
        terms = np.array(
            [[outcome.log_density(y, v, data, NUMPY).sum() for y in draws] for v in (here, there)]
        )
    assert np.isfinite(terms[0]).all()
    ratios = np.exp(terms[1] - terms[0])
    if name not in ("uniform", "exponential2"):
        assert abs(ratios.mean() - 1) < 4 * ratios.std() / np.sqrt(len(draws))


@pytest.mark.parametrize("name", EVERY)
def test_the_model_that_the_backend_samples_has_the_same_density(name):
    from bayespred.ppl import whitened_model

    problem, prior = cases.CASES[name]()
    posterior = problem.posterior(Prior.of(prior))
    model, peak = whitened_model(posterior), posterior.peak
    logp = interpreted(model, model.logp())
    points = np.random.default_rng(0).uniform(-1, 1, (posterior.dimension, 3))
    ours = posterior.log_density(peak.mode[:, None] + peak.scale @ points)
    assert np.ptp([logp(point) for point in points.T] - ours) < 1e-6


def test_lot_effects_integrate_to_the_marginal_likelihood():
    from scipy import special, stats

    from bayespred.numerics.ops import NUMPY

    problem = cases.lots()
    model, values = problem.generative(Prior(), None), {"shape": 2.0, "scale": 90.0, "lot_sd": 0.3}
    outcome, grid = model.outcome, np.linspace(-6, 6, 241)
    by_lot = [
        np.bincount(
            outcome.data["lot"],
            outcome.log_density(
                outcome.value, values | {"lot_z": np.full(6, z)}, outcome.data, NUMPY
            ),
        )
        + stats.norm.logpdf(z)
        for z in grid
    ]
    params = {k: np.array([v]) for k, v in problem.read_params(values).items()}
    assert (special.logsumexp(by_lot, axis=0) + np.log(0.05)).sum() == pytest.approx(
        model.posterior.loglik(params)[0], abs=1e-3
    )
    pymc = problem.to_pymc()
    assert tuple(pymc.named_vars_to_dims["lot_effect"]) == ("lot",)
    assert pymc.coords["lot"] == tuple("abcdef")


def test_a_big_fleet_is_grouped_and_says_so():
    fleet = bp.Sample([50, 80, 100], "weibull", failed=[1, 1, 0], count=[3, 4, 30_000])
    with pytest.warns(bp.BayespredWarning, match="grouped into 3 rows"):
        rows = fleet.to_pymc()
    units = fleet.to_pymc(grouped=False)
    assert (len(rows.coords["row"]), len(units.coords["unit"])) == (3, 30_007)
    one, other = (interpreted(model, model.logp())(0.3, -0.4) for model in (rows, units))
    assert one == pytest.approx(other)
