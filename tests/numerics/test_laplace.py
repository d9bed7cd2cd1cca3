"""The peak finder on densities whose mode and scale are known."""

import numpy as np
import pytest

from bayespred.numerics.laplace import find_peak


@pytest.mark.parametrize("beyond", [-np.inf, -1.7e308, -1e260])
@np.errstate(all="ignore")
def test_a_cliff_is_stepped_back_from_however_deep_it_is(beyond):
    def log_density(u):
        return np.where(np.abs(u).max(axis=0) < 5, -((u - 1) ** 2).sum(axis=0) / 2, beyond)

    peak = find_peak(log_density, np.zeros(3), np.full(3, 100.0))
    assert peak.mode == pytest.approx(np.ones(3))
    assert peak.scale == pytest.approx(np.eye(3), abs=1e-9)
