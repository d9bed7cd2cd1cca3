"""Problems, fits and predictives pass through plain pickle, as multiprocessing needs."""

import multiprocessing
import pickle
from operator import methodcaller

import joblib
import numpy as np
import pytest
from scipy import special, stats

import bayespred as bp
from bayespred.methods.registry import options_for
from benchmarks.evidence.catalogue import catalogue
from tests.ppl import cases

pytestmark = pytest.mark.filterwarnings("ignore::bayespred.BayespredWarning")
CATALOGUE = catalogue()
USUAL = ("Sample, future failures", "Poisson", "Recurrent, gamma frailty", "DistributionFree")


def copied(thing):
    return pickle.loads(pickle.dumps(thing))


def assert_survives(fit, target):
    fresh = copied(fit)
    if fit.problem.predicts_region:
        assert fresh.region(0.8).cutoff == copied(fit.region(0.8)).cutoff
        return
    predictive = fit.predict(target)
    unused, limits = copied(predictive), predictive.interval(0.8)
    used = copied(predictive), copied(fit).predict(target)
    for twin in (unused, fresh.predict(target), *used):
        np.testing.assert_allclose(twin.interval(0.8), limits, rtol=1e-6)


@pytest.mark.parametrize(
    "name", [pytest.param(k, marks=() if k in USUAL else pytest.mark.slow) for k in CATALOGUE]
)
def test_every_method(name):
    (problem, target), answered = CATALOGUE[name], []
    for method in problem.methods:
        try:
            fit = problem.fit(
                method, **dict.fromkeys({"draws"} & {*options_for(problem, method)}, 200)
            )
            if not problem.predicts_region:
                fit.predict(target).interval(0.8)
        except bp.BayespredError:
            continue
        assert_survives(fit, target)
        answered.append(method)
    assert problem.default_method in answered
    assert copied(problem).describe() == problem.describe()


@pytest.mark.parametrize("name", ["Sample, future failures", "Recurrent, pooled"])
def test_drift_and_cost(name):
    problem, target = CATALOGUE[name]
    assert_survives(problem.fit(drift=True), bp.Cost(target, stats.gamma(2, scale=50)))


@pytest.mark.parametrize(
    "name",
    [
        "percentile",
        "separate",
        *(pytest.param(k, marks=pytest.mark.slow) for k in ("limited", "competing", "lots")),
    ],
)
def test_richer_models(name):
    problem, prior = (cases.lots(), None) if name == "lots" else cases.CASES[name]()
    assert_survives(problem.fit(prior=prior), bp.Events(9) if name == "separate" else bp.Next())


def test_other_processes_even_with_a_users_lambda():
    own = bp.from_cdf({"mean": np.zeros(3)}, lambda y, draws: special.ndtr(y - draws["mean"]))
    fleet, target = CATALOGUE["Sample, future failures"]
    predictives, upper = [own, fleet.fit().predict(target)], methodcaller("upper", 0.9)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(upper, predictives) == list(map(upper, predictives))
    fits = joblib.Parallel(2)(joblib.delayed(fleet.fit)(m) for m in ("bayes", "plugin"))
    assert upper(fits[0].predict(target)) == upper(predictives[1])
