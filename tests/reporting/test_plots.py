import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayespred as bp
from bayespred.problems.lifetimes.empirical import kaplan_meier, turnbull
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


NORMAL = np.array([9.1, 10.4, 9.8, 11.0, 10.2, 9.5])


def students_t(spread):
    return stats.t(5, NORMAL.mean(), NORMAL.std(ddof=1) * np.sqrt(spread))


def test_the_cdf_is_students_t_and_the_shade_spans_the_interval(ax):
    bp.plots.predictive(bp.Sample(NORMAL, "normal").fit().predict(), 0.9, kind="cdf", ax=ax)
    y, height = ax.lines[0].get_data()
    shade = ax.collections[0].get_paths()[0].vertices[:, 0]
    assert height == pytest.approx(students_t(1 + 1 / 6).cdf(y))
    assert (shade.min(), shade.max()) == pytest.approx(students_t(1 + 1 / 6).interval(0.9))


def test_credible_above_prediction_are_the_two_t_intervals(ax):
    bp.plots.credible_vs_prediction(bp.Sample(NORMAL, "normal").fit(), None, 0.9, ax=ax)
    bars = [tuple(line.get_xdata()) for line in ax.lines if len(line.get_xdata()) == 2]
    assert bars[0] == pytest.approx(students_t(1 / 6).interval(0.9), rel=1e-4)
    assert bars[1] == pytest.approx(students_t(1 + 1 / 6).interval(0.9))


def test_the_fan_draws_each_band_with_the_widest_behind(ax):
    fit = samples.fleet().fit()
    narrow, wide = (fit.forecast(bp.Failures(1), [100, 300, 600], level) for level in (0.5, 0.9))
    bp.plots.forecast(narrow, wide, ax=ax)
    assert list(ax.lines[0].get_ydata()) == list(narrow["median"])
    for drawn, band in zip(ax.collections, (wide, narrow), strict=True):
        corners = set(map(tuple, drawn.get_paths()[0].vertices))
        assert corners == {*band["lower"].items(), *band["upper"].items()}


def test_the_calibration_curve_is_the_coverage_of_normal_plug_in_bounds(ax):
    bp.plots.calibration(bp.Sample(NORMAL, "normal").fit("calibration", draws=4000), ax=ax)
    nominal, actual = ax.lines[1].get_data()
    exact = stats.t(5).cdf(stats.norm.ppf(nominal) * np.sqrt(5 / 7))
    # A mean of 4,000 probabilities has a standard error of at most 0.008.
    np.testing.assert_allclose(actual, exact, atol=3 * 0.008)


def test_coverage_marks_what_falls_short_with_two_standard_errors(ax):
    table = pd.DataFrame(
        {"coverage": [0.9, 0.6], "se": [0.01, 0.03], "verdict": ["holds", "under"]},
        index=["bayes", "plugin"],
    )
    bp.plots.coverage(table, 0.9, ax=ax)
    points = [bar.lines[0] for bar in ax.containers]
    assert [(p.get_xdata()[0], p.get_marker()) for p in points] == [(0.9, "o"), (0.6, "X")]
    assert ax.containers[1].lines[2][0].get_segments()[0][:, 0] == pytest.approx([0.54, 0.66])


def test_the_mean_cumulative_function_divides_by_the_units_still_watched(ax):
    history = bp.Recurrent(list("aaabbb"), [1, 6, 8, 2, 3, 4], [1, 1, 0, 1, 1, 0])
    ages, mean = bp.plots.mcf(history, ax=ax).lines[1].get_data()
    steps = np.searchsorted(ages, [1.5, 2.5, 3.5, 7]) - 1
    assert np.asarray(mean)[steps] == pytest.approx([0.5, 1, 1.5, 2.5])
