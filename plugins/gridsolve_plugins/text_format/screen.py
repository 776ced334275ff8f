"""Lay out a solution of any kind: status, summary, then the tables that its problem picks."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gridsolve import Solution
from gridsolve.columns import Columns
from gridsolve.files import aligned, printable
from gridsolve.plugin import Formatter, installed

_WIDTH = 100
_ROWS_A_SCREEN = 26
_LEAST_ROWS = 6
_TITLES = {
    "binding": "Binding limits (price: objective saved by one more unit of room)",
    "exceeded": "Exceeded limits",
    "generator": "Generators",
    "bus": "Buses",
    "branch": "Branches",
    "dc_line": "DC lines",
}


class Text(Formatter[Solution]):
    name = "text"
    suffixes = (".txt",)

    def render(self, result: Solution) -> str:
        blocks = [_headline(result), _summary(result)]
        tables = _picked_tables(result)
        budget = _ROWS_A_SCREEN
        for position, (name, table) in enumerate(tables.items()):
            share = max(budget // (len(tables) - position), _LEAST_ROWS)
            blocks.append(_table(name, table, share))
            budget -= min(share, _length(table))
        return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _headline(solution: Solution) -> list[str]:
    effort = [
        *([] if solution.iterations is None else [f"{solution.iterations} iterations"]),
        *([] if solution.seconds is None else [f"{solution.seconds:.3g} s"]),
    ]
    how = ", ".join([f"{solution.problem} by {solution.solver}", *effort])
    model = f" against the {solution.model.upper()} equations" if solution.model else ""
    return [
        printable(f"{solution.case}: {solution.status.replace('_', ' ')} ({how})"),
        printable(f"Check{model}: {solution.check.describe()}"),
        *textwrap.wrap(printable(solution.message), _WIDTH),
    ]


def _summary(solution: Solution) -> list[str]:
    figures = dict(solution.summary)
    if solution.objective is not None and solution.objective not in figures.values():
        figures = {"objective": solution.objective, **figures}
    if not solution.check.passed and solution.check.worst:
        return []
    cells = [[key, _figure(value)] for key, value in figures.items() if value is not None]
    numbers = [cell for cell in cells if len(cell[1]) <= 16]
    half = math.ceil(len(numbers) / 2)
    pairs = zip(numbers[:half], [*numbers[half:], ["", ""]], strict=False)
    lines = aligned([[*left, "", *right] for left, right in pairs], right={1, 4})
    return lines + aligned([cell for cell in cells if cell not in numbers])


def _picked_tables(solution: Solution) -> dict[str, Columns]:
    kind = solution.instance or installed().problems.get(solution.problem)
    screen: Mapping[str, Sequence[str]] = (kind.screen if kind else None) or {
        name: list(table) for name, table in solution.tables.items()
    }
    if not solution.check.passed and solution.check.worst:
        # The figures of a point that fails the check would only mislead.
        screen = {name: columns for name, columns in screen.items() if name == "relaxation"}
    picked = {
        name: {column: table[column] for column in columns if column in table}
        for name, columns in screen.items()
        if (table := solution.tables.get(name))
    }
    return {name: table for name, table in picked.items() if table}


def _length(table: Columns) -> int:
    return len(next(iter(table.values())))


def _table(name: str, table: Columns, most: int) -> list[str]:
    title = printable(_TITLES.get(name, name.replace("_", " ").capitalize()))
    count = _length(table)
    if count == 0:
        return [f"{title.partition(' (')[0]}: none"]
    rows = np.arange(count)
    if count > most and "p_mw" in table and table["p_mw"].ndim == 1:
        rows, title = np.argsort(-np.abs(table["p_mw"]), kind="stable"), f"{title}, largest first"
    columns = [[header, *_cells(header, values[rows[:most]])] for header, values in table.items()]
    numeric = {i for i, values in enumerate(table.values()) if values.dtype.kind != "U"}
    lines = aligned(list(zip(*columns, strict=True)), right=numeric)
    if count > most:
        lines.append(f"and {count - most} more; --format json, csv or html has them all")
    return [title, *(f"  {line}" for line in lines)]


def _cells(header: str, values: Any) -> list[str]:
    if values.dtype.kind != "f":
        return [_figure(value) for value in values.tolist()]
    largest = np.abs(np.nan_to_num(values)).max(initial=0)
    decimals = 4 if header.endswith("_pu") or largest < 1 else 3 if largest < 100 else 2

    def spell(value: float) -> str:
        return "-" if math.isnan(value) else f"{value:z.{decimals}f}"

    if values.ndim == 1:
        return [spell(value) for value in values]
    return [f"({', '.join(map(spell, row))})" for row in values.reshape(len(values), -1)]


def _figure(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return f"({', '.join(map(_figure, value))})"
    if isinstance(value, float):
        return f"{value:.2f}" if abs(value) >= 100 else f"{round(value, 9):z.5g}"
    return "-" if value is None else str(value)
