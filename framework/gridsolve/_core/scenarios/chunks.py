"""A worker's job: turn a chunk of scenarios into lines."""

import logging
import math
import time
from typing import Any

from gridsolve._core.answer import Status
from gridsolve._core.plain import to_plain
from gridsolve._core.problem import Problem
from gridsolve._core.run import Run
from gridsolve._core.scenarios.journal import to_line
from gridsolve._core.scenarios.plan import Plan, limit_pairs, priced_limits
from gridsolve._core.scenarios.source import Chunk
from gridsolve._core.scenarios.stacks import solve_stacks
from gridsolve._core.scenarios.starts import Starts
from gridsolve._core.scenarios.targets import Changes
from gridsolve._core.solution import Solution
from gridsolve._core.solving import run_solver
from gridsolve.errors import InputError

_log = logging.getLogger("gridsolve")


def solve_chunk(plan: Plan, chunk: Chunk, run: Run) -> list[str]:
    """Warm starts come only from within the chunk, so any worker gives the same lines."""
    results = solve_stacks(plan, chunk, run)
    left = (row for row in range(chunk.count) if row not in results)
    starts = Starts(chunk, left, plan.start, plan.start_changes)
    for row, start in starts:
        if not run.proceed("scenario", len(results), chunk.count):
            return []
        try:
            solution = _solve(plan, chunk.changes(row), start, run)
        except Exception as error:
            _log.debug("scenario %d could not be posed", chunk.first + row, exc_info=True)
            cause = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            results[row] = plan.result(Status.FAILED, message=f"{cause}{error}")
            continue
        results[row] = _result(plan, solution)
        if solution.solved and plan.warm_start:
            starts.add(row, solution)
    for key, columns in chunk.carried.items():
        for row, cells in enumerate(zip(*map(to_plain, columns.values()), strict=True)):
            results[row][key] = dict(zip(columns, cells, strict=True))
    return [to_line(chunk.first + row, plan.study, results[row]) for row in range(chunk.count)]


def solve_once(plan: Plan, problem: Problem, start: Solution | None, run: Run) -> Solution:
    """A solve with a clock of its own. Only a cold one looks for the cause of its failure."""
    own = Run(
        start=start,
        progress=run.progress,
        deadline=time.monotonic() + (plan.time_limit or math.inf),
        workspace=run.workspace,
        explain=run.explain and start is None,
    )
    return run_solver(problem, plan.solver_for(problem), own, plan.tolerance)


def _solve(plan: Plan, changes: Changes, start: Solution | None, run: Run) -> Solution:
    """A warm start may speed up a solve, but never decides that there is no solution."""
    problem = plan.family.pose(changes)
    if start is not None and (solution := solve_once(plan, problem, start, run)).solved:
        return solution
    return solve_once(plan, problem, None, run)


def _result(plan: Plan, solution: Solution) -> dict[str, Any]:
    known: dict[str, Any] = {}
    # The figures of a point that is no solution would only mislead.
    if solution.solved:
        listed = limit_pairs(solution.tables)
        known = {
            "objective": solution.objective,
            "summary": solution.summary,
            "limits": listed if "binding" in listed else priced_limits(solution.tables) | listed,
            "tables": plan.kept(solution.tables),
        }
    return plan.result(
        solution.status,
        message=solution.message,
        iterations=solution.iterations,
        max_violation=solution.check.max_violation,
        warnings=solution.warnings,
        **known,
    )
