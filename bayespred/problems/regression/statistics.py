"""Statistics inside a formula, such as `x.max()`, fixed at their values in the fitted data."""

from __future__ import annotations

import ast
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd


class Statistics(ast.NodeTransformer):
    """Replaces each part of an expression that reduces columns to one number by a name for it.

    Attributes:
        values: Those numbers, by name.
    """

    def __init__(self, table: pd.DataFrame, functions: Mapping[str, object]) -> None:
        self._table, self._functions = table, functions
        self._columns = {str(name): column for name, column in table.items()}
        self.values: dict[str, object] = {}

    def fixed_in(self, expression: str) -> str:
        # Python cannot parse a name in backticks, so each has a stand-in meanwhile.
        quoted = [name for name in re.findall(r"`([^`]+)`", expression) if name in self._table]
        stand_ins = {name: f"_column_{place}_" for place, name in enumerate(quoted)}
        for name, stand_in in stand_ins.items():
            expression = expression.replace(f"`{name}`", stand_in)
            self._columns[stand_in] = self._table[name]
        expression = ast.unparse(self.visit(ast.parse(expression.strip(), mode="eval")))
        for name, stand_in in stand_ins.items():
            expression = expression.replace(stand_in, f"`{name}`")
        return expression

    def visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.Call | ast.Attribute | ast.Subscript):
            value = self._evaluated(node)
            if np.isscalar(value):
                name = f"_statistic_{len(self.values)}_"
                self.values[name] = value
                return ast.Name(name, ast.Load())
        return self.generic_visit(node)

    def _evaluated(self, node: ast.expr) -> object:
        try:
            return eval(ast.unparse(node), {**self._functions, **self._columns})
        # A part may mean nothing on its own, as the body of a lambda does.
        except Exception:
            return None
