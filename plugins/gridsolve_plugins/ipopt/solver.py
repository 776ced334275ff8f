"""The solver and its options."""

from collections.abc import Mapping
from typing import ClassVar

import attrs
from attrs.validators import ge, gt, lt

from gridsolve.errors import missing_extra
from gridsolve.numerics import Iterate, Nlp, NlpResult, SmoothProblem, SmoothSolver
from gridsolve.plugin import Run


@attrs.frozen(kw_only=True)
class Ipopt(SmoothSolver):
    """Ipopt (Wächter and Biegler, 2006) with MUMPS. `ipopt` holds further options of its own."""

    name: ClassVar[str] = "ipopt"
    preference: ClassVar[int] = 90

    tolerance: float = attrs.field(default=1e-6, validator=[gt(0), lt(1)])
    max_iterations: int = attrs.field(default=1000, validator=ge(0))
    ipopt: Mapping[str, int | float | str] = attrs.field(factory=dict)

    def declines(self, problem: SmoothProblem) -> str | None:
        return missing_extra("casadi", "ipopt") or super().declines(problem)

    def minimize(self, nlp: Nlp, run: Run, start: Iterate | None = None) -> NlpResult:
        from gridsolve_plugins.ipopt.bridge import run_ipopt

        options: dict[str, int | float | str] = {
            "tol": self.tolerance,
            "constr_viol_tol": self.tolerance / 2,
            "max_iter": self.max_iterations,
            # By default Ipopt widens the bounds, and may stop early; both would fail the check.
            "bound_relax_factor": 0.0,
            "acceptable_iter": 0,
            "print_level": 0,
            "sb": "yes",
        }
        if start:
            pushes = "bound_push", "slack_bound_push", "mult_bound_push"
            options |= {f"warm_start_{push}": 1e-6 for push in pushes}
            options |= {"warm_start_init_point": "yes", "mu_init": 1e-4}
        return run_ipopt(nlp, run, start, options | dict(self.ipopt))
