"""The target of a lifetime problem, from its options."""

from __future__ import annotations

from bayespred.cli import options
from bayespred.errors import DataError
from bayespred.targets import Failures, Next, Target


def lifetime_target(
    within: float | None,
    limit: float | None,
    shipments: str | None,
    m: int | None = None,
    k: int | None = None,
    age: float | None = None,
    remaining: bool = False,
) -> Target:
    if within is None:
        if limit is not None or shipments is not None:
            raise DataError("--limit and --shipments go with --within: give the horizon too.")
        return Next(1 if m is None else m, k, age=age, remaining=remaining)
    if m is not None or k is not None or age is not None or remaining:
        raise DataError(
            "--within predicts a number of failures, and --m, --k and --age a lifetime: choose one."
        )
    return Failures(within, limit=limit, shipments=options.shipments(shipments))
