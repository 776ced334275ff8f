"""Zimmermann's three programs, as Silva (2007) applies them to dispatch."""

from typing import ClassVar

import attrs
import numpy as np

from gridsolve.columns import Floats
from gridsolve.errors import DeclinedError
from gridsolve.numerics import Elastic, Give, Iterate, NlpResult, Restated, SmoothSolver, Stages
from gridsolve.plugin import Answer, Run, Solver, Status, choose_solver
from gridsolve.problems.dcopf import DcNlp
from gridsolve.problems.fuzzy_dispatch import FuzzyDispatch

# A share of the tolerances. At exactly the least stretch that is feasible, no price is finite.
_MARGIN = 1e-6
_SETTLED = 1e-7
_COST_PRECISION = 1e-9
_MOST_STEPS = 50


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
            best = problem.objective_at(relaxed.tables)
            if gain := problem.gain(problem.objective_at(crisp.tables), best):
                final = programs.most_satisfying(best, gain)
            else:
                final = attrs.evolve(crisp, message="relaxing the limits gains nothing")
        if isinstance(final, NlpResult):
            return stages.answer(status=Status.NOT_CONVERGED, message=final.message)
        return attrs.evolve(final, tables=problem.with_stages(final.tables, **points))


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
        """Maximise λ, with the limits stretched by s = 1 − λ and a cost of at most best + s·gain.

        The least cost at s is convex and falls, so the optimum is where it meets that line.
        Newton's method finds it, with the slope from the multipliers; for linear costs, exactly.
        """
        share = 0.5
        for _ in range(_MOST_STEPS):
            program = self._at(share)
            result = self.stages.optimum(program)
            if result.status is not Status.SOLVED:
                return result
            optimum = result.iterate
            prices = np.concatenate([optimum.y, optimum.z])
            saving = np.maximum(prices, 0) @ self.up - np.minimum(prices, 0) @ self.down
            # Measured as `best` is: the program leaves out the load that is cut off, for one.
            cost = self.nlp.problem.objective_at(self.nlp.tables(optimum))
            surplus = cost - best - share * gain
            if abs(surplus) <= _SETTLED * gain + _COST_PRECISION * abs(cost):
                return self._answer(program, optimum, share)
            share = float(np.clip(share + surplus / (saving + gain), 0, 1))
        message = f"the satisfaction did not settle in {_MOST_STEPS} steps"
        return attrs.evolve(result, status=Status.NOT_CONVERGED, message=message)

    def least_stretched(self, crisp: NlpResult) -> Answer | NlpResult:
        """Without a crisp cost to improve on, maximise λ for the limits alone."""
        gives = _gives(self.down, self.up, shared=True)
        result = self.stages.minimize(Elastic(self.crisp, gives, np.ones(1), np.ones(1)))
        if result.status is not Status.SOLVED:
            return result
        if result.iterate.x[-1] < _MARGIN and crisp.status is not Status.INFEASIBLE:
            return crisp
        share = min(result.iterate.x[-1] + _MARGIN, 1)
        result = self.stages.optimum(program := self._at(share))
        if result.status is not Status.SOLVED:
            return result
        message = "no dispatch keeps the crisp limits; this one stretches them least"
        return attrs.evolve(self._answer(program, result.iterate, share), message=message)

    def _at(self, share: float) -> Restated:
        """The program of least cost with this share of the tolerances."""
        lower, upper = self.crisp.lower - share * self.down, self.crisp.upper + share * self.up
        return attrs.evolve(self.crisp, lower=lower, upper=upper)

    def _answer(self, program: Restated, optimum: Iterate, share: float) -> Answer:
        optima = self._without_needless_stretch(program.among_optima(optimum), share)
        return self.nlp.answer(self.stages, program, optimum, optima)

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
            lower=np.minimum(tight.lower, np.where(free, values, np.inf)),
            upper=np.maximum(tight.upper, np.where(free, values, -np.inf)),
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
