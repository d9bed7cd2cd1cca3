"""A guarantee is withdrawn where coverage shows that its theorem does not apply."""

import numpy as np
import pytest
from scipy import stats

import bayespred as bp


def test_randomized_conformal_is_exact_only_without_ties():
    def guarantee(values):
        return bp.DistributionFree(values).fit("conformal", randomized=True).predict().guarantee

    assert guarantee(np.sqrt(np.arange(30))) == "exact"
    assert guarantee(np.arange(30) % 4) == guarantee([1.0]) == "conservative"
    method, plan = bp.Method("conformal", randomized=True), bp.DistributionFree.design(30)
    study = bp.coverage(plan, None, [method], level=0.8, reps=100, truth=stats.poisson(1))
    assert study.verdict.item() == "over"


@pytest.mark.parametrize("method", ["nelson", "joint", "lr"])
def test_endless_data_do_not_make_a_small_count_normal(method):
    def predict(mean):
        return bp.Poisson(10**9, 10**9).fit(method).predict(bp.Count(mean))

    means = np.geomspace(0.02, 2, 40)
    assert min(stats.poisson.cdf(predict(mean).upper(0.95), mean) for mean in means) < 0.94
    assert (predict(2).guarantee, predict(100).guarantee) == ("none", "asymptotic")


@pytest.mark.filterwarnings("ignore::bayespred.BayespredWarning")
@pytest.mark.parametrize("method", ["nelson", "faulkenberry"])
def test_a_degenerate_interval_promises_nothing(method):
    for problem in (bp.Poisson(0, 5), bp.Binomial(5, 5)):
        assert problem.fit(method).predict(bp.Count(100)).guarantee == "none"
