"""Plain `pickle` for objects that hold functions made on the spot, the library's or the user's."""

from __future__ import annotations

import pickle
from contextvars import ContextVar
from typing import Self, SupportsIndex

_packing: ContextVar[bool] = ContextVar("packing", default=False)


class Picklable:
    """The outermost such object packs itself, and all that it refers to, with cloudpickle."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[object, ...]:
        if _packing.get():
            return super().__reduce_ex__(protocol)
        import cloudpickle

        token = _packing.set(True)
        try:
            return pickle.loads, (cloudpickle.dumps(self),)
        finally:
            _packing.reset(token)

    def __copy__(self) -> Self:
        """`copy.copy` would otherwise go through all that packing."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin
