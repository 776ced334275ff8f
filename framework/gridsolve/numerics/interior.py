"""Keeping a point strictly inside its bounds."""

import numpy as np

from gridsolve.columns import Floats


def pushed_inside(values: Floats, lower: Floats, upper: Floats, margin: float) -> Floats:
    """Values at least `margin` inside each bound, relative to the bound or to a narrow range."""
    width = upper - lower
    below, above = (
        margin * np.minimum(np.maximum(np.abs(np.where(np.isfinite(bound), bound, 0)), 1), width)
        for bound in (lower, upper)
    )
    return np.clip(values, lower + below, upper - above)


def longest_step(positive: Floats, change: Floats) -> float:
    """The multiple of `change` at which the first of the `positive` values reaches 0."""
    fastest = float((change / positive).min(initial=0))
    return -1 / fastest if fastest < 0 else np.inf
