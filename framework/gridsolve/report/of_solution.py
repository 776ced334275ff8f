"""The outline of a solution of any kind."""

from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np

from gridsolve._core.catalog import installed
from gridsolve._core.solution import Solution
from gridsolve.columns import Columns, Floats, Ints
from gridsolve.report.parts import Listing, Outline
from gridsolve.report.wording import assignments, counted, in_words, rounded, rounded_column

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
# Messages count the rows of these tables from 1.
_NUMBERED = "generator", "branch", "dc_line"
# Of a table that does not fit, the first of these columns that it has decides which rows stay.
_NOTABLE: dict[str, tuple[str, Callable[[Floats], Floats]]] = {
    "p_mw": ("largest first", np.abs),
    "loading_percent": ("most loaded first", np.abs),
    "p_from_mw": ("largest flow first", np.abs),
    "vm_pu": ("furthest from 1 pu first", lambda vm: np.abs(vm - 1)),
}


def misleads(solution: Solution) -> bool:
    """Whether there is a point that fails the check. Its figures would only mislead."""
    return not solution.check.passed and bool(solution.check.worst)


def outline(solution: Solution, most_rows: int | None) -> Outline:
    effort = [
        *([] if solution.iterations is None else [counted(solution.iterations, "iteration")]),
        *([] if solution.seconds is None else [f"{solution.seconds:.3g} s"]),
    ]
    model = f" against the {solution.model.upper()} equations" if solution.model else ""
    record = {
        "settings": assignments(solution.settings),
        "options": assignments(solution.options),
        "versions": assignments(solution.versions),
    }
    return Outline(
        title=solution.case,
        status=in_words(solution.status),
        solved=solution.solved,
        method=", ".join([f"{solution.problem} by {solution.solver}", *effort]),
        remarks=[f"Check{model}: {solution.check.describe()}", *filter(None, [solution.message])],
        warnings=solution.warnings,
        facts={} if misleads(solution) else _facts(solution),
        listings=_one_screen(solution) if most_rows is None else _everything(solution, most_rows),
        record={name: text for name, text in record.items() if text},
    )


def _facts(solution: Solution) -> dict[str, str]:
    facts = {key: rounded(value) for key, value in solution.summary.items() if value is not None}
    # The objective is usually in the summary too, under its own name.
    if solution.objective is None or rounded(solution.objective) in facts.values():
        return facts
    return {"objective": rounded(solution.objective), **facts}


def _screen(solution: Solution) -> Mapping[str, Sequence[str]]:
    """The tables and columns that the problem picks, or else all."""
    kind = solution.instance or installed().problems.get(solution.problem)
    return (kind.screen if kind else None) or {
        name: list(table) for name, table in solution.tables.items()
    }


def _shown(solution: Solution, picks: Mapping[str, Sequence[str]]) -> dict[str, Columns]:
    tables = {
        name: {c: table[c] for c in columns if c in table and not _is_blank(table[c])}
        for name, columns in picks.items()
        if (table := solution.tables.get(name)) and (name == "relaxation" or not misleads(solution))
    }
    return {name: table for name, table in tables.items() if table}


def _is_blank(column: Floats) -> bool:
    return column.dtype.kind == "f" and len(column) > 0 and bool(np.isnan(column).all())


def _one_screen(solution: Solution) -> list[Listing]:
    tables = _shown(solution, _screen(solution))
    listings, budget = [], _ROWS_A_SCREEN
    for position, (name, table) in enumerate(tables.items()):
        share = max(budget // (len(tables) - position), _LEAST_ROWS)
        listings.append(_listing(name, table, share))
        budget -= len(listings[-1].rows)
    return listings


def _everything(solution: Solution, most_rows: int) -> list[Listing]:
    screen, listings = _screen(solution), []
    picks = {name: list(solution.tables.get(name, ())) for name in {**screen, **solution.tables}}
    for name, table in _shown(solution, picks).items():
        if "element" in table:
            # These two only point to the element, for programs.
            table = {c: values for c, values in table.items() if c not in ("table", "row")}
        if name in _NUMBERED:
            table = {"#": np.arange(_length(table)) + 1, **table}
        listings.append(attrs.evolve(_listing(name, table, most_rows), leading=name in screen))
    return [*listings, _violations(solution)] if solution.check.violations else listings


def _violations(solution: Solution) -> Listing:
    amounts = {name: np.inf if a is None else a for name, a in solution.check.violations.items()}
    return Listing(
        title=f"Check (violations per unit; up to {solution.check.tolerance:g} passes)",
        header=["condition", "violation"],
        rows=[
            [name, f"{amount:.1e}" if amount else "0"]
            for name, amount in sorted(amounts.items(), key=lambda item: -item[1])
        ],
        numeric={1},
        leading=misleads(solution),
    )


def _length(table: Columns) -> int:
    return len(next(iter(table.values())))


def _listing(name: str, table: Columns, most: int) -> Listing:
    title, count = _TITLES.get(name, in_words(name).capitalize()), _length(table)
    order, rows = _most_notable(table) if count > most else ("", np.arange(count))
    shown = rows[:most]
    # A list of limits has a unit for each row.
    in_pu = table["unit"][shown] == "pu" if "unit" in table else np.zeros(len(shown), bool)
    columns = [
        rounded_column(values[shown], in_pu & (header != "price") | header.endswith("_pu"))
        for header, values in table.items()
    ]
    return Listing(
        title=f"{title}, {order}" if order else title,
        header=list(table),
        rows=list(zip(*columns, strict=True)),
        numeric={i for i, values in enumerate(table.values()) if values.dtype.kind != "U"},
        omitted=max(count - most, 0),
    )


def _most_notable(table: Columns) -> tuple[str, Ints]:
    for column, (order, size) in _NOTABLE.items():
        if column in table and table[column].dtype.kind == "f":
            sizes = size(table[column]).reshape(_length(table), -1).max(axis=1)
            return order, np.argsort(-sizes, kind="stable")
    return "", np.arange(_length(table))
