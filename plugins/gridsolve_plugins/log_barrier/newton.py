"""The optimality conditions at one state, and Newton steps towards them."""

import attrs
import numpy as np

from gridsolve.columns import Floats
from gridsolve.numerics import Kkt, StandardForm, longest_step
from gridsolve_plugins.log_barrier.state import State

_ACCURACY = 1e-3


@attrs.frozen(eq=False)
class Direction:
    """A step towards gap·z = `target`, and how much of it keeps the gaps and z positive."""

    target: Floats | float
    dw: Floats
    dy: Floats
    dgaps: Floats
    dz: Floats
    primal_room: float
    dual_room: float


class Newton:
    def __init__(self, form: StandardForm, kkt: Kkt, state: State) -> None:
        self.form, self.kkt, self.state = form, kkt, state
        self.linear = form.linearise(state.point.w)
        self._gradient = form.lagrangian_gradient(self.linear, state.y)
        self._stiffness = state.z / state.point.gaps
        self.products = state.point.gaps * state.z
        self.mean_product = float(self.products.sum()) / max(len(state.z), 1)
        # Large multipliers leave large rounding errors, so the dual errors are relative to them.
        self.multiplier_scale = form.multiplier_scale(state.y, state.z)
        self.infeasibility = state.point.infeasibility
        unbalanced = np.abs(self._gradient - form.spread(state.z)).max(initial=0)
        self.dual_error = float(unbalanced) / self.multiplier_scale

    def complementarity(self, mu: float = 0.0) -> float:
        return float(np.abs(self.products - mu).max(initial=0)) / self.multiplier_scale

    def final_product(self, tolerance: float) -> float:
        """The mean gap·z at which to stop.

        Each active bound leaves its product as an error in the objective. Where one steep cost
        has scaled the objective down, the tolerance alone would leave too much.
        """
        active = max(int((self._stiffness > 1).sum()), 1)
        share = max(abs(self.state.point.objective), 1) / (100 * active)
        return tolerance * min(max(share, 1e-3), 1)

    def is_stationary(self, tolerance: float) -> bool:
        worst = max(self.dual_error, self.complementarity())
        return worst < tolerance and self.mean_product < self.final_product(tolerance)

    def factorise(self, damping: float) -> bool:
        diagonal = self.form.diagonal(self._stiffness)
        diagonal[: self.form.variables] += damping
        return self.kkt.factorise(self.state.point.w, self.state.y, self.linear.jacobian, diagonal)

    def direction(self, target: Floats | float, residual: Floats | None = None) -> Direction:
        """Linearise  gap·z = target  and  c = 0, with `residual` in place of c if given."""
        return self._solve(target, residual, _ACCURACY, None)

    def rough_direction(self, target: Floats | float) -> Direction:
        return self._solve(target, None, np.inf, None)

    def refined(self, rough: Direction) -> Direction:
        return self._solve(rough.target, None, _ACCURACY, (rough.dw, rough.dy))

    def _solve(
        self,
        target: Floats | float,
        residual: Floats | None,
        accuracy: float,
        guess: tuple[Floats, Floats] | None,
    ) -> Direction:
        form, point, z = self.form, self.state.point, self.state.z
        pull = target / point.gaps
        right_c = -(point.residual if residual is None else residual)
        dw, dy = self.kkt.solve(form.spread(pull) - self._gradient, right_c, accuracy, guess)
        dgaps = form.gap_change(dw)
        dz = pull - z - self._stiffness * dgaps
        rooms = longest_step(point.gaps, dgaps), longest_step(z, dz)
        return Direction(target, dw, dy, dgaps, dz, *rooms)

    def products_after(self, direction: Direction, primal: float, dual: float) -> Floats:
        gaps, z = self.state.point.gaps, self.state.z
        return (gaps + min(primal, 1) * direction.dgaps) * (z + min(dual, 1) * direction.dz)

    def slope(self, direction: Direction, mu: float) -> float:
        """Of the barrier objective along the direction."""
        relative = direction.dgaps / self.state.point.gaps
        return float((self.linear.gradient * direction.dw).sum() - mu * relative.sum())
