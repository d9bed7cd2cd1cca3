"""The public data sets and reference answers, which lie outside the repository."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayespred as bp

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


def shared_path(name):
    if not (SHARED / name).exists():
        pytest.skip(f"{name} is copyleft or external, and was not found in ../shared")
    return SHARED / name


def table(name):
    return pd.read_csv(shared_path(f"data/{name}.csv"))


def cases(name):
    """The cases of a JSON file for `parametrize`; one skipped case if it is absent."""
    if not (SHARED / name).exists():
        return [pytest.param({}, marks=pytest.mark.skip(reason=f"{name} not found in ../shared"))]
    return json.loads((SHARED / name).read_text())["cases"]


def lifetimes(name, dist):
    """A lifetime data set as a `Sample`."""
    frame = table(name.split()[0])
    if name == "ball_bearings censored at 80":
        cycles = frame.megacycles
        return bp.Sample(np.minimum(cycles, 80), dist, failed=cycles <= 80)
    if name in ("turbine_wheels", "device_n_cohorts"):
        age = frame.iloc[:, 0]
        failed = frame.cracked if "cracked" in frame else frame.failed
        running = frame.inspected - failed if "inspected" in frame else frame.surviving
        ends = np.r_[0 * age, age], np.r_[age, age * np.inf]
        return bp.Sample.from_intervals(*ends, dist, count=np.r_[failed, running])
    if "lower" in frame:
        return bp.Sample.from_intervals(
            frame.lower, frame.upper, dist, count=frame["count"], entry=frame.get("entry")
        )
    return bp.Sample(frame.iloc[:, 0], dist, failed=frame.get("status"), count=frame.get("count"))
