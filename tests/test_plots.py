import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import bayespred as bp
from bayespred.problems.sample.empirical import kaplan_meier, turnbull
from tests import samples


@pytest.fixture
def ax():
    yield plt.subplots()[1]
    plt.close("all")


def test_count_bars_are_the_pmf_inside_the_interval(ax):
    count = samples.fleet().fit().predict(bp.Failures(300))
    assert count.plot(0.9, ax=ax) is ax
    lower, upper = count.interval(0.9)
    assert [bar.get_height() for bar in ax.containers[0]] == pytest.approx(
        count.pmf(range(lower, upper + 1))
    )


def test_area_on_a_log_axis_is_probability(ax):
    samples.fleet().fit().predict().plot(ax=ax)
    y, height = ax.lines[0].get_data()
    assert ax.get_xscale() == "log"
    assert np.trapezoid(height, np.log(y)) == pytest.approx(0.992, abs=1e-3)


def test_forest_shows_each_row_even_infinite_and_missing(ax):
    table = bp.compare(samples.censored(), None, ["bayes", "fiducial", "plugin"])
    table.loc["fiducial", "upper"], table.loc["plugin", ["lower", "median", "upper"]] = (
        np.inf,
        np.nan,
    )
    bp.plots.forest(table.rename({"bayes": r"$\bad{$"}), ax=ax).figure.canvas.draw()
    assert tuple(ax.lines[0].get_xdata()) == tuple(table.loc["bayes", ["lower", "upper"]])
    assert ">" in [line.get_marker() for line in ax.lines]
    assert ax.texts[0].get_text() == "no answer"


def test_kaplan_meier_matches_scipy():
    times, failed = samples.LIVES, np.arange(20) % 3 > 0
    rows = bp.Sample(times, "weibull", failed=failed).rows
    cdf = stats.ecdf(stats.CensoredData.right_censored(times, ~failed)).cdf
    x, share = kaplan_meier(rows)
    assert share == pytest.approx((cdf.evaluate(x) + cdf.evaluate(x - 1e-9)) / 2)
    assert turnbull(rows)[1] == pytest.approx(share, abs=1e-6)


def test_turnbull_is_the_observed_share_for_one_inspection_each():
    rows = bp.Sample.from_intervals(
        [0, 0, 5, 9], [5, 9, None, None], "weibull", count=[2, 6, 8, 4]
    ).rows
    assert turnbull(rows)[1] == pytest.approx([0.2, 0.6], abs=1e-6)


def test_late_entry_in_both_estimates():
    rows = bp.Sample([2, 4, 6, 8], "weibull", entry=[0, 0, 3, 3]).rows
    expected = 1 - np.array([1 + 1 / 2, 1 / 2 + 1 / 3, 1 / 3 + 1 / 6, 1 / 6]) / 2
    assert kaplan_meier(rows)[1] == pytest.approx(expected)
    assert turnbull(rows)[1] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("dist", ["weibull", "normal"])
def test_a_perfect_sample_lies_on_the_probability_plots_line(dist, ax):
    life = stats.weibull_min(2) if dist == "weibull" else stats.norm()
    bp.plots.probability(
        bp.Sample(life.ppf((np.arange(400) + 0.5) / 400), dist), ax=ax, units="hours"
    )
    x, y = ax.lines[1].get_data()
    assert y == pytest.approx(np.log(x) if dist == "weibull" else x, abs=0.02)
    assert ax.get_xlabel() == "hours"
