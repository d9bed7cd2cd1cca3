"""Distribution-free limits from values that are partly known only by a limit."""

from itertools import product

import pytest

import bayespred as bp
from tests import public_data


def test_the_xylene_background_wells():
    wells = public_data.table("epa_18_4_xylene").query("well_type == 'Background'")
    limits = bp.DistributionFree(wells.xylene_ppb_orig).fit().predict(bp.AtLeast(2, 3))
    assert limits.upper(0.99) == 9.2
    assert limits.attained(0.99, "upper") == pytest.approx(0.991453, abs=1e-6)


@pytest.mark.parametrize("side", ["lower", "upper"])
@pytest.mark.parametrize(
    ("method", "options"), [("order", {}), ("order", {"interpolate": True}), ("percentile", {})]
)
def test_a_limit_is_given_just_when_every_completion_agrees(method, options, side):
    measured, limits = [1, 3, 5, 6, 7, 7.5, 8, 9, 12], ["<2", "<= 5", ">10"]
    completions = list(product([-50, 1.99], [-50, 5], [10.01, 50]))

    def bound(values, level):
        return getattr(bp.DistributionFree(values).fit(method, **options).predict(), side)(level)

    given = 0
    for level in (0.55, 0.6, 0.68, 0.75, 0.8, 0.9):
        possible = {bound([*measured, *hidden], level) for hidden in completions}
        if len(possible) == 1:
            given += 1
            assert bound(measured + limits, level) == possible.pop()
        else:
            with pytest.raises(bp.InferenceError, match="leave unknown"):
                bound(measured + limits, level)
    assert 0 < given < 6


def test_what_needs_every_value_is_refused():
    problem = bp.DistributionFree(["<5", *range(6, 50)])
    assert set(problem.methods) == {"order", "percentile"}
    assert "not available" in repr(problem.fit().predict())
    with pytest.raises(bp.BayespredError, match="every value"):
        problem.fit("conformal")
    with pytest.raises(bp.InferenceError, match="truth="):
        problem.simulate()
    with pytest.raises(bp.DataError, match="row 2"):
        bp.DistributionFree([3, "<LOD"])
