"""What every solver must do, whatever its method."""

import copy
import functools
import pickle
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import attrs
import numpy as np

from gridsolve._core.answer import Status
from gridsolve._core.expectation import Expectation
from gridsolve._core.interfaces import Solver
from gridsolve._core.problem import Problem
from gridsolve._core.recheck import check
from gridsolve._core.selection import studies_of
from gridsolve._core.settings import field_names
from gridsolve._core.solution import Solution
from gridsolve._core.solving import solve, solver_object
from gridsolve.testing.changes import restatements
from gridsolve.testing.random_problems import FORMS, Maker

# No random problem can carry this multiple of its demand.
_OVERLOAD = 200.0
_SAME_OBJECTIVE = 1e-5
_SAME_GENERATION_MW = 1e-2


class ConformanceError(AssertionError):
    """A solver failed a check. `problem` is what it failed on, if one problem shows it."""

    def __init__(self, message: str, problem: Problem | None = None) -> None:
        super().__init__(message)
        self.problem = problem


@attrs.frozen(repr=False)
class _Check:
    name: str
    run: Callable[[], None]

    def __call__(self) -> None:
        self.run()

    def __repr__(self) -> str:
        return self.name


def conformance_checks(
    solver: Solver[Any], *, cases: str | Iterable[object] = "*", examples: int = 4
) -> list[Callable[[], None]]:
    """The suite for one solver. Calling a check raises ConformanceError if it fails.

    `str(check)` is its name. The solver meets only the problems that it accepts.

    Args:
        cases: names, patterns or study files whose `[expect]` tables it must meet.
        examples: how many seeded random problems of each form it gets, the smallest first.
    """
    solver = solver_object(solver)
    checks: list[Callable[[], None]] = []

    def add(name: str, test: Callable[..., None], *arguments: object) -> None:
        checks.append(_Check(name, functools.partial(test, solver, *arguments)))

    known = list(_known_answers(solver, [cases] if isinstance(cases, str) else cases))
    for kind in solver.kinds:
        taken = []
        for form, make in FORMS.get(kind, {}).items():
            if problems := _accepted(solver, make, examples, 1.0):
                add(f"{kind}/{form}/invariant", _solves_however_stated, problems)
                taken.append(problems[-1])
            if problems := _accepted(solver, make, 1, _OVERLOAD):
                add(f"{kind}/{form}/infeasible", _fails_honestly, problems[0])
        for name, problem, expectation in known:
            if problem.kind == kind:
                add(f"{kind}/case/{name}", _meets, problem, expectation)
                taken += [problem] * (expectation.status is Status.SOLVED)
        if not taken:
            add(f"{kind}/accepts", _takes_nothing, kind)
            continue
        add(f"{kind}/input-unchanged", _leaves_no_trace, taken[0])
        add(f"{kind}/cancel", _can_be_cancelled, taken[0])
        add(f"{kind}/stored", _survives_storage, taken[0])
    return checks


def assert_conforms(
    solver: Solver[Any], *, cases: str | Iterable[object] = "*", examples: int = 4
) -> None:
    """Run all of `conformance_checks`, and raise one ConformanceError that lists the failures."""
    failures = {}
    for each in conformance_checks(solver, cases=cases, examples=examples):
        try:
            each()
        except ConformanceError as failure:
            failures[str(each)] = failure
    if failures:
        lines = [f"{name}: {failure}" for name, failure in failures.items()]
        first = next(iter(failures.values()))
        raise ConformanceError("\n  ".join([f"{solver.name} fails:", *lines]), first.problem)


def _known_answers(
    solver: Solver[Any], cases: Iterable[object]
) -> Iterator[tuple[str, Problem, Expectation]]:
    for study in (study for case in cases for study in studies_of(case)):
        for position, expectation in enumerate(study.expect):
            if (
                (expectation.problem or study.problem) in (None, *solver.kinds)
                and solver.name in (expectation.solvers or (solver.name,))
                and expectation.options.keys() <= field_names(type(solver))
            ):
                problem = study.load(expectation.problem, expectation.set)
                if problem.kind in solver.kinds and not solver.declines(problem):
                    yield (
                        study.name + (f"-{position + 1}" if position else ""),
                        problem,
                        expectation,
                    )


def _accepted(solver: Solver[Any], make: Maker, count: int, scale: float) -> list[Problem]:
    made = (make(np.random.default_rng(seed), 3 + seed % 8, scale) for seed in range(count))
    return [problem for problem in made if not solver.declines(problem)]


def _require(holds: object, message: str, problem: Problem) -> None:
    if not holds:
        raise ConformanceError(message, problem)


def _ending(solution: Solution) -> str:
    return f"'{solution.status}'" + (f" ({solution.message})" if solution.message else "")


def _solved(solver: Solver[Any], problem: Problem, how: str = "a feasible problem") -> Solution:
    solution = solve(problem, solver=solver)
    _require(solution.solved, f"{how} ends {_ending(solution)}", problem)
    return solution


def _require_same(first: Solution, second: Solution, how: str, problem: Problem) -> None:
    """Objective and total output, since the outputs themselves may tie."""
    if first.objective is not None and second.objective is not None:
        room = _SAME_OBJECTIVE * max(abs(first.objective), 10)
        message = f"{how} moves the objective from {first.objective} to {second.objective}"
        _require(abs(first.objective - second.objective) <= room, message, problem)
    if "p_mw" in first.tables.get("generator", {}):
        before, after = (each.tables["generator"]["p_mw"].sum(axis=0) for each in (first, second))
        message = f"{how} moves the generation from {before} to {after} MW"
        _require(np.allclose(before, after, rtol=0, atol=_SAME_GENERATION_MW), message, problem)


def _takes_nothing(solver: Solver[Any], kind: str) -> None:
    raise ConformanceError(f"it takes no {kind} problem of the suite; give it cases that it takes")


def _meets(solver: Solver[Any], problem: Problem, expectation: Expectation) -> None:
    misses = expectation.misses(solve(problem, solver=solver, options=expectation.options))
    _require(not misses, "; ".join(misses), problem)


def _solves_however_stated(solver: Solver[Any], problems: Iterable[Problem]) -> None:
    for problem in problems:
        solution = _solved(solver, problem)
        for how, restated in restatements(problem):
            again = _solved(solver, restated, f"after {how}, a feasible problem")
            _require_same(solution, again, how, restated)


def _fails_honestly(solver: Solver[Any], problem: Problem) -> None:
    solution = solve(problem, solver=solver)
    # An approximation, such as the DC power flow, may have a solution where the network has none.
    if not (solution.solved and solution.model):
        admits = solution.status in (Status.INFEASIBLE, Status.NOT_CONVERGED)
        _require(admits, f"an infeasible problem ends {_ending(solution)}", problem)
        _require(solution.message, "an infeasible problem gets no message", problem)


def _leaves_no_trace(solver: Solver[Any], problem: Problem) -> None:
    working = copy.deepcopy(problem)
    first = _solved(solver, working)
    _require(working == problem, "solving changes the problem", problem)
    _require_same(first, _solved(solver, working, "a second solve"), "solving again", problem)


def _can_be_cancelled(solver: Solver[Any], problem: Problem) -> None:
    """A direct method may finish. One that keeps a history of iterations has to stop."""
    solution = solve(problem, solver=solver, progress=lambda _: False)
    is_orderly = solution.status in (Status.SOLVED, Status.NOT_CONVERGED)
    _require(is_orderly, f"a cancelled solve ends {_ending(solution)}", problem)
    steps = max(map(len, solution.history.values()), default=0)
    message = f"it goes on for {steps} iterations when cancelled; call run.proceed in each"
    _require(steps <= 2, message, problem)


def _survives_storage(solver: Solver[Any], problem: Problem) -> None:
    solution = _solved(solver, problem)
    stored = Solution.from_json(pickle.loads(pickle.dumps(solution)).to_json())
    _require(stored.to_dict() == solution.to_dict(), "pickle and JSON change the result", problem)
    verdict = check(problem, stored)
    _require(verdict.passed, f"the check of the stored result {verdict.describe()}", problem)
