"""Working out a sampling plan, from the data or from a description."""

from __future__ import annotations

import numpy as np

from bayespred import checks
from bayespred.checks import ColumnLike
from bayespred.errors import DataError
from bayespred.numerics import Array
from bayespred.problems.lifetimes.follow_up import FollowUp
from bayespred.problems.lifetimes.observations import Observations
from bayespred.problems.lifetimes.plans import FailureCensored, Inspected, InspectedOnce, Plan
from bayespred.problems.lifetimes.recording import ByGroup, Irregular, Recorder, Schedule
from bayespred.problems.lifetimes.timed_plan import TimeCensored

_MOST_SCHEDULES = 100


def infer_plan(rows: Observations, inspections: Array) -> Plan:
    """The plan of data that are neither complete nor failure-censored."""
    failures, exact = rows.failures, rows.has("exact")
    if not rows.has("left", "interval") and not inspections.size:
        return TimeCensored(rows, FollowUp.infer(rows, np.inf), failures)
    if not (rows.has("exact", "interval") or rows.truncated or inspections.size):
        return InspectedOnce(rows)
    last = np.inf if exact else np.append(rows.upper[rows.failed], inspections).max()
    follow_up = FollowUp.infer(rows, last)
    ages = follow_up.exits.ages
    if (
        not (exact or rows.truncated or rows.grouped or rows.retired.any())
        and np.isfinite(ages).all()
    ):
        if schedule := Schedule.infer(rows, np.append(inspections, ages)):
            return Inspected(schedule.cuts, follow_up)
    recorder = Schedule.infer(rows, inspections) or _schedules_by_group(rows, inspections)
    plan = TimeCensored(rows, follow_up, failures, recorder or Irregular(rows))
    if not recorder and not _only_first_days(rows):
        plan.caveat = (
            "The intervals overlap, so the units share no inspection schedule or detection limit. "
            "Simulated data only imitate theirs. Method 'bayes' needs no simulation."
        )
    return plan


def _only_first_days(rows: Observations) -> bool:
    """Whether the only intervals are brief ones at entry, as dates give."""
    inspected = rows.failed & ~rows.kinds["exact"]
    brief = rows.upper - rows.lower < 0.01 * np.ptp(rows.lower)
    return bool(((rows.lower == rows.entry) & brief)[inspected].all())


def _schedules_by_group(rows: Observations, inspections: Array) -> Recorder | None:
    groups = np.unique(rows.group[rows.failed]).tolist()
    if not 1 < len(groups) <= _MOST_SCHEDULES:
        return None
    found = {g: Schedule.infer(rows.select(rows.group == g), inspections) for g in groups}
    own: dict[int, Recorder] = {group: schedule for group, schedule in found.items() if schedule}
    return ByGroup(own, Irregular(rows)) if len(own) == len(found) else None


def described_plan(
    n: int, censor_at: ColumnLike | None, stop_after: int | None, floor: float
) -> tuple[Plan, str]:
    """The plan for `Sample.design`, and its description."""
    if censor_at is not None and stop_after is not None:
        raise DataError("Give censor_at (Type I) or stop_after (Type II), not both.")
    if censor_at is None:
        failures = (
            n if stop_after is None else checks.whole(stop_after, "stop_after", least=1, most=n)
        )
        rows = Observations.of(
            floor, np.ones(2), np.array([1, np.inf]), np.array([failures, n - failures])
        )
        return FailureCensored(
            rows
        ), "complete" if failures == n else f"stopped at failure {failures:,}"
    if np.array(censor_at).ndim == 0:
        age = checks.number(censor_at, "censor_at", above=floor)
        ages, count, words = np.array([age]), float(n), f"censored at {age:g}"
    else:
        column = checks.number_column(censor_at, "censor_at")
        column.refuse(column.values <= floor, "a censoring age must be positive")
        if len(column) != n:
            raise DataError(
                f"censor_at has {len(column):,} ages for {n:,} units: give one, or one each."
            )
        ages, count, words = column.values, 1.0, "each censored at its own age"
    rows = Observations.of(floor, ages, np.inf, count)
    return TimeCensored(rows, FollowUp.infer(rows, np.inf), min(n, 10_000)), words
