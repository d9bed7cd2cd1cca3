"""The target of a lifetime problem, from its options."""

from __future__ import annotations

from typing import Annotated

from bayespred.cli import options
from bayespred.errors import DataError
from bayespred.targets import Failures, Next, Target
from bayespred.targets.groups import AtLeast, Mean, Tolerance

Censoring = Annotated[
    str | None, options.model("time (the default), failure (Type II), or left (non-detects).")
]
AtLeastK = Annotated[
    int | None, options.target("With --m: limits that hold at least this many of the m values.")
]
MeanOfM = Annotated[bool, options.target("With --m: the mean of the m values.", "--mean")]
Geometric = Annotated[bool, options.target("With --m: their geometric mean.", "--geometric")]
Content = Annotated[
    float | None,
    options.target("Tolerance limits for this share of the population; --level is the confidence."),
]


def lifetime_target(
    within: float | None,
    limit: float | None,
    shipments: str | None,
    m: int | None = None,
    k: int | None = None,
    age: float | None = None,
    remaining: bool = False,
    at_least: int | None = None,
    mean: bool = False,
    geometric: bool = False,
    content: float | None = None,
    at: dict[str, float | str] | None = None,
    at_risk: str | None = None,
    retirement: str | None = None,
) -> Target:
    kinds = {
        "--within": within is not None,
        "--at-least": at_least is not None,
        "--mean": mean or geometric,
        "--content": content is not None,
        "--k or --age": k is not None or age is not None or remaining,
    }
    asked = [name for name, given in kinds.items() if given]
    if m is not None and asked[:1] in (["--within"], ["--content"]):
        asked.append("--m")
    if len(asked) > 1:
        raise DataError(f"{asked[0]} and {asked[1]} ask for different predictions: choose one.")
    if within is not None:
        if at is not None and at_risk is None:
            raise DataError(
                "--within counts failures among the data's own survivors: drop --at, or give the "
                "units that run there with --at-risk."
            )
        return Failures(
            within,
            limit=limit,
            shipments=options.shipments(shipments),
            at_risk=None if at_risk is None else options.at_risk(at_risk),
            retirement=None
            if retirement is None
            else options.distribution(retirement, "--retirement"),
            at=at,
        )
    if limit is not None or shipments is not None:
        raise DataError("--limit and --shipments go with --within: give the horizon too.")
    if at_risk is not None or retirement is not None:
        raise DataError("--at-risk and --retirement go with --within: give the horizon too.")
    if content is not None:
        return Tolerance(content, at=at)
    if at_least is None and not (mean or geometric):
        return Next(1 if m is None else m, k, age=age, remaining=remaining, at=at)
    if m is None:
        raise DataError(f"{asked[0]} needs the number of new values: give --m.")
    return Mean(m, geometric, at=at) if at_least is None else AtLeast(at_least, m, at=at)
