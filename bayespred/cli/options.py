"""Options that several loaders or commands share, and the parsing of their values."""

from __future__ import annotations

import json
import os
import re
import runpy
from typing import Annotated, Any

import typer

from bayespred import checks, priors
from bayespred.errors import DataError
from bayespred.families.base import Family
from bayespred.priors.prior import PriorLike

#: The placeholder in the help of every option that names a column.
COLUMN = "COLUMN"


def option(panel: str, text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(
        *names, help=text, rich_help_panel=panel, metavar=metavar, show_default=False
    )


def column(text: str) -> Any:
    return option(
        "Columns (by name or number; usual names are found unasked)", text, metavar=COLUMN
    )


def model(text: str, *names: str) -> Any:
    return option("The problem", text, *names)


def target(text: str, *names: str) -> Any:
    return option("What to predict", text, *names)


Dist = Annotated[
    str | None,
    model(
        "The family, such as weibull (the default), lognormal, limited(weibull), "
        "mixture(weibull,weibull) or threshold(weibull); or your own, as file.py:Name."
    ),
]
Now = Annotated[str | None, model("The time or date up to which the data are complete.")]
Time = Annotated[str | None, column("Failure times, ages or values.")]
Failed = Annotated[str | None, column("Marks failures or events; 'none' if every row is one.")]
Censored = Annotated[str | None, column("Marks survivors: the opposite of --failed.")]
FailedValue = Annotated[
    str | None, model("The status codes that mean a failure, such as 2 or worn,cracked.")
]
CountColumn = Annotated[str | None, column("How many units or events each row stands for.")]
Lower = Annotated[str | None, column("Interval data: the last age seen running.")]
Upper = Annotated[str | None, column("Interval data: the first age seen failed.")]
Entry = Annotated[str | None, column("The age at which observation began.")]
StartAge = Annotated[str | None, column("Dates: the age in days on the first date.")]
Retired = Annotated[
    str | None,
    column("Flags or dates of units that left service unfailed; 'earlier' for all but the oldest."),
]
TruncatedAt = Annotated[
    str | None, column("The age by which a unit had to fail to be in the data.")
]
Surviving = Annotated[str | None, column("One inspection: survivors; --failed then holds counts.")]
Inspected = Annotated[str | None, column("One inspection: all units; --failed then holds counts.")]
Unit = Annotated[str | None, column("Identifies the unit.")]
Mode = Annotated[str | None, column("Each failure's mode; each mode then has its own lifetime.")]
Lot = Annotated[str | None, column("Each unit's lot; lots are then partly pooled.")]
ForMode = Annotated[str | None, target("With --mode: predict for this mode alone.")]
ForLot = Annotated[str | None, target("With lots: predict for this lot alone.")]

Within = Annotated[float | None, target("The number of failures or events in this much more time.")]
Limit = Annotated[float | None, target("With --within: count no failure past this age.")]
Shipments = Annotated[
    str | None,
    target(
        "With --within: new units per time unit (1000), by period (900,1000) or by time (0:900,6:500)."
    ),
]
AtRisk = Annotated[
    str | None,
    target("With --within: count among these units, as age:units, such as 0:500,900:40."),
]
Retirement = Annotated[
    str | None,
    target("With --within: the age at which units leave service, such as gamma(20,scale=90)."),
]
OfM = Annotated[int | None, target("The number of new units.", "--m")]
Kth = Annotated[
    int | None, target("With --m: predict the k-th smallest; by default the first.", "--k")
]
Age = Annotated[float | None, target("The age at failure of a unit that has reached this age.")]
Remaining = Annotated[bool, target("With --age: the life that is left instead.", "--remaining")]


def number(text: str, name: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise DataError(f"{name} needs a number where it has {text!r}.") from None


def numbers(text: str, name: str) -> list[float]:
    return [number(part, name) for part in text.split(",")]


def split(text: str) -> list[str]:
    """At commas, except inside brackets."""
    return [part.strip() for part in re.split(r",(?![^()]*\))", text) if part.strip()]


def assignments(text: str, name: str) -> dict[str, str]:
    """From "a=1,b=2"."""
    pairs = [part.partition("=") for part in split(text)]
    if not pairs or not all(key and value for key, _, value in pairs):
        raise DataError(f"{name} takes name=value pairs separated by commas; got {text!r}.")
    return {key.strip(): value.strip() for key, _, value in pairs}


def distribution(text: str, name: str) -> Any:
    """From "low:high", "between(low, high)", or a SciPy name with arguments, such as "gamma(2, scale=3)"."""
    if re.fullmatch(r"[^:()]+:[^:()]+", text):
        return priors.between(*(number(end, name) for end in text.split(":")))
    from scipy import stats

    call = re.fullmatch(r"(\w+)\((.*)\)", text.strip())
    maker = call and (priors.between if call[1] == "between" else getattr(stats, call[1], None))
    if not call or not (maker is priors.between or isinstance(maker, stats.rv_continuous)):
        raise DataError(
            f"{name} takes low:high or a SciPy distribution such as gamma(2, scale=3); got {text!r}."
        )
    parts = [part.rpartition("=") for part in split(call[2])]
    try:
        return maker(
            *(number(value, name) for key, _, value in parts if not key),
            **{key.strip(): number(value, name) for key, _, value in parts if key},
        )
    except TypeError:
        raise DataError(f"{name}: {text!r} has the wrong arguments for {call[1]}.") from None


def prior(text: str | None) -> PriorLike:
    """A prior's name, one distribution, or "shape=1.5:3,B10=500:2000". A plain number fixes a parameter."""
    if text is None or not re.search(r"[=:(]", text):
        return text
    if re.match(r"[\w. ]+=", text):
        return {
            key: (distribution if re.search(r"[:(]", value) else number)(value, "--prior")
            for key, value in assignments(text, "--prior").items()
        }
    return distribution(text, "--prior")


def truth(text: str | None) -> object:
    """From "shape=2,scale=100", "dist=lognormal,mu=0,sigma=1", or a SciPy distribution."""
    if text is None or not re.match(r"[^()]+=", text):
        return text and distribution(text, "--truth")
    return {
        k: v if k == "dist" else number(v, "--truth")
        for k, v in assignments(text, "--truth").items()
    }


def at_risk(text: str) -> dict[float, float]:
    """From "0:500,900:40". Units of one age add up."""
    units: dict[float, float] = {}
    for age, colon, count in (part.partition(":") for part in text.split(",")):
        if not colon:
            raise DataError(f"--at-risk takes age:units pairs, such as 0:500,900:40; got {text!r}.")
        size = checks.number(number(count, "--at-risk"), f"--at-risk at age {age}", least=0)
        units[number(age, "--at-risk")] = units.get(number(age, "--at-risk"), 0) + size
    return units


def family(text: str | None) -> str | Family:
    """A built-in family's name, or "path/to/file.py:Name" for a class or instance in that file."""
    path, _, name = (text or "").rpartition(":")
    if not path.endswith(".py"):
        if (text or "").endswith(".py"):
            raise DataError(f"--dist needs the family's name too, as in {text}:Name.")
        return text or "weibull"
    if not os.path.isfile(path):
        raise DataError(f"--dist names the file {path}, which does not exist. Check the path.")
    try:
        defined = runpy.run_path(path)
        found = defined.get(name)
        found = found() if isinstance(found, type) and issubclass(found, Family) else found
    except Exception as error:
        raise DataError(f"--dist could not load {text}: {type(error).__name__}: {error}") from None
    if not isinstance(found, Family):
        known = [k for k, v in defined.items() if isinstance(v, type) and Family in v.__mro__[1:]]
        raise DataError(
            f"{path} has no subclass of bp.Family named {name!r}. It has: {', '.join(known) or 'none'}."
        )
    return found


def shipments(text: str | None) -> Any:
    if text is None:
        return None
    if ":" in text:
        return [
            tuple(number(end, "--shipments") for end in part.split(":")) for part in split(text)
        ]
    lots = [number(part, "--shipments") for part in split(text)]
    return lots if "," in text else lots[0]


def method_options(texts: list[str] | None) -> dict[str, Any]:
    """From repeated "name=value": true and false, numbers, and otherwise text."""

    def typed(text: str) -> object:
        try:
            return json.loads(text.lower())
        except ValueError:
            return text

    pairs = [pair for text in texts or () for pair in assignments(text, "--option").items()]
    if own := {name for name, _ in pairs} & _HAVE_FLAGS:
        raise DataError(f"{min(own)} is not set through --option: see --help for its own option.")
    return {name.replace("-", "_"): typed(value) for name, value in pairs}


_HAVE_FLAGS = {
    "prior",
    "backend",
    "draws",
    "seed",
    "level",
    "method",
    "methods",
    "target",
    "problem",
}
_HAVE_FLAGS |= {"reps", "truth", "workers", "executor", "checkpoint", "scores"}
