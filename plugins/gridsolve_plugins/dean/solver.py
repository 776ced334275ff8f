"""Zimmermann's three programs, as Silva (2007) applies them to dispatch."""

from typing import ClassVar

import attrs
import numpy as np

from gridsolve.columns import Floats
from gridsolve.errors import DeclinedError
from gridsolve.numerics import Elastic, Give, NlpResult, Restated, SmoothSolver, Stages
from gridsolve.plugin import Answer, Run, Solver, Status, choose_solver
from gridsolve.problems.dcopf import DcNlp, DcOpf
from gridsolve.problems.fuzzy_dispatch import FuzzyDispatch

# A share of the tolerances. At exactly the least stretch that is feasible, no price is finite.
_MARGIN = 1e-6


@attrs.frozen(kw_only=True)
class Dean(Solver[FuzzyDispatch]):
    """The crisp program, the relaxed one, and the one of greatest satisfaction.

    `solver` names the DC OPF solver for them. By default it is the first that accepts.
    """

    name: ClassVar[str] = "dean"
    kinds: ClassVar[tuple[str, ...]] = ("fuzzy-dispatch",)

    solver: str | None = None

    def declines(self, problem: FuzzyDispatch) -> str | None:
        try:
            self._inner(problem)
        except DeclinedError as error:
            return problem.why_not_smooth() or str(error)
        return None

    def _inner(self, problem: FuzzyDispatch) -> SmoothSolver:
        inner = choose_solver(problem.crisp, self.solver)
        if not isinstance(inner, SmoothSolver):
            raise DeclinedError(f"{inner.name} is not a SmoothSolver")
        return inner

    def solve(self, problem: FuzzyDispatch, run: Run) -> Answer:
        inner = self._inner(problem)
        relaxed = problem.relaxed.solve_smoothly(inner, run)
        if relaxed.status is Status.INFEASIBLE:
            return attrs.evolve(relaxed, message=f"with every limit stretched, {relaxed.message}")
        if relaxed.status is not Status.SOLVED:
            return relaxed
        stages = Stages(inner, run, relaxed.iterations or 0, list(relaxed.history))
        programs = _Programs.of(problem, stages)
        crisp = programs.nlp.least(stages, programs.crisp)
        if isinstance(crisp, NlpResult):
            points, final = {"relaxed": relaxed.tables}, programs.least_stretched(crisp)
        else:
            points = {"crisp": crisp.tables, "relaxed": relaxed.tables}
            best = _objective(problem.relaxed, relaxed)
            if gain := problem.gain(_objective(problem.crisp, crisp), best):
                final = programs.most_satisfying(best, gain)
            else:
                final = attrs.evolve(crisp, message="relaxing the limits gains nothing")
        if isinstance(final, NlpResult):
            return stages.answer(status=Status.NOT_CONVERGED, message=final.message)
        return attrs.evolve(final, tables=problem.with_stages(final.tables, **points))


def _objective(problem: DcOpf, answer: Answer) -> float:
    assessment = problem.assess(answer)
    assert assessment
    assert assessment.objective is not None
    return assessment.objective


@attrs.frozen(eq=False)
class _Programs:
    """The crisp program, and how far its lower and upper bounds may move `down` and `up`."""

    nlp: DcNlp
    stages: Stages
    crisp: Restated
    down: Floats
    up: Floats

    @classmethod
    def of(cls, problem: FuzzyDispatch, stages: Stages) -> "_Programs":
        nlp = DcNlp(problem.crisp)
        crisp, relaxed = Restated.of(nlp), Restated.of(DcNlp(problem.relaxed))
        down, up = (
            np.subtract(high, low, out=np.zeros(len(low)), where=high > low)
            for low, high in ((relaxed.lower, crisp.lower), (crisp.upper, relaxed.upper))
        )
        return cls(nlp, stages, crisp, down, up)

    def most_satisfying(self, best: float, gain: float) -> Answer | NlpResult:
        """Maximise λ, with each limit stretched by 1 − λ of its tolerance and the cost at most
        best + (1 − λ)·gain. The one slack is 1 − λ."""
        cost = Give(index=np.array([len(self.up)]), slack=np.array([0]), is_upper=True)
        scaled = attrs.evolve(self.crisp, weight=1 / gain)
        gives = [*_gives(self.down, self.up, shared=True), cost]
        result = self.stages.minimize(Elastic(scaled, gives, np.ones(1), np.ones(1), best / gain))
        return self._at(result.iterate.x[-1]) if result.status is Status.SOLVED else result

    def least_stretched(self, crisp: NlpResult) -> Answer | NlpResult:
        """Without a crisp cost to improve on, maximise λ for the limits alone."""
        gives = _gives(self.down, self.up, shared=True)
        result = self.stages.minimize(Elastic(self.crisp, gives, np.ones(1), np.ones(1)))
        if result.status is not Status.SOLVED:
            return result
        if result.iterate.x[-1] < _MARGIN and crisp.status is not Status.INFEASIBLE:
            return crisp
        final = self._at(min(result.iterate.x[-1] + _MARGIN, 1))
        message = "no dispatch keeps the crisp limits; this one stretches them least"
        return attrs.evolve(final, message=message) if isinstance(final, Answer) else final

    def _at(self, share: float) -> Answer | NlpResult:
        """The cheapest dispatch at this share of the tolerances, with its prices."""
        crisp = self.crisp
        program = attrs.evolve(
            crisp, lower=crisp.lower - share * self.down, upper=crisp.upper + share * self.up
        )
        result = self.stages.minimize(program)
        if result.status is not Status.SOLVED:
            return result
        optima = self._without_needless_stretch(program.among_optima(result.iterate), share)
        return self.nlp.answer(self.stages, program, result.iterate, optima)

    def _without_needless_stretch(self, optima: Restated, share: float) -> Restated:
        """Of dispatches that cost the same, those that use the least of the tolerances."""
        free = optima.lower < optima.upper
        tight = attrs.evolve(
            optima,
            lower=np.where(free, self.crisp.lower, optima.lower),
            upper=np.where(free, self.crisp.upper, optima.upper),
        )
        x = optima.x_start
        values = tight.values(x)
        if np.any(np.maximum(values - tight.upper, tight.lower - values) > _MARGIN):
            gives = _gives(free * self.down, free * self.up, shared=False)
            count = sum(len(give.index) for give in gives)
            elastic = Elastic(tight, gives, np.ones(count), np.full(count, share))
            x = self.stages.break_tie(optima, elastic)
            values = tight.values(x)
        return attrs.evolve(
            tight,
            lower=np.minimum(tight.lower, values),
            upper=np.maximum(tight.upper, values),
            x_start=x,
        )


def _gives(down: Floats, up: Floats, shared: bool) -> list[Give]:
    """Bounds that move by their tolerance times a slack: one for all, or one each."""
    lower, upper = np.flatnonzero(down), np.flatnonzero(up)
    slack = np.arange(len(lower) + len(upper)) * (not shared)
    return [
        Give(index=lower, slack=slack[: len(lower)], is_upper=False, rate=down[lower]),
        Give(index=upper, slack=slack[len(lower) :], is_upper=True, rate=up[upper]),
    ]
