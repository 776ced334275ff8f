"""The general loss formula."""

import functools

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gridsolve.columns import Floats, floats, same_values
from gridsolve.errors import InputError

_BY_VALUE = attrs.cmp_using(eq=same_values)


def _symmetric(values: ArrayLike) -> Floats:
    given = floats(values)
    square = np.diag(given) if given.ndim == 1 else given
    if square.ndim != 2 or square.shape[0] != square.shape[1]:
        raise InputError("B must be a square matrix, or a list of its diagonal")
    # Only the symmetric part of a matrix enters PᵀBP.
    return floats((square + square.T) / 2)


@attrs.frozen(kw_only=True)
class LossFormula:
    """Losses in MW of `b0 + bᵀP + PᵀBP`, with P in MW and one entry for each unit.

    `B` may be given as its diagonal. A fitted formula knows its errors on fresh samples.
    """

    B: Floats = attrs.field(converter=_symmetric, eq=_BY_VALUE)
    b: Floats = attrs.field(converter=floats, eq=_BY_VALUE)
    b0: float = 0.0
    rms_error_mw: float | None = None
    max_error_mw: float | None = None

    @b.default
    def _no_linear_term(self) -> Floats:
        return np.zeros(len(self.B))

    def __attrs_post_init__(self) -> None:
        if self.b.shape != (len(self.B),):
            raise InputError(f"b has {self.b.size} entries, but B has {len(self.B)} rows")
        if not all(np.isfinite(part).all() for part in (self.B, self.b, self.b0)):
            raise InputError("the loss coefficients must be finite")

    def value(self, p_mw: Floats) -> float:
        return float(self.b0 + self.b @ p_mw + p_mw @ self.B @ p_mw)

    def incremental(self, p_mw: Floats) -> Floats:
        """The losses that one more MW of each unit adds."""
        return np.asarray(self.b + 2 * self.B @ p_mw)

    @functools.cached_property
    def modes(self) -> tuple[Floats, Floats]:
        """Weights σ and rows v with `PᵀBP = Σ σ·(v·P)²`. A negative σ makes losses non-convex."""
        weights, vectors = np.linalg.eigh(self.B)
        matters = np.abs(weights) > 1e-12 * np.abs(weights).max(initial=0)
        return weights[matters], vectors.T[matters]


def delivery_range(formula: LossFormula, lower: Floats, upper: Floats) -> tuple[float, float]:
    """The least and the most MW that reach the load. The most may be a bound from above."""

    def delivered(p_mw: Floats) -> float:
        return float(p_mw.sum()) - formula.value(p_mw)

    steepest = formula.b + 2 * np.maximum(formula.B * lower, formula.B * upper).sum(axis=1)
    if np.all((steepest <= 1) | (lower == upper)):
        return delivered(lower), delivered(upper)
    # Somewhere a unit loses more than it adds, so the most is not at full output.
    from scipy.optimize import minimize

    peak = minimize(
        lambda p_mw: (-delivered(p_mw), formula.incremental(p_mw) - 1),
        lower,
        jac=True,
        bounds=np.column_stack([lower, upper]),
        options={"ftol": 0, "gtol": 1e-12},
    ).x
    # A concave function lies below its tangent; the last term covers a B that is not convex.
    gain = 1 - formula.incremental(peak)
    rise = np.maximum(gain * (lower - peak), gain * (upper - peak)).sum()
    weights, vectors = formula.modes
    bulge = np.maximum(-weights, 0) @ (np.abs(vectors) @ (upper - lower)) ** 2
    return delivered(lower), delivered(peak) + float(rise + bulge)
