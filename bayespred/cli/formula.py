"""A formula from the command line, confined to the file's columns and a few transforms.

formulaic runs a formula's terms as Python. So the text is first taken apart here, and formulaic
sees only what is put back together from numbers, operators, listed functions and stand-ins for
the columns. No attribute, string, index or other name can get through.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from keyword import iskeyword

from bayespred.errors import DataError
from bayespred.io.layout import tidy_name

TRANSFORMS = {
    "log": "log", "log2": "log2", "log10": "log10", "exp": "exp", "sqrt": "np.sqrt",
    "arrhenius": "arrhenius", "center": "center", "scale": "scale", "poly": "poly", "c": "C", "i": "I",
}  # fmt: skip
#: Powers expand into terms or into huge integers, so they are kept small and few.
_MAX_POWER, _MAX_POWERS, _MAX_LENGTH = 4, 8, 1000

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(
    rf"""\s*(?:
        (?:\*\*|\^)\s*(?P<power>-?{_NUMBER})(?![\w.]|\s*(?:\*\*|\^))
      | ,\s*(?P<degree>[0-9]+)(?=\s*\))
      | (?P<number>{_NUMBER})(?![\w.])
      | (?:np\.)?(?P<function>[^\W\d]\w*)\s*\(
      | (?P<column>[^\W\d]\w*(?:\.\w+)*|`[^`]+`)(?![\w.]|\s*\()
      | (?P<rest>\.)(?![\w.])
      | (?P<operator>[-+/:~(]|\*(?!\*)|\)(?!\s*\())
    )""",
    re.VERBOSE,
)


def confine(
    text: str, names: list[str], used: dict[str, str] | None = None
) -> tuple[str, dict[str, str]]:
    """The formula as formulaic may see it; and the columns that it uses, by their name in it.

    `used` are the columns of an earlier formula, which keep their names.
    """
    used = dict(used or {})
    parts, powers = [], 0
    for kind, word in _tokens(text.strip()):
        if kind == "column":
            column = tidy_name(word.strip("`"))
            if column not in names and "." in word and "`" not in word:
                raise _refused(f"{word!r}, which is not a column")
            if column not in names:
                raise DataError(
                    f"The formula names {word!r}, which is not a column. The columns are: "
                    f"{', '.join(names)}. Put backticks round a name with spaces."
                )
            word = stand_in(column, used)
        elif kind == "function":
            if word.lower() not in TRANSFORMS:
                raise _refused(f"the function {word!r}")
            word = f"{TRANSFORMS[word.lower()]}("
        elif kind in ("power", "degree"):
            powers += 1
            if abs(float(word)) > _MAX_POWER or powers > _MAX_POWERS:
                raise DataError(
                    f"A formula may have up to {_MAX_POWERS} powers, each up to {_MAX_POWER}."
                )
            word = f"**{word}" if kind == "power" else f", {word}"
        parts.append(word)
    return re.sub(r"(?<=\() | (?=[),]|\*\*)", "", " ".join(parts)), used


def _tokens(text: str) -> Iterator[tuple[str, str]]:
    if len(text) > _MAX_LENGTH:
        raise DataError(f"A formula may be up to {_MAX_LENGTH:,} characters long.")
    position = 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if not match or not match.lastgroup:
            raise _refused(repr(text[position:].strip()[:30]))
        yield match.lastgroup, match[match.lastgroup]
        position = match.end()


def stand_in(column: str, used: dict[str, str]) -> str:
    """A plain identifier, since a header is text from outside too: "load (kN)" becomes load_kn."""
    name = re.sub(r"[^a-z0-9]+", "_", column).strip("_")
    name = name if name[:1].isalpha() else f"x{name}"
    while used.get(name, column) != column or name in TRANSFORMS or name == "np" or iskeyword(name):
        name += "_"
    used[name] = column
    return name


def _refused(what: str) -> DataError:
    listed = ", ".join(name.upper() if len(name) == 1 else name for name in TRANSFORMS)
    return DataError(
        f"The formula cannot use {what}. It may hold column names, numbers, the operators "
        f"~ + - * / : ** and the transforms {listed}. For more, use bp.Regression in Python."
    )
