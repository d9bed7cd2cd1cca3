"""Costly results, kept for as long as the problem they belong to."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

_T = TypeVar("_T")


class Recent(Generic[_T]):
    """Each problem's last `kept` results. Settings are compared, so they need not be hashable."""

    def __init__(self, kept: int) -> None:
        self._kept = kept
        self._results: WeakKeyDictionary[object, deque[tuple[object, _T]]] = WeakKeyDictionary()

    def get(self, problem: object, settings: object, compute: Callable[[], _T]) -> _T:
        results = self._results.setdefault(problem, deque(maxlen=self._kept))
        # A copy, since another thread may add a result meanwhile.
        for earlier, result in tuple(results):
            if earlier == settings:
                return result
        result = compute()
        results.append((settings, result))
        return result
