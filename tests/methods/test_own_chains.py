"""Chains that a user brings, and the replicates of a study whose sampler warned."""

import numpy as np
import pytest

import bayespred as bp

SAMPLE = bp.Sample([9.1, 10.4, 9.8, 11.0, 10.2], "normal")


def chains(apart=0.0, divergences=0):
    from bayespred.ppl import inference_data

    noise = np.random.default_rng(0).normal(size=(3, 2, 600))
    posterior = {"mu": 10 + noise[0] + [[0], [apart]], "sigma": np.exp(noise[1] / 4)}
    stats = {"diverging": np.arange(1200).reshape(2, 600) < divergences, "energy": noise[2]}
    return inference_data({"posterior": posterior, "sample_stats": stats}, {}, {})


def test_chains_and_their_statistics_are_kept():
    fit = bp.from_draws(SAMPLE, chains())
    assert (fit.diagnostics["chains"], fit.diagnostics["divergences"]) == (2, 0)
    again = fit.to_arviz()
    np.testing.assert_array_equal(again.posterior["mu"], chains().posterior["mu"])
    np.testing.assert_array_equal(again.sample_stats["energy"], chains().sample_stats["energy"])


@pytest.mark.parametrize(
    ("fault", "words"), [({"apart": 5}, "R-hat.*effective"), ({"divergences": 3}, "3 divergences")]
)
def test_bad_chains_are_warned_about(fault, words):
    with pytest.warns(bp.BayespredWarning, match=words):
        bp.from_draws(SAMPLE, chains(**fault))


def test_chains_that_never_moved_are_warned_about():
    from bayespred.ppl import inference_data

    stuck = np.repeat([[1.0], [2.0]], 500, axis=1)
    with pytest.warns(bp.BayespredWarning, match="R-hat"):
        bp.from_draws(SAMPLE, inference_data({"posterior": {"mu": stuck, "sigma": stuck}}, {}, {}))


def test_a_models_data_are_not_taken_for_fixed_parameters():
    from types import SimpleNamespace

    import xarray as xr

    draws = np.random.default_rng(0).beta(0.5, 1000.5, (2, 1000))
    data = SimpleNamespace(
        posterior=xr.Dataset({"p": (("chain", "draw"), draws)}),
        constant_data=xr.Dataset({"data_n": ("sample", [1000.0])}),
    )
    fit = bp.from_draws(bp.Binomial(0, 1000), data)
    assert fit.predict(bp.Count(1000)).mean() == pytest.approx(1000 * draws.mean())


def test_netcdf_stores_a_fit(tmp_path):
    import arviz as az

    pytest.importorskip("h5netcdf")
    fit = bp.from_draws(SAMPLE, chains())
    fit.to_arviz().to_netcdf(str(tmp_path / "fit.nc"))
    again = bp.from_draws(SAMPLE, az.from_netcdf(str(tmp_path / "fit.nc")))
    assert again.predict().interval() == fit.predict().interval()
    assert again.diagnostics == fit.diagnostics


@pytest.mark.compiles
def test_coverage_counts_the_replicates_whose_sampler_warned(tmp_path):
    methods = [bp.Method("bayes", backend="pymc", draws=20, tune=30, chains=2), "plugin"]
    for _ in ("run", "resumed"):
        with pytest.warns(bp.BayespredWarning, match="warned on 100% of the replicates"):
            table = bp.coverage(SAMPLE, bp.Next(), methods, reps=2, checkpoint=tmp_path)
        assert table["warned"].tolist() == [1, 0]
