"""Global optima of non-convex costs, by refining a mixed-integer model until the gap closes."""

import math

import attrs
import numpy as np

from gridsolve.columns import Floats
from gridsolve.plugin import Answer, Run, Solver, Status
from gridsolve.problems.dispatch import Dispatch
from gridsolve_plugins.dispatch.penalty_factors import PenaltyFactors
from gridsolve_plugins.dispatch.relaxation import Relaxation

_MOST_VALVE_POINTS = 100_000
# HiGHS cannot be interrupted, so it gets a slice of time, which doubles whenever it runs out.
_FIRST_SLICE_SECONDS = 10.0
# HiGHS's own tolerances can leave this much of a gap in a model that is exact at its solution.
_NOISE_GAP = 1e-6


@attrs.frozen(kw_only=True)
class Milp(Solver[Dispatch]):
    """Proven optima for valve points and other non-convex costs, by HiGHS on a refined model.

    The model never exceeds the true cost, so its optimum is a lower bound, and its solution at the
    true cost an upper one. Each round makes the model exact at that solution.
    """

    name = "milp"
    kinds = ("dispatch",)
    preference = 60

    gap: float = attrs.field(default=1e-8, validator=attrs.validators.ge(0))
    max_iterations: int = attrs.field(default=200, validator=attrs.validators.ge(1))

    def declines(self, problem: Dispatch) -> str | None:
        costs = problem.costs
        arches = np.abs(costs.valve_f) * (problem.p_max_mw - problem.p_min_mw) / np.pi
        if arches[costs.has_valves].sum() > _MOST_VALVE_POINTS:
            return (
                f"there are over {_MOST_VALVE_POINTS:,} valve points; is valve_f in radians a MW?"
            )
        return None

    def solve(self, problem: Dispatch, run: Run) -> Answer:
        model = Relaxation.of(problem)
        best, cost, bound, gap = None, math.inf, -math.inf, math.inf
        seconds, settled = _FIRST_SLICE_SECONDS, False
        history: list[dict[str, float]] = []
        while gap > self.gap and len(history) < self.max_iterations and not settled:
            if not run.proceed(self.name, len(history), detail=f"gap {gap:.1e}"):
                break
            # While the model is coarse, solving it exactly would be wasted.
            accuracy = max(self.gap / 2, min(gap / 100, 1e-4))
            found = model.solve(accuracy, min(seconds, run.seconds_left()))
            if found.bound == math.inf and best is None:
                message = "no outputs within the limits meet the demand and the losses"
                return Answer(status=Status.INFEASIBLE, message=message)
            bound, refined = max(bound, found.bound if found.bound < math.inf else bound), False
            if found.p_mw is not None:
                refined = model.refine(found.p_mw)
                point = _completed(problem, found.p_mw, run)
                if point is not None and problem.cost(point) < cost:
                    best, cost = point, problem.cost(point)
                    refined |= model.refine(point)
                    model.narrow(point)
            if best is not None:
                gap = max(cost - bound, 0.0) / max(abs(cost), 1.0)
            history.append(
                {"cost": cost, "lower_bound": bound, "gap": gap, "binaries": found.binaries}
            )
            seconds *= 1 if found.finished else 2
            settled = found.finished and not refined and accuracy == self.gap / 2
            settled |= found.finished and found.p_mw is None
        solved = gap <= (max(self.gap, _NOISE_GAP) if settled else self.gap)
        limit = f"stopped at max_iterations = {self.max_iterations}"
        why = run.stop_reason or ("the model cannot be refined further" if settled else limit)
        if best is None:
            return Answer(status=Status.NOT_CONVERGED, message=why, history=history)
        return problem.answer(
            best,
            status=Status.SOLVED if solved else Status.NOT_CONVERGED,
            message="" if solved else f"{why}; the cost is within {100 * gap:.2g}% of the least",
            summary={"lower_bound": min(bound, cost), "gap": gap},
            iterations=len(history),
            history=history,
        )


def _completed(problem: Dispatch, p_mw: Floats, run: Run) -> Floats | None:
    """A feasible point near the model's, with the units of convex cost at their exact outputs."""
    p_mw = _rebalanced(problem, p_mw)
    held, units = problem.nonconvex, problem.units
    if not held.all():
        pinned = units.with_values(held, p_min_mw=p_mw[held], p_max_mw=p_mw[held])
        rest = attrs.evolve(problem, units=pinned)
        if not rest.infeasibility():
            answer = PenaltyFactors().solve(rest, Run(deadline=run.deadline))
            if answer.status is Status.SOLVED:
                p_mw = answer.tables["generator"]["p_mw"]
    return p_mw if abs(problem.surplus_mw(p_mw)) <= 1e-6 else None


def _rebalanced(problem: Dispatch, p_mw: Floats) -> Floats:
    """Let the one unit that does it most cheaply make up for the model's error in the losses."""
    surplus, losses = problem.surplus_mw(p_mw), problem.losses
    if losses is None or abs(surplus) <= 1e-9:
        return p_mw
    weight = 1 - losses.incremental(p_mw)
    with np.errstate(invalid="ignore", divide="ignore"):
        # The near root of surplus + weight·Δ − B·Δ² = 0.
        moved = p_mw - 2 * surplus / (weight + np.sqrt(weight**2 + 4 * np.diag(losses.B) * surplus))
    able = (moved >= problem.p_min_mw) & (moved <= problem.p_max_mw)
    moved = np.where(able, moved, p_mw)
    extra = np.where(able, problem.costs.value(moved) - problem.costs.value(p_mw), np.inf)
    return np.where(np.arange(len(p_mw)) == extra.argmin(), moved, p_mw)
