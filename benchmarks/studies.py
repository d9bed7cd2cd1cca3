"""A coverage study at the papers' scale: its time, its gain from a second core, and its memory."""

from __future__ import annotations

from functools import partial

import bayespred as bp
from benchmarks.peers import scipy_fit
from benchmarks.timing import once, peak_megabytes, report, seconds

DESIGN, TRUTH = bp.Sample.design("weibull", 23, censor_at=80), {"shape": 2.5, "scale": 76}


def study(reps: int, method: str = "calibration", workers: int | None = None) -> object:
    return bp.coverage(
        DESIGN,
        bp.Next(),
        [method],
        reps=reps,
        draws=2000,
        truth=TRUTH,
        workers=workers,
        progress=False,
    )


def main() -> None:
    cell = once(partial(study, 2000))
    report("2,000 replicates of 2,000 resamples, seconds", cell)
    report("the same, in SciPy censored fits", cell / seconds(scipy_fit, 20), at_most=500)
    report(
        "one worker / two workers, 10,000 replicates",
        once(partial(study, 10_000)) / once(partial(study, 10_000, workers=2)),
        at_least=1.6,
    )
    few, many = (peak_megabytes(partial(study, reps, "plugin")) for reps in (500, 10_000))
    report("peak MB for 500 replicates", few)
    report("peak MB for 10,000 replicates", many)


if __name__ == "__main__":
    main()
