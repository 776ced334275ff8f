"""An NLP whose bounds yield, at a price."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from gridsolve.columns import Floats, Ints
from gridsolve.numerics.nlp import Nlp


@attrs.frozen(eq=False, kw_only=True)
class Give:
    """Bounds of one side that each move outward by `rate` times their `slack`.

    `index` counts the constraints, then the variables. With `is_upper` None, both bounds of an
    equality move up.
    """

    index: Ints
    slack: Ints
    is_upper: bool | None
    rate: Floats | float = 1.0

    def among(self, slacks: Ints) -> "Give":
        """With only these slacks, given in rising order and numbered anew from 0."""
        kept = np.isin(self.slack, slacks)
        return Give(
            index=self.index[kept],
            slack=np.searchsorted(slacks, self.slack[kept]),
            is_upper=self.is_upper,
            rate=np.broadcast_to(self.rate, kept.shape)[kept],
        )


class Elastic(Nlp):
    """minimise weights·s + Σ pull·(x − x_start)²  over an NLP's x and slacks 0 ≤ s ≤ most.

    Each bound that gives becomes a row of its own, so one slack can move many bounds. A weak
    `pull` steadies variables that the slacks leave undetermined.
    """

    def __init__(
        self,
        inner: Nlp,
        gives: Sequence[Give],
        weights: Floats,
        most: Floats,
        pull: Floats | float = 0.0,
    ) -> None:
        self._inner, self._weights = inner, weights
        self._rows, self._columns = m, n = len(inner.g_lower), len(inner.x_lower)
        self._pull = np.broadcast_to(pull, n)
        self._pulled = np.flatnonzero(self._pull)
        lower = np.concatenate([inner.g_lower, inner.x_lower])
        upper = np.concatenate([inner.g_upper, inner.x_upper])

        def joined(field: str) -> Any:
            parts = [np.broadcast_to(getattr(give, field), give.index.shape) for give in gives]
            return np.concatenate([np.empty(0, int), *parts])

        index, side = joined("index"), joined("is_upper").astype(float)
        raised, lowered = side == 1, side == 0
        own = raised | lowered
        own_lower = np.where(lowered, lower[index], -np.inf)[own]
        own_upper = np.where(raised, upper[index], np.inf)[own]
        lower[index[lowered]], upper[index[raised]] = -np.inf, np.inf
        kept = np.flatnonzero(np.isfinite(lower[:m]) | np.isfinite(upper[:m]))

        self._source = np.concatenate([kept, index[own]])
        self._row = np.where(own, len(kept) + np.cumsum(own) - 1, np.searchsorted(kept, index))
        self._slack = n + joined("slack")
        self._rate = np.where(lowered, 1.0, -1.0) * joined("rate")

        self.g_lower = np.concatenate([lower[kept], own_lower])
        self.g_upper = np.concatenate([upper[kept], own_upper])
        self.x_lower = np.concatenate([lower[m:], np.zeros(len(weights))])
        self.x_upper = np.concatenate([upper[m:], most])
        if inner.pivots is not None:
            self.pivots = np.searchsorted(kept, inner.pivots[0]), inner.pivots[1]
        self._set_patterns()

        # The slacks start at what the bounds that the inner start exceeds ask for.
        start = np.concatenate([inner.x_start, np.zeros(len(weights))])
        values = self.constraints(start)
        beyond = np.maximum(values - self.g_upper, self.g_lower - values)[self._row]
        np.maximum.at(start, self._slack[own], beyond[own] / np.abs(self._rate[own]))
        self.x_start = np.minimum(start, self.x_upper)

    def _set_patterns(self) -> None:
        m, n = self._rows, self._columns
        rows, columns = self._inner.jacobian_pattern
        rows, columns = np.append(rows, m + np.arange(n)), np.append(columns, np.arange(n))
        count = len(rows)
        by_row = sparse.csr_array((np.ones(count), (rows, np.arange(count))), (m + n, count))
        row, self._entries = by_row[self._source].tocoo().coords
        self.jacobian_pattern = (
            np.append(row, self._row),
            np.append(columns[self._entries], self._slack),
        )
        first, second = self._inner.hessian_pattern
        self.hessian_pattern = np.append(first, self._pulled), np.append(second, self._pulled)

    def objective(self, x: Floats) -> float:
        moved = x[: self._columns] - self._inner.x_start
        return float(self._weights @ x[self._columns :] + self._pull @ moved**2)

    def gradient(self, x: Floats) -> Floats:
        moved = x[: self._columns] - self._inner.x_start
        return np.append(2 * self._pull * moved, self._weights)

    def constraints(self, x: Floats) -> Floats:
        point = x[: self._columns]
        values = np.append(self._inner.constraints(point), point)[self._source]
        return np.asarray(values + np.bincount(self._row, self._rate * x[self._slack], len(values)))

    def jacobian(self, x: Floats) -> Floats:
        entries = np.append(self._inner.jacobian(x[: self._columns]), np.ones(self._columns))
        return np.append(entries[self._entries], self._rate)

    def hessian(self, x: Floats, weight: float, y: Floats) -> Floats:
        inner = self._inner.hessian(x[: self._columns], 0.0, self._gathered(y))
        return np.append(inner, 2 * weight * self._pull[self._pulled])

    def convexifier(self, x: Floats, y: Floats) -> Floats:
        inner = self._inner.convexifier(x[: self._columns], self._gathered(y))
        return np.append(inner, np.zeros(len(self._pulled)))

    def _gathered(self, y: Floats) -> Floats:
        """The multipliers of the inner rows."""
        return np.bincount(self._source, y, self._rows)[: self._rows].astype(float)
