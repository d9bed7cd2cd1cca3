"""Timing and memory for the benchmarks, whose targets are all ratios within one run."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable


def seconds(job: Callable[[], object], repeats: int = 7) -> float:
    """The best of several runs after a warm-up, which is the least disturbed by other work."""
    job()
    return min(once(job) for _ in range(repeats))


def ratio(job: Callable[[], object], other: Callable[[], object], repeats: int = 7) -> float:
    """Of their best times. They take turns, so that a slow spell of the machine hits both."""
    job(), other()
    times = [(once(job), once(other)) for _ in range(repeats)]
    return min(first for first, _ in times) / min(second for _, second in times)


def once(job: Callable[[], object]) -> float:
    started = time.perf_counter()
    job()
    return time.perf_counter() - started


def peak_megabytes(job: Callable[[], object]) -> float:
    """The most that the job holds at once, NumPy's arrays included."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def report(
    name: str, value: float, *, at_most: float | None = None, at_least: float | None = None
) -> None:
    """Print a figure beside its target."""
    target = ""
    if at_most is not None:
        target = f"target ≤ {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    if at_least is not None:
        target = f"target ≥ {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    print(f"{name:<68} {value:>9.3g}  {target}".rstrip())
