"""Run several solvers over several cases."""

import contextlib
import functools
import itertools
import logging
import math
import statistics
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any

import attrs

from gridsolve._core.answer import Status
from gridsolve._core.check import DEFAULT_TOLERANCE
from gridsolve._core.comparison import Comparison, ComparisonRow
from gridsolve._core.guard import DiedError, Guard
from gridsolve._core.interfaces import Solver
from gridsolve._core.lineup import Lineup, Pairing, declined, distinct
from gridsolve._core.mapping import map_work
from gridsolve._core.problem import Problem
from gridsolve._core.run import Progress, ProgressCallback, Run
from gridsolve._core.selection import is_pattern, require_tags, studies_of
from gridsolve._core.solving import require_positive, run_solver, versions
from gridsolve._core.study import Study
from gridsolve.errors import InputError

_log = logging.getLogger("gridsolve")
# A warm-up is for imports and caches, so a long solve need not be finished.
_WARM_UP_SECONDS = 1.0
# How far a solver in a worker process may overrun the time limit before it is killed.
_GRACE_SECONDS = 5.0


def compare(
    cases: object = "*",
    solvers: str | Solver[Any] | Iterable[str | Solver[Any]] | None = None,
    *,
    tags: str | Iterable[str] = (),
    problem: str | None = None,
    settings: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    repeats: int = 1,
    time_limit: float | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    progress: ProgressCallback | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
) -> Comparison:
    """Solve each case with each solver. A crash, a time limit or a refusal is a row.

    Bad input raises InputError before anything is solved.

    Args:
        cases: one or a list of what `solve` takes, and of patterns such as "wind30-*".
        solvers: Solver objects, names, or "name:key=value,key=value". By default, all that accept.
        tags: keep the cases that have any of these.
        problem: the kind to pose, if not each case's own.
        settings: study keys to override in every case.
        options: set in every solver that has them.
        repeats: timed solves after the untimed warm-up. A row gives their median time.
        time_limit: seconds for each solve.
        tolerance: the largest violation, per unit, that the check lets pass.
        progress: called with a Progress. Returning False cancels, and keeps the finished rows.
        jobs: solve in this many worker processes. A solver that kills its process, or hangs
            beyond the time limit, is then a row too.
        executor: solve there instead.
    """
    require_positive(repeats=repeats, time_limit=time_limit, tolerance=tolerance, jobs=jobs)
    if jobs is not None and executor is not None:
        raise InputError("give jobs or an executor, not both")
    settings = dict(settings or {})
    lineup = Lineup(_listed(solvers), options or {})
    run = Run(progress=progress)
    posed = _posed(_selected(_listed(cases), _listed(tags)), problem, settings, run)
    problems = [(study, each) for study, each in posed if isinstance(each, Problem)]
    if not run.stop_reason:
        lineup.require_options({each.kind for _, each in problems})
    entries = [
        entry
        for _, each in posed
        for entry in (lineup.meet(each) if isinstance(each, Problem) else [each])
    ]
    timing = _Timing(repeats, time_limit or math.inf, tolerance)
    rows = [] if run.stop_reason else _rows(entries, timing, run, jobs, executor)
    expected = {each.name: _expected(study, each.kind, settings) for study, each in problems}
    return Comparison(
        rows=tuple(_with_gaps(rows, expected)),
        settings=settings,
        repeats=repeats,
        time_limit=time_limit,
        stop_reason=run.stop_reason,
        versions=dict(versions()),
    )


def _listed(value: Any) -> list[Any]:
    """Text and mappings, such as a PYPOWER case, count as one."""
    if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
        return list(value)
    return [] if value is None else [value]


def _selected(cases: Sequence[object], tags: Sequence[str]) -> list[tuple[Study, bool]]:
    """Each study once, and whether it was named singly."""
    found = [(study, not is_pattern(case)) for case in cases for study in studies_of(case)]
    if not found:
        raise InputError("there are no cases to compare on")
    require_tags((study for study, _ in found), tags)
    unique: dict[object, tuple[Study, bool]] = {}
    for study, is_named in found:
        if not tags or set(tags) & set(study.tags):
            unique.setdefault(study.origin or id(study.source), (study, is_named))
    return list(unique.values())


def _posed(
    selected: Sequence[tuple[Study, bool]], kind: str | None, settings: Mapping[str, Any], run: Run
) -> list[tuple[Study, Problem | ComparisonRow]]:
    """Problems with distinct names. A case that a pattern swept up may be unfit: that is a row."""
    posed: dict[str, tuple[Study, Problem | ComparisonRow]] = {}
    errors = []
    for done, (study, is_named) in enumerate(selected):
        if not run.proceed("load", done, len(selected), study.name):
            break
        try:
            problem = study.load(kind, settings)
        except InputError as error:
            errors.append(error)
            if is_named or len(errors) == len(selected):
                raise (error if is_named else errors[0]) from None
            name = distinct(study.name, posed)
            posed[name] = study, declined(name, kind or study.problem or "", "", str(error))
            continue
        name = distinct(problem.name, posed)
        posed[name] = study, problem if name == problem.name else attrs.evolve(problem, name=name)
        for warning in problem.warnings():
            _log.warning("%s: %s", name, warning)
    return list(posed.values())


@attrs.frozen
class _Timing:
    """How each row is measured."""

    repeats: int
    time_limit: float
    tolerance: float
    guard: Guard | None = None

    def measure(self, pairing: Pairing, run: Run) -> ComparisonRow:
        """Every solve starts cold, with a workspace of its own."""
        try:
            self._solve(pairing, run, min(self.time_limit, _WARM_UP_SECONDS), explain=False)
            rows = [self._solve(pairing, run, self.time_limit)]
            while rows[-1].solved and len(rows) < self.repeats:
                rows.append(self._solve(pairing, run, self.time_limit))
        except TimeoutError:
            return pairing.row(Status.NOT_CONVERGED, "killed, as it ran on past the time limit")
        except DiedError as death:
            return pairing.row(Status.FAILED, str(death))
        if not rows[-1].solved:
            return rows[-1]
        return attrs.evolve(rows[-1], seconds=statistics.median(row.seconds or 0 for row in rows))

    def _solve(
        self, pairing: Pairing, run: Run, seconds: float, explain: bool = True
    ) -> ComparisonRow:
        solve = functools.partial(_solve_once, pairing, seconds, self.tolerance, explain)
        if self.guard is None:
            return solve(run.progress)
        return self.guard.call(solve, self.time_limit + _GRACE_SECONDS)


def _solve_once(
    pairing: Pairing,
    seconds: float,
    tolerance: float,
    explain: bool,
    progress: ProgressCallback | None = None,
) -> ComparisonRow:
    run = Run(progress=progress, deadline=time.monotonic() + seconds, explain=explain)
    try:
        solution = run_solver(pairing.problem, pairing.solver, run, tolerance)
    except InputError as error:
        return pairing.row(Status.FAILED, str(error))
    status, message = solution.status, solution.message
    if solution.solved and (solution.seconds or 0) > seconds:
        # A solver must gain nothing by ignoring the clock.
        status, message = Status.NOT_CONVERGED, "finished only after the time limit"
    return pairing.row(
        status,
        message,
        objective=solution.objective,
        max_violation=solution.check.max_violation,
        iterations=solution.iterations,
        seconds=solution.seconds,
        model=solution.model,
    )


def _rows(
    entries: Sequence[Pairing | ComparisonRow],
    timing: _Timing,
    run: Run,
    jobs: int | None,
    executor: Executor | None,
) -> list[ComparisonRow]:
    pairings = [entry for entry in entries if isinstance(entry, Pairing)]

    def report(step: Progress) -> bool:
        turn = pairings[min(step.done, len(pairings) - 1)]
        return run.proceed(step.task, step.done, step.total, f"{turn.problem.name} {turn.label}")

    with contextlib.ExitStack() as stack:
        if jobs is not None:
            # The threads only wait, each for one process.
            executor = stack.enter_context(ThreadPoolExecutor(jobs))
            timing = attrs.evolve(timing, guard=stack.enter_context(Guard()))
        mapping = Run(progress=report, executor=executor)
        measured = iter(list(map_work(timing.measure, pairings, mapping, "compare", len(pairings))))
    rows = (next(measured, None) if isinstance(entry, Pairing) else entry for entry in entries)
    return [row for row in itertools.takewhile(bool, rows) if row]


def _expected(study: Study, kind: str, settings: Mapping[str, Any]) -> float | None:
    """The least objective that the study knows for the problem as it was posed."""
    if not study.expect:
        return None
    own_kind = study.problem or getattr(study.read_data(), "default_problem", kind)
    known = [
        objective
        for expectation in study.expect
        if (objective := expectation.objective)
        and (expectation.problem or own_kind) == kind
        and expectation.set == settings
        and expectation.status is Status.SOLVED
        and not expectation.options
    ]
    values = [value for each in known for value in (each.value, *each.one_of)]
    bounds = [each.at_most for each in known]
    for figures in (values, bounds):
        if numbers := [figure for figure in figures if isinstance(figure, int | float)]:
            return float(min(numbers))
    return None


def _with_gaps(
    rows: Sequence[ComparisonRow], expected: Mapping[str, float | None]
) -> Iterator[ComparisonRow]:
    for case, group in itertools.groupby(rows, lambda row: row.case):
        rivals = list(group)
        reached = [row.objective for row in rivals if row.solved and row.objective is not None]
        reference, source = expected.get(case), "expected"
        if reference is None:
            reference, source = min(reached, default=None), "best"
        for row in rivals:
            if reference is None:
                yield row
                continue
            gap = None
            if row.solved and row.objective is not None:
                gap = (row.objective - reference) / (abs(reference) or 1.0)
            yield attrs.evolve(row, reference=reference, reference_from=source, gap=gap)
