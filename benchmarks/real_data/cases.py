"""The three corpora as backtest cases. The rules are stated in docs/real-data.md."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import bayespred as bp
from bayespred.problems.base import Problem
from bayespred.targets import Target


@dataclass(frozen=True)
class Case:
    """The data of one set at a cut-off, a target, and what then happened."""

    corpus: str
    source: str
    problem: Problem
    target: Target
    actual: int


def all_cases(folder: Path) -> list[Case]:
    return [*lifetimes(folder), *fleets(folder), *events(folder)]


def lifetimes(folder: Path) -> Iterator[Case]:
    for name, rows in pd.read_csv(folder / "real_lives.csv").groupby("set"):
        time, failed, count = (rows[c].to_numpy() for c in ("time", "failed", "count"))
        failed = failed == 1
        failures = np.sort(np.repeat(time[failed], count[failed]))
        for rank in (5, 10, 20, 40, 80, 160):
            if rank > count.sum() / 2 or rank >= failures.size:
                break
            now = failures[rank - 1]
            so_far = failures[failures <= now]
            stretch = now / np.median(so_far)
            if np.unique(so_far).size < 4 or stretch <= 1:
                continue
            retired, seen = ~failed & (time < now), failed & (time <= now)
            running = ~retired & ~seen
            problem = bp.Sample(
                np.minimum(time, now), "weibull", failed=seen, count=count, retired=retired
            )
            for end in now * stretch, now * stretch**2:
                lost = count[running & ~failed & (time < end)].sum() > 0.05 * count[running].sum()
                if not lost and not (end > time.max() and (~failed & (time == time.max())).any()):
                    actual = count[running & failed & (time <= end)].sum()
                    yield Case("lifetimes", name, problem, bp.Failures(end - now), actual)


def fleets(folder: Path) -> Iterator[Case]:
    drives = pd.read_csv(folder / "drive_fleets.csv", parse_dates=["start", "end"])
    years = range(drives["start"].min().year, drives["end"].max().year + 1)
    cutoffs = pd.to_datetime([f"{year}-{month}-01" for year in years for month in ("04", "10")])
    for name, fleet in drives.groupby("fleet"):
        for now in cutoffs:
            end, rows = now + pd.Timedelta(days=180), fleet[fleet["start"] < now]
            failed, running, count = rows["failed"] == 1, rows["end"] > now, rows["count"]
            withdrawn = count[running & ~failed & (rows["end"] <= end)].sum()
            if (
                end > fleet["end"].max()
                or count[failed & ~running].sum() < 5
                or count[running].sum() < 200
                or withdrawn > 0.1 * count[running].sum()
            ):
                continue
            problem = bp.Sample.from_dates(
                rows["start"],
                rows["end"].where(failed & ~running),
                "weibull",
                now=now,
                retired=rows["end"].where(~failed & ~running),
                start_age=rows["start_age"],
                count=count,
            )
            actual = count[running & failed & (rows["end"] <= end)].sum()
            yield Case("dated fleets", name, problem, bp.Failures(180), actual)


def events(folder: Path) -> Iterator[Case]:
    for name, rows in pd.read_csv(folder / "real_events.csv").groupby("set"):
        count = rows["count"].where(rows["event"] == 1, 1)
        whole = bp.Recurrent(rows["unit"], rows["time"], rows["event"], count=count)
        for cutoff in whole.default_cutoffs():
            yield Case("event histories", name, *whole.rewind(cutoff, None))
