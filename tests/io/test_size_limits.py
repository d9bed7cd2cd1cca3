"""The limits that docs/data.md states are refused before any work is done on them."""

import numpy as np
import pytest

import bayespred as bp
from tests import samples


def test_rows():
    with pytest.raises(bp.DataError, match=r"limit is 20,000,000: group equal rows"):
        bp.Sample(np.broadcast_to(1.0, 20_000_001), "weibull")


@pytest.mark.parametrize("method", ["bayes", "gpq", "calibration"])
def test_draws(method):
    with pytest.raises(bp.DataError, match="draws is limited to 10,000,000"):
        samples.censored().fit(method, draws=10_000_001)


def test_simulated_futures():
    with pytest.raises(bp.DataError, match="size is limited to 10,000,000"):
        samples.censored().fit().predict().rvs((10_000, 1001))


def test_the_support_of_a_count():
    fleet = bp.Sample([1, 2, 3, 4], "weibull", failed=[1, 1, 1, 0], count=[1, 1, 1, 10**12])
    with pytest.raises(bp.InferenceError, match="limit is 50,000,000: predict a smaller group"):
        fleet.fit().predict(bp.Failures(1e4)).interval()


@pytest.mark.filterwarnings("ignore:The data contradict")
def test_failures_per_resample_and_the_remedy_that_the_error_names():
    sample = bp.Sample([1, 2, 3, 4], "weibull", count=[10**7] * 4)
    with pytest.raises(bp.InferenceError, match=r"limit is 20,000,000\. Use method 'bayes'"):
        sample.fit("gpq")
    # With so many failures the parameters are as good as known.
    assert sample.fit("bayes").predict().interval() == pytest.approx(
        sample.fit("plugin").predict().interval(), rel=1e-5
    )


def test_a_file_is_refused_by_its_size_alone(tmp_path):
    path = tmp_path / "large.csv"
    with path.open("wb") as file:
        file.truncate(200_000_001)
    with pytest.raises(bp.DataError, match="limit of 200 MB"):
        bp.read_table(path)
