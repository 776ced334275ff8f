"""The solves that answer an OPF: one for a smooth problem, more where taps move in steps."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

from gridsolve._core.answer import Answer, Status
from gridsolve._core.run import Run
from gridsolve.columns import Bools, Tables
from gridsolve.numerics import SmoothSolver, Stages
from gridsolve.problems.opf.explain import explained
from gridsolve.problems.opf.formulation import OpfNlp
from gridsolve.problems.opf.valve_search import search_valves

if TYPE_CHECKING:
    from gridsolve.problems.opf.problem import Opf


def solve_opf(problem: "Opf", solver: SmoothSolver, run: Run) -> Answer:
    def attempt(start: Tables | None) -> Answer:
        if problem.rippled_costs is None:
            return solve_from(problem, solver, run, start)
        return search_valves(problem, lambda p, at: solve_from(p, solver, run, at), run, start)

    answer = attempt(run.start.tables if run.start else None)
    if answer.status is not Status.SOLVED:
        answer = explained(problem, solver, run, answer, attempt)
    if answer.status is Status.SOLVED and problem.tap_step and problem.tap_ranged.any():
        answer = _round_taps(problem, solver, run, answer)
    return answer


def solve_from(problem: "Opf", solver: SmoothSolver, run: Run, start: Tables | None) -> Answer:
    """Minimise from an earlier solution's tables, and from scratch if that fails."""
    nlp, stages = OpfNlp(problem, start), Stages(solver, run)
    result = stages.optimum(nlp, nlp.warm_start)
    solved = result.status is Status.SOLVED
    if nlp.warm_start and not solved and not run.stop_reason:
        return solve_from(problem, solver, run, None)
    tables = nlp.tables(result.iterate)
    mu_cap = tables.get("emission", {}).get("mu_cap", np.empty(0))
    return stages.answer(
        status=result.status,
        message=result.message,
        tables=tables,
        summary=problem.emissions.cap_prices(mu_cap) if solved else {},
    )


def continued(earlier: Answer, later: Answer) -> Answer:
    """The later answer, with the effort of both."""
    return attrs.evolve(
        later,
        iterations=(earlier.iterations or 0) + (later.iterations or 0),
        history=[*earlier.history, *later.history],
    )


def _round_taps(problem: "Opf", solver: SmoothSolver, run: Run, relaxed: Answer) -> Answer:
    """Fix every tap at its nearest position and solve again.

    Where that leaves no solution, fix fewer at a time, the nearest first, so that the others can
    make up for them; a single tap that fails is tried at the position on its other side.
    """
    assert problem.tap_step
    step, (least, most) = problem.tap_step, problem.tap_bounds
    answer, free = relaxed, problem.tap_ranged
    batch = int(free.sum())
    while free.any():
        tap = answer.tables["branch"]["tap"]
        position = (np.clip(tap, least, most) - least) / step
        nearest = np.round(position)
        distance = np.where(free, np.abs(position - nearest), np.inf)
        chosen = free & np.isin(np.arange(len(tap)), np.argsort(distance, kind="stable")[:batch])
        other_side = nearest + np.where(position > nearest, 1, -1)
        for target in (nearest, other_side) if batch == 1 else (nearest,):
            rounded = np.where(chosen, np.clip(least + step * target, least, most), tap)
            fixed = _with_taps(problem, rounded, free & ~chosen)
            trial = continued(answer, solve_from(fixed, solver, run, answer.tables))
            if trial.status is Status.SOLVED:
                break
        if trial.status is Status.SOLVED:
            answer, free = trial, free & ~chosen
        elif batch == 1 or run.stop_reason:
            cause = run.stop_reason or "no solution was found with the taps on their steps"
            return attrs.evolve(trial, status=Status.NOT_CONVERGED, message=cause)
        else:
            batch = (int(chosen.sum()) + 1) // 2 if chosen.sum() > 1 else 1
    before, after = (_objective(problem, each) for each in (relaxed, answer))
    figures = {"relaxed_objective": before, "rounding_cost": after - before}
    summary = {**relaxed.summary, **answer.summary, **figures}
    return attrs.evolve(answer, message=relaxed.message, summary=summary)


def _with_taps(problem: "Opf", tap: np.ndarray, free: Bools) -> "Opf":
    """The problem with only the `free` taps left to choose, and the others held at `tap`."""
    least, most = (
        np.where(problem.tap_ranged, np.where(free, bound, tap), np.nan)
        for bound in problem.tap_bounds
    )
    branches = attrs.evolve(problem.network.branches, tap_min=least, tap_max=most)
    network = attrs.evolve(problem.network, branches=branches)
    return attrs.evolve(problem, network=network, tap_range=None, tap_step=None)


def _objective(problem: "Opf", answer: Answer) -> float:
    assessment = problem.assess(answer)
    assert assessment
    assert assessment.objective is not None
    return assessment.objective
