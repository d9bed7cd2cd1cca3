"""One column's cells, held so that a million rows cost little."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from bayespred.numerics import Array


class Field:
    """The distinct texts of a column and each row's place among them; or numbers already parsed."""

    def __init__(self, cells: Array, head: list[str] | None = None) -> None:
        """`cells` are texts; or floats, and then `head` is how the first of them were written."""
        self._cells, self._head = cells, head
        self.parsed = None if head is None else cells

    def __len__(self) -> int:
        return len(self._cells)

    @cached_property
    def distinct(self) -> tuple[Array, Array]:
        codes, found = pd.factorize(self._cells, use_na_sentinel=False)
        if self.parsed is not None:
            return codes, np.array([_written(value) for value in found.tolist()], object)
        stripped = np.array([text.strip() for text in found], object)
        if (stripped == found).all():
            return codes, stripped
        merged, texts = pd.factorize(stripped)
        return merged[codes], texts

    @cached_property
    def sample(self) -> list[str]:
        """Up to 200 distinct texts, from the top."""
        if self._head is not None:
            return list(dict.fromkeys(self._head))[:200]
        top = list(dict.fromkeys(self.texts(slice(2000))))
        return list(top if len(top) >= 200 else self.distinct[1])[:200]

    def texts(self, rows: slice = slice(None)) -> list[str]:
        if self.parsed is not None:
            return [_written(value) for value in self.parsed[rows].tolist()]
        return [text.strip() for text in self._cells[rows]]

    def few(self, most: int) -> list[str] | None:
        """The distinct texts, unless there are more than `most`; which is mostly clear at once."""
        if len(self.sample) > most or len(self.distinct[1]) > most:
            return None
        return list(self.distinct[1])

    def mentions(self, words: tuple[str, ...]) -> bool:
        """Whether any cell has one of these lower-case words in it, without finding the distinct ones."""
        if self.parsed is not None:
            return False
        text = "\n".join(self._cells.tolist()).lower()
        return any(word in text for word in words)

    def recurs(self, row: int) -> bool:
        return bool((self._cells == self._cells[row]).sum() > 1)

    def blank(self) -> Array:
        if self.parsed is not None:
            return np.isnan(self.parsed)
        codes, texts = self.distinct
        return (texts == "")[codes]

    def select(self, rows: Array) -> Field:
        return Field(self._cells[rows], self._head)


def _written(value: float) -> str:
    return "" if value != value else str(int(value)) if value.is_integer() else repr(value)
