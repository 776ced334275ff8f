"""What follows an AC OPF that did not solve: the limits to blame, or a second try."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING

import attrs

from gridsolve._core.answer import Answer, Status
from gridsolve._core.run import Run
from gridsolve.columns import Tables
from gridsolve.numerics import Restated, SmoothSolver, Stages
from gridsolve.problems.ac_state import AcState
from gridsolve.problems.limits import Limit
from gridsolve.problems.opf.formulation import OpfNlp
from gridsolve.problems.relaxation import Diagnosis

if TYPE_CHECKING:
    from gridsolve.problems.opf.problem import Opf


def explained(
    problem: "Opf",
    solver: SmoothSolver,
    run: Run,
    failure: Answer,
    attempt: Callable[[Tables], Answer],
) -> Answer:
    """A solver that is stuck proves nothing here, so only a least relaxation says `infeasible`."""
    if failure.status is Status.INFEASIBLE:
        failure = attrs.evolve(failure, status=Status.NOT_CONVERGED)
    if not run.explain or run.stop_reason:
        return failure
    nlp = OpfNlp(attrs.evolve(problem, valve_points=False))
    stages = Stages(solver, run, failure.iterations or 0, list(failure.history))
    verdict = Diagnosis(
        nlp=nlp,
        stages=stages,
        limits_at=functools.partial(_limits_at, problem),
        q_balance=nlp.q_balance,
        vm=nlp.vm,
    ).verdict()
    if isinstance(verdict, Answer):
        return verdict
    if verdict is None:
        note = "the search for limits to blame did not converge either"
    else:
        result = stages.minimize(attrs.evolve(Restated.of(nlp), x_start=verdict))
        note = "a point within all limits exists, but no optimum was found from it"
        if result.status is Status.SOLVED:
            answer = attempt(nlp.tables(result.iterate))
            iterations = stages.iterations + (answer.iterations or 0)
            if answer.status is Status.SOLVED:
                history = [*stages.history, *answer.history]
                return attrs.evolve(answer, iterations=iterations, history=history)
    return attrs.evolve(failure, message=f"{failure.message}; {run.stop_reason or note}")


def _limits_at(problem: "Opf", tables: Tables) -> list[Limit]:
    tap = tables["branch"].get("tap", problem.tap_bounds[0])
    return problem.limits(AcState.of(problem.network, tables, tap))
