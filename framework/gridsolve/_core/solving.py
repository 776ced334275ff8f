"""Choose a solver, run it, and have the problem check what it found."""

import functools
import importlib.metadata
import logging
import math
import platform
import reprlib
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import attrs
import numpy as np

from gridsolve._core.answer import Answer, Status
from gridsolve._core.catalog import installed
from gridsolve._core.check import DEFAULT_TOLERANCE, Assessment, Check, Violation
from gridsolve._core.interfaces import Solver, require_declared
from gridsolve._core.problem import Problem
from gridsolve._core.run import ProgressCallback, Run, Workspace
from gridsolve._core.settings import field_names, overridden, structure, unknown_key
from gridsolve._core.solution import Solution
from gridsolve._core.study import load
from gridsolve.errors import DeclinedError, InputError, blamed_on

_log = logging.getLogger("gridsolve")


def solve(
    case: object,
    problem: str | None = None,
    solver: str | Solver[Any] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    start: Solution | None = None,
    progress: ProgressCallback | None = None,
    time_limit: float | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    explain: bool = True,
    executor: Executor | None = None,
    workspace: Workspace | None = None,
) -> Solution:
    """Solve a case and check the answer. Bad input raises InputError; all else is a status.

    Args:
        case: a registry name, a path, a Network, a Problem, or an object that a reader takes.
        problem: the kind to pose, if not the case's own.
        solver: a name or a configured Solver. By default, the first that accepts.
        settings: study keys to override, such as `{"load_scale": 1.1}`.
        options: fields of the solver to set.
        start: an earlier solution whose point and multipliers are the warm start.
        progress: called with a Progress as the solver works. Returning False cancels.
        time_limit: seconds after which the solver stops, `not_converged`.
        tolerance: the largest violation, per unit, that the check lets pass.
        explain: whether to spend more solves on the cause when there is no solution.
        executor: where solvers that run many independent solves send them.
        workspace: keeps set-up from one solve to the next.
    """
    require_positive(time_limit=time_limit, tolerance=tolerance)
    _require_type(Mapping, settings=settings, options=options)
    _require_type(Solution, start=start)
    _require_type(Workspace, workspace=workspace)
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function, not {reprlib.repr(progress)}")
    posed = load(case, problem, settings=settings)
    chosen = choose_solver(posed, solver, options)
    for warning in posed.warnings():
        _log.warning("%s: %s", posed.name, warning)
    run = Run(
        start=start,
        progress=progress,
        deadline=time.monotonic() + (time_limit or math.inf),
        explain=explain,
        executor=executor,
        workspace=workspace or Workspace(),
    )
    solution = run_solver(posed, chosen, run, tolerance)
    return attrs.evolve(solution, settings=dict(settings)) if settings else solution


def _require_type(wanted: type, **arguments: object) -> None:
    for name, value in arguments.items():
        if value is not None and not isinstance(value, wanted):
            raise InputError(f"{name} must be a {wanted.__name__}, not {reprlib.repr(value)}")


def require_positive(**arguments: float | None) -> None:
    for name, value in arguments.items():
        if value is not None and not value > 0:
            raise InputError(f"{name} must be positive, not {value}")


def choose_solver(
    problem: Problem,
    solver: str | Solver[Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Solver[Any]:
    """The solver asked for, or the first that accepts, with its options set.

    Raises DeclinedError, with the reasons, if it does not take the problem.
    """
    if solver is None:
        solver = _first_to_accept(problem)
    elif isinstance(solver, str):
        solver = installed().solver(problem.kind, solver)()
    solver = configured(solver_object(solver), options or {})
    if problem.kind not in solver.kinds:
        raise DeclinedError(f"{solver.name} solves {', '.join(solver.kinds)}, not {problem.kind}")
    if reason := refusal(solver, problem):
        raise DeclinedError(f"{solver.name} declines {problem.name}: {reason}")
    return solver


def solver_object(solver: object) -> Solver[Any]:
    if not isinstance(solver, Solver):
        hint = f"; write {solver.__name__}()" if isinstance(solver, type) else ""
        raise InputError(f"solver must be a name or a Solver object, not {solver!r}{hint}")
    require_declared(solver)
    return solver


def configured(solver: Solver[Any], options: Mapping[str, Any]) -> Solver[Any]:
    """A copy with these options, checked as a study's keys are. A dot reaches into a table."""
    if not options:
        return solver
    known, roots = field_names(type(solver)), [key.partition(".")[0] for key in options]
    with blamed_on(f"options of {solver.name}"):
        if mistakes := [unknown_key(root, known) for root in roots if root not in known]:
            raise InputError("\n  ".join(mistakes))
        values = {name: getattr(solver, name) for name in known}
        dotted = {key: value for key, value in options.items() if "." in key}
        values |= {key: value for key, value in options.items() if key not in dotted}
        reached = {root: values[root] for root in (key.partition(".")[0] for key in dotted)}
        values |= overridden(reached, dotted)
        changed = {root: values.pop(root) for root in dict.fromkeys(roots)}
        return structure(type(solver), changed, **values)


def refusal(solver: Solver[Any], problem: Problem) -> str | None:
    """Why the solver does not take the problem. One that crashes when asked does not take it."""
    try:
        return solver.declines(problem)
    except Exception as error:
        _log.warning(message := _crash_message(solver, error))
        return message


def _crash_message(solver: Solver[Any], error: BaseException) -> str:
    _log.debug("%s crashed", solver.name, exc_info=error)
    return f"{solver.name} crashed: {type(error).__name__}: {error}"


def run_solver(
    problem: Problem, solver: Solver[Any], run: Run, tolerance: float = DEFAULT_TOLERANCE
) -> Solution:
    """Run a solver that accepts the problem, and check its answer. A crash is `failed`."""
    began = time.perf_counter()
    try:
        if proof := problem.infeasibility():
            answer = Answer(status=Status.INFEASIBLE, message=proof)
        else:
            answer = solver.solve(problem, run)
        if not isinstance(answer, Answer):
            raise TypeError(f"solve returned {reprlib.repr(answer)}, not an Answer")
        return _grade(problem, solver, answer, tolerance, began)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        crash = Answer(status=Status.FAILED, message=_crash_message(solver, error))
        return _grade(problem, solver, crash, tolerance, began)


def _first_to_accept(problem: Problem) -> Solver[Any]:
    reasons = []
    for name, cls in installed().solvers_for(problem.kind).items():
        solver = cls()
        if not (reason := refusal(solver, problem)):
            return solver
        reasons.append(f"{name}: {reason}")
    raise DeclinedError("\n  ".join([f"no {problem.kind} solver takes {problem.name}", *reasons]))


def _assess(problem: Problem, answer: Answer) -> Assessment | None:
    if not answer.tables:
        return None
    try:
        with np.errstate(all="ignore"):
            return problem.assess(answer)
    except InputError as error:
        return Assessment(
            objective=None, violations=[Violation("the point", math.inf)], message=str(error)
        )


def _grade(
    problem: Problem, solver: Solver[Any], answer: Answer, tolerance: float, began: float
) -> Solution:
    assessment = _assess(problem, answer)
    check = Check.of(assessment.violations, tolerance) if assessment else Check(tolerance=tolerance)
    assessment = assessment or Assessment(objective=None, violations=())
    status, notes = answer.status, [answer.message, assessment.message]
    if status is Status.SOLVED and not check.passed:
        status = Status.FAILED
        notes.insert(0, f"{solver.name} claimed a solution (check: {check.describe()})")
    objective = assessment.objective
    return Solution(
        case=problem.name,
        problem=problem.kind,
        solver=solver.name,
        status=status,
        message="; ".join(filter(None, notes)),
        objective=float(objective) if objective is not None and math.isfinite(objective) else None,
        iterations=None if answer.iterations is None else int(answer.iterations),
        check=check,
        model=answer.model,
        warnings=problem.warnings(),
        summary=_joined(assessment.summary, answer.summary),
        tables={
            name: _joined(assessment.tables.get(name, {}), answer.tables.get(name, {}))
            for name in {**assessment.tables, **answer.tables}
        },
        history=_as_columns(answer.history),
        options=attrs.asdict(solver, recurse=False),
        versions=dict(versions()),
        instance=problem,
        seconds=time.perf_counter() - began,
    )


def _joined(checked: Mapping[str, Any], claimed: Mapping[str, Any]) -> dict[str, Any]:
    return {**checked, **{key: value for key, value in claimed.items() if key not in checked}}


def _as_columns(rows: Sequence[Mapping[str, float]]) -> dict[str, list[float]]:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name, math.nan) for row in rows] for name in names}


@functools.cache
def versions() -> tuple[tuple[str, str], ...]:
    packages = "gridsolve", "numpy", "scipy", "qdldl"
    found = ((name, importlib.metadata.version(name)) for name in packages)
    return (*found, ("python", platform.python_version()))
