"""The primal-dual interior-point method, specialised to one balance and simple bounds."""

from collections.abc import Callable, Iterator

import attrs
import numpy as np

from gridsolve.columns import Floats
from gridsolve.problems.dispatch import Dispatch, LossFormula
from gridsolve_plugins.dispatch.blocks import Blocks
from gridsolve_plugins.dispatch.convex import ConvexSolver, Iterate

_SIDES = np.array([[1.0], [-1.0]])
_TO_BOUNDARY = 0.9995


@attrs.frozen(kw_only=True)
class Pdipm(ConvexSolver):
    """Primal-dual interior-point method: O(N) an iteration without losses.

    With slacks s to both limits and their multipliers π eliminated, a Newton step solves

        [ F″ + Σπ/s + 2λB   −w ] [ ΔP ]   [ λw − F′ + μ/s_min − μ/s_max ]
        [ wᵀ                 0 ] [ Δλ ] = [ demand + losses − ΣP        ]

    where `w = 1 − ∂losses/∂P`. Without losses the top left block is diagonal. Mehrotra's
    predictor sets μ, and his corrector reuses the factors.
    """

    name = "pdipm"
    preference = 30
    takes_losses = True

    def iterates(self, problem: Dispatch, blocks: Blocks) -> Iterator[Iterate]:
        losses = problem.losses
        slack = _first_slacks(blocks, problem.demand_mw)
        x = np.where(slack[0] < slack[1], blocks.lower + slack[0], blocks.upper - slack[1])
        scale, slope = blocks.price_scale(x), blocks.slopes(x)[0]
        price = float(np.median(slope))
        mu = float(np.mean((np.abs(slope - price) + 0.1 * scale) * slack.min(axis=0)))
        dual = mu / slack
        while True:
            outputs = blocks.outputs(x)
            slope, curvature = blocks.slopes(x)
            weight = 1 - losses.incremental(outputs)[blocks.unit] if losses else np.ones(len(x))
            gradient, mismatch = slope - price * weight, problem.surplus_mw(outputs)
            size = np.maximum(np.abs(slope), scale)
            residual = float(np.max(np.abs(gradient - dual[0] + dual[1]) / size))
            # Each limit must be either reached or without a price, to within the tolerance.
            undecided = float(np.minimum(slack / np.minimum(blocks.width, 100), dual / size).max())
            converged = max(residual, undecided) <= self.tolerance and abs(mismatch) <= 1e-6
            mu = float(np.mean(slack * dual))
            figures = {"marginal_cost": price, "mismatch_mw": mismatch, "mu": mu}
            yield Iterate(x, figures | {"dual_residual": residual}, converged)
            if not 1e-100 < mu < 1e100:
                return

            diagonal = curvature + (dual / slack).sum(axis=0)
            newton = _Newton(_factorised(diagonal, blocks, losses, price), weight, slack, dual)
            move, _, change = newton.step(gradient, mismatch, np.zeros_like(slack))
            reach = min(_longest(slack, _SIDES * move), _longest(dual, change))
            predicted = np.mean((slack + reach * _SIDES * move) * (dual + reach * change))
            target = mu * max((predicted / mu) ** 3, 1e-4) - reach * _SIDES * move * change
            move, rise, change = newton.step(gradient, mismatch, target)
            length = _TO_BOUNDARY * min(_longest(slack, _SIDES * move), _longest(dual, change))
            slack, dual = slack + length * _SIDES * move, dual + length * change
            x = np.clip(x + length * move, blocks.lower, blocks.upper)
            price += length * rise


@attrs.define
class _Newton:
    """The Newton system of one iteration."""

    solve: Callable[[Floats], Floats]
    weight: Floats
    slack: Floats
    dual: Floats

    def step(
        self, gradient: Floats, mismatch: float, target: Floats
    ) -> tuple[Floats, float, Floats]:
        """The changes of x, λ and π that aim at `s·π = target`."""
        pull = target / self.slack
        alone, per_price = self.solve(pull[0] - pull[1] - gradient), self.solve(self.weight)
        rise = -(mismatch + self.weight @ alone) / (self.weight @ per_price)
        move = alone + rise * per_price
        # With flat curves the two terms nearly cancel, and a second pass restores the balance.
        rest = -(mismatch + self.weight @ move) / (self.weight @ per_price)
        move += rest * per_price
        return move, float(rise + rest), pull - self.dual * (1 + _SIDES * move / self.slack)


def _first_slacks(blocks: Blocks, demand_mw: float) -> Floats:
    """Distances to the lower and the upper limits, near an even loading but well inside."""
    margin = 0.1 * np.minimum(blocks.width, max(abs(demand_mw), 1.0))
    above = np.clip(blocks.evenly_loaded(demand_mw) - blocks.lower, margin, blocks.width - margin)
    return np.array([above, blocks.width - above])


def _factorised(
    diagonal: Floats, blocks: Blocks, losses: LossFormula | None, price: float
) -> Callable[[Floats], Floats]:
    """Solve with `diag + 2λB`, less the modes of B that would make it indefinite."""
    if losses is None:
        return lambda side: side / diagonal
    from scipy.linalg import LinAlgError, cho_factor, cho_solve

    # A trace more on the diagonal keeps units that share a bus and a flat cost apart.
    diagonal = diagonal + 1e-12 * abs(price) * np.abs(losses.B).max()
    try:
        coupling = 2 * price * losses.B[np.ix_(blocks.unit, blocks.unit)]
        factor = cho_factor(np.diag(diagonal) + coupling)
    except LinAlgError:
        weights, vectors = losses.modes
        rows = vectors[:, blocks.unit]
        factor = cho_factor(np.diag(diagonal) + rows.T * np.maximum(2 * price * weights, 0) @ rows)
    return lambda side: np.asarray(cho_solve(factor, side))


def _longest(values: Floats, change: Floats) -> float:
    """The longest step, up to 1, that keeps positive values from falling below 0."""
    return 1 / max(float((-change / values).max()), 1.0)
