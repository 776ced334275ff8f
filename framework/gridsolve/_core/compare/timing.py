"""Make the solves of a comparison, and time them."""

import contextlib
import functools
import itertools
import statistics
import time
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor

import attrs

from gridsolve._core.answer import Status
from gridsolve._core.compare.guard import DiedError, Guard
from gridsolve._core.compare.lineup import Pairing
from gridsolve._core.comparison import ComparisonRow
from gridsolve._core.mapping import map_work
from gridsolve._core.run import Progress, ProgressCallback, Run
from gridsolve._core.solving import run_solver
from gridsolve.errors import InputError

# A warm-up is for imports and caches, so a long solve need not be finished.
_WARM_UP_SECONDS = 1.0
# How far a solver in a worker process may overrun the time limit before it is killed.
_GRACE_SECONDS = 5.0


@attrs.frozen
class Timing:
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


def measured_rows(
    entries: Sequence[Pairing | ComparisonRow],
    timing: Timing,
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
