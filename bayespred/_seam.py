"""The one place where a lower part of the package reaches a higher one.

`problem.fit`, `problem.to_pymc` and `predictive.plot` are conveniences on low-level objects
whose work is done higher up. Loading on first use also keeps PyMC and Matplotlib out of
`import bayespred`.
"""

from __future__ import annotations

import pkgutil
from collections.abc import Iterator
from importlib import import_module
from types import ModuleType


def methods() -> ModuleType:
    return import_module("bayespred.methods.registry")


def ppl() -> ModuleType:
    return import_module("bayespred.ppl")


def plots() -> ModuleType:
    return import_module("bayespred.reporting.plots")


def modules_of(package: str) -> Iterator[ModuleType]:
    """Import every module below `package`, so that a new family or method is just a new file."""
    for found in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
        yield import_module(found.name)
