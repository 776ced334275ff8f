"""What every scenario of a run shares, and the form of one scenario's result."""

import collections
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from gridsolve._core.interfaces import Solver
from gridsolve._core.plain import to_column, to_plain
from gridsolve._core.problem import Problem
from gridsolve._core.scenarios.family import Family
from gridsolve._core.scenarios.targets import Changes
from gridsolve._core.solution import Solution
from gridsolve._core.solving import choose_solver
from gridsolve.columns import Columns, Tables
from gridsolve.problems.limits import LEAST_PRICE

_LIMIT_TABLES = "binding", "exceeded"


@attrs.frozen(kw_only=True, eq=False)
class Plan:
    """`start` is the solution of the family's member with `start_changes`, if starts are warm.

    `columns` names the result columns to keep, as "bus.vm_pu", or whole tables. `stackable`
    names the columns in which scenarios that are solved together may differ.
    """

    family: Family
    solver: str | Solver[Any] | None
    options: Mapping[str, Any] | None
    columns: tuple[str, ...]
    tolerance: float
    time_limit: float | None
    stackable: frozenset[str]
    warm_start: bool
    start: Solution | None
    start_changes: Changes
    known_warnings: tuple[str, ...]
    study: str

    def solver_for(self, problem: Problem) -> Solver[Any]:
        return choose_solver(problem, self.solver, self.options)

    def kept(self, tables: Tables) -> dict[str, dict[str, Any]]:
        """The columns that were asked for."""
        kept: dict[str, dict[str, Any]] = {}
        for name, table in tables.items():
            for column, values in table.items():
                if name in self.columns or f"{name}.{column}" in self.columns:
                    kept.setdefault(name, {})[column] = to_column(values)
        return kept

    def result(
        self,
        status: str,
        *,
        message: str = "",
        objective: float | None = None,
        iterations: int | None = None,
        max_violation: float | None = None,
        summary: Mapping[str, Any] | None = None,
        limits: Mapping[str, Iterable[tuple[str, str]]] | None = None,
        warnings: Iterable[str] = (),
        tables: Tables | None = None,
    ) -> dict[str, Any]:
        """The keys of a line. `limits` has pairs of a limit and an element, by table."""
        result: dict[str, Any] = {
            "status": status,
            "message": message,
            "objective": objective,
            "iterations": iterations,
            "max_violation": max_violation,
            "summary": summary or {},
        }
        for name, pairs in (limits or {}).items():
            result[name] = elements = collections.defaultdict(list)
            for limit, element in pairs:
                elements[limit].append(element)
        if new := [warning for warning in warnings if warning not in self.known_warnings]:
            result["warnings"] = new
        if self.columns:
            result["tables"] = to_plain(tables or {})
        return result


def priced_limits(tables: Tables) -> dict[str, list[tuple[str, str]]]:
    """The binding limits of a kind that does not list them, from its columns `mu_<limit>`."""
    priced = [
        (column.removeprefix("mu_"), _element(name, table, row))
        for name, table in tables.items()
        for column, prices in table.items()
        if column.startswith("mu_") and prices.ndim == 1 and prices.dtype.kind == "f"
        for row in np.flatnonzero(prices > LEAST_PRICE).tolist()
    ]
    return {"binding": priced} if priced else {}


def _element(name: str, table: Columns, row: int) -> str:
    known_as = f" ({table['name'][row]})" if "name" in table and table["name"][row] else ""
    return f"{name} {table['id'][row] if 'id' in table else row + 1}{known_as}"


def limit_pairs(tables: Tables) -> dict[str, list[tuple[str, str]]]:
    """The limit and the element in each row of the tables of binding and exceeded limits."""
    return {
        name: list(zip(to_plain(table["limit"]), to_plain(table["element"]), strict=True))
        for name in _LIMIT_TABLES
        if {"limit", "element"} <= (table := tables.get(name, {})).keys()
    }
