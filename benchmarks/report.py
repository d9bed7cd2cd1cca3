"""The whole `report` command against `predict`: `python -m benchmarks.report drive_fleets.csv`."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.large_fleet import process
from benchmarks.timing import once, report, seconds


def main(corpus: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "drives.csv")
        pd.read_csv(corpus).query("fleet == 'ST4000DM000'").to_csv(path, index=False)
        predict = seconds(process("-m", "bayespred", "predict", path, "--within", "180"), 3)
        page = once(
            process("-m", "bayespred", "report", path, "--within", "180", "-o", f"{path}.html")
        )
    report("bayespred predict on 35,856 drives, seconds", predict)
    report("bayespred report over that", page / predict, at_most=15)


if __name__ == "__main__":
    main(*sys.argv[1:])
