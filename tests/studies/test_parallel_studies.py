import json
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pandas as pd
import pytest
from scipy.special import ndtr

import bayespred as bp
from bayespred.studies import execution
from tests import samples
from tests.public_data import ROOT


def study(problem=None, **options):
    settings = {"reps": 70, "draws": 50, "level": 0.9} | options
    return bp.coverage(problem or samples.censored(), bp.Next(), ["bayes", "gpq"], **settings)


@pytest.fixture(scope="module")
def serial():
    return study()


def assert_identical(table, expected):
    pd.testing.assert_frame_equal(table, expected, check_exact=True)


@pytest.mark.slow
def test_results_do_not_depend_on_who_computes_them(serial):
    assert_identical(study(workers=2), serial)
    with ThreadPoolExecutor(3) as threads:
        assert_identical(study(executor=threads), serial)
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as processes:
        assert_identical(study(executor=processes), serial)
    assert not study(seed=1).equals(serial)


def test_a_process_pool_takes_functions_that_plain_pickle_cannot():
    problem = bp.Custom(
        [9.0, 11.0],
        simulate=lambda params, rng: rng.normal(params["mean"], 1, 2),
        estimate=lambda data: {"mean": sum(data) / 2},
        cdf=lambda y, params, data: ndtr(y - params["mean"]),
    )
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as processes:
        table = bp.coverage(problem, None, ["plugin"], reps=30, executor=processes)
    assert_identical(table, bp.coverage(problem, None, ["plugin"], reps=30))


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(tmp_path, cli):
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
    )
    with cluster, Client(cluster) as client, ThreadPoolExecutor(1) as background:
        running = background.submit(study, reps=500, executor=client, checkpoint=tmp_path)
        while not any(tmp_path.glob("chunk-*")) and not running.done():
            time.sleep(0.01)
        victim = next(iter(cluster.workers.values()))
        lost = victim.pid
        victim.process.process.kill()
        assert not running.done()
        assert_identical(running.result(timeout=120), study(reps=500))
        assert victim.pid != lost
        command = (
            "coverage",
            ROOT / "examples" / "simulated_fleet.csv",
            "--method",
            "plugin",
            "--reps",
            30,
            "--json",
        )
        assert cli(*command, "--scheduler", cluster.scheduler_address).json == cli(*command).json


def test_an_interrupted_study_resumes_with_nothing_lost(tmp_path, serial, monkeypatch):
    real, computed = execution.run_chunk, []

    def counted(chunk):
        if len(computed) == 2:
            computed.append("interrupted")
            raise KeyboardInterrupt
        computed.append(chunk.numbers.start)
        return real(chunk)

    monkeypatch.setattr(execution, "run_chunk", counted)
    with pytest.raises(KeyboardInterrupt):
        study(checkpoint=tmp_path)
    assert_identical(study(checkpoint=tmp_path), serial)
    assert computed == [0, 20, "interrupted", 40, 60]
    (tmp_path / "chunk-1.json").write_text("[[1")
    assert_identical(study(checkpoint=tmp_path), serial)
    assert computed[5:] == [20]


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"level": 0.8},
        {"reps": 21},
        {"draws": 51},
        {"truth": {"mu": 4.5, "sigma": 0.5}},
        {"problem": samples.censored(at=100.01)},
    ],
)
def test_a_checkpoint_with_other_settings_is_refused(tmp_path, change):
    study(reps=3, checkpoint=tmp_path)
    with pytest.raises(bp.DataError, match="other settings"):
        study(**{"reps": 3, "checkpoint": tmp_path} | change)


def test_a_newer_format_and_a_foreign_folder_are_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(bp.DataError, match="not a checkpoint"):
        study(checkpoint=tmp_path)
    (tmp_path / "study.json").write_text(json.dumps({"format": 3}))
    with pytest.raises(bp.DataError, match="format 3"):
        study(checkpoint=tmp_path)


def test_progress_bar_shows_the_time_left(capsys):
    study(reps=3, progress=True)
    assert "3/3 0:00:00 left" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_ends_a_command_cleanly(tmp_path):
    folder, out = tmp_path / "checkpoint", tmp_path / "result.csv"
    command = [
        "coverage",
        "examples/simulated_fleet.csv",
        "--method",
        "plugin",
        "--reps",
        "1000000",
        "--checkpoint",
        folder,
        "-o",
        out,
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "bayespred", *command], cwd=ROOT, stderr=subprocess.PIPE, text=True,
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:  # fmt: skip
        while not any(folder.glob("chunk-*")) and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert (process.returncode, out.exists(), list(folder.glob(".*"))) == (130, False, [])


@pytest.mark.xdist_group("pymc")
def test_the_pymc_backend_is_compiled_once_for_a_study(monkeypatch):
    from bayespred.ppl import sampling

    built, real = [], sampling.whitened_model
    monkeypatch.setattr(
        sampling, "whitened_model", lambda posterior: built.append(1) or real(posterior)
    )
    nuts = bp.Method("bayes", label="nuts", backend="pymc", draws=400, tune=150, chains=1)
    with pytest.warns(bp.BayespredWarning, match="sampler of nuts warned"):
        table = bp.coverage(samples.censored(at=80), bp.Next(), [nuts, "bayes"], level=0.9, reps=6)
    assert len(built) <= 1
    assert table.coverage["nuts"] == pytest.approx(table.coverage["bayes"], abs=0.01)


def test_importing_a_kernel_does_not_make_a_notebook(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", object())
    bp.coverage(bp.Sample.design("normal", 5), None, "plugin", reps=2, truth={"mu": 0, "sigma": 1})
    assert capsys.readouterr().out == ""
