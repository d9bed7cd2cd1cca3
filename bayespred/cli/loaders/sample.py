"""A `Sample` from a file of times, of intervals, or of counts at each age."""

from __future__ import annotations

from bayespred.cli import options as o
from bayespred.cli import targets as t
from bayespred.cli.job import Files, Job, Loader
from bayespred.cli.labels import Labels, narrowed
from bayespred.errors import DataError, warn
from bayespred.families.base import Family
from bayespred.io import names
from bayespred.io.columns import Columns
from bayespred.io.lifetimes import read_lifetimes
from bayespred.io.records import Lifetimes, Told
from bayespred.problems.sample import Sample


def load(
    files: Files,
    *,
    dist: o.Dist = None,
    time: o.Time = None,
    failed: o.Failed = None,
    censored: o.Censored = None,
    failed_value: o.FailedValue = None,
    count: o.CountColumn = None,
    lower: o.Lower = None,
    upper: o.Upper = None,
    entry: o.Entry = None,
    start_age: o.StartAge = None,
    retired: o.Retired = None,
    truncated_at: o.TruncatedAt = None,
    surviving: o.Surviving = None,
    inspected: o.Inspected = None,
    mode: o.Mode = None,
    lot: o.Lot = None,
    for_mode: o.ForMode = None,
    for_lot: o.ForLot = None,
    censoring: t.Censoring = None,
    within: o.Within = None,
    limit: o.Limit = None,
    shipments: o.Shipments = None,
    at_risk: o.AtRisk = None,
    retirement: o.Retirement = None,
    m: o.OfM = None,
    k: o.Kth = None,
    age: o.Age = None,
    remaining: o.Remaining = False,
    at_least: t.AtLeastK = None,
    mean: t.MeanOfM = False,
    geometric: t.Geometric = False,
    content: t.Content = None,
) -> Job:
    if entry is not None and start_age is not None:
        raise DataError("--entry and --start-age name the same column: give one of them.")
    target = t.lifetime_target(
        within, limit, shipments, m, k, age, remaining, at_least, mean, geometric, content,
        at_risk=at_risk, retirement=retirement,
    )  # fmt: skip
    told = Told(
        time, failed, censored, failed_value, count, lower, upper, entry or start_age, retired,
        truncated_at, surviving, inspected, censoring, fleet=within is not None and at_risk is None,
    )  # fmt: skip
    columns = files.open()
    labels = Labels(columns, mode, lot)
    lives = read_lifetimes(columns, told)
    lives = lives.having(
        **labels.of(
            lives.failed, failed is not None or not lives.failed.all() or lives.status is not None
        )
    )
    target = narrowed(target, for_mode, for_lot)
    if lives.status is not None and lives.time is not None and not (files.problem_named or lot):
        _refuse_event_histories(columns, lives)
        if censoring is None and "count" not in lives.extras:
            _warn_if_one_history(columns, lives)
    return Job(_sample(lives, o.family(dist), censoring), target, columns.used.get("time"))


def _sample(lives: Lifetimes, dist: str | Family, censoring: str | None) -> Sample:
    censoring = "time" if censoring in (None, "left") else censoring
    if lives.plain:
        return Sample(lives.lower, dist, failed=lives.failed, censoring=censoring, **lives.extras)
    if censoring == "time":
        return Sample.from_intervals(lives.lower, lives.upper, dist, **lives.extras)
    if lives.time is None:
        raise DataError("--censoring does not go with interval data: drop it.")
    values = lives.lower.astype(object).where(lives.lower.notna(), lives.upper.map("<{!r}".format))
    return Sample(values, dist, failed=lives.failed, censoring=censoring, **lives.extras)


def _refuse_event_histories(columns: Columns, lives: Lifetimes) -> None:
    """Several rows per unit, and one of them its end: those are repairs, not lifetimes."""
    for name in columns.called((names.UNIT | names.OTHER_UNIT).name):
        if (ends := int((~lives.failed).sum())) == len(lives.failed) or ends < 2:
            return
        field = columns.table.fields[name]
        if not field.recurs(int(lives.failed.argmax())):
            continue
        units = field.distinct[0] if field.parsed is None else field.parsed
        if ((~lives.failed).groupby(units, sort=False).sum() == 1).all():
            raise DataError(
                f"Each {name!r} has its events and then one row that ends its observation, which "
                "suggests recurrent events. Use --problem recurrent, or --problem sample if each row "
                "is a lifetime of its own."
            )


def _warn_if_one_history(columns: Columns, lives: Lifetimes) -> None:
    """One system's repairs look like a sorted life test with one survivor, so this only warns."""
    failed = lives.failed
    # Few tests of ten or more units stop with exactly one of them running.
    if len(failed) < 10 or failed.iloc[-1] or not failed.iloc[:-1].all():
        return
    units = columns.called((names.UNIT | names.OTHER_UNIT).name)
    if (
        all(columns.table.fields[name].few(1) for name in units)
        and lives.lower.is_monotonic_increasing
    ):
        warn(
            "Each row is read as the life of a separate unit, but the times rise and only the last "
            "is not a failure, as in one system's history of repairs. If that is what they are, use "
            "--problem recurrent; otherwise --problem sample confirms this reading."
        )


LOADERS = (Loader("sample", load),)
