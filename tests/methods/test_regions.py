"""Prediction regions and joint credible regions."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import spatial, stats

import bayespred as bp
from tests.public_data import ROOT

COATINGS = ROOT / "examples" / "simulated_coatings.csv"
MIXING = [[2, 1, 0], [0, 1, -1], [0, 0, 30]]
FRAME = pd.DataFrame(np.random.default_rng(4).gamma(3, size=(200, 3)) @ MIXING, columns=list("abc"))


def region(data=FRAME, method="mahalanobis", level=0.9):
    return bp.DistributionFree(data).fit(method).region(level)


@pytest.mark.parametrize(
    ("n", "level", "inside"),
    # By hand from Olive's eqs. 4.9 and 4.10, for three columns: each branch in turn.
    [(200, 0.8, 163), (40, 0.8, 34), (200, 0.95, 192), (40, 0.95, 39), (200, 0.995, 199)],
)
def test_the_region_holds_olives_number_of_rows(n, level, inside):
    assert region(FRAME[:n], level=level).contains(FRAME[:n]).sum() == inside


def test_distances_and_cutoffs_match_scipy():
    precision = np.linalg.inv(FRAME.cov())
    expected = spatial.distance.cdist(FRAME, [FRAME.mean()], "mahalanobis", VI=precision)[:, 0] ** 2
    np.testing.assert_allclose(region().distance(FRAME), expected)
    assert region(method="classical").cutoff == pytest.approx(stats.chi2(3).ppf(0.9))
    assert region(method="chebyshev").cutoff == pytest.approx(30)


def test_the_volume_is_the_share_of_its_box_that_it_fills():
    found, size = region(), 200_000
    low, high = np.array([found.facts()[end] for end in ("least", "greatest")])
    share = found.contains(np.random.default_rng(0).uniform(low, high, (size, 3))).mean()
    assert found.volume / np.prod(high - low) == pytest.approx(share, abs=2 / np.sqrt(size))


def test_columns_go_by_name_and_units_do_not_matter():
    expected, units = region().distance(FRAME), np.array([1e-6, 1, 1e12])
    np.testing.assert_allclose(
        region(pl.DataFrame(FRAME.to_dict("list"))).distance(FRAME[["c", "a", "b"]]), expected
    )
    np.testing.assert_allclose(region(FRAME.to_numpy() * units).distance(FRAME * units), expected)
    assert region().contains(dict(FRAME.mean())) is True
    for bad, message in [
        ({"a": 1, "b": 2, "d": 3}, "columns"),
        ([1, 2], "3 values"),
        ([1, 2, None], "missing"),
    ]:
        with pytest.raises(bp.DataError, match=message):
            region().contains(bad)


@pytest.mark.parametrize(
    ("data", "named"),
    [
        (FRAME.assign(total=FRAME.a + 2 * FRAME.c), "columns 'a', 'c', 'total' are"),
        (FRAME.assign(fixed=0.1), "column 'fixed'"),
        (FRAME[:3], "'a', 'b', 'c'"),
    ],
    ids=["dependent", "constant", "too few rows"],
)
def test_a_singular_covariance_names_the_columns(data, named):
    with pytest.raises(bp.DataError, match=named):
        region(data)


def test_too_few_rows_are_refused_or_warned_about():
    with pytest.raises(bp.InferenceError, match="n = 999 "):
        region(level=0.999)
    with pytest.warns(bp.BayespredWarning, match="about 30 rows"):
        region(FRAME[:20])
    with pytest.raises(bp.DataError, match="region"):
        bp.DistributionFree(FRAME).fit().predict()


def test_classical_coverage_matches_hotellings_distribution():
    n, p = 30, 2
    truth = stats.multivariate_normal([1, 5], [[1, 0.9], [0.9, 4]])
    found = bp.coverage(
        bp.DistributionFree.design(n, p), None, "classical", level=0.9, reps=300, truth=truth
    ).iloc[0]
    expected = stats.f(p, n - p).cdf(stats.chi2(p).ppf(0.9) * n * (n - p) / (p * (n * n - 1)))
    assert abs(found.coverage - expected) < 4 * found.se


def test_the_lognormal_region_in_100_dimensions_covers_as_olive_reports():
    design = bp.DistributionFree.design(2000, 100)
    found = bp.coverage(design, None, ["mahalanobis", "classical"], reps=20, truth=stats.lognorm(1))
    # His 0.970 is from 1,000 hits and misses.
    error = np.hypot(found["se"].iloc[0], np.sqrt(0.97 * 0.03 / 1000))
    assert abs(found["coverage"].iloc[0] - 0.97) < 3 * error
    assert found["coverage"].iloc[1] < 0.85


@pytest.mark.parametrize("method", ["bayes", "gpq"])
def test_a_credible_region_holds_its_share_of_the_exact_posterior(method):
    values, rng, size = FRAME.a[:15].to_numpy(), np.random.default_rng(1), 100_000
    sigma = values.std(ddof=1) * np.sqrt(14 / rng.chisquare(14, size))
    exact = {"mu": rng.normal(values.mean(), sigma / np.sqrt(15)), "sigma": sigma}
    found = bp.Sample(values, "normal").fit(method).region(0.9)
    error = 0.3 / np.sqrt(size if method == "bayes" else 10_000)
    assert found.contains(exact).mean() == pytest.approx(0.9, abs=4 * error)


def test_the_plot_outlines_the_region():
    found = region(FRAME[["a", "c"]])
    ax = found.plot()
    np.testing.assert_allclose(found.distance(ax.lines[0].get_xydata()), found.cutoff)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("a", "c")
    plt.close(ax.figure)


def test_the_commands_take_several_columns(cli, tmp_path):
    arguments = [COATINGS, "--columns", "thickness,roughness", "--level", 0.9]
    volume = pytest.approx(region(pd.read_csv(COATINGS)).volume)
    assert cli("predict", *arguments, "--json").json["volume"] == volume
    rows = cli("compare", *arguments, "--json").json["rows"]
    assert {row["method"]: row["volume"] for row in rows}["mahalanobis"] == volume
    assert cli("report", *arguments, "--reps", 5, "--out", tmp_path / "r.html").status == 0
    assert "mahalanobis covers" in (tmp_path / "r.html").read_text(encoding="utf-8")
