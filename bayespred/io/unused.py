"""Columns that were given no role, yet could change the answer."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from bayespred.errors import DataError, warn
from bayespred.io import names, numbers
from bayespred.io.columns import Columns
from bayespred.io.status import MOST_CODES, Status, decode, is_status_name
from bayespred.numerics import Array
from bayespred.status_words import UNFAILED, State, fold, meaning

#: Values are judged on this many rows, spread over the file.
_ROWS = 2000
_YES_OR_NO = {"0", "1", "0.0", "1.0", "true", "false", "t", "f", "yes", "no", "y", "n"}
_ANY_STATUS = _YES_OR_NO | {"s", "c", "l", "r", "left", "right"}
_STATUS_LIKE = re.compile(r"\b(cens|fail|susp|status|event|outcome|result|delta|indicator)")
_COUNT_LIKE = re.compile(
    r"\b(counts?|qty|quantity|freq|frequency|replicates|failures|suspensions|(number|no) (of|in))\b"
)
_NOTHING = names.Words(
    "keine, keiner, aucun, aucune, ninguno, ninguna, nessuno, nenhum, geen, ingen, brak, žádná, nil"
)
_PLANNED = names.Words(
    "preventive, planned, scheduled, stopped, end of test, test end, vorbeugend, geplant"
)
_LABEL_VALUE = re.compile(r"\D+\d+\w*|[a-e]|north|south|east|west|male|female|day|night", re.I)


def review(
    columns: Columns,
    *roles: str,
    status: Status | None = None,
    times: pd.Series | None = None,
    absent: str | None = None,
) -> None:
    """Warn of each free column that looks like one of the `roles` still open; refuse the surest.

    The roles are "failed", "count", "entry" and "retired". `absent` is the remedy in a layout that has
    no option for them, where only a column's name is held against it.
    """
    ages = None if times is None else times.to_numpy()
    filled = {"failed"} if "censored" in columns.used else set()
    wanted = set(roles) - columns.used.keys() - columns.declined - filled
    for name in columns.free:
        header = columns.table.headers[name]
        if absent is not None:
            if what := _by_name(columns, name, wanted):
                warn(f"Column {name!r} looks like {what}, and was not used: {absent}.")
        elif "retired" in wanted and names.REMOVAL.within(header) and _varies(columns, name):
            if "failed" not in wanted or not _doubt_status(columns, name, ages):
                warn(
                    f"Column {name!r} seems to say which units left service, and was not used. Use "
                    f"--retired {name!r} if so, and otherwise --retired none."
                )
        else:
            _ = (
                ("failed" in wanted and _doubt_status(columns, name, ages))
                or (status is not None and _doubt_second_status(columns, name, status))
                or ("entry" in wanted and _doubt_entry(columns, name, ages))
                or ("count" in wanted and _doubt_counts(columns, name, ages, status))
            )


def _varies(columns: Columns, name: str) -> bool:
    return len(columns.table.fields[name].sample) > 1


def _by_name(columns: Columns, name: str, wanted: set[str]) -> str | None:
    header, sample = columns.table.headers[name], columns.table.fields[name].sample
    if (
        "count" in wanted
        and (names.is_count(header) or names.QUANTITY.within(header))
        and sample != ["1"]
    ):
        return (
            None
            if columns.is_row_number(name) or columns.table.kind(name) != "number"
            else "counts"
        )
    if not _varies(columns, name):
        return None
    if "retired" in wanted and names.REMOVAL.within(header):
        return "a record of units that left service"
    if "entry" in wanted and names.ENTRY.within(header) and columns.table.kind(name) == "number":
        return "ages at the start of observation"
    if "failed" in wanted and is_status_name(header) and len(sample) <= MOST_CODES:
        return (
            "a status" if columns.table.kind(name) == "text" or set(sample) <= {"0", "1"} else None
        )
    return None


def _doubt_status(columns: Columns, name: str, ages: Array | None) -> bool:
    """Treating survivors as failures is the worst misreading, so a likely status stops the command."""
    table = columns.table
    header, sample = table.headers[name], table.fields[name].sample
    codes = {text.lower() for text in sample}
    blank = bool(codes & numbers.MISSING) and not codes <= numbers.MISSING
    label, mode = names.is_bystander(header), names.MODE.within(header)
    said = {meaning(text) for text in sample if len(text) > 2 or not text.isascii()}
    flags = codes <= _YES_OR_NO | {"x", ""} and not set(names.words(header)) <= names.BYSTANDER.keys
    label &= not (
        flags or codes == {"f", "s"} or (names.VAGUE.name(header) and codes <= _ANY_STATUS)
    )
    if label and not (said & set(UNFAILED) and (State.FAILED in said or len(sample) <= 3)):
        return False
    remedy = (
        f"Use --failed {name!r} if it marks failures{' and is blank for survivors' * (blank and mode)}, "
        f"--censored {name!r} if it marks survivors, or --failed none if every unit failed."
    )
    remark = names.REMARK.name(header)
    titled = bool(_STATUS_LIKE.search(fold(header))) or names.ABOUT_FAILURE.within(header)
    if (
        (len(codes) == 2 and (codes <= _YES_OR_NO or codes in ({"f", "s"}, {"f", "c"})))
        or (titled and (blank if mode else 2 <= len(codes) <= 3 < len(table) + 1))
        or (said & {State.CENSORED, State.RUNNING} and not remark and not label)
    ):
        raise DataError(f"Column {name!r} looks like a status. {remedy}")
    if remark or mode or len(codes) > MOST_CODES:
        zero = mode and "0" in codes and len(codes) > 1
        mixed = (
            mode and any(fold(text) in ("failure", "failed") for text in sample) and len(codes) > 1
        )
        likely = (
            zero
            or mixed
            or any(map(_speaks_of_survival, sample))
            or (blank and not remark and _is_record(columns, name))
        )
    else:
        coded = (
            codes <= {"-1", "0", "1", "2"}
            if table.kind(name) == "number"
            else table.kind(name) == "text"
        )
        few = 2 <= len(codes) <= min(4, len(table) - 1) and coded
        likely = (
            blank
            or bool(said & set(UNFAILED))
            or (few and not all(map(_LABEL_VALUE.fullmatch, codes)))
        )
        likely |= (
            is_status_name(header)
            and 2 <= len(codes) <= min(6, len(table) - 1)
            and not codes <= set("ab")
        )
        likely &= not (table.kind(name) == "number" and names.is_count(header))
        likely |= names.state(header) in UNFAILED and codes != {"0"}
    if likely or (table.kind(name) == "text" and _singles_out_the_oldest(columns, name, ages)):
        warn(f"Every row was taken for a failure, but column {name!r} may be a status. {remedy}")
        return True
    return False


def _is_record(columns: Columns, name: str) -> bool:
    """Whether a column that is sometimes blank could be filled in only at a failure."""
    header = columns.table.headers[name]
    return (
        columns.table.kind(name) == "date"
        or names.MODE.within(header)
        or names.ABOUT_FAILURE.within(header)
    )


def _speaks_of_survival(text: str) -> bool:
    parts = fold(text).split()
    phrases = {text, *(" ".join(parts[at : at + n]) for at in range(len(parts)) for n in (1, 2))}
    planned = _NOTHING.name(text) or _PLANNED.within(text) or meaning(text) is State.END
    return planned or any(len(p) > 4 and meaning(p) in UNFAILED for p in phrases)


def _singles_out_the_oldest(columns: Columns, name: str, ages: Array | None) -> bool:
    """Whether one value stands at a tied greatest time and nowhere else, as when a test is stopped."""
    if ages is None or len(columns.table.fields[name].sample) > MOST_CODES:
        return False
    last, places = ages == np.fmax.reduce(ages), columns.table.distinct(name)[0]
    return 1 < last.sum() < len(ages) and bool(((places == places[last][0]) == last).all())


def _doubt_second_status(columns: Columns, name: str, status: Status) -> bool:
    table = columns.table
    if names.is_bystander(table.headers[name]) or not table.fields[name].few(MOST_CODES):
        return False
    other = decode(table, name)
    states = set(other.codes.values())
    if other.presumed or not states <= {State.FAILED, *UNFAILED} or State.FAILED not in states:
        return False
    differ = (other.failed != status.failed).to_numpy()
    if len(states) < 2 or not differ.any():
        return False
    warn(
        f"Column {name!r} looks like a status too, and differs from {status.name!r} on line "
        f"{table.lines[differ.argmax()]}. Use --failed to say which one holds."
    )
    return True


def _spread(columns: Columns, name: str) -> tuple[slice, Array] | None:
    """Some rows of a column of numbers, and its values there."""
    if columns.table.kind(name) != "number":
        return None
    rows = slice(None, None, max(1, len(columns.table) // _ROWS))
    texts = columns.table.fields[name].texts(rows)
    parsed = [numbers.parse(text, "," if re.search(r",\d\d?$", text) else ".") for text in texts]
    return rows, np.array(parsed, float)


def _doubt_entry(columns: Columns, name: str, ages: Array | None) -> bool:
    header = columns.table.headers[name]
    titled = names.ENTRY.within(header) or names.IN_SERVICE.within(header)
    if (
        ages is None
        or (names.is_bystander(header) and not titled)
        or not (found := _spread(columns, name))
    ):
        return False
    values, ages = np.nan_to_num(found[1]), ages[found[0]]
    if not (values > 0).any() or (values < 0).any() or (values > ages).any():
        return False
    # Unnamed, entry ages show by being 0 for some units and a fair part of the time for others.
    if not titled and not (
        (values == 0).any() and np.nanmax(values / np.fmax(ages, 1e-300)) > 0.2 and values.max() > 3
    ):
        return False
    warn(
        f"Column {name!r} may hold the ages at which observation began, and was not used. Use "
        f"--entry {name!r} if so, and otherwise --entry none."
    )
    return True


def _doubt_counts(columns: Columns, name: str, ages: Array | None, status: Status | None) -> bool:
    header = columns.table.headers[name]
    if not (found := _spread(columns, name)):
        return False
    rows, values = found
    if not ((values >= 0) & (values == np.rint(values))).all() or (values == 1).all():
        return False
    remedy = f"Use --count {name!r} if each row stands for that many units, or --count none if each is one unit"
    if names.TIME.within(header) or names.units_per_hour(header):
        return False
    if (
        _COUNT_LIKE.search(fold(header))
        and not columns.is_row_number(name)
        and not names.UNIT.name(header)
    ):
        raise DataError(
            f"Column {name!r} looks like counts. {remedy}; --problem recurrent if it counts a unit's events."
        )
    titled = (
        names.QUANTITY.within(header) or names.is_size(header) or names.state(header) is not None
    )
    if values.max() <= 1 or (
        not titled and (names.is_bystander(header) or columns.is_row_number(name))
    ):
        return False
    if not titled and not _are_like_counts(
        values,
        None if ages is None else ages[rows],
        None if status is None else status.failed.to_numpy()[rows],
    ):
        return False
    warn(f"Each row was taken for one unit, but column {name!r} may hold counts. {remedy}.")
    return True


def _are_like_counts(values: Array, ages: Array | None, failed: Array | None) -> bool:
    """Counts come with rows that do not repeat, are mostly small, and do not cycle evenly as codes do."""
    if ages is not None:
        rows = pd.DataFrame({"age": ages, "failed": True if failed is None else failed})
        if rows.duplicated().mean() > 0.3:
            return False
    kinds, repeats = np.unique(values, return_counts=True)
    even = repeats.min() > 1 and repeats.max() < 1.5 * repeats.min()
    return len(kinds) > 1 and not even and (kinds[0] <= 20 or kinds[-1] > 10 * kinds[0])
