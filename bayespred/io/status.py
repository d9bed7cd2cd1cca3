"""Finding the column that says which units failed, and what each of its codes means."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayespred.errors import DataError, warn
from bayespred.io import names, numbers
from bayespred.io.columns import Columns
from bayespred.io.table import Table
from bayespred.numerics import Array
from bayespred.status_words import UNFAILED, State, meaning, meanings

#: A column with more codes than this is no status, unless it is named as one.
MOST_CODES = 12

#: A column with one of these names is the status, whatever it holds; 1 has a settled sense.
_FAILED = names.Words("failed, status, event, failure, fail, state, is failed, observed, dead")
#: The same in other languages, where 1 has that sense too.
_TRANSLATED = names.Words("""event flag, event indicator, event observed, failure indicator, zustand,
    ereignis, état, statut, événement, estado, estatus, evento, stato, toestand, tillstånd, händelse,
    tilstand, tila, stan, zdarzenie, stav, událost, статус, состояние, событие, 状态, 状態, 事件, 상태""")
_CENSORED = names.Words(
    "censored, is censored, right censored, suspended, suspension, survived, running"
)
_STILL_WORKS = names.Words("alive, running, working, functioning, läuft")
_MOSTLY_SURVIVORS = names.Words("censor, cnsr, censor code, censor flag")
_MARKS = {"x", "*", "+", "✓", "✔", "√", "×", "○", "●"}
_QUALIFIERS = {"<": State.LEFT, ">": State.CENSORED, "+": State.CENSORED, "=": State.FAILED}
_CODE, _PHRASE = r"(?<![\w.])(-?\d|[^\W\d_])(?![\w.])", r"([^\W\d_][^\d=:,;/()\[\]]*?)"
_LEGENDS = (
    re.compile(
        rf"{_CODE}(?:\s*[=:＝：]\s*|\s+(?:if|for|is|means|-)\s+|(?<=\d)\s+){_PHRASE}\s*(?=$|[,;/.)\]），]|\s\S\s*[=:]|\s-?\d)"
    ),
    re.compile(rf"(?:^|(?<=[(\[,;/:]))\s*{_PHRASE}\s*=\s*(-?\d)(?![\w.])"),
)
_DESCRIPTIONS = {
    State.FAILED: "failed", State.CENSORED: "unfailed", State.RUNNING: "running",
    State.RETIRED: "retired", State.LEFT: "left-censored", State.INTERVAL: "failed in an interval",
    State.START: "start", State.REPAIR: "event", State.END: "end",
}  # fmt: skip
_OF_LIFETIMES = {State.FAILED, State.LEFT, State.INTERVAL, *UNFAILED}
_OF_HISTORIES = {State.FAILED, State.START, State.REPAIR, State.END, *UNFAILED}

Codes = dict[str, State | None]


@dataclass(frozen=True)
class Status:
    """Each row's `State`, from one column."""

    table: Table
    name: str
    codes: Codes
    #: Whether the sense of its 1 and 0 rests on a convention that programs differ on.
    presumed: bool = False

    def among(self, *states: State) -> Array:
        places, texts = self.table.distinct(self.name)
        return np.array([self.codes[text] in states for text in texts], bool)[places]

    def refuse(self, bad: Array | pd.Series, remedy: str) -> None:
        self.table.refuse(self.name, bad, remedy)

    @property
    def failed(self) -> pd.Series:
        flags = ~self.among(*UNFAILED, State.START, State.END)
        return pd.Series(flags, index=self.table.lines, name=self.name)

    @property
    def worded(self) -> bool:
        """Whether the cells speak for themselves, as "failed" does and 1 does not."""
        said = meanings(self.codes).values()
        return any(state in _OF_LIFETIMES for state in said) or "<" in self.codes

    def describe(self) -> str:
        by_state: dict[str, list[str]] = {}
        for text, state in self.codes.items():
            by_state.setdefault(_DESCRIPTIONS[state or State.FAILED], []).append(text or "blank")
        parts = [f"{', '.join(texts[:4])} = {words}" for words, texts in by_state.items()]
        return f"in {self.name!r}, {' and '.join(parts)}"

    def check_sense(self, times: Array, counts: Array | None) -> None:
        """Units tied at the greatest time are survivors, which confirms a coding or contradicts it."""
        last, failed = times == np.fmax.reduce(times), self.failed.to_numpy()
        tied = (last.sum() if counts is None else counts[last].sum()) > 1 and not last.all()
        choose = f"--failed {self.name!r} if 1 marks failures, or --censored if it marks survivors"
        if tied and not failed[last].any():
            return
        reversed_ = tied and (failed == last).all() and not self.worded
        if self.presumed and (reversed_ or not _MOSTLY_SURVIVORS.name(self.name)):
            raise DataError(
                f"Column {self.name!r} looks like a status, but not of one sense. Use {choose}."
            )
        if self.presumed:
            warn(
                f"In {self.name!r}, 1 was taken for a survivor, though programs differ. Use {choose}."
            )
        elif reversed_:
            warn(
                f"By {self.name!r}, every failure is at the greatest time and every survivor before it, "
                f"so its codes may be the other way round. Use {choose}."
            )


def find_status(
    columns: Columns,
    failed: str | None,
    censored: str | None = None,
    failed_value: str | None = None,
    *,
    histories: bool = False,
) -> Status | None:
    """The status by the options, or else by names and values; None if there is none.

    In `histories` of events the words are those of repairs and of the end of observation.
    """
    if failed is not None and censored is not None:
        raise DataError("Give --failed or --censored, not both.")
    table, told = columns.table, None if failed is None and censored is None else censored is None
    known = _OF_HISTORIES if histories else _OF_LIFETIMES
    if told is not None:
        name = columns.named("failed", censored or failed)
    else:
        name = _guess(columns, known, failed_value is not None)
    if name is None:
        if failed_value is not None:
            raise DataError("--failed-value needs a status column: name it with --failed.")
        return None
    if failed_value is None:
        status = decode(table, name, told)
        if State.END in status.codes.values() and not histories:
            raise DataError(
                f"Column {name!r} marks the end of observation, as for repairs: use --problem recurrent."
            )
        _refuse_unknown(status, known)
    else:
        status = _by_values(table, name, failed_value, told)
    survivors = any(
        meaning(text) is State.YES and state in UNFAILED for text, state in status.codes.items()
    )
    columns.used["censored" if survivors or censored is not None else "failed"] = name
    columns.reading.append(status.describe())
    return status


def _guess(columns: Columns, known: set[State], coded: bool) -> str | None:
    table = columns.table

    def readable(name: str) -> bool:
        few = table.fields[name].few(MOST_CODES) is not None
        return few and set(decode(table, name).codes.values()) <= known | {State.REPAIR, State.END}

    def speaks(name: str) -> bool:
        status = decode(table, name)
        label = names.is_bystander(table.headers[name]) and not names.VAGUE.within(name)
        varied = len(set(status.codes.values())) > 1
        sides = {text.lower() for text in table.fields[name].sample} <= {"left", "right", "l", "r"}
        return varied and (status.worded or "+" in status.codes) and not sides and not label

    free = [name for name in columns.free if table.kind(name) != "date"]
    if len(table.names) == 1:
        return None
    usual = [
        n for n in free if (_FAILED.name(n) or _CENSORED.name(n)) and not _holds_places(table, n)
    ]
    if len(usual) > 1 and not coded:
        usual = [name for name in usual if readable(name) and not _says_in_service(name)] or usual
    by_name = [n for n in free if is_status_name(table.headers[n]) and (coded or readable(n))]
    by_name = [name for name in by_name if not _says_in_service(name)] or by_name
    by_words = [n for n in free if readable(n) and speaks(n)]
    found = usual or by_name or by_words
    if len(found) > 1 and not (
        all(map(readable, found))
        and all(decode(table, n).failed.equals(decode(table, found[0]).failed) for n in found)
    ):
        raise DataError(
            f"The columns {', '.join(found)} could each be the status, and they differ: choose one with --failed."
        )
    return max(found, key=lambda name: len(table.fields[name].sample), default=None)


def _says_in_service(name: str) -> bool:
    return names.state(name) is State.RUNNING


def _holds_places(table: Table, name: str) -> bool:
    """A column "state" of TX, CA and OK."""
    sample = table.fields[name].sample
    unknown = [text for text in sample if meaning(text) is None]
    coded = all(re.fullmatch("[A-Z]{2}", text) for text in sample)
    return name == "state" and table.kind(name) == "text" and len(unknown) > (1 if coded else 3)


def is_status_name(header: str) -> bool:
    if names.state(header) is State.RETIRED or (
        names.MODE.within(header) and not names.state(header)
    ):
        return False
    about = names.STATUS.within(header) or names.ABOUT_FAILURE.within(header)
    return bool(about or names.state(header) or names.CENSOR.name(header) or _legend(header))


def _legend(text: str) -> Codes:
    """From "Status (1=censored)" or "failed = 2, running = 1"."""
    text = text.replace("_", " ")
    pairs = _LEGENDS[0].findall(text) or [pair[::-1] for pair in _LEGENDS[1].findall(text)]
    said = meanings(phrase for _, phrase in pairs)
    # Without its sign, "Test 1 result" is a legend only if the words are those of a status.
    signed = re.search("[=＝]", text)
    return {code.lower(): said[phrase] for code, phrase in pairs if signed or said[phrase]}


def _as_code(text: str) -> str:
    return re.sub(r"(?<=\d)[.,]0*$", "", text).lower()


def decode(table: Table, name: str, marks_failures: bool | None = None) -> Status:
    """What each code means; None where that is not plain. `marks_failures` is the user's word on it."""
    header, texts = table.headers[name], list(table.distinct(name)[1])
    codes = meanings(texts[:1000]) | dict.fromkeys(texts[1000:])
    blanks = [text for text in texts if text.lower() in numbers.MISSING - _MARKS]
    filled = [text for text in texts if text not in blanks]
    titled = (_legend(title) for title in table.titles if not set(codes.values()) & _OF_LIFETIMES)
    legend = _legend(header) or next(
        (said for said in titled if any(s is not None for s in said.values())), {}
    )
    if legend := {text: legend[_as_code(text)] for text in texts if _as_code(text) in legend}:
        codes |= legend
        if not set(legend.values()) <= {State.YES, State.NO}:
            return _by_legend(table, name, codes, legend, marks_failures)
        if len(legend) == 1:
            other = State.NO if State.YES in legend.values() else State.YES
            codes |= {text: other for text in filled if text not in legend}
    yes, presumed = _sense(header, marks_failures)
    presumed &= not (legend and names.CENSOR.name(header))
    if yes is None and filled and set(filled) <= _QUALIFIERS.keys():
        return Status(table, name, {text: _QUALIFIERS.get(text, State.FAILED) for text in texts})
    if blanks and filled:
        present = {codes[text] for text in filled}
        if len(filled) == 1 and (names.state(header) or marks_failures is not None):
            told = marks_failures is False or (marks_failures and present == {None})
            ticked = present == {State.YES} and blanks == [""] and names.state(header)
            if filled[0].lower() in _MARKS or ticked or (told and present <= {None, State.YES}):
                codes = {filled[0]: State.YES} | dict.fromkeys(blanks, State.NO)
        if present == {State.LEFT}:
            codes |= dict.fromkeys(blanks, State.FAILED)
    if marks_failures and (names.MODE.within(header) or table.kind(name) == "date"):
        if not set(codes.values()) <= {State.YES, State.NO}:
            none = (*UNFAILED, State.NO, State.END)
            codes = {
                t: (s if s in UNFAILED else State.CENSORED) if s in none else State.FAILED
                for t, s in codes.items()
            }
            return Status(table, name, codes | dict.fromkeys(blanks, State.CENSORED))
    if yes is not None:
        no = State.CENSORED if yes is State.FAILED else State.FAILED
        no = State.LEFT if names.DETECTED.name(header) else no
        presumed &= "1" in map(_as_code, texts) or not names.CENSOR.name(header)
        presumed &= State.YES in codes.values()
        turned: dict[State | None, State] = {State.YES: yes, State.NO: no}
        codes = {text: turned.get(state, state) for text, state in codes.items()}
    return Status(table, name, codes, presumed)


def _sense(header: str, marks_failures: bool | None) -> tuple[State | None, bool]:
    """What 1 or yes means under this header, and whether that is only presumed."""
    named = names.state(header)
    if _CENSORED.name(header):
        return named, False
    if marks_failures is not None:
        return (
            State.FAILED if marks_failures else named if named is State.LEFT else State.CENSORED,
            False,
        )
    if names.CENSOR.name(header):
        return State.CENSORED, not header.lower().endswith("é")
    if named is not None or _FAILED.name(header) or _TRANSLATED.name(header):
        # Out of service need not be failed; and brackets may hold a legend that was not understood.
        unsure = named is State.RUNNING and not _STILL_WORKS.within(header)
        aside = " ".join(re.findall(r"[(\[](.*)", header))
        unsure |= named is not State.CENSORED and names.SUSPENSION.within(aside)
        return State.FAILED if named is None else named, unsure
    return (State.FAILED, True) if names.STATUS.within(header) else (None, False)


def _by_legend(
    table: Table, name: str, codes: Codes, legend: Codes, marks_failures: bool | None
) -> Status:
    rest = [text for text in codes if text not in legend]
    codes |= dict.fromkeys(text for text in rest if codes[text] in (State.YES, State.NO))
    if len(rest) == 1 and rest[0] and len(legend) == 1 and None not in legend.values():
        codes[rest[0]] = State.CENSORED if State.FAILED in legend.values() else State.FAILED
    if marks_failures is False and codes.get("1") is State.FAILED:
        raise DataError(
            f"The legend of {name!r} says that 1 is a failure: drop --censored, which denies it."
        )
    if marks_failures is not None and None in codes.values() and set(codes) <= {"0", "1"}:
        return Status(
            table,
            name,
            {t: State.FAILED if (t == "1") == marks_failures else State.CENSORED for t in codes},
        )
    return Status(table, name, codes)


def _refuse_unknown(status: Status, known: set[State]) -> None:
    table, name = status.table, status.name
    places, texts = table.distinct(name)
    unknown = np.array([status.codes[text] not in known for text in texts])
    if unknown.any():
        shown = ", ".join(sorted(text for text in texts if text)[:6])
        first = texts[places[unknown[places].argmax()]]
        table.refuse(
            name,
            unknown[places],
            f"the column holds {shown}, so say which means a failure with --failed-value"
            if first
            else "give every row a status; a blank is not taken for a survivor",
        )
    if State.RETIRED in status.codes.values() and not status.failed.any():
        raise DataError(
            f"No row of {name!r} is plainly a failure: say which code is with --failed-value."
        )


def _by_values(table: Table, name: str, failed_value: str, marks_failures: bool | None) -> Status:
    texts = list(table.distinct(name)[1])
    values = [_as_code(value.strip()) for value in failed_value.split(",")]
    if absent := [value for value in values if value not in map(_as_code, texts)]:
        raise DataError(
            f"No row of column {name!r} is {absent[0]!r}; it holds {', '.join(texts[:6])}."
        )
    said = meanings(texts)
    if marks_failures is False and any(meaning(value) is State.YES for value in values):
        raise DataError(
            f"--censored says that {failed_value} in {name!r} marks a survivor, and --failed-value that "
            "it marks a failure: drop one of them."
        )
    legend = _legend(table.headers[name])
    if clash := [value for value in values if legend.get(value) in UNFAILED]:
        raise DataError(
            f"The header {name!r} says that {clash[0]} is no failure: correct it, or --failed-value."
        )
    if "" in texts and not names.MODE.within(name) and len(texts) > len(values) + 1:
        table.refuse(name, table.text(name) == "", "give every row a status")
    others = {
        text: state if state in (*UNFAILED, State.START) else State.CENSORED
        for text, state in said.items()
    }
    return Status(
        table, name, {t: State.FAILED if _as_code(t) in values else others[t] for t in texts}
    )
