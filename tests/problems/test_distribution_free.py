"""Distribution-free limits against published figures, enumeration and simulation."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import bayespred as bp
from tests.public_data import ROOT, table

COATINGS = ROOT / "examples" / "simulated_coatings.csv"
SKEWED = np.random.default_rng(3).lognormal(size=150)
sample_size = bp.DistributionFree.sample_size


def ranked(n, target=None, method="order", **options):
    """A prediction from values that equal their ranks."""
    return bp.DistributionFree(np.arange(n, 0, -1)).fit(method, **options).predict(target)


@pytest.mark.parametrize(
    ("values", "c", "expected"),
    [
        ([111, 89, 778, 78, 76], 3, (76, 89)),
        ([0.0, 0.8, 1.0, 1.2, 1.3, 1.3, 1.4, 1.8, 2.4, 4.6], 7, (0.8, 1.8)),
        ([6, 76, 90, 90, 94, 94, 95, 97, 97, 1008], 5, (94, 97)),
        ([66, 76, 90, 90, 94, 94, 95, 95, 97, 98], 5, (94, 97)),
    ],
    ids=["example 4.1", "problem 4.1", "problem 4.2", "problem 4.3"],
)
def test_shorth_matches_olive(values, c, expected):
    found = bp.DistributionFree(values).fit("shorth", c=c).predict()
    shortest = min(np.ptp(subset) for subset in combinations(values, c))
    assert (found.interval(), found.guarantee) == (expected, "none")
    assert expected[1] - expected[0] == pytest.approx(shortest)


@pytest.mark.parametrize(
    ("n", "k", "m", "side", "published"),
    [
        (18, 4, 4, "upper", 0.8181818),
        (24, 2, 3, "upper", 0.991453),
        (20, 1, 3, "upper", 0.9994353),
        (20, 1, 1, "both", 0.9047619),
        (20, 5, 5, "both", 0.6333333),
        (20, 3, 5, "both", 0.9837945),
    ],
)
def test_levels_match_envstats(n, k, m, side, published):
    found, level = ranked(n, bp.AtLeast(k, m)), published - 1e-6
    assert found.attained(level, side) == pytest.approx(published, abs=5e-8)
    assert found.upper(level) == n if side == "upper" else found.interval(level) == (1, n)


def test_sample_sizes_match_envstats():
    assert [sample_size(0.95, bp.AtLeast(m, m)) for m in range(1, 6)] == [39, 78, 116, 155, 193]
    assert [sample_size(0.95, bp.AtLeast(k, 5)) for k in range(1, 6)] == [4, 7, 13, 30, 193]
    assert sample_size(0.9, bp.AtLeast(4, 4), "upper") == 36


def test_the_groundwater_limits_match_envstats():
    wells = table("epa_18_3_tce").query("well_type == 'Background'")
    assert bp.DistributionFree(wells.tce_ppb).fit().predict(bp.AtLeast(4, 4)).upper(0.81) == 12
    wells = table("epa_18_4_xylene").query("well_type == 'Background'")
    assert bp.DistributionFree(wells.xylene_ppb).fit().predict(bp.AtLeast(2, 3)).upper(0.99) == 9.2


def test_tolerance_limits_follow_the_beta_distribution():
    found = ranked(200, bp.Tolerance(0.9)).interval(0.95)
    gaps = found.upper - found.lower
    assert found.attained == pytest.approx(stats.beta.sf(0.9, gaps, 201 - gaps))
    assert found.attained >= 0.95 > stats.beta.sf(0.9, gaps - 2, 203 - gaps)
    assert sample_size(0.95, bp.Tolerance(0.95), "upper") == np.ceil(np.log(0.05) / np.log(0.95))


@pytest.mark.parametrize("k", [1, 2, 3])
def test_ranks_match_an_enumeration_of_all_orderings(k):
    n, m, level = 30, 3, 0.8
    # Each new value's place on the scale of the old values' ranks.
    places = np.array(list(combinations(range(n + m), m))) - np.arange(m) + 0.5
    kth, group = ranked(n, bp.Next(m, k)), ranked(n, bp.AtLeast(k, m))

    def single(low, high):
        return ((places[:, k - 1] > low) & (places[:, k - 1] < high)).mean()

    def several(low, high):
        return (((places > low) & (places < high)).sum(axis=1) >= k).mean()

    for found, chance in [(kth, single), (group, several)]:
        lower, upper = found.lower(level), found.upper(level)
        assert chance(lower, np.inf) >= level > chance(lower + 1, np.inf)
        assert chance(0, upper) >= level > chance(0, upper - 1)
        assert found.attained(level, "lower") == pytest.approx(chance(lower, np.inf))
        both = found.interval(level)
        assert both.attained == pytest.approx(chance(*both))
        assert both.attained >= level > chance(both.lower + 1, both.upper - 1)


@pytest.mark.parametrize(
    ("method", "needed"),
    [("order", 39), ("percentile", 39), ("shorth", 39), ("symmetric", 19), ("conformal", 19)],
)
def test_too_few_values_name_the_number_needed(method, needed):
    with pytest.raises(bp.InferenceError, match=f"needs n = {needed} "):
        ranked(needed - 1, method=method).interval(0.95)
    assert np.isfinite(ranked(needed, method=method).interval(0.95)).all()


@pytest.mark.parametrize("level", [0.9, 0.99, 0.999, 0.99999])
def test_an_exactly_attainable_level_is_not_lost_to_rounding(level):
    assert sample_size(level) == round(2 / (1 - level)) - 1
    assert sample_size(level, side="lower") == round(1 / (1 - level)) - 1
    assert sample_size(level, bp.AtLeast(3, 3), "upper") == round(3 / (1 - level)) - 3


def test_interpolation_is_the_weibull_plotting_position():
    found = bp.DistributionFree(SKEWED).fit("order", interpolate=True).predict()
    assert found.interval(0.9) == pytest.approx(np.quantile(SKEWED, [0.05, 0.95], method="weibull"))
    assert (found.median(), found.guarantee) == (pytest.approx(np.median(SKEWED)), "asymptotic")


def test_large_sample_intervals_follow_olives_theorems():
    found = {
        m: bp.DistributionFree(SKEWED).fit(m).predict() for m in bp.DistributionFree(SKEWED).methods
    }
    percentiles = np.quantile(SKEWED, [0.05, 0.95], method="inverted_cdf")
    assert found["percentile"].interval(0.9) == tuple(percentiles)
    assert found["symmetric"].interval(0.9).upper == np.sqrt(np.sort(SKEWED**2)[134])
    assert found["chebyshev"].interval(0.96) == pytest.approx(
        SKEWED.mean() + SKEWED.std(ddof=1) * np.array([-5, 5])
    )
    lower, upper = found["shorth"].interval(0.9)
    assert ((lower <= SKEWED) & (upper >= SKEWED)).sum() == 140  # ⌈135 + 1.12 √15⌉
    assert ranked(200, method="percentile").interval(0.95) == (5, 195)


@pytest.mark.parametrize(
    "truth",
    [
        stats.cauchy(),
        stats.Normal(mu=3, sigma=2),
        {"dist": "weibull", "shape": 0.5, "scale": 9},
        None,
    ],
    ids=["cauchy", "newer kind", "named", "smoothed data"],
)
def test_the_attained_level_holds_under_any_continuous_truth(truth):
    problem, methods = (
        bp.DistributionFree(SKEWED[:25]),
        ["order", "percentile", "symmetric", "conformal"],
    )
    found = bp.coverage(problem, None, methods, level=0.8, reps=200, truth=truth)
    attained = bp.compare(problem, None, methods, level=0.8)["attained"]
    assert ((found["coverage"] - attained).abs() < 4 * found["se"]).all()


@pytest.mark.parametrize("target", [bp.Next(5, 2), bp.AtLeast(4, 5), bp.Tolerance(0.7)], ids=repr)
def test_groups_cover_as_attained_and_ties_only_add(target):
    design, attained = bp.DistributionFree.design(40), ranked(40, target).attained(0.8)
    smooth, tied = (
        bp.coverage(design, target, "order", level=0.8, reps=200, truth=truth).iloc[0]
        for truth in (stats.expon(), stats.poisson(3))
    )
    assert abs(smooth.coverage - attained) < 4 * smooth.se
    assert tied.coverage > smooth.coverage


def test_containers_and_pickles_give_the_same_answer():
    expected = bp.DistributionFree(SKEWED).fit().predict().interval()
    for values in (
        list(SKEWED),
        pd.Series(SKEWED, dtype="Float64"),
        pl.Series(SKEWED),
        SKEWED[:, None],
    ):
        found = pickle.loads(pickle.dumps(bp.DistributionFree(values))).fit().predict().interval()
        assert pickle.loads(pickle.dumps(found)).attained == expected.attained
        assert found == expected


@pytest.mark.parametrize("unit", [1e-6, 1e12])
def test_answers_follow_the_unit(unit):
    plain, scaled = (
        bp.compare(bp.DistributionFree(SKEWED.round(1) * u), level=0.5) for u in (1, unit)
    )
    np.testing.assert_allclose(scaled.iloc[:, :3] / unit, plain.iloc[:, :3])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: bp.DistributionFree([]), bp.DataError, "empty"),
        (lambda: bp.DistributionFree([1, None, 3]), bp.DataError, "row 2"),
        (lambda: bp.DistributionFree([[1, 2], [3]]), bp.DataError, "Row 2"),
        (lambda: bp.DistributionFree({"a": [1, 2], "b": [3, "x"]}), bp.DataError, "'b'"),
        (lambda: ranked(9, bp.Failures(3)), bp.DataError, "cannot predict"),
        (lambda: ranked(9, method="shorth", c=10), bp.DataError, "limited to 9"),
        (lambda: ranked(9, method="classical"), bp.DataError, "two or more"),
        (lambda: ranked(99, bp.Next(3), "shorth"), bp.InferenceError, "only the next value"),
        (lambda: ranked(99, method="symmetric").upper(), bp.InferenceError, "two-sided"),
        (lambda: ranked(99).pdf(3), bp.InferenceError, "only limits"),
        (lambda: bp.DistributionFree.design(9).fit(), bp.DataError, "no data"),
        (lambda: bp.DistributionFree.design(9).simulate({"mu": 1}), bp.DataError, "SciPy"),
    ],
)
def test_refusals_name_the_cause(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_the_command_line_reports_the_attained_level(cli):
    values = np.sort(pd.read_csv(COATINGS).thickness)
    found = cli("predict", COATINGS, "--columns", "thickness", "--level", 0.9, "--json").json
    assert (found["lower"], found["upper"]) == (values[5], values[-6])
    assert found["attained"] == pytest.approx(109 / 121)
    short = cli("predict", COATINGS, "--columns", "thickness", "--m", 5, "--at-least", 5)
    assert (short.status, "193" in short.err) == (2, True)


def test_the_command_line_neither_ignores_censoring_nor_counts(cli, tmp_path):
    path = tmp_path / "grouped.csv"
    path.write_text("hours,count,status\n1,10,1\n2,80,1\n3,9,0\n")
    arguments = ["predict", path, "--problem", "distribution-free", "--level", 0.8, "--json"]
    assert "line 4" in cli(*arguments).err
    found = cli(*arguments, "--failed", "none").json
    assert (found["lower"], found["upper"]) == (1, 2)


def test_a_weight_column_is_a_measurement_and_not_a_count(cli, tmp_path):
    path = tmp_path / "people.csv"
    pd.DataFrame({"height": range(150, 169), "weight": 70}).to_csv(path, index=False)
    found = cli("predict", path, "--columns", "height", "--level", 0.9, "--json").json
    assert found["data"] == "distribution-free, 19 values"
