"""An NLP whose bounds yield, at a price."""

from collections.abc import Sequence

import attrs
import numpy as np
from scipy import sparse

from gridsolve.columns import Floats, Ints
from gridsolve.numerics.nlp import Nlp


@attrs.frozen(eq=False, kw_only=True)
class Give:
    """Bounds of one side that each move outward by `rate·s + bend·s²`, s being their `slack`.

    `index` counts the constraints, then the variables. With `is_upper` None, both bounds of an
    equality move up.
    """

    index: Ints
    slack: Ints
    is_upper: bool | None
    rate: Floats | float = 1.0
    bend: Floats | float = 0.0

    def among(self, slacks: Ints) -> "Give":
        """With only these slacks, given in rising order and numbered anew from 0."""
        kept = np.isin(self.slack, slacks)
        return Give(
            index=self.index[kept],
            slack=np.searchsorted(slacks, self.slack[kept]),
            is_upper=self.is_upper,
            rate=np.broadcast_to(self.rate, kept.shape)[kept],
            bend=np.broadcast_to(self.bend, kept.shape)[kept],
        )


class Elastic(Nlp):
    """minimise weights·s  over an NLP's variables and slacks 0 ≤ s ≤ most.

    Each bound that gives becomes a row of its own, so one slack can move many bounds.
    """

    def __init__(self, inner: Nlp, gives: Sequence[Give], weights: Floats, most: Floats) -> None:
        self.inner, self.weights = inner, weights
        self._rows = m = len(inner.g_lower)
        self._columns = len(inner.x_lower)
        lower = np.concatenate([inner.g_lower, inner.x_lower])
        upper = np.concatenate([inner.g_upper, inner.x_upper])

        def joined(field: str) -> Floats:
            parts = [np.broadcast_to(getattr(give, field), give.index.shape) for give in gives]
            return np.concatenate([np.empty(0, int), *parts])

        index, slack = joined("index").astype(int), joined("slack").astype(int)
        side = joined("is_upper").astype(float)
        raised, lowered = side == 1, side == 0
        own = raised | lowered
        own_lower = np.where(lowered, lower[index], -np.inf)[own]
        own_upper = np.where(raised, upper[index], np.inf)[own]
        lower[index[lowered]], upper[index[raised]] = -np.inf, np.inf
        kept = np.flatnonzero(np.isfinite(lower[:m]) | np.isfinite(upper[:m]))

        self._source = np.concatenate([kept, index[own]])
        self._row = np.where(own, len(kept) + np.cumsum(own) - 1, np.searchsorted(kept, index))
        self._slack = slack
        sign = np.where(lowered, 1.0, -1.0)
        self._rate, self._bend = sign * joined("rate"), sign * joined("bend")
        self._bent = np.flatnonzero(self._bend)

        self.g_lower = np.concatenate([lower[kept], own_lower])
        self.g_upper = np.concatenate([upper[kept], own_upper])
        self.x_lower = np.concatenate([lower[m:], np.zeros(len(weights))])
        self.x_upper = np.concatenate([upper[m:], most])
        if inner.pivots is not None:
            self.pivots = np.searchsorted(kept, inner.pivots[0]), inner.pivots[1]
        self._set_patterns()
        self.x_start = self._lifted(inner.x_start)

    def _set_patterns(self) -> None:
        m, n = self._rows, self._columns
        rows, columns = self.inner.jacobian_pattern
        every = np.arange(n)
        rows = np.concatenate([rows, m + every])
        columns = np.concatenate([columns, every])
        count = len(rows)
        by_row = sparse.csr_array((np.ones(count), (rows, np.arange(count))), (m + n, count))
        row, self._entries = by_row[self._source].tocoo().coords
        self.jacobian_pattern = (
            np.concatenate([row, self._row]),
            np.concatenate([columns[self._entries], n + self._slack]),
        )
        first, second = self.inner.hessian_pattern
        bent = n + self._slack[self._bent]
        self.hessian_pattern = np.concatenate([first, bent]), np.concatenate([second, bent])

    def _lifted(self, x: Floats) -> Floats:
        """A point of the inner NLP, with the slacks that the bounds it exceeds ask for."""
        point = np.concatenate([x, np.zeros(len(self.weights))])
        values = self.constraints(point)
        beyond = np.maximum(np.maximum(values - self.g_upper, self.g_lower - values), 0)
        beyond = np.where(self.g_lower == self.g_upper, 0, beyond)[self._row]
        rate, bend = np.abs(self._rate), np.abs(self._bend)
        reach = rate + np.sqrt(rate**2 + 4 * bend * beyond)
        needed = np.divide(2 * beyond, reach, out=np.zeros(len(reach)), where=reach > 0)
        np.maximum.at(point, self._columns + self._slack, needed)
        return np.asarray(np.minimum(point, self.x_upper))

    def objective(self, x: Floats) -> float:
        return float(self.weights @ x[self._columns :])

    def gradient(self, x: Floats) -> Floats:
        return np.concatenate([np.zeros(self._columns), self.weights])

    def constraints(self, x: Floats) -> Floats:
        x, slacks = np.split(x, [self._columns])
        values = np.concatenate([self.inner.constraints(x), x])[self._source]
        s = slacks[self._slack]
        moved = np.bincount(self._row, (self._rate + self._bend * s) * s, len(values))
        return np.asarray(values + moved)

    def jacobian(self, x: Floats) -> Floats:
        x, slacks = np.split(x, [self._columns])
        entries = np.concatenate([self.inner.jacobian(x), np.ones(len(x))])
        slopes = self._rate + 2 * self._bend * slacks[self._slack]
        return np.concatenate([entries[self._entries], slopes])

    def hessian(self, x: Floats, weight: float, y: Floats) -> Floats:
        gathered = np.bincount(self._source, y, self._rows + self._columns).astype(float)
        inner = self.inner.hessian(x[: self._columns], 0.0, gathered[: self._rows])
        return np.concatenate([inner, 2 * (self._bend * y[self._row])[self._bent]])
