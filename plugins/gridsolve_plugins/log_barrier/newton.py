"""The optimality conditions at one state, and Newton steps towards them."""

import attrs
import numpy as np

from gridsolve.columns import Floats
from gridsolve.numerics import Kkt, StandardForm, longest_step
from gridsolve_plugins.log_barrier.state import State

_ACCURACY = 1e-6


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
        self.infeasibility = form.infeasibility(state.point.residual)
        unbalanced = np.abs(self._gradient - form.spread(state.z)).max(initial=0)
        self.dual_error = float(unbalanced) / self.multiplier_scale

    def complementarity(self, mu: float = 0.0) -> float:
        return float(np.abs(self.products - mu).max(initial=0)) / self.multiplier_scale

    def factorise(self) -> bool:
        hessian = self.form.hessian(self.state.point.w, self.state.y)
        return self.kkt.factorise(
            hessian, self.linear.jacobian, self.form.diagonal(self._stiffness)
        )

    def direction(
        self, target: Floats | float, residual: Floats | None = None, refine: bool = True
    ) -> Direction:
        """Linearise  gap·z = target  and  c = 0, with `residual` in place of c if given."""
        form, point, z = self.form, self.state.point, self.state.z
        pull = target / point.gaps
        dw, dy = self.kkt.solve(
            form.spread(pull) - self._gradient,
            -(point.residual if residual is None else residual),
            _ACCURACY if refine else np.inf,
        )
        dgaps = form.gap_change(dw)
        dz = pull - z - self._stiffness * dgaps
        return Direction(
            target, dw, dy, dgaps, dz, longest_step(point.gaps, dgaps), longest_step(z, dz)
        )

    def products_after(self, direction: Direction, primal: float, dual: float) -> Floats:
        gaps, z = self.state.point.gaps, self.state.z
        return (gaps + min(primal, 1) * direction.dgaps) * (z + min(dual, 1) * direction.dz)

    def slope(self, direction: Direction, mu: float) -> float:
        """Of the barrier objective along the direction."""
        relative = direction.dgaps / self.state.point.gaps
        return float((self.linear.gradient * direction.dw).sum() - mu * relative.sum())
