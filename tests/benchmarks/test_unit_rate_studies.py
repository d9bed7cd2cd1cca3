"""The thesis's simulation tables, and that their shortcut is the library's own prediction."""

import numpy as np
import pytest

import bayespred as bp
from benchmarks.evidence import unit_rates
from benchmarks.evidence.page import Setting
from benchmarks.evidence.unit_rates import AHEAD, FIXED, PAST


def test_the_studies_distributions_are_the_librarys():
    counts = np.random.default_rng(0).poisson(np.array([FIXED[1, 0.3], FIXED[10, 0]]) * PAST)
    fits = (
        ("pooled", "plugin"),
        ("separate", "plugin"),
        ("separate", "bayes"),
        ("gamma", "plugin"),
    )
    for law, (pooling, method) in zip(unit_rates.predictives(counts).values(), fits, strict=True):
        for row, y in enumerate((4, 45)):
            fit = bp.Recurrent.from_counts(counts[row], PAST, pooling=pooling).fit(method)
            own = fit.predict(bp.Events(AHEAD[15], units=15)).cdf(y)
            assert law.cdf(y)[row, 15] == pytest.approx(own, abs=1e-5)


@pytest.mark.slow
def test_table_3_7_of_the_thesis_is_reproduced(tmp_path):
    assert unit_rates.fixed_coverage(Setting(tmp_path)).results["gap"].abs().max() < 0.015


def test_table_3_7_is_reproduced_by_a_short_run():
    rng = np.random.default_rng(0)
    found = [unit_rates.upper_coverage(rates, 200, rng).mean(axis=1) for rates in FIXED.values()]
    assert np.array(found) == pytest.approx(np.array(unit_rates.TABLE_3_7), abs=0.015)
