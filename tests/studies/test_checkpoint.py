"""Stored studies resume, other studies are refused, and workers do not outlive theirs."""

import json
import os
import select
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayespred as bp
from bayespred.studies import execution
from bayespred.studies.fingerprint import data_hashes, plain
from tests.public_data import ROOT, shared_path

#: `stored_study` as a release of each format wrote it, less the last chunk. Never rewrite these.
STORED = Path(__file__).parent / "checkpoints"


def stored_study(**options):
    problem = bp.Sample([52, 71, 88, 97, 120, 143], "lognormal")
    truth = {"mu": 4.5, "sigma": 0.4}
    return bp.coverage(problem, bp.Next(), ["bayes", "plugin"], reps=50, truth=truth, **options)


@pytest.fixture
def computed(monkeypatch):
    """The first replicate of each chunk that is computed rather than loaded."""
    real, starts = execution.run_chunk, []
    monkeypatch.setattr(execution, "run_chunk", lambda c: starts.append(c.numbers[0]) or real(c))
    return starts


def copied(source, folder):
    for file in source.iterdir():
        shutil.copyfile(file, folder / file.name)
    return folder


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_study_of_each_format_resumes(tmp_path, computed, version):
    resumed = stored_study(checkpoint=copied(STORED / f"format_{version}", tmp_path))
    assert computed == [40]
    assert json.loads((tmp_path / "study.json").read_text())["format"] == version
    # The stored chunks did not count the replicates whose sampler warned.
    pd.testing.assert_frame_equal(resumed, stored_study().assign(warned=float("nan")), rtol=1e-6)


def test_the_shared_fleet_study_resumes(tmp_path, computed):
    bp.coverage(
        bp.Sample.design("weibull", 150, censor_at=325), bp.Failures(150), ["bayes", "gpq", "plugin"],
        level=0.9, reps=60, truth={"shape": 2, "scale": 1000},
        checkpoint=copied(shared_path("inputs/checkpoint_format_1"), tmp_path),
    )  # fmt: skip
    assert computed == [40]


@pytest.mark.filterwarnings("ignore::bayespred.BayespredWarning")
@pytest.mark.parametrize("version", [1, 2])
def test_another_truth_is_refused_when_the_first_replicates_have_no_answer(tmp_path, version):
    def study(mean):
        plan = bp.Sample.design("exponential", 5, censor_at=1)
        return bp.coverage(plan, None, "plugin", reps=60, truth={"mean": mean}, checkpoint=tmp_path)

    first, record = study(60), json.loads((tmp_path / "study.json").read_text())
    assert record["settings"]["data, truth or first results"] == [["0"] * 3]
    assert first.failed.item() < 1
    if version == 1:
        del record["settings"]["truth"], record["settings"]["data"]
        (tmp_path / "study.json").write_text(json.dumps(record | {"format": 1}))
    with pytest.raises(bp.DataError, match=r"other settings.*truth"):
        study(70)
    pd.testing.assert_frame_equal(study(60.0), first)


def test_other_data_are_refused_though_the_results_would_agree(tmp_path):
    def study(last):
        problem, truth = bp.Sample([1, 2, last], "normal"), {"mu": 0, "sigma": 1}
        bp.coverage(problem, None, "plugin", reps=3, truth=truth, checkpoint=tmp_path)

    study(3)
    with pytest.raises(bp.DataError, match=r"other settings \(data\)"):
        study(3.001)


PROBLEMS = {
    "sample": lambda x: bp.Sample([1, 2.5, x], "weibull", failed=[1, 0, 1]),
    "regression": lambda x: bp.Regression(
        "y ~ log(x)", {"x": [1, 2, x], "y": [3, 5, 6]}, "weibull"
    ),
    "recurrent": lambda x: bp.Recurrent(["a", "a", "b", "b"], [1, 9, x, 8], [1, 0, 1, 0]),
    "warranty": lambda x: bp.Warranty([0, 1], {"unit": [0, 1], "time": [3, x]}, now=6, length=9),
    "binomial": lambda x: bp.Binomial(x, 9),
    "poisson": lambda x: bp.Poisson(3, x),
    "series": lambda x: bp.Autoregression([1, 3, 2, x, 2]),
    "vector": lambda x: bp.DistributionFree(["<1", 3, x]),
    "custom": lambda x: bp.Custom({"y": np.array([1, x])}, simulate=max, estimate=max, cdf=max),
}


@pytest.mark.parametrize("kind", PROBLEMS)
def test_hashes_are_those_of_format_2_and_follow_the_data(kind):
    stored = json.loads((STORED / "hashes.json").read_text())[kind].items()
    assert stored <= data_hashes(PROBLEMS[kind](4)).items()
    assert stored <= data_hashes(PROBLEMS[kind](4.0)).items()
    assert not stored <= data_hashes(PROBLEMS[kind](5)).items()


@pytest.mark.parametrize(
    "truth",
    [
        lambda x: {"rates": np.array([1, x])},
        lambda x: stats.gamma(2, scale=x),
        lambda x: stats.Normal(mu=x, sigma=1),
        lambda x: stats.multivariate_normal([0, x]),
        lambda x: stats.rv_histogram(([1, 2], [0, 1, x]), density=False),
    ],
)
def test_every_kind_of_truth_is_told_apart(truth):
    assert plain(truth(2)) == plain(truth(2.0)) != plain(truth(2.001))


@pytest.mark.skipif(sys.platform == "win32", reason="an orphan keeps its parent's id there")
def test_workers_end_when_their_parent_is_killed(tmp_path):
    script = (
        "import sys, bayespred as bp; bp.coverage(bp.Sample([1, 2, 4], 'normal'), None, 'plugin', "
        "reps=10**8, workers=2, checkpoint=sys.argv[1])"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, tmp_path], cwd=ROOT, start_new_session=True,
        stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
    ) as parent:  # fmt: skip
        while not any(tmp_path.glob("chunk-*")) and parent.poll() is None:
            select.select([], [], [], 0.02)
        assert parent.poll() is None
        parent.kill()
        # Every descendant holds the pipe, so it closes when the last of them has gone.
        closed = select.select([parent.stdout], [], [], 30)[0]
        if not closed:
            os.killpg(parent.pid, signal.SIGKILL)
        assert closed
        assert parent.stdout.read() == b""
