"""Solve and check the scenarios that share a topology as one stack of arrays."""

import collections
import copy
import logging
from collections.abc import Mapping
from typing import Any, TypeVar

import attrs
import numpy as np

from gridsolve._core.answer import Answer, Status
from gridsolve._core.check import Assessment
from gridsolve._core.interfaces import Solver
from gridsolve._core.plain import to_plain
from gridsolve._core.problem import NetworkProblem, Problem
from gridsolve._core.run import Run
from gridsolve._core.scenarios.plan import Plan, limit_pairs
from gridsolve._core.scenarios.source import Chunk
from gridsolve._core.scenarios.targets import Target, elements_of
from gridsolve.columns import Floats, Tables

_Frozen = TypeVar("_Frozen")
_log = logging.getLogger("gridsolve")

_FEWEST_STACKED = 4
_LOAD_SCALE = Target("load_scale")
_LOADS = ("bus", "load_mw"), ("bus", "load_mvar")
_NETWORK_FIELDS = {"bus": "buses", "generator": "generators", "branch": "branches"}


def stackable_columns(problem: Problem, solver: Solver[Any]) -> frozenset[str]:
    """The columns in which a stack of this problem may vary. It always has the loads."""
    is_offered = type(solver).solve_stack is not Solver.solve_stack
    columns = problem.stackable() if is_offered and isinstance(problem, NetworkProblem) else set()
    return frozenset(columns if {".".join(load) for load in _LOADS} <= columns else ())


def solve_stacks(plan: Plan, chunk: Chunk, run: Run) -> dict[int, dict[str, Any]]:
    """The results, by row, of those scenarios that a stack solves and that pass the check."""
    if not plan.stackable:
        return {}
    stacked = {
        target: column
        for target, column in chunk.values.items()
        if column.dtype.kind == "f"
        and (target == _LOAD_SCALE or f"{target.table}.{target.field}" in plan.stackable)
    }
    rest = attrs.evolve(chunk, values={t: c for t, c in chunk.values.items() if t not in stacked})
    groups = collections.defaultdict(list)
    for row in range(chunk.count):
        groups[repr(rest.changes(row))].append(row)
    results: dict[int, dict[str, Any]] = {}
    for rows in (rows for rows in groups.values() if len(rows) >= _FEWEST_STACKED):
        values = {target: column[rows] for target, column in stacked.items()}
        try:
            with np.errstate(all="ignore"):
                solved = _solve_stack(plan, rest.changes(rows[0]), values, len(rows), run)
        except Exception:
            # Each scenario is now solved on its own, and reports its own trouble.
            _log.debug("a stack of scenarios failed", exc_info=True)
        else:
            results |= {rows[position]: result for position, result in solved.items()}
    return results


def _solve_stack(
    plan: Plan, shared: dict[Target, Any], values: Mapping[Target, Floats], count: int, run: Run
) -> dict[int, dict[str, Any]]:
    scale = np.ones(count)
    if _LOAD_SCALE in values:
        own = plan.family.settings.get(_LOAD_SCALE.field, 1.0)
        scale = np.where(np.isnan(values[_LOAD_SCALE]), own, values[_LOAD_SCALE])
        shared[_LOAD_SCALE] = 1.0
    problem = plan.family.pose(shared)
    solver = plan.solver_for(problem)
    columns = _columns(problem, scale, values)
    if not {".".join(key) for key in columns} <= stackable_columns(problem, solver):
        return {}
    assert isinstance(problem, NetworkProblem)
    # A warning of unserved load has each scenario's own figure in it.
    if any(columns[load][:, ~problem.network.topology.live_bus].any() for load in _LOADS):
        return {}
    stack = _stacked(problem, columns)
    own_run = Run(start=plan.start, progress=run.progress, workspace=run.workspace)
    answer = solver.solve_stack(stack, own_run)
    if answer is None or answer.status is not Status.SOLVED:
        return {}
    assessment = stack.assess(answer)
    return _unstacked(plan, answer, assessment, count, problem.warnings()) if assessment else {}


def _columns(
    problem: Problem, scale: Floats, values: Mapping[Target, Floats]
) -> dict[tuple[str, str], Floats]:
    tables = elements_of(problem)
    columns = {load: scale[:, None] * getattr(tables["bus"], load[1]) for load in _LOADS}
    for (field, table, row), given in values.items():
        if table:
            if (table, field) not in columns:
                columns[table, field] = np.tile(getattr(tables[table], field), (len(scale), 1))
            np.copyto(columns[table, field][:, row], given, where=~np.isnan(given))
    return columns


def _stacked(problem: NetworkProblem, columns: Mapping[tuple[str, str], Floats]) -> Problem:
    network, tables = problem.network, {}
    for table, name in _NETWORK_FIELDS.items():
        own = {field: column for (owner, field), column in columns.items() if owner == table}
        tables[name] = _unvalidated(getattr(network, name), **own)
    return attrs.evolve(problem, network=_unvalidated(network, topology=network.topology, **tables))


def _unvalidated(frozen: _Frozen, **fields: object) -> _Frozen:
    """A stack is no valid table or network. It lives only between a solver and the check."""
    changed = copy.copy(frozen)
    for name, value in fields.items():
        object.__setattr__(changed, name, value)
    return changed


def _unstacked(
    plan: Plan, answer: Answer, assessment: Assessment, count: int, warnings: tuple[str, ...]
) -> dict[int, dict[str, Any]]:
    def each(value: Any) -> list[Any]:
        return list(to_plain(np.broadcast_to(np.asarray(value), count)))

    worst = np.zeros(count)
    for violation in assessment.violations:
        own = violation.amount if violation.in_each is None else violation.in_each
        worst = np.maximum(worst, own)
    objectives = each(assessment.objective)
    figures = {key: each(value) for key, value in {**answer.summary, **assessment.summary}.items()}
    tables = {
        name: {**answer.tables.get(name, {}), **assessment.tables.get(name, {})}
        for name in {**assessment.tables, **answer.tables}
    }
    limits: list[dict[str, list[tuple[str, str]]]] = [{} for _ in range(count)]
    for name, pairs in limit_pairs(tables).items():
        for own_limits in limits:
            own_limits[name] = []
        for position, pair in zip(tables[name]["scenario"].tolist(), pairs, strict=True):
            limits[position][name].append(pair)
    kept = plan.kept(tables)
    return {
        position: plan.result(
            Status.SOLVED,
            objective=objectives[position],
            max_violation=float(worst[position]),
            summary={key: column[position] for key, column in figures.items()},
            limits=limits[position],
            warnings=warnings,
            tables=_tables_of(position, kept, tables),
        )
        for position in np.flatnonzero(worst <= plan.tolerance).tolist()
    }


def _tables_of(position: int, kept: Tables, whole: Tables) -> Tables:
    def own(name: str, column: Any) -> Any:
        if "scenario" in whole[name]:
            return column[whole[name]["scenario"] == position]
        return column[position] if column.ndim > 1 else column

    return {
        name: {key: own(name, column) for key, column in table.items() if key != "scenario"}
        for name, table in kept.items()
    }
