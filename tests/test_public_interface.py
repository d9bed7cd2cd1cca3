"""Programs are written against these names and signatures, so a change must be deliberate.

After adding to the interface, run `python -m tests.test_public_interface` to record it.
"""

import inspect
from pathlib import Path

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


def test_names_and_signatures_are_as_recorded():
    assert interface() == RECORD.read_text(encoding="utf-8").splitlines()


if __name__ == "__main__":
    RECORD.write_text("\n".join(interface()) + "\n", encoding="utf-8")
