"""Stack blocks of constant price, from the cheapest up."""

import attrs
import numpy as np

from gridsolve.plugin import Answer, Run, Solver, Status
from gridsolve.problems.dispatch import Dispatch
from gridsolve_plugins.dispatch.blocks import Blocks, shared_equally
from gridsolve_plugins.dispatch.convex import unsuited

# Prices worked out from points differ in their last digits, and still tie.
_TIE = 1e-10


@attrs.frozen(kw_only=True)
class MeritOrder(Solver[Dispatch]):
    """Stacking of offers and linear pieces in order of price; ties share the load equally."""

    name = "merit-order"
    kinds = ("dispatch",)
    preference = 10

    def declines(self, problem: Dispatch) -> str | None:
        curved = problem.costs.is_curved & (problem.p_max_mw > problem.p_min_mw)
        if (reason := unsuited(problem, takes_losses=False)) or not curved.any():
            return reason
        return f"the cost of {problem.label(int(curved.argmax()))} is curved; use secant"

    def solve(self, problem: Dispatch, run: Run) -> Answer:
        if not run.proceed(self.name, 0):
            return Answer(status=Status.NOT_CONVERGED, message=run.stop_reason)
        blocks = Blocks.of(problem)
        if len(blocks) == 0:
            return problem.answer(problem.p_min_mw, iterations=0)
        slope = blocks.end_slopes[0]
        order = np.argsort(slope, kind="stable")
        price = slope[order]
        opens = np.append(True, np.diff(price) > _TIE * np.abs(price[1:]))
        step = np.empty(len(blocks), dtype=int)
        step[order] = np.cumsum(opens) - 1
        edges = blocks.base_mw.sum() + np.append(0, np.cumsum(np.bincount(step, blocks.width)))
        last = int(np.searchsorted(edges[1:-1], problem.demand_mw))

        taken, tied = np.where(step < last, blocks.width, 0.0), step == last
        taken[tied] = shared_equally(
            problem.demand_mw - edges[last],
            blocks.unit[tied],
            blocks.width[tied],
            np.ones(tied.sum()),
        )
        stack = {
            "price": price,
            "from_mw": edges[step[order]],
            "to_mw": edges[step[order] + 1],
            "generator": blocks.unit[order] + 1,
            "block_mw": blocks.width[order],
            "taken_mw": taken[order],
        }
        shortfalls = np.minimum(edges[1 : last + 2] - problem.demand_mw, 0)
        return problem.answer(
            blocks.outputs(blocks.lower + taken),
            tables={"stack": stack},
            iterations=last + 1,
            history=[
                {"marginal_cost": cost, "mismatch_mw": short}
                for cost, short in zip(price[opens], shortfalls, strict=False)
            ],
        )
