"""Interval arithmetic on sensitivities, which the linearising solvers share."""

import numpy as np

from gridsolve.columns import Floats
from gridsolve.fuzzy import FuzzyNumber
from gridsolve.plugin import Run
from gridsolve.problems.fuzzy_pf import FuzzyPowerFlow
from gridsolve_plugins.fuzzy_pf.flows import Sensitivity, UnsolvedError

# A block of the sensitivity matrix has about this many entries; the whole is never held.
_BLOCK_ENTRIES = 2**20


def spread(sensitivity: Sensitivity, change: FuzzyNumber, count: int, run: Run) -> FuzzyNumber:
    """`sensitivities @ change` for `count` outputs, one block of inputs after the other."""
    moving = np.flatnonzero(change.corners.any(axis=1))
    cuts = change.cut([[0], [1]])
    middle, radius = np.zeros((2, count, 2))
    size = max(_BLOCK_ENTRIES // count, 1)
    for done in range(0, len(moving), size):
        if not run.proceed("sensitivities", done, len(moving)):
            raise UnsolvedError(run.stop_reason)
        inputs = moving[done : done + size]
        block, part = sensitivity(inputs), cuts[:, inputs]
        middle += block @ part.midpoint.T
        radius += np.abs(block, out=block) @ part.width.T / 2
    # Sorting mends only rounding.
    return FuzzyNumber(np.sort(np.hstack([middle - radius, middle + radius])))


def with_physical_bounds(problem: FuzzyPowerFlow, corners: Floats) -> Floats:
    """Mend what a straight line gets wrong of the outputs that turn round at zero flow.

    Loadings come from the cuts of P and Q, and no resistance gives power back.
    """
    slices, lines = problem.outputs.slices, problem.network.branches
    mended = corners.copy()
    for end in ("from", "to"):
        p, q = (
            abs(FuzzyNumber(flow).cut([[0], [1]]))
            for flow in (
                corners[slices[f"branch.p_{end}_mw"]],
                np.nan_to_num(corners[slices[f"branch.q_{end}_mvar"]]),
            )
        )
        size = np.vstack([np.hypot(p.lower, q.lower), np.hypot(p.upper, q.upper)[::-1]])
        rating = np.where(np.isfinite(lines.rate_mva), lines.rate_mva, np.nan)
        mended[slices[f"branch.loading_{end}_percent"]] = (100 * size / rating).T
    for name, lossy in (
        ("branch.loss_mw", lines.r_pu >= 0),
        ("losses_mw", lines.r_pu.min(initial=0) >= 0),
    ):
        floor = np.where(np.reshape(lossy, (-1, 1)), 0, -np.inf)
        mended[slices[name]] = np.maximum(corners[slices[name]], floor)
    return mended
