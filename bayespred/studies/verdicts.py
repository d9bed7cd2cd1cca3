"""In words: how far a choice, such as the prior or the family, moves an interval."""

from __future__ import annotations

import html
import math

import numpy as np
import pandas as pd

from bayespred.predictive import Predictive
from bayespred.predictive.rounding import figure, step_for, to_step

_WORDS = ("only a little", "noticeably", "a great deal")
#: The word goes up a step where a limit moves by these shares of its distance from the median,
#: or, for a positive value, by these factors.
_SHARES, _FACTORS = (0.3, 0.6), (1.5, 3.0)


class Findings(pd.DataFrame):
    """A table that is shown with its `verdict`. Anything derived from it is a plain DataFrame."""

    @property
    def verdict(self) -> str:
        return self.attrs["verdict"]

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n\n{self.verdict}"

    def _repr_html_(self) -> str:
        return f"{super()._repr_html_() or ''}<p>{html.escape(self.verdict)}</p>"


def _moves(table: pd.DataFrame, reference: Predictive) -> dict[str, str]:
    """For each end, a word for its largest move from the first row's."""
    limits = table[["lower", "median", "upper"]].astype(float)
    logged = (
        not reference.discrete and reference.floor >= 0 and (limits.fillna(1) > 0).all(axis=None)
    )
    if logged:
        limits = np.log(limits)
    first, words = limits.iloc[0], {}
    centre = first["median"] if np.isfinite(first["median"]) else first[["lower", "upper"]].mean()
    for end in ("lower", "upper"):
        move = (limits[end] - first[end]).abs().where(limits[end] != first[end], 0).max()
        # A count cannot move by less than one.
        share = 0 if move <= reference.discrete else move / (abs(first[end] - centre) or move)
        step = np.searchsorted(_SHARES, share)
        words[end] = _WORDS[max(step, np.searchsorted(np.log(_FACTORS), move if logged else 0))]
    return words


def judge(table: pd.DataFrame, reference: Predictive, choice: str) -> dict[str, object]:
    """`verdict`, a sentence; `moves`, a word for each end; `depends`, whether either moves."""
    answered = table.dropna(subset=["lower", "upper"])
    if len(answered) < 2:
        return {
            "verdict": f"Only one {choice} gave an answer, so there is nothing to compare.",
            "moves": {},
            "depends": None,
        }
    moves = _moves(answered, reference)

    def extent(end: str) -> str:
        ordered = answered[["lower", "median", "upper"]].astype(float).sort_values(end)
        towards = math.floor if end == "lower" else math.ceil
        least, most = (
            figure(to_step(row[end], step_for(row[end], row), towards))
            for row in (ordered.iloc[0], ordered.iloc[-1])
        )
        return (
            f"the {end} limit stays at {least}"
            if least == most
            else f"the {end} limit ranges from {least} to {most}"
        )

    depends = set(moves.values()) != {_WORDS[0]}
    how = f"{reference.description} {moves['lower']}"
    if moves["lower"] != moves["upper"]:
        how = f"the upper bound on {reference.description} {moves['upper']}, and the lower bound {moves['lower']}"
    conclusion = f"The conclusion {'depends' if depends else 'does not depend'} on the {choice}."
    verdict = f"The {choice} moves {how}: {extent('lower')}, and {extent('upper')}. {conclusion}"
    return {"verdict": verdict, "moves": moves, "depends": depends}
