"""The errors and the warning that the library raises."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_PACKAGE = os.path.dirname(__file__) + os.sep
_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)
_discarding: ContextVar[bool] = ContextVar("discarding", default=False)


class BayespredError(Exception):
    """Base class of every error the library raises on purpose."""


class DataError(BayespredError, ValueError):
    """The input is wrong. The message names the row or value, and the remedy."""


class InferenceError(BayespredError):
    """The input is well formed, but this method has no answer for it."""


class BayespredWarning(UserWarning):
    """There is an answer, and a reason to treat it with care."""


def warn(message: str) -> None:
    """Issue a `BayespredWarning` that points at the caller's code, not the library's."""
    if (collected := _collector.get()) is not None:
        if message not in collected:
            collected.append(message)
        return
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, BayespredWarning, stacklevel=depth)


def or_nan(statistic: Callable[[], float]) -> float:
    """For a table's cell: NaN where the method cannot give the statistic."""
    try:
        return statistic()
    except InferenceError:
        return float("nan")


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Gather the library's warnings instead of issuing them. Safe in threads, unlike `warnings`."""
    collected: list[str] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)


@contextmanager
def discarding_warnings() -> Iterator[None]:
    """Drop the library's warnings, so that a check which can only warn need not be made."""
    token = _discarding.set(True)
    try:
        with collecting_warnings():
            yield
    finally:
        _discarding.reset(token)


def warnings_discarded() -> bool:
    return _discarding.get()
