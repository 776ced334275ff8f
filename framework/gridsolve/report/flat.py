"""A solution as tables with one value in each cell."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridsolve._core.solution import Solution
from gridsolve.columns import Columns

_CORNERS = "abcd"
# Its columns have a value for each bus or generator, of which there may be just four.
_NOT_FUZZY = "witness"


def flat_tables(solution: Solution) -> dict[str, Columns]:
    """The solution's tables, then a `summary` of one row, with columns of one dimension.

    A fuzzy column `x` becomes `x_a` to `x_d`. Any other list is an object in its cell.
    """
    tables = {
        name: _flat(table, has_corners=name != _NOT_FUZZY)
        for name, table in solution.tables.items()
    }
    heading = ("case", "problem", "solver", "status", "message", "objective", "iterations")
    summary = {name: getattr(solution, name) for name in (*heading, "seconds")}
    summary["max_violation"] = solution.check.max_violation
    summary |= {key: value for key, value in solution.summary.items() if key not in summary}
    row = {key: _one_row(value) for key, value in summary.items()}
    return {**tables, "summary" + "_" * ("summary" in tables): _flat(row, has_corners=True)}


def _one_row(value: Any) -> NDArray[Any]:
    if isinstance(value, list) and value and all(isinstance(v, float | None) for v in value):
        return np.array([value], float)
    if isinstance(value, list | dict):
        return np.fromiter([value], object)
    return np.array([np.nan if value is None else value])


def _flat(table: Columns, has_corners: bool) -> Columns:
    flat = {}
    for name, column in table.items():
        if column.ndim == 1:
            flat[name] = column
        elif has_corners and column.shape[1:] == (len(_CORNERS),) and column.dtype.kind == "f":
            flat |= {f"{name}_{c}": values for c, values in zip(_CORNERS, column.T, strict=True)}
        else:
            flat[name] = np.fromiter(column.tolist(), object, len(column))
    return flat
