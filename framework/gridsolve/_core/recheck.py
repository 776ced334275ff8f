"""Check a stored solution again, trusting nothing in it but the point."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gridsolve._core.answer import Answer
from gridsolve._core.check import DEFAULT_TOLERANCE, Assessment, Check, Violation
from gridsolve._core.plain import to_column, to_plain
from gridsolve._core.problem import Problem
from gridsolve._core.solution import Solution
from gridsolve.errors import InputError


def check(problem: Problem, solution: Solution, tolerance: float = DEFAULT_TOLERANCE) -> Check:
    """Hold a solution's point to a problem, and its stated figures to that point."""
    if solution.problem != problem.kind:
        raise InputError(f"the solution answers '{solution.problem}', not '{problem.kind}'")
    claim = Answer(
        status=solution.status,
        tables=solution.tables,
        summary=solution.summary,
        model=solution.model,
    )
    with np.errstate(all="ignore"):
        assessment = _assessed(problem, claim) if solution.tables else None
        if assessment is None:
            return Check(tolerance=tolerance)
        found = Check.of(assessment.violations, tolerance)
        if not found.passed:
            return found
        return Check.of([*assessment.violations, *_misstatements(assessment, solution)], tolerance)


def _assessed(problem: Problem, claim: Answer) -> Assessment | None:
    """A file may hold anything where the problem's formulas expect numbers."""
    try:
        return problem.assess(claim)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"the solution has a missing or malformed column: {error}") from error


def _misstatements(assessment: Assessment, solution: Solution) -> Iterator[Violation]:
    yield _departure("stated objective", solution.objective, assessment.objective)
    for key in assessment.summary.keys() & solution.summary.keys():
        yield _departure(f"stated {key}", solution.summary[key], assessment.summary[key])
    for name, table in assessment.tables.items():
        stated = solution.tables.get(name, {})
        for column in table.keys() & stated.keys():
            yield _departure(f"stated {name}.{column}", stated[column], table[column])


def _departure(name: str, stated: Any, recomputed: Any) -> Violation:
    try:
        said, true = to_column([stated]), to_column([recomputed])
    except (TypeError, ValueError):
        return Violation(name, float(to_plain(stated) != to_plain(recomputed)))
    if said.size == true.size == 0:
        return Violation(name, 0.0)
    if said.shape != true.shape or {said.dtype.kind, true.dtype.kind} - set("if"):
        return Violation(name, float(said.tolist() != true.tolist()))
    gap = np.abs(said - true) / np.maximum(np.abs(true), 1)
    return Violation.worst(name, np.where(np.isnan(said) & np.isnan(true), 0, gap))
