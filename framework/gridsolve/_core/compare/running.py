"""Pose the cases of a comparison, and put its rows together."""

import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import attrs

from gridsolve._core.check import DEFAULT_TOLERANCE
from gridsolve._core.compare.gaps import expected_objective, with_gaps
from gridsolve._core.compare.lineup import Lineup, declined, distinct
from gridsolve._core.compare.timing import Timing, measured_rows
from gridsolve._core.comparison import Comparison, ComparisonRow
from gridsolve._core.interfaces import Solver
from gridsolve._core.problem import Problem
from gridsolve._core.run import ProgressCallback, Run
from gridsolve._core.selection import is_pattern, require_tags, studies_of
from gridsolve._core.solving import require_positive, versions
from gridsolve._core.study import Study
from gridsolve.errors import InputError

_log = logging.getLogger("gridsolve")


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
    timing = Timing(repeats, time_limit or math.inf, tolerance)
    rows = [] if run.stop_reason else measured_rows(entries, timing, run, jobs, executor)
    expected = {
        each.name: expected_objective(study, each.kind, settings) for study, each in problems
    }
    return Comparison(
        rows=tuple(with_gaps(rows, expected)),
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
