"""The default fit and `Failures` on simulated fleets in which every unit has an age of its own.

The comparison with lifelines is made if that is installed.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

import bayespred as bp
from bayespred.families import families
from bayespred.methods.model_check import unchecked
from benchmarks.timing import once, peak_megabytes, ratio, report, seconds


def fleet(rows: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    ages, lives = rng.uniform(1, 1000, rows), 5000 * rng.weibull(2, rows)
    return np.minimum(ages, lives), lives < ages


def predict(
    times: np.ndarray, failed: np.ndarray, dist: str = "weibull", entry: np.ndarray | None = None
) -> bp.Interval:
    fit = bp.Sample(times, dist, failed=failed, entry=entry).fit()
    return fit.predict(bp.Failures(100)).interval()


def process(*arguments: str) -> Callable[[], object]:
    return partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)


def main() -> None:
    times, failed = fleet(1_000_000)
    job = partial(predict, times, failed)

    def one_pass() -> float:
        return np.exp(1.7 * np.log(times)).sum()

    report("a million ages, seconds", seconds(job, 3))
    report("a million ages, in passes over them", ratio(job, one_pass, 3), at_most=150)
    report("a million ages, peak MB", peak_megabytes(job), at_most=500)
    late = times * np.random.default_rng(1).random(times.size) * (np.arange(times.size) % 10 > 0)
    with unchecked():
        for name, family in families().items():
            if name in ("gev", "genpareto"):  # these keep every row
                continue
            entry = np.where(late > 0, late, family.floor)
            passes = once(partial(predict, times, failed, name, entry)) / seconds(one_pass)
            report(f"  {name} with late entry, in passes", passes)
    report(
        "ten million ages over one million",
        ratio(partial(predict, *fleet(10**7)), job, 2),
        at_most=12,
    )
    if find_spec("lifelines"):
        from lifelines import WeibullFitter

        theirs = once(lambda: WeibullFitter().fit(times, failed))
        report("lifelines' WeibullFitter over ours", theirs / seconds(job, 3), at_least=5)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "fleet.csv"
        pd.DataFrame({"hours": times, "status": failed.astype(int)}).to_csv(
            path, index=False, float_format="%.9g"
        )
        command = process("-m", "bayespred", "predict", str(path), "--within", "100")
        reading = process("-c", f"import pandas; pandas.read_csv({str(path)!r})")
        report(
            "bayespred predict over a process that reads the file",
            ratio(command, reading, 3),
            at_most=4,
        )


if __name__ == "__main__":
    main()
