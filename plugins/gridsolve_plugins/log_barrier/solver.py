"""The solver and its options."""

from typing import ClassVar, Literal

import attrs
import numpy as np
from attrs.validators import ge, gt, lt

from gridsolve.numerics import Iterate, Nlp, NlpResult, SmoothSolver
from gridsolve.plugin import Run
from gridsolve_plugins.log_barrier.method import Method


@attrs.frozen(kw_only=True)
class LogBarrier(SmoothSolver):
    """Primal-dual interior-point method with a filter line search.

    `barrier_update` is how μ falls: "adaptive" is a predictor-corrector, "monotone" solves for
    each μ in turn, "factor" divides μ by `barrier_factor` at each iteration, and "gap" sets it to
    the mean duality gap divided by that factor.
    """

    name: ClassVar[str] = "log-barrier"
    kinds: ClassVar[tuple[str, ...]] = ("opf", "dcopf")
    preference: ClassVar[int] = 20

    tolerance: float = attrs.field(default=1e-6, validator=[gt(0), lt(1)])
    max_iterations: int = attrs.field(default=500, validator=ge(0))
    barrier_update: Literal["adaptive", "monotone", "factor", "gap"] = "adaptive"
    barrier_factor: float = attrs.field(default=2.0, validator=gt(1))

    def minimize(self, nlp: Nlp, run: Run, start: Iterate | None = None) -> NlpResult:
        # A trial point may overflow; the line search turns such points down.
        with np.errstate(all="ignore"):
            return Method(self, nlp, run, start).minimize()
