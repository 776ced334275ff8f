"""The coordination equations, solved again and again with updated penalty factors."""

from collections.abc import Iterator

import attrs
import numpy as np

from gridsolve.problems.dispatch import Dispatch
from gridsolve_plugins.dispatch.blocks import Blocks
from gridsolve_plugins.dispatch.convex import ConvexSolver, Iterate
from gridsolve_plugins.dispatch.secant import balanced

_LEAST_WEIGHT = 1e-3


@attrs.frozen(kw_only=True)
class PenaltyFactors(ConvexSolver):
    """The coordination equations `penalty factor × incremental cost = λ`, within the limits.

    With the factors frozen at P, as in the classical iteration, outputs overshoot whenever losses
    curve more than costs do. So each equation gains the term `ρ·(P_new − P)`, with ρ a diagonal
    bound of `2λB`; it vanishes at the solution. Momentum makes up for the shorter steps.
    """

    name = "penalty-factors"
    preference = 40
    takes_losses = True

    max_iterations: int = attrs.field(default=5000, validator=attrs.validators.ge(1))

    def iterates(self, problem: Dispatch, blocks: Blocks) -> Iterator[Iterate]:
        unit, base, losses = blocks.unit, blocks.base_mw, problem.losses
        coupling = np.zeros(len(base)) if losses is None else np.abs(losses.B).sum(axis=1)
        start = blocks.evenly_loaded(problem.demand_mw)
        price = blocks.price_scale(start)
        point = previous = blocks.outputs(start)
        streak = 0
        while True:
            exact = 1 - losses.incremental(point) if losses else np.ones(len(base))
            weight = np.maximum(exact, _LEAST_WEIGHT)
            stiffness = 2 * abs(price) * coupling
            # Where the weight was raised, the difference goes into the unit's cost.
            shift = price * (weight - exact) - stiffness * point
            damped = attrs.evolve(
                blocks, stiffness=stiffness[unit], offset=blocks.offset + shift[unit]
            )
            # The balance, with the losses linear about this point.
            wanted = float(weight @ (point - base)) - problem.surplus_mw(point)
            x, found, _ = balanced(damped, weight[unit], wanted)
            outputs, price = blocks.outputs(x), found["marginal_cost"]
            mismatch, move = problem.surplus_mw(outputs), outputs - point
            # What the damping and the frozen factors leave of the coordination equations.
            converged = (
                2 * np.abs(coupling * move).max() <= self.tolerance and abs(mismatch) <= 1e-6
            )
            figures = {"marginal_cost": price, "mismatch_mw": mismatch}
            yield Iterate(x, figures | {"step_mw": np.abs(move).max()}, converged)
            streak = streak + 1 if (coupling * move) @ (outputs - previous) > 0 else 0
            ahead = outputs + max(streak - 1, 0) / (streak + 2) * (outputs - previous)
            point, previous = ahead, outputs
