"""Run the scenarios of a study, from where an earlier run stopped."""

import contextlib
import functools
import json
import logging
import os
import time
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import attrs

from gridsolve._core.check import DEFAULT_TOLERANCE
from gridsolve._core.interfaces import Solver
from gridsolve._core.mapping import map_work
from gridsolve._core.run import ProgressCallback, Run
from gridsolve._core.scenarios.chunks import solve_chunk, solve_once
from gridsolve._core.scenarios.family import Family
from gridsolve._core.scenarios.journal import Journal, fingerprint, open_journal
from gridsolve._core.scenarios.plan import Plan
from gridsolve._core.scenarios.samples import from_samples
from gridsolve._core.scenarios.source import Chunk, Source
from gridsolve._core.scenarios.stacks import stackable_columns
from gridsolve._core.scenarios.summary import ScenarioSummary, Tally
from gridsolve._core.scenarios.table import from_table
from gridsolve._core.scenarios.targets import elements_of
from gridsolve._core.solution import Solution
from gridsolve._core.solving import choose_solver, require_positive
from gridsolve.errors import InputError, suggestion
from gridsolve.numerics import SmoothSolver

_log = logging.getLogger("gridsolve")

# The most scenarios in a chunk, and the most buses in all of them. A chunk should outweigh the
# cost of sending it, yet be little to lose in a kill. A stack should stay in the cache, and a
# smooth solver gains from a wide choice of starts.
_SINGLE_CHUNK = 8, 2_000
_SMOOTH_CHUNK = 128, 16_000
_STACKED_CHUNK = 256, 32_000
_FEWEST_CHUNKS = 4


def scenarios(
    case: object,
    problem: str | None = None,
    solver: str | Solver[Any] | None = None,
    *,
    table: object = None,
    samples: int | None = None,
    seed: int | None = None,
    output: str | os.PathLike[str] | None = None,
    columns: Iterable[str] = (),
    settings: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    warm_start: bool = True,
    progress: ProgressCallback | None = None,
    time_limit: float | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    explain: bool = True,
    executor: Executor | None = None,
) -> ScenarioSummary:
    """Solve a case many times, checking each answer. Other arguments are as in `solve`.

    Args:
        table: a row a scenario: a CSV or Excel file, a DataFrame, or a mapping of columns.
        samples: instead of a table, how many draws to take from the wind and the fuzzy inputs.
        seed: decides the draws. The default is 0.
        output: the JSON Lines file for the results. The same call resumes one that is unfinished.
        columns: result columns to keep, such as "bus.vm_pu", whole tables such as "generator",
            and columns of `table` to carry through as labels.
        warm_start: whether a solve may start from the solution of a similar scenario.
        time_limit: seconds for each solve.
        executor: where the scenarios are solved. By default, in this process.
    """
    began = time.perf_counter()
    require_positive(time_limit=time_limit, tolerance=tolerance)
    asked = [columns] if isinstance(columns, str) else list(columns)
    source = _source(Family.of(case, problem, settings), table, samples, seed, asked)
    base = source.base
    chosen = choose_solver(base, solver, options)
    for warning in base.warnings():
        _log.warning("%s: %s", base.name, warning)
    kept = tuple(sorted(set(asked) - set(source.labels)))
    plan = Plan(
        family=source.family,
        solver=solver,
        options=options,
        columns=kept,
        tolerance=tolerance,
        time_limit=time_limit,
        stackable=stackable_columns(base, chosen) if warm_start else frozenset(),
        warm_start=warm_start and not base.has_many_optima(),
        start=None,
        start_changes=source.base_changes,
        known_warnings=base.warnings(),
        study=fingerprint(base.kind, base, chosen.name, chosen, tolerance, kept, source.identity),
    )
    tally = Tally()
    outer = Run(progress=progress)
    run = Run(
        progress=lambda _: outer.proceed("scenarios", tally.done, source.count),
        executor=executor,
        explain=explain,
    )
    if plan.warm_start or kept:
        first = solve_once(plan, base, None, attrs.evolve(run, explain=False))
        _require_columns(kept, first)
        plan = attrs.evolve(plan, start=first if first.solved and plan.warm_start else None)
    with contextlib.ExitStack() as closing:
        journal = None
        if output is not None:
            journal = closing.enter_context(open_journal(Path(output), plan.study))
            _resume(journal, tally, source.count)
        resumed = tally.done
        chunks = source.chunks(_chunk_size(plan, chosen, source), resumed)
        for lines in _solved(plan, chunks, resumed, run):
            if journal:
                journal.append(lines)
            for line in lines:
                tally.add(json.loads(line))
    return tally.summary(
        case=base.name,
        problem=base.kind,
        solver=chosen.name,
        total=source.count,
        resumed=resumed,
        seconds=time.perf_counter() - began,
        message=outer.stop_reason if tally.done < source.count else "",
    )


def _source(
    family: Family, table: object, samples: int | None, seed: int | None, asked: list[str]
) -> Source:
    if (table is None) == (samples is None):
        raise InputError("give either a table of scenarios or a number of samples")
    if samples is not None:
        return from_samples(family, samples, 0 if seed is None else seed)
    if seed is not None:
        raise InputError("a seed is for samples; a table draws nothing")
    return from_table(family, table, asked)


def _require_columns(columns: Iterable[str], solution: Solution) -> None:
    tables = solution.tables
    known = [*tables, *(f"{name}.{column}" for name in tables for column in tables[name])]
    for column in columns:
        if solution.solved and column not in known:
            hint = suggestion(column, known) or f"; its tables are {', '.join(tables)}"
            raise InputError(f"the result has no column '{column}'{hint}")


def _resume(journal: Journal, tally: Tally, total: int) -> None:
    for line in journal.replay():
        tally.add(line)
    if tally.done > total:
        raise InputError(f"{journal.path}: holds {tally.done} scenarios, more than {total}")


def _chunk_size(plan: Plan, solver: Solver[Any], source: Source) -> int:
    most, most_buses = _SINGLE_CHUNK
    if plan.stackable:
        most, most_buses = _STACKED_CHUNK
    elif plan.warm_start and isinstance(solver, SmoothSolver):
        most, most_buses = _SMOOTH_CHUNK
        most = min(most, max(source.count // _FEWEST_CHUNKS, _SINGLE_CHUNK[0]))
    buses = len(elements_of(source.base).get("bus", [None]))
    return min(max(most_buses // buses, 1), most)


def _solved(plan: Plan, chunks: Iterable[Chunk], done: int, run: Run) -> Iterator[list[str]]:
    """The lines from scenario number `done` on, a chunk at a time."""
    work = functools.partial(solve_chunk, plan)
    for lines in map_work(work, chunks, run, "scenarios"):
        # The first chunk may begin with lines that are written already.
        yield lines[max(done - json.loads(lines[0])["scenario"], 0) :]
