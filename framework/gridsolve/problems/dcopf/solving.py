"""The solves that answer a DC OPF: least shedding, the objective, then the other objective."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

from gridsolve._core.answer import Answer, Status
from gridsolve._core.run import Run
from gridsolve.numerics import NlpResult, Restated, SmoothSolver, Stages
from gridsolve.problems.dcopf.formulation import DcNlp
from gridsolve.problems.relaxation import Diagnosis

if TYPE_CHECKING:
    from gridsolve.problems.dcopf.problem import DcOpf

# Per unit. It leaves an interior-point method some room, and is below the check's tolerance.
_SHED_MARGIN = 1e-8


def solve_dcopf(problem: "DcOpf", solver: SmoothSolver, run: Run) -> Answer:
    nlp = DcNlp(problem, run.start.tables if run.start else None)
    stages = Stages(solver, run)
    outcome = _optimum(nlp, stages, Restated.of(nlp))
    if isinstance(outcome, NlpResult) and nlp.warm_start and not run.stop_reason:
        nlp = DcNlp(problem)
        outcome = _optimum(nlp, stages, Restated.of(nlp))
    if isinstance(outcome, NlpResult) and run.explain and not run.stop_reason:
        verdict = Diagnosis(nlp=nlp, stages=stages, limits_at=problem.limits_at).verdict()
        if isinstance(verdict, Answer):
            return verdict
        if verdict is not None:
            outcome = _optimum(nlp, stages, attrs.evolve(Restated.of(nlp), x_start=verdict))
            if isinstance(outcome, NlpResult) and outcome.status is Status.INFEASIBLE:
                message = "the limits can just be met, but no optimum was found within them"
                return stages.answer(status=Status.NOT_CONVERGED, message=message)
    if isinstance(outcome, NlpResult):
        return stages.answer(status=outcome.status, message=outcome.message)
    return outcome


def _optimum(nlp: DcNlp, stages: Stages, program: Restated) -> Answer | NlpResult:
    """The answer, or the result of the solve that failed."""
    if nlp.problem.objective == "cost":
        return nlp.least(stages, program)
    served = serving_load_first(nlp, stages, program)
    if isinstance(served, NlpResult):
        return served
    return nlp.least(stages, nlp.restated(served, emission=1.0))


def serving_load_first(nlp: DcNlp, stages: Stages, program: Restated) -> Restated | NlpResult:
    """The program with no more shedding than its limits force, since shed load emits nothing."""
    if len(nlp.shed) == 0:
        return program
    slopes = np.bincount(nlp.shed, minlength=len(nlp.x_start)).astype(float)
    result = stages.minimize(attrs.evolve(program, weight=0.0, linear=slopes))
    if result.status is not Status.SOLVED:
        return result
    shed = result.iterate.x[nlp.shed]
    if shed.max() <= 10 * _SHED_MARGIN:
        return program.with_upper(len(nlp.g_lower) + nlp.shed, 0.0)
    return program.with_upper(nlp.total_shed, shed.sum() + _SHED_MARGIN)
