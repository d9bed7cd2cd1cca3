import math

import numpy as np
import pytest

from bayespred.predictive.rounding import figure, rounded


@pytest.mark.parametrize(
    ("limits", "shown"),
    [
        ((321.4, 783.2, 1913.6), ["320", "780", "1,920"]),
        ((3, 8, 13), ["3", "8", "13"]),
        ((1000.0123, 1000.0456, 1000.0911), ["1,000.012", "1,000.046", "1,000.092"]),
        ((-0.3271, 0, math.inf), ["-0.33", "0", "∞"]),
        ((17.26, math.nan, 4.5123e10), ["17.2", "–", "4.6e+10"]),
    ],
)
def test_limits_keep_the_digits_that_their_width_supports(limits, shown):
    assert [figure(value) for value in rounded(*limits)] == shown


def test_rounding_goes_outwards_and_moves_little():
    rng = np.random.default_rng(0)
    for _ in range(500):
        ends = np.sort(rng.normal(size=3)) * 10 ** rng.uniform(-6, 9) + rng.choice([0, 1e4])
        low, _, high = rounded(*ends)
        slack = 1e-5 * np.ptp(ends)
        assert -slack <= ends[0] - low <= (ends[1] - ends[0]) / 29
        assert -slack <= high - ends[2] <= (ends[2] - ends[1]) / 29
