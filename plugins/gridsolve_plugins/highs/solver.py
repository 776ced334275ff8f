"""HiGHS (Huangfu and Hall, 2018), through SciPy, on programs that are linear."""

from typing import Any, ClassVar, Literal

import attrs
import numpy as np
from scipy import sparse

from gridsolve.columns import Bools, Floats
from gridsolve.numerics import Iterate, Nlp, NlpResult, SmoothSolver
from gridsolve.plugin import Run, Status

_METHODS = {"simplex": "highs-ds", "interior-point": "highs-ipm"}
_OPTIMAL, _STOPPED, _INFEASIBLE, _UNBOUNDED = range(4)
_ENDINGS = {
    _OPTIMAL: (Status.SOLVED, ""),
    _STOPPED: (Status.NOT_CONVERGED, "stopped at the time limit"),
    _INFEASIBLE: (Status.INFEASIBLE, "no dispatch meets all the limits"),
    _UNBOUNDED: (Status.FAILED, "the objective has no minimum; a unit or line lacks a limit"),
}
# Leaving rows out does not pay where they are few, or the rounds or the broken ones are many.
_FEW_ROWS = 2000
_MOST_ROUNDS = 6
_MANY_BROKEN = 0.05


@attrs.frozen(kw_only=True)
class Highs(SmoothSolver):
    """The dual simplex method of HiGHS, for linear and piecewise-linear costs.

    `tolerance` is HiGHS's primal and dual feasibility tolerance.
    """

    name: ClassVar[str] = "highs"
    kinds: ClassVar[tuple[str, ...]] = ("dcopf",)
    preference: ClassVar[int] = 5

    method: Literal["simplex", "interior-point"] = "simplex"
    tolerance: float = attrs.field(
        default=1e-8, validator=[attrs.validators.ge(1e-10), attrs.validators.le(1e-2)]
    )

    def declines(self, problem: Any) -> str | None:
        reason: str | None = problem.why_not_smooth() or problem.why_not_linear()
        return reason

    def minimize(self, nlp: Nlp, run: Run, start: Iterate | None = None) -> NlpResult:
        """Few limits of a large grid bind, so each is left out until an optimum breaks it."""
        linear = _Linear.of(nlp)
        included = np.full(len(linear.bound), len(linear.bound) <= _FEW_ROWS)
        iterate = Iterate(nlp.x_start, np.zeros(len(nlp.g_lower)), np.zeros(len(nlp.x_start)))
        history: list[dict[str, float]] = []
        iterations = 0
        while run.proceed(self.name, len(history), detail=f"{included.sum()} limits"):
            found = self._round(linear, included, run)
            iterations += found.nit
            if found.status == _OPTIMAL:
                iterate = linear.iterate(found, included)
                excess = linear.inequalities @ found.x - linear.bound
                worst = float(excess.max(initial=0))
                history.append({"objective": nlp.objective(found.x), "violation": worst})
                missing = ~included & (excess > self.tolerance)
            else:
                missing = ~included & (found.status not in (_STOPPED, _INFEASIBLE))
            if not missing.any():
                status, message = _ENDINGS.get(found.status, (Status.NOT_CONVERGED, found.message))
                break
            included |= missing | (len(history) >= _MOST_ROUNDS or missing.mean() > _MANY_BROKEN)
        else:
            status, message = Status.NOT_CONVERGED, run.stop_reason
        return NlpResult(
            status=status, iterate=iterate, iterations=iterations, message=message, history=history
        )

    def _round(self, linear: "_Linear", included: Bools, run: Run) -> Any:
        from scipy.optimize import linprog

        return linprog(
            linear.cost,
            A_ub=linear.inequalities[included],
            b_ub=linear.bound[included],
            A_eq=linear.equalities,
            b_eq=linear.level,
            bounds=linear.box,
            method=_METHODS[self.method],
            options={
                "time_limit": run.seconds_left(),
                "primal_feasibility_tolerance": self.tolerance,
                "dual_feasibility_tolerance": self.tolerance,
            },
        )


@attrs.frozen(eq=False, kw_only=True)
class _Linear:
    """minimise cost·x  with  inequalities·x ≤ bound,  equalities·x = level  and x in the box.

    `sides` and `fixed` pick these rows from the NLP's, with −1 for a lower bound.
    """

    cost: Floats
    cost_scale: float
    box: Floats
    sides: sparse.csr_array
    inequalities: sparse.csr_array
    bound: Floats
    fixed: sparse.csr_array
    equalities: sparse.csr_array
    level: Floats

    @classmethod
    def of(cls, nlp: Nlp) -> "_Linear":
        origin, count = np.zeros(len(nlp.x_start)), len(nlp.g_lower)
        matrix = sparse.csr_array(
            (nlp.jacobian(origin), nlp.jacobian_pattern), (count, len(origin))
        )
        offset = nlp.constraints(origin)
        lower, upper = nlp.g_lower - offset, nlp.g_upper - offset
        equal = nlp.g_lower == nlp.g_upper
        above, below = ~equal & (upper < np.inf), ~equal & (lower > -np.inf)
        rows = sparse.eye_array(count, format="csr")
        sides = sparse.vstack([rows[above], -rows[below]], format="csr")
        cost = nlp.gradient(origin)
        scale = float(np.median(np.abs(cost[cost != 0]))) if cost.any() else 1.0
        return cls(
            cost=cost / scale,
            cost_scale=scale,
            box=np.column_stack([nlp.x_lower, nlp.x_upper]),
            sides=sides,
            inequalities=sides @ matrix,
            bound=np.concatenate([upper[above], -lower[below]]),
            fixed=rows[equal],
            equalities=matrix[equal],
            level=upper[equal],
        )

    def iterate(self, found: Any, included: Bools) -> Iterate:
        # SciPy's marginals are what the objective rises by; ours are what it falls by.
        y = found.ineqlin.marginals @ self.sides[included] + found.eqlin.marginals @ self.fixed
        z = found.lower.marginals + found.upper.marginals
        return Iterate(found.x, -self.cost_scale * y, -self.cost_scale * z)
