"""An NLP put together from blocks of variables, blocks of rows, and terms that join them."""

import abc
import functools
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gridsolve.columns import Floats, Ints
from gridsolve.curves import Costs
from gridsolve.numerics import Nlp

Curve = Callable[[Floats], tuple[Floats, Floats, Floats]]
"""Value, slope and curvature, entry by entry."""


class Term(abc.ABC):
    """A nonlinear addition to some constraint rows."""

    jacobian_pattern: tuple[Ints, Ints]
    hessian_pattern: tuple[Ints, Ints]

    @abc.abstractmethod
    def add_to(self, g: Floats, x: Floats) -> None: ...

    @abc.abstractmethod
    def jacobian(self, x: Floats) -> Iterable[Floats]:
        """The entries in the order of the pattern, in as many pieces as is convenient."""

    @abc.abstractmethod
    def hessian(self, x: Floats, y: Floats) -> Iterable[Floats]: ...

    def convexifier(self, x: Floats, y: Floats) -> Iterable[Floats]:
        yield np.zeros(len(self.hessian_pattern[0]))


class Separable(Term):
    """Adds curve(x[columns])[k] to row rows[k]. No row appears twice."""

    def __init__(self, rows: Ints, columns: Ints, curve: Curve) -> None:
        self._rows, self._columns, self._curve = rows, columns, curve
        self.jacobian_pattern = rows, columns
        self.hessian_pattern = columns, columns

    def add_to(self, g: Floats, x: Floats) -> None:
        g[self._rows] += self._curve(x[self._columns])[0]

    def jacobian(self, x: Floats) -> Iterable[Floats]:
        yield self._curve(x[self._columns])[1]

    def hessian(self, x: Floats, y: Floats) -> Iterable[Floats]:
        yield y[self._rows] * self._curve(x[self._columns])[2]


def parabola(factor: Floats) -> Curve:
    """factor·x²"""
    return lambda x: (factor * x * x, 2 * factor * x, 2 * factor)


def line(slope: Floats, intercept: Floats | float = 0.0) -> Curve:
    return lambda x: (slope * x + intercept, slope, np.zeros(len(x)))


class Assembly(Nlp):
    """Add variables, rows and terms; then use it as an NLP and add no more.

    `y_start` holds a guess at the rows' multipliers, for a warm start that has none for them.
    """

    def __init__(self) -> None:
        self.x_start, self.x_lower, self.x_upper = np.empty((3, 0))
        self.y_start, self.g_lower, self.g_upper = np.empty((3, 0))
        self._linear: list[tuple[Ints, Ints, Floats]] = []
        self._terms: list[Term] = []
        self._costs: list[tuple[Ints, Curve]] = []

    def add_variables(self, lower: ArrayLike, upper: ArrayLike, start: Floats) -> Ints:
        lower, upper, _ = np.broadcast_arrays(lower, upper, start)
        first = len(self.x_start)
        self.x_lower, self.x_upper = np.append(self.x_lower, lower), np.append(self.x_upper, upper)
        self.x_start = np.append(self.x_start, np.clip(start, lower, upper))
        return np.arange(first, len(self.x_start))

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, multiplier: ArrayLike = 0.0) -> Ints:
        first = len(self.y_start)
        block = np.empty((3, np.broadcast(lower, upper, multiplier).size))
        block[0], block[1], block[2] = lower, upper, multiplier
        known = self.g_lower, self.g_upper, self.y_start
        self.g_lower, self.g_upper, self.y_start = np.concatenate([known, block], axis=1)
        return np.arange(first, len(self.y_start))

    def add_linear(self, rows: Ints, columns: Ints, factors: ArrayLike) -> None:
        at, of, times = (part.ravel() for part in np.broadcast_arrays(rows, columns, factors))
        used = times != 0
        self._linear.append((at[used], of[used], times[used]))

    def add_term(self, term: Term) -> None:
        if len(term.jacobian_pattern[0]):
            self._terms.append(term)

    def add_cost(self, columns: Ints, curve: Curve) -> None:
        """Add Σ curve(x[columns]) to the objective. No column appears twice."""
        if len(columns):
            self._costs.append((columns, curve))

    @functools.cached_property
    def _matrix(self) -> sparse.coo_array:
        rows, columns, factors = map(np.concatenate, zip(*self._linear, strict=True))
        shape = len(self.y_start), len(self.x_start)
        return sparse.coo_array((factors.astype(float), (rows, columns)), shape=shape)

    @functools.cached_property
    def jacobian_pattern(self) -> tuple[Ints, Ints]:  # type: ignore[override]
        linear = self._matrix.row, self._matrix.col
        return _joined([linear, *(term.jacobian_pattern for term in self._terms)])

    @functools.cached_property
    def hessian_pattern(self) -> tuple[Ints, Ints]:  # type: ignore[override]
        costs = [(columns, columns) for columns, _ in self._costs]
        return _joined([*costs, *(term.hessian_pattern for term in self._terms)])

    def objective(self, x: Floats) -> float:
        return float(sum(curve(x[columns])[0].sum() for columns, curve in self._costs))

    def gradient(self, x: Floats) -> Floats:
        gradient = np.zeros(len(x))
        for columns, curve in self._costs:
            gradient[columns] += curve(x[columns])[1]
        return gradient

    def constraints(self, x: Floats) -> Floats:
        # SciPy's product of a COO matrix with one row is a scalar.
        g: Floats = np.atleast_1d(self._matrix @ x)
        for term in self._terms:
            term.add_to(g, x)
        return g

    def jacobian(self, x: Floats) -> Floats:
        pieces = [piece for term in self._terms for piece in term.jacobian(x)]
        return np.concatenate([self._matrix.data, *pieces], axis=None)

    def hessian(self, x: Floats, weight: float, y: Floats) -> Floats:
        costs = [weight * curve(x[columns])[2] for columns, curve in self._costs]
        pieces = [piece for term in self._terms for piece in term.hessian(x, y)]
        return np.concatenate([np.empty(0), *costs, *pieces], axis=None)

    def convexifier(self, x: Floats, y: Floats) -> Floats:
        of_costs = np.zeros(sum(len(columns) for columns, _ in self._costs))
        pieces = [piece for term in self._terms for piece in term.convexifier(x, y)]
        return np.concatenate([of_costs, *pieces], axis=None)


def add_curves(nlp: Assembly, costs: Costs, columns: Ints, size: float) -> None:
    """Costs in P = size·x."""

    def smooth(x: Floats) -> tuple[Floats, Floats, Floats]:
        value, slope, curvature = costs.smooth(size * x)
        return value, size * slope, size**2 * curvature

    nlp.add_cost(columns, smooth)
    if costs.is_piecewise.any():
        _add_pieces(nlp, costs, columns, size)


def _add_pieces(nlp: Assembly, costs: Costs, columns: Ints, size: float) -> None:
    """A convex piecewise-linear cost is the least value above all of its lines.

    That value is counted in units of the steepest slope, so that it moves about as x does.
    """
    pieces = costs.segments
    units, first, unit = np.unique(pieces.unit, return_index=True, return_inverse=True)
    steepest = np.maximum.reduceat(np.abs(size * pieces.slope), first)
    scale = np.where(steepest > 0, steepest, 1.0)
    lines = pieces.intercept + pieces.slope * size * nlp.x_start[columns[pieces.unit]]
    highest = np.maximum.reduceat(lines, first)
    above = nlp.add_variables(-np.inf, np.inf, highest / scale)
    nlp.add_cost(above, line(scale))
    holds = lines >= highest[unit]
    share = holds / np.bincount(unit, holds, len(units))[unit]
    rows = nlp.add_rows(-np.inf, -pieces.intercept / scale[unit], share * scale[unit])
    nlp.add_linear(rows, columns[pieces.unit], size * pieces.slope / scale[unit])
    nlp.add_linear(rows, above[unit], -1.0)


def _joined(patterns: list[tuple[Ints, Ints]]) -> tuple[Ints, Ints]:
    rows, columns = (
        np.concatenate([np.empty(0, np.intp), *(pattern[side] for pattern in patterns)], axis=None)
        for side in (0, 1)
    )
    return rows, columns
