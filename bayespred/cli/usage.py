"""How a command is typed: the order of its help, its examples, and the line that repeats a run."""

from __future__ import annotations

import copy
import shlex
from collections.abc import Callable, Mapping
from inspect import Parameter
from typing import Annotated

from typer.models import OptionInfo

from bayespred.cli.job import flag

_COMMON = ("within", "level", "dist", "drift", "time", "failed", "count", "cost", "as_json", "out")
_EXAMPLES = {
    "How many of the running units will fail in the next 300 hours?": "fleet.csv --within 300",
    "How long will a new unit last, if lives are lognormal?": "lives.csv --dist lognormal --level 0.9",
    "What will the next 90 days of repairs cost, at 250 each?": (
        "repairs.csv --unit machine --within 90 --cost 250"
    ),
}
#: They say where the result goes, and not what it is.
_OUTPUT = ("out", "as_json", "as_csv", "workers")


def common_first(parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
    """The options that most runs need, in a panel of their own ahead of the rest."""
    common = {}
    for name in filter(parameters.__contains__, _COMMON):
        kind, option = parameters[name].annotation.__origin__, _option(parameters[name])
        moved = copy.copy(option)
        moved.rich_help_panel = "Common options"
        common[name] = parameters[name].replace(annotation=Annotated[kind, moved])
    return common | {name: value for name, value in parameters.items() if name not in common}


def with_examples(command: Callable[..., object]) -> str | None:
    if command.__name__ not in ("predict", "report"):
        return command.__doc__
    # The backspace keeps the lines of a paragraph apart.
    examples = (
        f"\b\n{question}\n  bayespred {command.__name__} {arguments}"
        for question, arguments in _EXAMPLES.items()
    )
    return "\n\n".join([command.__doc__ or "", *examples])


def command_line(
    name: str, parameters: Mapping[str, Parameter], given: Mapping[str, object]
) -> str:
    words = ["bayespred", name, *([str(given["file"])] if given["file"] else [])]
    for option, parameter in parameters.items():
        value = given.get(option)
        if option in ("file", *_OUTPUT) or value is None or value == parameter.default:
            continue
        # In an annotation, Typer holds an option's first name where its default would be.
        declared = _option(parameter).default
        typed = declared if isinstance(declared, str) else flag(option)
        for one in value if isinstance(value, list) else [value]:
            text = repr(one).removesuffix(".0") if isinstance(one, float) else str(one)
            words += [typed] if one is True else [typed, text]
    return shlex.join(words)


def _option(parameter: Parameter) -> OptionInfo:
    return parameter.annotation.__metadata__[0]
