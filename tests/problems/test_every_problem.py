"""What is written once for all problems works for each of them."""

import pickle

import numpy as np
import pandas as pd
import pytest

import bayespred as bp
from benchmarks.evidence import methods_table
from benchmarks.evidence.catalogue import catalogue

pytestmark = pytest.mark.filterwarnings("ignore::bayespred.BayespredWarning")
PROBLEMS = catalogue()
COSTLY = (
    "Warranty",
    "Sample, gengamma",
    "Sample, invgauss",
    "Sample, gamma",
    "Sample, exponential2, complete",
)
EVERY = [
    pytest.param(name, marks=[pytest.mark.slow] if name in COSTLY else []) for name in PROBLEMS
]


@pytest.mark.parametrize("name", EVERY)
def test_report(name, tmp_path):
    problem, target = PROBLEMS[name]
    page = bp.report(
        problem, target, tmp_path / "page.html", level=0.9, reps=2, methods=problem.methods[:2]
    )
    text = page.read_text(encoding="utf-8")
    assert "With 90% probability" in text
    assert "Not available" not in text
    assert "<img" in text


@pytest.mark.xdist_group("pymc")
@pytest.mark.parametrize(
    "name", [name for name, (problem, _) in PROBLEMS.items() if "bayes" in problem.methods]
)
def test_draws_go_to_arviz_and_come_back(name):
    problem, target = PROBLEMS[name]
    fit = problem.fit(draws=1000)
    again = bp.from_draws(problem, fit.to_arviz()).predict(target)
    y = fit.predict(target).ppf([0.1, 0.9])
    # A mean of 1,000 probabilities near 0.1 has a standard error below 0.01.
    np.testing.assert_allclose(again.cdf(y), fit.predict(target).cdf(y), atol=0.03)


@pytest.mark.parametrize("name", EVERY)
def test_a_problem_still_pickles_after_every_method_has_used_it(name):
    problem, target = PROBLEMS[name]
    settings = {"methods": problem.methods, "level": 0.8, "draws": 200}
    table = bp.compare(problem, target, **settings)
    copy = pickle.loads(pickle.dumps(problem))
    pd.testing.assert_frame_equal(bp.compare(copy, target, **settings), table)


def test_the_manuals_table_of_methods_is_current():
    assert methods_table.PAGE.read_text(encoding="utf-8").endswith(
        methods_table.MARK + methods_table.table()
    )
