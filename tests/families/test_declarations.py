"""A built-in family needs only its declarations and densities. The rest changes no answer."""

import numpy as np
import pytest

import bayespred as bp
from bayespred.families import families, family_named
from bayespred.families.location import LocationFamily
from tests import samples

LOCATED = [name for name, family in families().items() if isinstance(family, LocationFamily)]
DECLARED = ("parameters", "shapes", "positions", "priors", "floor")


def bare(dist):
    """Without its shear, spread, quantiles, search axes or fast fit."""
    full = family_named(dist)
    # Both parameters of the inverse Gaussian are positions, so only its shear tells them apart.
    methods = ("log_pdf", "log_sf", "derived", *["shear"] * (dist == "invgauss"))
    return type(dist, (LocationFamily,), {k: getattr(full, k) for k in (*DECLARED, *methods)})()


@pytest.mark.parametrize("dist", ["gamma", "invgauss", "gengamma", "weibull", "logistic"])
def test_a_family_without_its_optional_part_gives_the_same_answers(dist):
    lives = bp.Sample(samples.LIVES, dist).simulate().to_frame()["lower"]
    ages, failed = np.minimum(lives, lives.quantile(0.8)), lives < lives.quantile(0.8)
    full, plain = (bp.Sample(ages, family, failed=failed) for family in (dist, bare(dist)))
    assert plain.mle().params == pytest.approx(full.mle().params, rel=1e-4)
    prior = {"lam": 0.5} if dist == "gengamma" else None
    one, other = (sample.fit(prior=prior).predict() for sample in (full, plain))
    limits, error = np.array(one.interval(0.9)), np.add(one.mc_error(0.9), other.mc_error(0.9))
    assert (error < 0.01 * np.abs(limits)).all()
    assert (np.abs(limits - other.interval(0.9)) < 4 * error + 1e-5 * np.abs(limits)).all()


@pytest.mark.parametrize("dist", LOCATED)
def test_the_location_shifts_the_linked_values_and_split_undoes_assemble(dist):
    family = family_named(dist)
    shapes = [np.array([-0.4]), np.array([0.7])][: len(family.parameters) - 1]
    here, there = (family.assemble(np.array([location]), shapes) for location in (1.0, 2.5))
    logs = np.log([[0.9], [0.3]])
    low, high = (family.linked(family.from_logsf(logs, params)) for params in (here, there))
    assert high - low == pytest.approx(np.full((2, 1), 1.5))
    location, found = family.split(there)
    assert np.r_[location, *found] == pytest.approx(np.r_[2.5, *shapes])
