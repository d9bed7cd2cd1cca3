"""A formula means at a new row what it meant in the fitted data."""

import numpy as np
import pandas as pd
import pytest

import bayespred as bp

DATA = pd.DataFrame({"x": np.arange(1.0, 7), "y": [2.1, 3.9, 6.2, 7.8, 10.1, 12.0]})
WIDER = DATA.assign(**{"load (kN)": [3.0, 1, 4, 1, 5, 9], "site": list("ababab")})


def interval(formula, data=DATA, **at):
    return bp.Regression(formula, data, "normal").fit().predict(bp.Next(at=at)).interval(0.9)


@pytest.mark.parametrize(
    "term",
    [
        "I(x/x.max())",
        "I((x - x.mean())/x.std())",
        "{x - np.median(x)}",
        "I(x/max(x) + len(x))",
        "I(x/x.iloc[-1])",
        "center(x/x.sum())",
        "scale(x)",
    ],
)
def test_rescaling_by_a_statistic_changes_nothing(term):
    assert interval(f"y ~ {term}", x=2) == pytest.approx((3.633, 4.426), abs=5e-4)
    with pytest.warns(bp.BayespredWarning):
        assert interval(f"y ~ {term}", x=9) == pytest.approx(interval("y ~ x", x=9))


@pytest.mark.parametrize(
    ("stated", "by_hand"),
    [
        ("C(x > x.median())", "C(x > 3.5)"),
        ("site * I(x - x.mean())", "site * x"),
        ("x + I(`load (kN)` / `load (kN)`.max())", "x + `load (kN)`"),
        (".", "x + `load (kN)` + site"),
        (". - site", "x + `load (kN)`"),
    ],
)
def test_a_formula_equals_its_spelt_out_form(stated, by_hand):
    at = {"x": 3.6, "load (kN)": 3, "site": "b"}
    assert interval(f"y ~ {stated}", WIDER, **at) == pytest.approx(
        interval(f"y ~ {by_hand}", WIDER, **at)
    )


@pytest.mark.parametrize("term", ["x.rank()", "np.cumsum(x)", "np.sort(x)"])
def test_a_term_that_needs_the_other_rows_is_refused(term):
    with pytest.raises(bp.DataError, match="depends on the other rows"):
        interval(f"y ~ I({term})", x=2)


def test_a_dot_leaves_out_the_response_the_status_and_the_count():
    data = DATA.assign(broke=[1, 1, 0, 1, 1, 1], units=[1, 2, 1, 1, 3, 1])
    problem = bp.Regression("log(y) ~ .", data, "normal", failed="broke", count="units")
    assert problem.columns == ("Intercept", "x")
