"""An NLP scaled, and with slacks for its inequalities: the form that barrier methods work on."""

import attrs
import numpy as np
from scipy import sparse

from gridsolve._core.run import Workspace
from gridsolve.columns import Floats, Ints
from gridsolve.numerics.interior import pushed_inside
from gridsolve.numerics.nlp import Iterate, Nlp
from gridsolve.numerics.sparsity import Pattern

LARGEST_SLOPE = 100.0
_STEEPEST_ROW = 100.0
# Eliminating a row couples all its variables, so a longer one stays a row of the KKT matrix.
_LONGEST_CONDENSED_ROW = 8


@attrs.frozen(eq=False)
class Linearisation:
    """The objective's gradient over w, and the Jacobian of the rows over x."""

    gradient: Floats
    jacobian: sparse.csr_array


class StandardForm:
    """minimise f(w)  subject to  c(w) = 0  and  gaps(w) ≥ 0,  over w = (x, s).

    c holds the equalities, then g(x) − s for the inequalities. There is a gap for each finite
    bound on x or s. With multipliers y for c and z ≥ 0 for the gaps, an optimum has
    `lagrangian_gradient` = `spread(z)`. Variables with equal bounds are `fixed`: they have no gap,
    and the KKT system does not move them. f and the rows are scaled by their slopes at `x`.
    """

    def __init__(self, nlp: Nlp, x: Floats, workspace: Workspace | None = None) -> None:
        self.nlp = nlp
        self.variables = count = len(x)
        rows, columns = nlp.jacobian_pattern
        is_equality = nlp.g_lower == nlp.g_upper
        is_free = np.isinf(nlp.g_lower) & np.isinf(nlp.g_upper)
        is_long = np.bincount(rows, minlength=len(is_free)) > _LONGEST_CONDENSED_ROW
        kind = np.select([is_equality, is_free, is_long], [0, 3, 1], 2)
        self.row_order: Ints = np.argsort(kind, kind="stable")
        self.row_place: Ints = np.argsort(self.row_order)
        self.equalities, self.kept_rows = int((kind < 1).sum()), int((kind < 2).sum())
        self.pattern = (workspace or Workspace()).reuse(
            "jacobian",
            (rows, columns, kind, count),
            lambda: Pattern(self.row_place[rows], columns, (len(kind), count)),
        )

        slopes = np.abs(self.pattern.sum(nlp.jacobian(x)))
        steepest = np.zeros(len(kind))
        np.maximum.at(steepest, self.pattern.rows, slopes)
        self.row_scale = _STEEPEST_ROW / np.maximum(steepest, _STEEPEST_ROW)
        self._entry_scale = self.row_scale[self.pattern.rows]
        self.fixed: Ints = np.flatnonzero(nlp.x_lower == nlp.x_upper)
        slope = np.abs(np.delete(nlp.gradient(x), self.fixed)).max(initial=0)
        self.objective_scale = LARGEST_SLOPE / slope if slope > 1e-8 else 1.0

        g_lower, g_upper = (g[self.row_order] * self.row_scale for g in (nlp.g_lower, nlp.g_upper))
        self._targets = g_lower[: self.equalities]
        self.lower = np.append(nlp.x_lower, g_lower[self.equalities :])
        self.upper = np.append(nlp.x_upper, g_upper[self.equalities :])
        below, above = (
            np.flatnonzero(np.isfinite(bound) & (self.lower < self.upper))
            for bound in (self.lower, self.upper)
        )
        self.gap_place: Ints = np.append(below, above)
        self.gap_sign: Floats = np.repeat([1.0, -1.0], [len(below), len(above)])
        self._gap_bound: Floats = np.append(self.lower[below], self.upper[above])

    def start(self, x: Floats, margin: float) -> Floats:
        """x, with slacks as near to their rows as a `margin` to their bounds allows."""
        rows = (self.nlp.constraints(x)[self.row_order] * self.row_scale)[self.equalities :]
        return np.append(x, pushed_inside(rows, self.lower[len(x) :], self.upper[len(x) :], margin))

    def objective(self, w: Floats) -> float:
        return self.objective_scale * self.nlp.objective(w[: self.variables])

    def residual(self, w: Floats) -> Floats:
        """c(w)"""
        c = self.nlp.constraints(w[: self.variables])[self.row_order] * self.row_scale
        c[: self.equalities] -= self._targets
        c[self.equalities :] -= w[self.variables :]
        return c

    def infeasibility(self, residual: Floats) -> float:
        """The largest residual in the NLP's own units."""
        return float(np.abs(residual / self.row_scale).max(initial=0))

    def multiplier_scale(self, y: Floats, z: Floats) -> float:
        """What the dual errors are divided by: 1, unless the multipliers are large."""
        mean = float(np.abs(y).sum() + z.sum()) / max(len(y) + len(z), 1)
        return max(mean / LARGEST_SLOPE, 1.0)

    def gaps(self, w: Floats) -> Floats:
        return self.gap_sign * (w[self.gap_place] - self._gap_bound)

    def gap_change(self, dw: Floats) -> Floats:
        return self.gap_sign * dw[self.gap_place]

    def spread(self, per_gap: Floats) -> Floats:
        """Σ per_gap·∇gap, over w."""
        return self.diagonal(self.gap_sign * per_gap)

    def diagonal(self, per_gap: Floats) -> Floats:
        """The diagonal of Σ per_gap·∇gap·∇gapᵀ, over w."""
        return np.bincount(self.gap_place, per_gap, len(self.lower)).astype(float, copy=False)

    def linearise(self, w: Floats) -> Linearisation:
        x = w[: self.variables]
        gradient = np.zeros(len(w))
        gradient[: len(x)] = self.objective_scale * self.nlp.gradient(x)
        entries = self.pattern.sum(self.nlp.jacobian(x))
        entries *= self._entry_scale
        return Linearisation(gradient, self.pattern.matrix(entries))

    def lagrangian_gradient(self, at: Linearisation, y: Floats) -> Floats:
        """∇f + ∇cᵀy over w, with 0 for the fixed variables."""
        of_x = self.pattern.transposed(at.jacobian.data) @ y
        gradient = at.gradient + np.append(of_x, -y[self.equalities :])
        gradient[self.fixed] = 0
        return gradient

    def hessian(self, w: Floats, y: Floats) -> Floats:
        """The entries of ∇²f + Σ y·∇²c, in the order of the NLP's pattern."""
        return self.nlp.hessian(w[: self.variables], self.objective_scale, self._of_nlp(y))

    def convexifier(self, w: Floats, y: Floats) -> Floats:
        """The NLP's hint for mending that Hessian."""
        return self.nlp.convexifier(w[: self.variables], self._of_nlp(y))

    def _of_nlp(self, y: Floats) -> Floats:
        """Multipliers for the NLP's rows, in their order and unscaled."""
        return np.asarray((y * self.row_scale)[self.row_place])

    def to_iterate(self, w: Floats, y: Floats, z: Floats) -> Iterate:
        """The point and its multipliers in the NLP's own terms."""
        x, at = w[: self.variables].copy(), self.linearise(w)
        of_bounds = -self.spread(z)
        # A slack's bound multiplier has the right sign even where y has not quite converged.
        y = np.append(y[: self.equalities], of_bounds[self.variables :])
        of_bounds[self.fixed] = -(at.gradient[: len(x)] + at.jacobian.T @ y)[self.fixed]
        return Iterate(
            x,
            self._of_nlp(y) / self.objective_scale,
            of_bounds[: len(x)] / self.objective_scale,
        )

    def multipliers(self, iterate: Iterate) -> tuple[Floats, Floats]:
        """The y and z of an iterate of the NLP."""
        y = iterate.y[self.row_order] * self.objective_scale / self.row_scale
        of_bounds = np.append(iterate.z * self.objective_scale, y[self.equalities :])
        return y, np.maximum(-self.gap_change(of_bounds), 0)
