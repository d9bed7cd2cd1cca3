"""The simulations of Fredette (2004, §3.4): twenty Poisson processes, each predicted on its own.

Tables 3.5, 3.7 and 3.8 need 40,000 predictions a cell, so their estimates come from the library's
batched fitter and their distributions from SciPy. A test holds that equal to `Recurrent.fit`.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import bayespred as bp
from bayespred.errors import collecting_warnings
from bayespred.numerics import quiet
from bayespred.problems.recurrent.curve import Curve
from bayespred.problems.recurrent.fitting import Fitter
from bayespred.problems.recurrent.rates import Rate
from benchmarks.evidence.page import Section, Setting, Study, markdown_table

PAST = np.arange(5, 15, 0.5)
AHEAD = np.repeat([12.5, 17.5], 10) - PAST
_I = np.arange(1, 21)
_SPREADS = {
    0: np.ones(20),
    0.1: np.delete(np.linspace(0.5, 1.5, 21), 10),
    0.3: 2 * _I / 21,
    0.8: 2 * _I**2 / 287,
}
#: Table 3.1, by the rates' mean and variance.
FIXED = {
    (mean, variance): rates + mean - 1 for mean in (1, 10) for variance, rates in _SPREADS.items()
}
RANDOM = [
    (*moments, family)
    for moments in FIXED
    if moments[1]
    for family in ("gamma", "lognormal", "Weibull")
]

METHODS = ("pooled plug-in", "separate plug-in", "separate Jeffreys", "gamma ML")
POINT_METHODS = ("pooled", "separate", "gamma ML", "moments", "discrepancy", "true rates")
TABLE_3_3 = [
    [2.284, 2.919, 2.297, 2.603, 2.341, 2.248], [2.918, 2.807, 2.670, 2.605, 2.929, 2.213],
    [3.992, 2.651, 2.681, 2.664, 3.038, 2.163], [5.239, 2.554, 2.557, 2.571, 2.562, 2.120],
    [7.190, 9.221, 7.225, 8.145, 7.359, 7.075], [7.498, 9.294, 7.534, 8.152, 7.747, 7.171],
    [7.971, 9.285, 7.911, 8.087, 8.195, 7.206], [8.723, 9.282, 8.279, 8.197, 8.783, 7.183],
]  # fmt: skip
TABLE_3_5 = [
    [0.30, 7.22, 4.75, 0.36], [6.24, 6.95, 4.63, 3.45], [21.83, 5.65, 4.45, 4.90], [47.93, 5.11, 4.06, 4.46],
    [0.26, 6.17, 4.61, 0.38], [0.84, 6.28, 4.61, 0.93], [2.07, 6.31, 4.60, 1.79], [4.33, 6.26, 4.69, 2.65],
]  # fmt: skip
TABLE_3_7 = [
    [0.897, 0.825, 0.897, 0.899], [0.894, 0.823, 0.894, 0.906], [0.869, 0.844, 0.905, 0.911],
    [0.825, 0.864, 0.912, 0.909], [0.896, 0.837, 0.899, 0.897], [0.905, 0.840, 0.899, 0.907],
    [0.905, 0.843, 0.902, 0.910], [0.902, 0.844, 0.903, 0.914],
]  # fmt: skip
TABLE_3_8 = [
    [0.855, 0.826, 0.897, 0.889], [0.859, 0.826, 0.898, 0.891], [0.854, 0.825, 0.897, 0.892],
    [0.819, 0.827, 0.898, 0.896], [0.829, 0.824, 0.897, 0.894], [0.808, 0.828, 0.897, 0.893],
    [0.788, 0.835, 0.901, 0.898], [0.811, 0.827, 0.896, 0.895], [0.785, 0.837, 0.904, 0.897],
    [0.893, 0.840, 0.901, 0.897], [0.891, 0.839, 0.898, 0.895], [0.890, 0.841, 0.900, 0.896],
    [0.883, 0.841, 0.899, 0.894], [0.881, 0.842, 0.900, 0.893], [0.881, 0.839, 0.898, 0.893],
    [0.827, 0.781, 0.908, 0.869], [0.858, 0.836, 0.898, 0.888], [0.862, 0.841, 0.899, 0.891],
]  # fmt: skip


@quiet
def predictives(counts: np.ndarray) -> dict[str, Any]:
    """Each method's frozen distribution of every unit's future, for counts (samples, units)."""
    data = {"units": np.ones(20), "lower": np.zeros(20), "upper": PAST, "tally": np.ones(20)}
    data |= dict.fromkeys(("events", "in_service", "values"), counts.astype(float))
    start = np.array([np.log(counts.mean() / PAST.mean()), 0.3])
    (log_rate, cv), found = Fitter(Curve(Rate()), data).fit(start, len(counts))
    assert found.all()
    a = 1 / np.maximum(cv[:, None] ** 2, 1e-9)
    b = a / np.exp(log_rate[:, None])
    laws = (
        stats.poisson(AHEAD * counts.sum(axis=1, keepdims=True) / PAST.sum()),
        # The thesis gives a unit without events half of one, to avoid a degenerate distribution.
        stats.poisson(AHEAD * np.maximum(counts, 0.5) / PAST),
        stats.nbinom(counts + 0.5, PAST / (PAST + AHEAD)),
        stats.nbinom(a + counts, (b + PAST) / (b + PAST + AHEAD)),
    )
    return dict(zip(METHODS, laws, strict=True))


def upper_coverage(rates: np.ndarray, samples: int, rng: np.random.Generator) -> np.ndarray:
    """The chance that a randomized 90% upper bound holds, by method and sample."""
    true, rows = stats.poisson(rates * AHEAD), []
    for law in predictives(rng.poisson(rates * PAST, (samples, 20))).values():
        bound = law.ppf(0.9)
        kept = (0.9 - law.cdf(bound - 1)) / law.pmf(bound)
        rows.append((true.cdf(bound - 1) + kept * true.pmf(bound)).mean(axis=1))
    return np.array(rows)


def distances(rates: np.ndarray, samples: int, rng: np.random.Generator) -> np.ndarray:
    """The log of the true over the predictive density of all twenty futures."""
    laws, future = (
        predictives(rng.poisson(rates * PAST, (samples, 20))),
        rng.poisson(rates * AHEAD, (samples, 20)),
    )
    true = stats.poisson.logpmf(future, rates * AHEAD)
    return np.array([(true - law.logpmf(future)).sum(axis=1) for law in laws.values()])


def errors(rates: np.ndarray, samples: int, rng: np.random.Generator) -> np.ndarray:
    """The root mean square error of the twenty point predictions (eq. 3.10)."""
    design, rows = bp.Recurrent(range(20), PAST, 0), []
    for _ in range(samples):
        data = design.simulate({"rates": rates}, rng)
        counts = data.counts.to_numpy()
        guesses = [counts.sum() / PAST.sum() + 0 * PAST, counts / PAST]
        for estimator in ("ml", "moments", "discrepancy"):
            # An unstable estimate is part of what the table measures.
            with collecting_warnings():
                params = data.fit("plugin", estimator=estimator).params
            variance = params["cv"] ** 2
            guesses.append((1 + variance * counts) / (1 / params["rate"] + variance * PAST))
        missed = rng.poisson(rates * AHEAD) - AHEAD * np.array([*guesses, rates])
        rows.append(np.sqrt((missed**2).mean(axis=1)))
    return np.transpose(rows)


def random_rates(
    mean: float, variance: float, family: str, samples: int, rng: np.random.Generator
) -> np.ndarray:
    ratio, size = variance / mean**2, (samples, 20)
    if family == "gamma":
        return mean * rng.gamma(1 / ratio, ratio, size)
    if family == "lognormal":
        return mean * rng.lognormal(-np.log1p(ratio) / 2, np.sqrt(np.log1p(ratio)), size)
    power = optimize.brentq(
        lambda k: special.gammaln(1 + 2 * k) - 2 * special.gammaln(1 + k) - np.log1p(ratio), 1e-4, 5
    )
    return mean * rng.exponential(size=size) ** power / special.gamma(1 + power)


def _beside(
    cells: dict[tuple, np.ndarray], methods: tuple[str, ...], printed: list
) -> pd.DataFrame:
    rows = [
        {"rates": ", ".join(map(str, key)), "method": method, "value": values.mean(),
         "se": values.std(ddof=1) / np.sqrt(values.size), "thesis": figure}
        for (key, cell), figures in zip(cells.items(), printed, strict=True)
        for method, values, figure in zip(methods, cell, figures, strict=True)
    ]  # fmt: skip
    results = pd.DataFrame(rows)
    return results.assign(gap=results["value"] - results["thesis"])


def _section(
    intro: str, results: pd.DataFrame, digits: int, allowed: Any, words: str, note: str = ""
) -> Section:
    shown = results.assign(
        cell=[f"{row.value:.{digits}f} ({row.thesis:.{digits}f})" for row in results.itertuples()]
    )
    table = shown.pivot(index="rates", columns="method", values="cell")
    table = table.loc[results["rates"].unique(), results["method"].unique()]
    beyond = results[results["gap"].abs() > allowed]
    listed = "; ".join(
        f"{row.method} at {row.rates} ({row.gap:+.{digits}f})" for row in beyond.itertuples()
    )
    verdict = (
        f"{len(results) - len(beyond)} of {len(results)} cells agree with the thesis {words}. "
        + (
            f"The others differ: {listed}."
            if listed
            else f"The largest gap is {results['gap'].abs().max():.{digits}f}."
        )
    )
    text = (
        f"{intro} Rows give the rates' mean and variance. The thesis's figures are in brackets. Monte "
        f"Carlo errors are at most {results['se'].max():.{digits + 1}f}.\n\n"
        f"{markdown_table(table.reset_index())}\n\n{verdict} {note}"
    )
    return Section(text, results)


_DESIGN = "Twenty Poisson processes are seen for 5 to 14.5 time units, and each is predicted 3 to 7.5 ahead."
_NOISE = "to within three standard errors of the difference"


def _noise(results: pd.DataFrame, samples: int) -> pd.Series:
    """The thesis drew 2,000 samples."""
    return 3 * results["se"] * np.sqrt(1 + samples / 2000)


def point_errors(setting: Setting) -> Section:
    samples, rng = setting.size(500, 3), np.random.default_rng(33)
    results = _beside(
        {k: errors(r, samples, rng) for k, r in FIXED.items()}, POINT_METHODS, TABLE_3_3
    )
    table = results.pivot(index="rates", columns="method", values="value").drop(
        columns="true rates"
    )
    regret = (table.div(table.min(axis=1), axis=0) - 1).max().sort_values()
    note = "Each method's worst excess over the best one of its row is: " + ", ".join(
        f"{method} {excess:.0%}" for method, excess in regret.items()
    )
    note += (
        ". Where the rates' sample variance is below the Poisson part, `moments` here takes the "
        "Poisson limit; the thesis does not say what it does then. `discrepancy` is the minimum of "
        "eq. 3.9 at the thesis's z = 0.25, and a test holds it to a direct minimization of that "
        "formula. Why the thesis's figures for it are lower where the rates differ most is not known"
    )
    intro = f"{_DESIGN} Cells are the root mean square error of the point predictions, over {samples:,} samples."
    return _section(intro, results, 2, _noise(results, samples), _NOISE, f"{note}.")


def kullback_leibler(setting: Setting) -> Section:
    samples, rng = setting.size(4000, 30), np.random.default_rng(35)
    results = _beside({k: distances(r, samples, rng) for k, r in FIXED.items()}, METHODS, TABLE_3_5)
    worst = results.groupby("method")["value"].max()
    intro = (
        f"{_DESIGN} Cells are the average Kullback-Leibler distance from the true distribution of all "
        f"twenty futures, over {samples:,} samples; less is better."
    )
    note = f"The worst distance of gamma ML is {worst['gamma ML']:.1f}, and of the pooled plug-in {worst['pooled plug-in']:.1f}."
    return _section(intro, results, 2, _noise(results, samples), _NOISE, note)


def _coverage_section(results: pd.DataFrame, how: str, samples: int) -> Section:
    least = results.groupby("method", sort=False)["value"].min()
    note = "The lowest coverages are: " + ", ".join(
        f"{m} {value:.3f}" for m, value in least.items()
    )
    intro = (
        f"{_DESIGN} {how} Cells are the coverage of a unit's randomized 90% upper bound, averaged over "
        f"the units and {samples:,} samples. The thesis's Faulkenberry column is left out, since it "
        "does not say how that bound was randomized."
    )
    return _section(intro, results, 3, 0.015, "to within 0.015", f"{note}.")


def fixed_coverage(setting: Setting) -> Section:
    samples, rng = setting.size(2000, 30), np.random.default_rng(37)
    cells = {key: upper_coverage(rates, samples, rng) for key, rates in FIXED.items()}
    return _coverage_section(_beside(cells, METHODS, TABLE_3_7), "The rates are fixed.", samples)


def random_coverage(setting: Setting) -> Section:
    samples, rng = setting.size(2000, 15), np.random.default_rng(38)
    cells = {key: upper_coverage(random_rates(*key, samples, rng), samples, rng) for key in RANDOM}
    section = _coverage_section(
        _beside(cells, METHODS, TABLE_3_8), "The rates are drawn anew each time.", samples
    )
    note = (
        " The thesis's row for gamma rates of mean 10 and variance 0.8 is also out of line with its "
        "own lognormal and Weibull rows, though at that small spread the three families are nearly the same."
    )
    return Section(section.text + note, section.results)


STUDIES = (
    Study(
        "unit-errors", "Recurrent events: point predictions (Fredette, Table 3.3)", 50, point_errors
    ),
    Study(
        "unit-distances",
        "Recurrent events: predictive densities (Fredette, Table 3.5)",
        51,
        kullback_leibler,
    ),
    Study(
        "unit-coverage", "Recurrent events: fixed rates (Fredette, Table 3.7)", 52, fixed_coverage
    ),
    Study(
        "unit-coverage-random",
        "Recurrent events: random rates (Fredette, Table 3.8)",
        53,
        random_coverage,
    ),
)
