"""The warning that the data contradict the model.

Events seen less events expected, at the ML estimate, form a martingale over age. Two smooth tests
(Neyman 1937) weigh it: one for a trend, and one for a curve that no change of level or trend
mends. Estimation and interval censoring only shrink the martingale's variance, so both tests keep
their size for any family and any censoring.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from bayespred.errors import InferenceError, collecting_warnings, warn
from bayespred.numerics import Array, Params, one_draw
from bayespred.problems.history import HasHistory, History
from bayespred.targets import Target

#: The sizes of the tests for a trend and for a curve.
_SIZES = np.array([0.01, 0.02])
_LEAST_EVENTS = 8
#: Data count as at most this many events, so that a misfit under about 10% passes however large
#: they are. No real fleet follows a family more closely.
_MOST_EVENTS = 1000
_CUTS = 20

_checking: ContextVar[bool] = ContextVar("checking", default=True)


@contextmanager
def unchecked() -> Iterator[None]:
    """Skip the check, where many fits are made on purpose to simulated, earlier or rival models."""
    token = _checking.set(False)
    try:
        yield
    finally:
        _checking.reset(token)


class ModelCheck:
    """One problem's check, made when it is first needed."""

    def __init__(self, problem: HasHistory) -> None:
        self._problem = problem

    @cached_property
    def history(self) -> History:
        return self._problem.history()

    @cached_property
    def _estimate(self) -> Params | None:
        with collecting_warnings():
            try:
                return one_draw(self._problem.estimate())
            except InferenceError:
                return None

    @cached_property
    def _finding(self) -> tuple[str, bool] | None:
        return None if self._estimate is None else contradiction(self.history, self._estimate)

    def warn(self, target: Target) -> None:
        if not _checking.get() or self._estimate is None or not self.history.counted:
            return
        if self._finding:
            seen, dying_out = self._finding
            warn(f"The data contradict the model: {seen}. {what_to_try(self.history, dying_out)}")
        elif doubt := self.history.blind_spot(target.underlying, self._estimate):
            warn(f"The data cannot vouch for the model: {doubt}. {what_to_try(self.history, True)}")


def what_to_try(history: History, dying_out: bool) -> str:
    """The remedies. `dying_out` says that the oldest ages have too few events."""
    if history.repeated:
        other = "another shape of rate, such as rate='power' or 'loglinear' (see compare_rates)"
    elif better := history.better_family():
        other = f"the family {better[0]!r}, whose AIC is lower by {better[1]:,.0f} (see compare_families)"
    else:
        example = ", such as 'limited(weibull)'" * dying_out
        other = f"another family{example} (see compare_families)"
    cause = ""
    if dying_out and not history.repeated:
        cause = "Perhaps only a small share of the units can fail this way. "
    return f"{cause}Try {other}, forecast with drift=True, and check the forecast with backtest."


def contradiction(history: History, estimate: Params) -> tuple[str, bool] | None:
    """What was seen, and whether events are dying out; None if the model passes."""
    # Events at one or two ages are a summary, such as a total time on test, and show no shape.
    if (ages := np.unique(history.event_ages)).size < 3:
        return None
    edges = _edges(ages, *history.span)
    seen, expected = (column[:, 0] for column in history.tally(edges[1:-1], estimate))
    if seen.sum() < _LEAST_EVENTS or not np.isfinite(expected).all() or not expected.any():
        return None
    # An event that ends the observation had to come last, so it is no evidence.
    closing = np.zeros(seen.size)
    closing[-1] = min(seen[-1], history.event_ages.max() == edges[-1])
    failed = _p_values(edges, seen - closing, expected) < _SIZES
    # Rounding must not be what fails a test, so the test has to fail on every reading of the ages.
    for reading in history.unrounded() if failed.any() else ():
        other = (column[:, 0] for column in reading.tally(edges[1:-1], estimate))
        failed &= _p_values(edges, *other) < _SIZES
    return _worst_stretch(edges, seen, expected, history.noun) if failed.any() else None


def _edges(ages: Array, youngest: float, oldest: float) -> Array:
    """Stretches that are short both in age and in events, cut between the recorded ages."""
    between = (ages[:-1] + ages[1:]) / 2
    chosen = between[np.arange(_CUTS) * between.size // _CUTS]
    even = youngest + (np.arange(1, _CUTS) + 1e-8) / _CUTS * (oldest - youngest)
    return np.unique(np.concatenate([[youngest, oldest], chosen, even]))


def _p_values(edges: Array, seen: Array, expected: Array) -> Array:
    """Score tests, with Legendre polynomials in the share of the expected events as weights."""
    used = expected > 1e-9 * expected.sum()
    middle, seen, expected = ((edges[:-1] + edges[1:]) / 2)[used], seen[used], expected[used]
    if used.sum() < 5:
        return np.ones(2)
    share = (np.cumsum(expected) - expected / 2) / expected.sum()
    smooth, root = legendre.legvander(2 * share - 1, 3), np.sqrt(expected)
    residual = (seen - expected) / root / np.sqrt(1 + seen.sum() / _MOST_EVENTS)
    slope = np.log(middle) if edges[0] >= 0 else middle
    # Each score is given the level, to which the linear term is orthogonal; the curve's, the slope.
    centred = smooth[:, 1] * root
    trend = residual @ centred / np.sqrt(centred @ centred)
    columns = np.column_stack([smooth[:, 0], slope, smooth[:, 1:]]) * root[:, None]
    curve = residual @ np.linalg.qr(columns)[0][:, 2:]
    return special.chdtrc([1, 3], [trend**2, curve @ curve])


def _worst_stretch(edges: Array, seen: Array, expected: Array, noun: str) -> tuple[str, bool]:
    """The ages from some edge on, or between two, with the greatest Poisson deviance."""
    first, last = np.triu_indices(edges.size, 1)
    sums = np.cumsum(np.pad([seen, expected], ((0, 0), (1, 0))), axis=1)
    had, due = np.maximum(sums[:, last] - sums[:, first], 0)
    # The oldest ages bear most on a forecast, so they are named unless others are far worse.
    deviance = special.kl_div(had, np.maximum(due, 0.5)) * np.where(last == edges.size - 1, 3, 1)
    worst = deviance.argmax()
    ages = (f"{float(f'{edges[end[worst]]:.3g}'):,.10g}" for end in (first, last))
    return (
        f"between the ages {' and '.join(ages)} it expects {due[worst]:,.1f} {noun}, and the data "
        f"have {had[worst]:,.0f}",
        bool(last[worst] == edges.size - 1 and had[worst] < due[worst]),
    )
