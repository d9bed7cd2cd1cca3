"""Programs are written against these names and signatures, so the record is only ever added to.

After adding to the interface, run `python -m tests.test_public_interface` to record it.
"""

import ast
import inspect
from pathlib import Path

import pytest
import typer

import bayespred as bp
from bayespred.cli.commands import app

RECORD = Path(__file__).with_name("public_interface.txt")
#: What a user calls on a problem; the rest of its methods serve the protocols.
ON_PROBLEMS = ("fit", "mle", "simulate", "to_pymc", "design", "with_dist", "to_frame")


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(
        inspect.Signature([p.replace(annotation=p.empty) for p in parameters if p.name != "self"])
    )


def interface():
    lines = [f"plots.{name}{signature(getattr(bp.plots, name))}" for name in bp.plots.__all__]
    lines.append(f"priors.between{signature(bp.priors.between)}")
    for name in bp.__all__:
        thing = getattr(bp, name)
        if not callable(thing) or inspect.isabstract(thing) or name.endswith(("Error", "Warning")):
            lines.append(name)
        else:
            lines.append(name + signature(thing))
        is_problem = inspect.isclass(thing) and issubclass(thing, bp.Problem)
        if is_problem or thing in (bp.Fit, bp.Predictive, bp.Region):
            for member, function in inspect.getmembers(thing, inspect.isroutine):
                if not member.startswith("_") and (
                    not is_problem or member in ON_PROBLEMS or member.startswith("from_")
                ):
                    lines.append(f"{name}.{member}{signature(function)}")
    for name, command in typer.main.get_command(app).commands.items():
        lines.append(
            f"bayespred {name} {' '.join(sorted(flag for p in command.params for flag in p.opts))}"
        )
    return sorted(lines)


def recorded():
    return RECORD.read_text(encoding="utf-8").splitlines()


def parts(line):
    """The name; the positional parameters in order; and every parameter or flag with its default."""
    if line.startswith("bayespred "):
        _, command, *flags = line.split()
        return command + " command", [], dict.fromkeys(flags, "optional")
    name, bracket, rest = line.partition("(")
    given = ast.parse(f"def f({rest if bracket else ')'}: ...").body[0].args
    positional = [argument.arg for argument in given.args]
    defaults = [None] * (len(positional) - len(given.defaults)) + given.defaults + given.kw_defaults
    names = positional + [argument.arg for argument in given.kwonlyargs]
    every = {
        k: default and ast.unparse(default) for k, default in zip(names, defaults, strict=True)
    }
    stars = {star: "optional" for star, has in (("*", given.vararg), ("**", given.kwarg)) if has}
    return name, positional, every | stars


def still_works(old, new):
    (_, positional, before), (_, now_positional, now) = parts(old), parts(new)
    kept = all(k in now and default in (None, now[k]) for k, default in before.items())
    optional = all(now[k] is not None for k in now.keys() - before.keys())
    return kept and optional and now_positional[: len(positional)] == positional


def test_every_recorded_call_still_works():
    current = {parts(line)[0]: line for line in interface()}
    broken = [
        old for old in recorded() if not still_works(old, current.get(parts(old)[0], "gone(x)"))
    ]
    assert broken == []


def test_the_record_is_up_to_date():
    assert set(interface()) - set(recorded()) == set()


@pytest.mark.parametrize(
    "new", ["f(a)", "f(b, a)", "f(a, b=2)", "f(a, *, b=1)", "f(a, c=0, b=1)", "f(a, b=1, *, c)"]
)
def test_a_break_is_noticed(new):
    assert still_works("f(a, b=1)", "f(a, b=1, c=0, *, d=0)") and not still_works("f(a, b=1)", new)


if __name__ == "__main__":
    RECORD.write_text("\n".join(sorted({*recorded(), *interface()})) + "\n", encoding="utf-8")
