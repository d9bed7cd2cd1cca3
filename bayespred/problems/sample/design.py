"""Working out a sample's observation plan, from its data or from a description."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayespred import checks
from bayespred.errors import DataError
from bayespred.numerics import Array
from bayespred.problems.sample.follow_up import FollowUp
from bayespred.problems.sample.plans import (
    FailureCensored,
    Inspected,
    InspectedOnce,
    Plan,
    check_units,
)
from bayespred.problems.sample.recording import Irregular, Schedule
from bayespred.problems.sample.rows import Rows
from bayespred.problems.sample.timed_plan import TimeCensored


def is_complete(rows: Rows, censor_at: Array | None) -> bool:
    planned_stop = censor_at is not None and np.isfinite(censor_at).any()
    return bool(rows.kinds["exact"].all() and not rows.truncated and not planned_stop)


def infer_plan(rows: Rows, censor_at: Array | None, inspections: Array) -> Plan:
    """The plan of data that are not failure-censored."""
    has = {kind: mask.any() for kind, mask in rows.kinds.items()}
    failures = rows.count[rows.failed].sum()
    if not has["left"] and not has["interval"] and not inspections.size:
        return TimeCensored(FollowUp.infer(rows, censor_at, np.inf), failures)
    if not (has["exact"] or has["interval"] or rows.truncated or inspections.size):
        return InspectedOnce(rows)
    last = np.inf if has["exact"] else np.append(rows.upper[rows.failed], inspections).max()
    follow_up = FollowUp.infer(rows, censor_at, last)
    if not has["exact"] and not rows.truncated and np.isfinite(follow_up.ages).all():
        if schedule := Schedule.infer(rows, np.append(inspections, follow_up.ages)):
            return Inspected(schedule.cuts, follow_up)
    if schedule := Schedule.infer(rows, inspections):
        return TimeCensored(follow_up, failures, schedule)
    plan = TimeCensored(follow_up, failures, Irregular(rows))
    plan.caveat = (
        "The intervals overlap, so the units share no inspection schedule or detection limit. "
        "Simulated data only imitate theirs. Method 'bayes' needs no simulation."
    )
    return plan


def described_plan(n: int, censor_at: Any, stop_after: Any, floor: float) -> tuple[Plan, str]:
    """The plan for `Sample.design`, and its description."""
    if censor_at is not None and stop_after is not None:
        raise DataError("Give censor_at (Type I) or stop_after (Type II), not both.")
    if censor_at is None:
        failures = (
            n if stop_after is None else checks.whole(stop_after, "stop_after", least=1, most=n)
        )
        removed = np.zeros(check_units(failures))
        removed[-1] = n - failures
        return FailureCensored(
            removed
        ), "complete" if failures == n else f"stopped at failure {failures:,}"
    if np.ndim(censor_at) == 0:
        age = checks.number(censor_at, "censor_at", above=floor)
        ages, count, words = np.array([age]), np.array([float(n)]), f"censored at {age:g}"
    else:
        column = checks.number_column(censor_at, "censor_at")
        column.refuse(column.values <= floor, "a censoring age must be positive")
        if len(column) != n:
            raise DataError(
                f"censor_at has {len(column):,} ages for {n:,} units: give one, or one each."
            )
        ages, count, words = column.values, np.ones(n), "each censored at its own age"
    return TimeCensored(FollowUp.planned(ages, count, floor), min(n, 10_000)), words
