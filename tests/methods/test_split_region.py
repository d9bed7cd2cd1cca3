import numpy as np
import pytest

import bayespred as bp


@pytest.mark.parametrize("shape", ["auto", "sphere"])
def test_it_covers_at_its_rank_with_more_columns_than_rows(shape):
    rng, covered = np.random.default_rng(0), []
    for _ in range(400):
        rows = rng.lognormal(size=(130, 50)) * np.arange(1, 51)
        region = bp.DistributionFree(rows[:30]).fit("split", shape=shape).region(0.85)
        covered.append(region.contains(rows[30:]).mean())
    # The 14th of 15 distances: Beta(14, 2), whose sd is 0.08.
    assert np.mean(covered) == pytest.approx(14 / 16, abs=3.5 * 0.087 / 20)
    assert region.guarantee == "conservative"


def test_too_few_rows_are_refused_with_the_number_needed():
    rows = np.random.default_rng(0).normal(size=(20, 30))
    assert np.isfinite(bp.DistributionFree(rows).fit("split").region(0.95).cutoff)
    with pytest.raises(bp.InferenceError, match="at least 20 rows"):
        bp.DistributionFree(rows[:19]).fit("split").region(0.95)
